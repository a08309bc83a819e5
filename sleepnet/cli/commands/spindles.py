"""sleepnet spindles"""

from pathlib import Path
from typing import Any

import click

from sleepnet.cli.mark_options import mark_options
from sleepnet.cli.options import device_option, out_option, recording_argument, signal_options
from sleepnet.cli.scoring_options import hypnogram_options


@click.command("spindles")
@recording_argument
@signal_options
@hypnogram_options("Search only some stages, and count per stage.")
@click.option("--stages", metavar="A,B", help="The stages to search. Default: N2,N3.")
@click.option(
    "--preset",
    metavar="P",
    default="default",
    help="paper: Zapata's threshold, which one artefact can upset.",
)
@click.option("--threshold", type=float, help="Lower finds more. Default: 1.8 (paper: 0.5).")
@click.option("--min-amplitude", type=float, metavar="UV", help="Peak to peak. Default: 13.")
@click.option("--min-channels", type=int, metavar="N", help="How many must agree. Default: 2.")
@click.option(
    "--marks",
    type=click.Path(path_type=Path),
    multiple=True,
    help="A scorer's marks; repeat for more.",
)
@mark_options
@device_option
@out_option
def command(recording: list[Path], marks: tuple[Path, ...], **options: Any) -> None:
    """Find sleep spindles in one channel or across many.

    Several files are the consecutive parts of one recording. Writes STEM.spindles.csv, a summary
    (.json), a report (.html) and MNE annotations.
    """
    from sleepnet.analysis.spindles.call import spindles
    from sleepnet.analysis.spindles.report import spindle_text

    result = spindles(recording, marks=marks or None, **options)
    click.echo(spindle_text(result))
    click.echo(f"\nWrote {options['out'] / result.recording.name}.spindles.csv and its report.")
