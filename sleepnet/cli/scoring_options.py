"""The options with which commands take a hypnogram."""

from collections.abc import Callable
from pathlib import Path

import click

from sleepnet.cli.options import F, sfreq_option, stacked


def reading_options(side: str = "") -> Callable[[F], F]:
    """Adds `format`, `column` and `mapping`; or `SIDE_format` and so on."""
    flag, whose = (f"--{side}-", f"The {side} hypnogram's") if side else ("--", "The hypnogram's")
    return stacked(
        click.option(
            f"{flag}format",
            *([] if side else ["--hypnogram-format", "format"]),
            metavar="F",
            help=f"{whose} format, if not detected: isruc, ucd, dreams, dod, visbrain and others. "
            "plain:20 means 20 s a row.",
        ),
        click.option(
            f"{flag}column", metavar="C", help=f"{whose} column of stages, by name or number."
        ),
        click.option(f"{flag}mapping", metavar="0=W,1=N1,...", help="What its codes mean."),
    )


def hypnogram_options(purpose: str) -> Callable[[F], F]:
    """Adds `hypnogram`, `format`, `column` and `mapping`."""
    file = click.option("--hypnogram", type=click.Path(path_type=Path), help=purpose)
    return stacked(file, reading_options())


def alignment_options(purpose: str) -> Callable[[F], F]:
    """Adds `recording` (a list of consecutive files, or None) and `sfreq`."""
    files = click.option(
        "--recording",
        type=click.Path(path_type=Path),
        multiple=True,
        callback=lambda _, __, paths: list(paths) or None,
        metavar="REC",
        help=f"{purpose} Repeat it for consecutive files.",
    )
    return stacked(files, sfreq_option)


def lights_options(command: F) -> F:
    """Adds `lights_off` and `lights_on`."""
    when = "seconds from the start or a time of day. Default: the file's marker"
    return stacked(
        click.option("--lights-off", metavar="T", help=f"Where time in bed starts: {when}."),
        click.option("--lights-on", metavar="T", help=f"Where it ends: {when}."),
    )(command)
