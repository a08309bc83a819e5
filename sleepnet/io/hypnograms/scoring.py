"""What every format is read into, before it is put on a recording's grid."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepnet.core import STAGE_NAMES, Recording, SleepnetError, Stage, option, warn
from sleepnet.io.hypnograms.words import UNSCORED, label_of
from sleepnet.io.workbooks import table_text

EPOCH_SECONDS = 30.0

# Each merged label: the stage set that it belongs to, and the labels that it contains.
_MERGED = {
    "LIGHT": (4, {"N1", "N2"}),
    "NREM": (3, {"N1", "N2", "N3", "LIGHT"}),
    "SLEEP": (2, {"N1", "N2", "N3", "REM", "LIGHT", "NREM"}),
}


@dataclass(frozen=True)
class ScoringFile:
    """A file whose text, or that of one sheet of a workbook, is decoded once when asked for."""

    path: Path
    sheet: str | None = None

    def __str__(self) -> str:
        return str(self.path)

    @cached_property
    def text(self) -> str:
        return table_text(self.path, _rows_with_a_stage, self.sheet)


def _rows_with_a_stage(text: str) -> int:
    def is_stage(cell: str) -> bool:
        return bool(re.fullmatch(r"-?\d", cell)) or label_of(cell) not in (None, UNSCORED)

    return sum(any(map(is_stage, line.split(","))) for line in text.split("\n"))


@dataclass(frozen=True)
class Request:
    """What the caller knows about a file.

    codes: the user's mapping. row_seconds: the length of rows that state none; infinite when
    each lasts until the next.
    """

    column: str | None = None
    codes: Mapping[str, str] = field(default_factory=dict)
    row_seconds: float | None = None
    recording: Recording | None = None


@dataclass(frozen=True, eq=False)
class Scoring:
    """Rows of a hypnogram: onsets and durations in seconds, and `Stage` codes, each (rows,).

    start: the moment of onset 0; None when onsets count from the recording's start.
    timing: where times come from. `rows`: the row count alone. `seconds`: stated onsets.
        `clock`: times of day, so the date of `start` means nothing. `dates`: full time stamps.
        `header`: onsets from a file header's start, which is often anonymised or wrong.
    epoch_seconds: the grid to use when the caller names none; None to find it from the rows.
    lights: when they went off and came on again, counted like the onsets; NaN where unknown.
    """

    source: str
    onsets: NDArray[np.float64]
    durations: NDArray[np.float64]
    stages: NDArray[np.int8]
    n_stages: int = 5
    start: datetime | None = None
    timing: Literal["rows", "seconds", "clock", "dates", "header"] = "seconds"
    epoch_seconds: float | None = None
    probabilities: NDArray[np.float64] | None = None
    lights: tuple[float, float] = (np.nan, np.nan)

    @classmethod
    def from_labels(
        cls, source: str, onsets: ArrayLike, durations: ArrayLike, labels: Sequence[str]
    ) -> "Scoring":
        if not labels:
            raise SleepnetError(
                f"{source}: holds no sleep stages. Check that it is the hypnogram; if its stages "
                f"have unusual names, give them with {option('mapping')}."
            )
        present = set(labels)
        codes = {name: Stage[name] for name in STAGE_NAMES} | {UNSCORED: Stage.UNSCORED}
        n_stages = 5
        for label, (n_merged, parts) in _MERGED.items():
            codes[label] = Stage.UNSCORED if present & parts else Stage.N2
            if label in present and present & parts:
                warn(
                    f"{source}: {labels.count(label)} row(s) say only {label} among finer stages "
                    f"and are unscored. To keep them, map the finer stages to {label}."
                )
            elif label in present:
                n_stages = n_merged
        starts = np.asarray(onsets, dtype=np.float64)
        lengths = np.broadcast_to(np.asarray(durations, dtype=np.float64), starts.shape)
        stages = np.array([codes[label] for label in labels], dtype=np.int8)
        return cls(source, starts, lengths, stages, n_stages)

    @property
    def ends(self) -> NDArray[np.float64]:
        return self.onsets + self.durations

    @property
    def scored(self) -> NDArray[np.bool_]:
        return self.stages != Stage.UNSCORED

    def shifted(self, seconds: float) -> "Scoring":
        """The same moments, counted from `seconds` earlier."""
        return replace(
            self,
            onsets=self.onsets + seconds,
            lights=(self.lights[0] + seconds, self.lights[1] + seconds),
            start=self.start and self.start - timedelta(seconds=seconds),
        )

    def runs(self) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.int8]]:
        """Onsets, durations and stages with adjoining rows of one stage joined."""
        ends = self.ends
        continues = (self.stages[1:] == self.stages[:-1]) & (self.onsets[1:] == ends[:-1])
        first, last = np.append(True, ~continues), np.append(~continues, True)
        return self.onsets[first], ends[last] - self.onsets[first], self.stages[first]

    def seconds_within(self, first: float, last: float) -> float:
        """Scored time between two moments."""
        inside = np.minimum(self.ends, last) - np.maximum(self.onsets, first)
        return float(inside.clip(0)[self.scored].sum())
