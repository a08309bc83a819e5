"""sleepnet score-marks"""

from pathlib import Path
from typing import Any

import click

from sleepnet.cli.mark_options import mark_options


@click.command("score-marks")
@click.argument("detected", type=click.Path(path_type=Path))
@click.argument("marks", type=click.Path(path_type=Path), nargs=-1, required=True)
@mark_options
@click.option("--json", "as_json", is_flag=True, help="Print every figure as JSON.")
def command(detected: Path, marks: tuple[Path, ...], as_json: bool, **options: Any) -> None:
    """Compare events, such as spindles, with scorers' marks.

    DETECTED holds the events of any detector or scorer; MARKS is one file per scorer.
    """
    from sleepnet.analysis.marks.call import score_marks
    from sleepnet.analysis.text import rows_text
    from sleepnet.io.output import to_json

    score = score_marks(detected, marks, **options)
    text = f"{rows_text(score.table())}\n{score.rule()}"
    click.echo(to_json(score.as_dict()) if as_json else text)
