"""The scorer's labels for `adapt`: reading them from several files, and never losing any."""

import filecmp
import glob
import itertools
import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from sleepnet.core import Hypnogram, Recording, SleepnetError, option, warn
from sleepnet.io.hypnograms import HypnogramSource, read_hypnogram
from sleepnet.io.output import atomic
from sleepnet.io.progress import say

LabelSources: TypeAlias = "HypnogramSource | Sequence[HypnogramSource]"
_OWN_FILE = re.compile(r"\.(review|scored-\d+)\.csv$")


def read_labels(
    labels: LabelSources, recording: Recording, epoch_seconds: float | None, **how: Any
) -> Hypnogram:
    """All sources on one grid. Where two differ, the later one counts."""
    parts = []
    for source in _listed(labels):
        # A review file is in our own format, whatever the options say about the others.
        options = {"column": "stage"} if _OWN_FILE.search(_name(source)) else how
        part = read_hypnogram(source, recording=recording, epoch_seconds=epoch_seconds, **options)
        epoch_seconds = part.epoch_seconds
        parts.append((_name(source), part))
    if not any(part.scored.any() for _, part in parts):
        raise SleepnetError(
            f"{', '.join(name for name, _ in parts) or 'labels'}: no epoch of {recording.source} "
            f"is scored. Put W, N1, N2, N3 or REM in the stage column; without {option('labels')}, "
            "adapt proposes which epochs to score."
        )
    n_stages = min(part.n_stages for _, part in parts if part.scored.any())
    stages = np.full(len(parts[0][1]), -1, np.int8)
    for name, part in parts:
        own = Hypnogram(part.stages, n_stages=n_stages).stages
        if changed := int((part.scored & (stages >= 0) & (stages != own)).sum()):
            warn(f"{name}: differs from earlier labels in {changed} of its epochs, and prevails.")
        stages = np.where(part.scored, own, stages)
    return Hypnogram(stages, parts[0][1].epoch_seconds, n_stages=n_stages)


def label_files(labels: "LabelSources | None") -> tuple[Path, ...]:
    return tuple(Path(one) for one in _listed(labels) if isinstance(one, str | os.PathLike))


def keep_scoring(out: Path, stem: str, inputs: Sequence[Path]) -> None:
    """Copy a person's scoring to STEM.scored-N.csv before new results replace its file."""
    for path in sorted(out.glob(f"{glob.escape(stem)}.scored-*.csv")):
        if inputs and not any(_same(path, given) for given in inputs):
            warn(
                f"{path}: holds earlier scoring that was not used. Add it with {option('labels')}."
            )
    review, stages = out / f"{stem}.review.csv", out / f"{stem}.stages.csv"
    at_risk = [review] if review.is_file() and _is_filled_in(review) else []
    at_risk += [stages] if any(_same(stages, given) for given in inputs) else []
    for path in at_risk:
        names = (out / f"{stem}.scored-{number}.csv" for number in itertools.count(1))
        copy = next(name for name in names if not name.exists() or _same(name, path))
        with atomic(copy) as draft:
            shutil.copyfile(path, draft)
        advice = f"Give it with {option('labels')} from now on."
        say(f"Your scoring in {path.name} is kept as {copy}. {advice}")


def _is_filled_in(review: Path) -> bool:
    try:
        return bool(read_hypnogram(review).scored.any())
    except SleepnetError:
        return True  # we wrote it readable, so somebody has worked on it


def _same(first: Path, second: Path) -> bool:
    return first.is_file() and second.is_file() and filecmp.cmp(first, second, shallow=False)


def _listed(labels: Any) -> list[Any]:
    return list(labels) if isinstance(labels, list | tuple) else [labels]


def _name(source: Any) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the labels"
