"""What `stage` and `predict` share: their options, and the run over files."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from sleepnet.cli.options import device_option, out_option, signal_options, stacked
from sleepnet.core import SleepnetError, warn


def staging_options(*, refit: bool) -> Any:
    return stacked(
        click.argument(
            "recordings", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="REC..."
        ),
        click.option(
            "--join", is_flag=True, help="The files are consecutive blocks of one recording."
        ),
        signal_options,
        click.option(
            "--refit/--no-refit",
            default=refit,
            show_default=True,
            help="Fit the model's stages to each recording. It needs no labels.",
        ),
        click.option(
            "--report/--no-report",
            default=True,
            show_default=True,
            help="Write STEM.report.html. Without it, a folder takes much less time.",
        ),
        out_option,
        device_option,
    )


def stage_files(
    model: str,
    recordings: tuple[Path, ...],
    *,
    join: bool,
    out: Path,
    report: bool,
    device: str,
    trust: bool = False,
    **options: Any,
) -> None:
    """Print the path of each stages file, and at the end raise for the files that failed."""
    with _lasting_objects():
        from sleepnet.api.predict import origin_notices, predict
        from sleepnet.api.predict_many import predict_many
        from sleepnet.io.progress import say
        from sleepnet.stagers.loading import load_model

        if report:
            import sleepnet.api.predict_report  # noqa: F401

    stager = load_model(model, trust=trust, device=device)
    for notice in origin_notices(stager):
        (say if stager.is_builtin else warn)(notice)
    if join:
        click.echo(predict(stager, list(recordings), **options).save(out, report=report))
        return
    failures, total = [], 0
    for _, outcome in predict_many(stager, recordings, out, report=report, **options):
        total += 1
        if isinstance(outcome, SleepnetError):
            failures.append(str(outcome))
        else:
            click.echo(outcome)
    if failures:
        count = [f"{len(failures)} of {total} recordings failed:"] if total > 1 else []
        raise SleepnetError("\n  ".join([*count, *failures]))


@contextmanager
def _lasting_objects() -> Iterator[None]:
    """Keep the garbage collector off what is imported here, now and at exit.

    Torch and Matplotlib make a great many objects, and none of them is garbage.
    """
    if "torch" in sys.modules or not gc.isenabled():  # some other program's process
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
