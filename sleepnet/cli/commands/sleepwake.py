"""sleepnet sleepwake"""

from pathlib import Path
from typing import Any

import click

from sleepnet.cli.options import (
    device_option,
    out_option,
    recording_argument,
    seed_option,
    signal_options,
)
from sleepnet.cli.scoring_options import hypnogram_options


@click.command("sleepwake")
@recording_argument
@signal_options
@click.option("--method", metavar="M", help="hsmm (the default), hmm, kmeans or embedding.")
@click.option("--preset", metavar="P", help="paper (or sun, luster): the method's own paper.")
@click.option("--window", type=float, metavar="S", help="Seconds. Default: 14 (embedding: 10).")
@hypnogram_options("A scoring or hourly marks to compare with; never used for fitting.")
@click.option("--sweep", is_flag=True, help="Also segment every channel by itself.")
@click.option(
    "--electrodes",
    type=click.Path(path_type=Path),
    help="BIDS electrodes.tsv, or a CSV with name, x, y and perhaps z, to map the sweep.",
)
@click.option("--compare-methods", is_flag=True, help="Show kmeans, hmm and hsmm side by side.")
@seed_option
@device_option
@out_option
def command(recording: list[Path], **options: Any) -> None:
    """Tell sleep from wake without labels.

    Several files are the consecutive parts of one recording. Writes STEM.states.csv, and
    STEM.sleepwake.json and .html.
    """
    from sleepnet.analysis.sleepwake.call import sleepwake
    from sleepnet.analysis.sleepwake.report import sleepwake_text

    result = sleepwake(recording, **options)
    click.echo(sleepwake_text(result))
    click.echo(f"Wrote {options['out'] / result.name}.states.csv and {result.name}.sleepwake.html.")
