"""sleepnet describe"""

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


@click.command("describe")
@recording_argument
@signal_options
@click.option(
    "--electrodes",
    type=click.Path(path_type=Path),
    help="BIDS electrodes.tsv or CSV, to compare lobes and hemispheres.",
)
@hypnogram_options("Says where sleep is, and is compared with the states. Default: no labels.")
@click.option("--preset", metavar="P", help="paper (or luster): Luster's own settings; needs UMAP.")
@click.option("--states", type=int, metavar="N", help="How many. Default: chosen from the data.")
@click.option("--min-bout", type=float, default=3.0, metavar="HOURS", help="Default: 3.")
@seed_option
@device_option
@out_option
def command(recording: list[Path], **options: Any) -> None:
    """Bouts, cycles and data-driven states of sleep, without labels.

    Several files are the consecutive parts of one recording. Writes STEM.describe.html and .json,
    and a CSV for each table.
    """
    from sleepnet.analysis.describe.call import describe
    from sleepnet.analysis.describe.report import describe_text

    result = describe(recording, **options)
    click.echo(describe_text(result))
    click.echo(
        f"Wrote {options['out'] / result.name}.describe.html and {len(result.tables)} tables."
    )
