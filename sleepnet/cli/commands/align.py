"""sleepnet align"""

from pathlib import Path
from typing import Any

import click

from sleepnet.cli.options import out_option, recording_argument, signal_options
from sleepnet.cli.scoring_options import reading_options

_FILE = click.Path(path_type=Path)


@click.command("align")
@recording_argument
@signal_options
@click.option(
    "--scalp",
    type=_FILE,
    multiple=True,
    required=True,
    metavar="REC",
    help="The recording that was scored. Repeat it for consecutive files.",
)
@click.option(
    "--scalp-channels",
    multiple=True,
    metavar="A,B",
    help="Its channels or derivations nearest to REC's electrodes, such as P7-T7.",
)
@click.option(
    "--scalp-sfreq",
    type=click.FloatRange(min=0, min_open=True),
    metavar="HZ",
    help="As --sfreq, for it.",
)
@click.option("--scalp-unit", help="As --unit, for it.")
@click.option("--hypnogram", type=_FILE, required=True, help="Its scoring.")
@reading_options()
@click.option("--preset", metavar="P", help="paper (or gangstad): 0.5-100 Hz at 207 Hz; needs µV.")
@out_option
def command(recording: list[Path], scalp: tuple[Path, ...], format: str, **options: Any) -> None:
    """Label a recording with the scoring of a simultaneous scalp one.

    The two are lined up by cross-correlation, as for subcutaneous EEG. Writes STEM.aligned.csv, a
    hypnogram of REC, with STEM.lags.csv and STEM.align.json and .html.
    """
    from sleepnet.analysis.align.call import align
    from sleepnet.analysis.align.report import alignment_text

    result = align(recording, scalp=list(scalp), hypnogram_format=format, **options)
    click.echo(alignment_text(result))
    click.echo(f"Wrote {options['out'] / result.name}.aligned.csv and {result.name}.align.html.")
