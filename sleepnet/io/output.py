"""Writing results so that a crash or a full disk leaves the old content or the new, never half."""

import csv
import errno
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from sleepnet.core import SleepnetError, plain


def is_writer() -> bool:
    """False in all but the first of the processes that srun, torchrun or Lightning started."""
    names = ("RANK",) if os.environ.get("RANK") else ("SLURM_PROCID", "NODE_RANK", "LOCAL_RANK")
    return all(int(os.environ.get(name) or 0) == 0 for name in names)


@contextmanager
def atomic(target: str | Path) -> Iterator[Path]:
    """Yield an unused path; the file or folder made there replaces `target` on success."""
    target = Path(target)
    draft = target.parent / f".partial-{uuid.uuid4().hex[:12]}{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        _move_into_place(draft, target)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cure = "Free some space or write elsewhere." if full else "Choose a writable location."
        raise SleepnetError(f"{target}: cannot write: {error.strerror or error}. {cure}") from error
    finally:
        _remove(draft)


def _move_into_place(draft: Path, target: Path) -> None:
    if not (draft.is_dir() and target.is_dir()):
        draft.replace(target)
        return
    # A folder cannot be renamed over a full one, so the old one steps aside first.
    old = draft.with_name(draft.name.replace("partial", "replaced"))
    target.replace(old)
    try:
        draft.replace(target)
    except OSError:
        old.replace(target)
        raise
    _remove(old)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def write_text(path: str | Path, text: str) -> None:
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8")


def to_json(value: Any) -> str:
    return json.dumps(plain(value), indent=2, ensure_ascii=False)


def write_json(path: str | Path, value: Any) -> None:
    write_text(path, to_json(value) + "\n")


def _cell(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").rstrip(".") if abs(value) >= 1e-3 else f"{value:.4g}"
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value


def print_csv(
    stream: TextIO, header: Sequence[str], rows: Iterable[Sequence[Any]], delimiter: str = ","
) -> None:
    """Write a table; None and NaN are empty cells."""
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow([_cell(value) for value in row])


def write_csv(
    path: str | Path, header: Sequence[str], rows: Iterable[Sequence[Any]], delimiter: str = ","
) -> None:
    with atomic(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        print_csv(stream, header, rows, delimiter)
