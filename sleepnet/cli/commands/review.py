import signal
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


@click.command("review", short_help="Score and correct a recording in the browser.")
@recording_argument
@click.option(
    "--labels",
    multiple=True,
    type=_PATH,
    metavar="FILE",
    help="A hypnogram to start from, whole or in part. May be given several times.",
)
@click.option("--model", type=_PATH, metavar="MODEL", help="The model to start from.")
@click.option("--pretrained/--no-pretrained", default=True, help="As in `sleepnet adapt`.")
@click.option("--blind", is_flag=True, help="Open with the model's opinion hidden.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="The port on 127.0.0.1. Default: 0, which picks a free one.",
)
@click.option("--no-browser", is_flag=True, help="Only print the address, as for SSH forwarding.")
@reading_options()
@signal_options
@out_option
@device_option
@trust_option
def command(
    recording: list[Path], labels: tuple[Path, ...], no_browser: bool, **options: Any
) -> None:
    """Open a local page on which to score REC, while a model learns the rest of it.

    Each label goes into STEM.labels.csv at once, and the same command takes up the work again.
    Finish on the page, or Ctrl-C here, writes the files of `sleepnet adapt`, and export/ with
    EDF+ and BIDS.
    """
    from sleepnet.review.call import review_night

    # A scheduler's or a service manager's request to stop ends it as Ctrl-C does.
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        review_night(recording, list(labels) or None, browser=not no_browser, **options)
    finally:
        signal.signal(signal.SIGTERM, usual)
