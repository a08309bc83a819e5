from pathlib import Path
from typing import Any

import click

from sleepnet.cli.options import (
    device_option,
    out_option,
    recording_argument,
    signal_options,
    trust_option,
)
from sleepnet.cli.scoring_options import reading_options

_PATH = click.Path(path_type=Path)


@click.command("adapt", short_help="Stage a recording from a few of its scored epochs.")
@recording_argument
@click.option(
    "--labels",
    multiple=True,
    type=_PATH,
    metavar="FILE",
    help="A hypnogram whose unscored epochs are ? or absent. May be given several times.",
)
@click.option("--model", type=_PATH, metavar="MODEL", help="The model to start from.")
@click.option(
    "--pretrained/--no-pretrained",
    default=True,
    help="Without --model, start from the built-in model (the default), or from none.",
)
@click.option(
    "--count",
    type=click.IntRange(min=1),
    metavar="N",
    help="Epochs to list in STEM.review.csv. Default: 5% of them, from 20 to 200.",
)
@reading_options()
@signal_options
@out_option
@device_option
@trust_option
def command(recording: list[Path], labels: tuple[Path, ...], out: Path, **options: Any) -> None:
    """Learn from the scored epochs of REC, one file or consecutive ones, and stage the rest.

    Writes STEM.stages.csv, STEM.report.html, STEM.review.csv (the epochs most worth scoring
    next) and model/, with which `sleepnet predict` stages this person's other nights.

    Without --labels, STEM.review.csv lists the epochs to score first. Fill in its stage column
    and give it back with --labels.
    """
    from sleepnet.api.adapt import adapt

    result = adapt(recording, list(labels) or None, **options)
    written = result.save(out)
    click.echo(written)
    if not labels:
        click.echo(
            f"Score these {len(result.review)} epochs in the stage column (W, N1, N2, N3 or REM), "
            f"then run this command again with --labels {written}",
            err=True,
        )
