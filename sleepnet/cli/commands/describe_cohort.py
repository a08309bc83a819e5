"""sleepnet describe-cohort"""

from pathlib import Path
from typing import Any

import click

from sleepnet.cli.options import out_option


@click.command("describe-cohort")
@click.argument("results", type=click.Path(path_type=Path), nargs=-1, required=True)
@click.option(
    "--participants",
    type=click.Path(path_type=Path),
    help="BIDS participants.tsv, or a CSV with recording, subject, age and sex.",
)
@out_option
def command(results: tuple[Path, ...], **options: Any) -> None:
    """Sum up what `describe` found in several recordings.

    RESULTS are its STEM.describe.json files, or folders that hold them. Writes cohort.html and
    .json, and a CSV for each table.
    """
    from sleepnet.analysis.cohort.call import describe_cohort

    result = describe_cohort(results, **options)
    click.echo(f"{result._headline()}.")
    click.echo(f"Wrote {options['out'] / 'cohort.html'} and {len(result.tables)} tables.")
