"""sleepnet score"""

from pathlib import Path
from typing import Any

import click

from sleepnet.cli.scoring_options import alignment_options, reading_options


@click.command("score")
@click.argument("reference", type=click.Path(path_type=Path))
@click.argument("predicted", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print every figure as JSON.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for score.json and the report, score.html.",
)
@alignment_options("The recording, to align hypnograms that are timed by the clock.")
@reading_options("reference")
@reading_options("predicted")
def command(reference: Path, predicted: Path, as_json: bool, **options: Any) -> None:
    """Agreement and sleep measures of two hypnograms.

    REFERENCE and PREDICTED may also be folders, whose files pair up by name.
    """
    from sleepnet.api.score import score
    from sleepnet.evaluation.reports.terminal import summary_text
    from sleepnet.io.output import to_json

    for side in ("reference", "predicted"):
        names = ("format", "column", "mapping")
        options[f"{side}_options"] = {name: options.pop(f"{side}_{name}") for name in names}
    result = score(reference, predicted, **options)
    click.echo(to_json(result.metrics) if as_json else summary_text(result.metrics))
