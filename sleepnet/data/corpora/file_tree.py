"""Finding a database's files below a folder, however it was unpacked."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from sleepnet.core import SleepnetError, warn
from sleepnet.data.corpora.options import required_path
from sleepnet.io.signals.reading import FOLDER_SUFFIXES


class FileTree:
    """Every visible file below `root`; a recording that is a folder counts as a file.

    Names match in any letter case.
    """

    def __init__(self, root: str | Path | None) -> None:
        self.root = required_path(root, "root", "the folder that holds the recordings")
        if not self.root.is_dir():
            raise SleepnetError(f"{self.root}: no such folder. Check data.root.")
        self.files = sorted(_walk(self.root), key=_natural)
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        for file in self.files:
            self._by_name[file.name.lower()].append(file)

    def recordings(self, pattern: str, example: str) -> list[tuple[Path, re.Match[str]]]:
        """Files whose whole name matches; `example` is such a name, for when none does."""
        matches = ((file, re.fullmatch(pattern, file.name, re.IGNORECASE)) for file in self.files)
        found = [(file, match) for file, match in matches if match]
        if not found:
            raise self.nothing_like(example)
        return found

    def distinct(self, pattern: str, example: str) -> list[tuple[Path, re.Match[str]]]:
        """As `recordings`, where a name identifies a night: further copies are left out."""
        first: dict[str, tuple[Path, re.Match[str]]] = {}
        for file, match in self.recordings(pattern, example):
            kept = first.setdefault(file.stem.lower(), (file, match))[0]
            if kept != file:
                warn(f"{file} is left out: {kept} is the same night.")
        return list(first.values())

    def companion(self, recording: Path, *names: str) -> Path:
        """The first of `names` that exists, nearest to `recording`; else where it should be."""
        for name in names:
            if copies := self._by_name.get(name.lower()):
                return nearest(copies, recording)
        return recording.with_name(names[0])

    def nearest_folder(self, start: Path, name: re.Pattern[str]) -> re.Match[str] | None:
        """The match of `start` or of the nearest folder above it, up to one above the root."""
        folders = (
            f for f in (start, *start.parents) if f not in self.root.parents[1:] or f == start
        )
        return next(filter(None, (name.fullmatch(folder.name) for folder in folders)), None)

    def nothing_like(self, example: str) -> SleepnetError:
        seen = ", ".join(file.name for file in self.files[:4]) or "no files"
        return SleepnetError(
            f"{self.root}: found no recording like {example} (it holds {seen}). Check data.root "
            "and the subset, or use data=folder or data=manifest for another layout."
        )


def nearest(files: Sequence[Path], to: Path) -> Path:
    return max(files, key=lambda file: (len(os.path.commonpath([file, to])), -len(file.parts)))


def _walk(root: Path) -> Iterator[Path]:
    visited = set()
    for folder, subfolders, names in os.walk(root, followlinks=True):
        real = os.path.realpath(folder)
        if real in visited:
            subfolders.clear()
            continue
        visited.add(real)
        names += [name for name in subfolders if name.lower().endswith(FOLDER_SUFFIXES)]
        subfolders[:] = sorted(
            name for name in set(subfolders) - set(names) if not name.startswith((".", "__MACOSX"))
        )
        yield from (Path(folder, name) for name in names if not name.startswith("."))


def _natural(file: Path) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", str(file))]
