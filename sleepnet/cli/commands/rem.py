"""sleepnet rem"""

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


@click.command("rem")
@recording_argument
@signal_options
@click.option("--section", type=float, default=30.0, metavar="S", help="Seconds. Default: 30.")
@hypnogram_options("Removes NREM and judges the result. Default: find NREM without labels.")
@click.option("--preset", metavar="P", help="paper (or lepage): the paper's own settings.")
@click.option("--max-clusters", type=int, default=14, metavar="N", help="Default: 14.")
@click.option(
    "--splits",
    type=int,
    default=0,
    metavar="N",
    help="Run the split-half and sample-size analyses N times; the paper has 50.",
)
@seed_option
@device_option
@out_option
def command(recording: list[Path], **options: Any) -> None:
    """Tell REM from wake without labels, by alpha activity across channels.

    Several files are the consecutive parts of one recording. Writes STEM.rem.csv, .json and .html.
    """
    from sleepnet.analysis.rem.call import rem
    from sleepnet.analysis.rem.report import rem_text

    result = rem(recording, **options)
    click.echo(rem_text(result))
    click.echo(f"Wrote {options['out'] / result.name}.rem.csv, .json and .html.")
