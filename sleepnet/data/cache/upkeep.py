"""Listing, capping and clearing the cache. No torch.

Only names that sleepnet gives are ever removed, since a user may point the cache at any folder.
"""

import json
import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sleepnet.core import SleepnetError
from sleepnet.data.cache.digests import DIGEST_BYTES
from sleepnet.data.cache.locks import claimed_keys
from sleepnet.data.cache_folder import default_folder
from sleepnet.io.output import write_text

NIGHTS, MEMOS, ENTRY_FILE = "nights", "checksums", "night.bin"
KEY_DIGITS, LENGTH_BYTES = 40, 8
_LIMIT_FILE = "size-limit.txt"
_UNITS = {"B": 1, "kB": 10**3, "MB": 10**6, "GB": 10**9, "TB": 10**12}


@dataclass(frozen=True)
class Entry:
    """size: bytes. used: when a job last opened it, in seconds since 1970."""

    folder: Path
    size: int
    used: float

    @classmethod
    def at(cls, folder: Path) -> "Entry":
        size = sum(file.stat().st_size for file in folder.iterdir())
        return cls(folder, size, folder.stat().st_mtime)

    def description(self) -> dict[str, Any]:
        """Empty for an entry that is unfinished or damaged."""
        with suppress(OSError, ValueError):
            return read_description(self.folder / ENTRY_FILE)
        return {}


def cache_path(folder: str | Path | None) -> Path:
    if not isinstance(folder, str | os.PathLike | None):
        raise SleepnetError(f"data.cache={folder!r} is not a folder. Give a path, or null.")
    return Path(folder or default_folder()).expanduser().resolve()


def read_description(entry: Path) -> dict[str, Any]:
    """The JSON near the end of an entry's file."""
    with entry.open("rb") as file:
        end = file.seek(-DIGEST_BYTES - LENGTH_BYTES, os.SEEK_END)
        length = int.from_bytes(file.read(LENGTH_BYTES), "little")
        file.seek(end - length)
        return dict(json.loads(file.read(length)))


def list_entries(folder: Path) -> list[Entry]:
    """Least recently used first."""
    entries = []
    for path in _named(folder / NIGHTS, f"[0-9a-f]{{{KEY_DIGITS}}}"):
        with suppress(OSError):  # another job removed it
            entries.append(Entry.at(path))
    return sorted(entries, key=lambda entry: entry.used)


def simulated_corpora(folder: Path) -> list[Path]:
    return list(_named(folder, "simulated-[0-9a-f]{12}"))


def evict(folder: Path, limit: int, spare: Callable[[Entry], bool] = lambda _: False) -> int:
    """Remove the least recently used nights down to `limit` bytes; return the bytes left.

    Those that a running job uses stay.
    """
    entries = list_entries(folder)
    claimed, total = claimed_keys(folder), sum(entry.size for entry in entries)
    for entry in entries:
        if limit and total <= limit:
            break
        if entry.folder.name not in claimed and not spare(entry):
            with suppress(OSError):
                if entry.folder.stat().st_mtime == entry.used:  # else a job has just opened it
                    shutil.rmtree(entry.folder)
                    total -= entry.size
    return total


def clear(folder: Path) -> None:
    """Remove all that no running job needs. The limit stays."""
    evict(folder, 0)
    if not claimed_keys(folder):
        for corpus in simulated_corpora(folder):
            shutil.rmtree(corpus, ignore_errors=True)
        for memo in _named(folder / MEMOS, "[0-9a-f]{32}"):
            memo.unlink(missing_ok=True)


def read_limit(folder: Path) -> int | None:
    """Bytes that the nights may take."""
    path = folder / _LIMIT_FILE
    try:
        return parse_size(path.read_text(encoding="utf-8-sig", errors="replace"))
    except OSError:
        return None
    except SleepnetError as error:
        raise SleepnetError(f"{path}: {error} Correct the file, or delete it.") from error


def write_limit(folder: Path, limit: int | None) -> None:
    if limit is None:
        (folder / _LIMIT_FILE).unlink(missing_ok=True)
    else:
        write_text(folder / _LIMIT_FILE, f"{limit} B\n")


def parse_size(text: object) -> int | None:
    """Bytes in "50GB" or "1.5 GiB"; None for "none". A bare number could mean any unit."""
    word = str(text).strip().lower()
    if word == "none":
        return None
    if match := re.fullmatch(r"(\d{1,18}(?:\.\d+)?) *(?:b|([kmgt])(i?)b?)", word):
        power = " kmgt".index(match[2] or " ")
        if size := round(float(match[1]) * (1024 if match[3] else 1000) ** power):
            return size
    raise SleepnetError(f"'{str(text).strip()}' is no size. Give one such as 50GB, or none.")


def size_text(size: float) -> str:
    unit = next((name for name in reversed(_UNITS) if size >= _UNITS[name]), "B")
    return f"{size / _UNITS[unit]:.{unit != 'B':d}f} {unit}"


def _named(folder: Path, pattern: str) -> Iterator[Path]:
    return (path for path in folder.glob("*") if re.fullmatch(pattern, path.name))
