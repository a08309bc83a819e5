"""Staging many files, going on past bad ones."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from sleepnet.api.predict import predict
from sleepnet.core import SleepnetError
from sleepnet.io.progress import track
from sleepnet.io.signals.finding import find_recordings
from sleepnet.stagers.base import Stager


def predict_many(
    stager: Stager, paths: Sequence[Path], out: Path, *, report: bool = True, **options: Any
) -> Iterator[tuple[Path, Path | SleepnetError]]:
    """Each recording in `paths` (files or folders) with its stages file, or its error."""
    files: dict[Path, Path] = {}
    for path in paths:
        found = find_recordings(path) if path.is_dir() else [path]
        if not found:
            yield path, SleepnetError(f"{path}: holds no recording. Name text files one by one.")
        files.update({file.absolute(): file for file in found})
    for file, stem in track(list(zip(files.values(), _stems(list(files)), strict=True)), "Staging"):
        try:
            yield file, predict(stager, file, **options).save(out, stem, report=report)
        except (SleepnetError, OSError) as error:
            named = file.name in str(error)
            yield file, SleepnetError(str(error) if named else f"{file}: {error}")


def _stems(files: Sequence[Path]) -> list[str | None]:
    """None for the usual STEM. Files that share one get their folder, or more, in front of it."""
    counts = Counter(file.stem.casefold() for file in files)
    taken = set(counts)
    stems: list[str | None] = []
    for file in files:
        stem = None
        if counts[file.stem.casefold()] > 1:
            stem = base = f"{file.parent.name}_{file.stem}"
            for number in range(2, len(taken) + 3):
                if stem.casefold() not in taken:
                    break
                stem = f"{base}_{number}"
            taken.add(stem.casefold())
        stems.append(stem)
    return stems
