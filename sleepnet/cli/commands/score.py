"""sleepnet score"""

from pathlib import Path
from typing import Any

import click

from sleepnet.cli.scoring_options import alignment_options, lights_options, reading_options


@click.command("score", short_help="Agreement and sleep measures of two or more hypnograms.")
@click.argument("reference", nargs=-1, type=click.Path(path_type=Path))
@click.argument("predicted", type=click.Path(path_type=Path))
@click.option("--scorers-only", is_flag=True, help="There is no PREDICTED: all are scorers.")
@click.option("--json", "as_json", is_flag=True, help="Print every figure as JSON.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for score.json and the report, score.html.",
)
@alignment_options("The recording, to align hypnograms that are timed by the clock.")
@lights_options
@reading_options("reference")
@reading_options("predicted")
def command(
    reference: tuple[Path, ...], predicted: Path, scorers_only: bool, as_json: bool, **options: Any
) -> None:
    """Agreement and sleep measures of PREDICTED against REFERENCE.

    With several REFERENCEs, PREDICTED is held against their consensus, and each of them against
    the others. All may be folders, whose files pair up by name. One folder with a folder for each
    scorer stands for those, and needs no PREDICTED.
    """
    from sleepnet.api.score import score
    from sleepnet.evaluation.reports.terminal import summary_text
    from sleepnet.evaluation.scorers import scorers_text
    from sleepnet.io.output import to_json

    for side in ("reference", "predicted"):
        names = ("format", "column", "mapping")
        options[f"{side}_options"] = {name: options.pop(f"{side}_{name}") for name in names}
    alone = scorers_only or not reference
    scorers = [*reference, predicted] if alone else list(reference)
    result = score(
        scorers if len(scorers) > 1 else scorers[0], None if alone else predicted, **options
    )
    if as_json:
        click.echo(to_json(result.metrics))
        return
    blocks = [summary_text(result.metrics)] if result.pairs else []
    blocks += [scorers_text(result.metrics["scorers"])] if "scorers" in result.metrics else []
    click.echo("\n\n".join(blocks))
