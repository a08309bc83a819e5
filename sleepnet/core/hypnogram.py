"""Stages on a regular grid of epochs that starts with the recording."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepnet.core.errors import SleepnetError
from sleepnet.core.stage import Stage, stage_set

MAX_SECONDS = 366 * 86400.0
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Hypnogram:
    """Stages on a regular grid: epoch i covers [i, i + 1) × `epoch_seconds` of the recording.

    Parameters
    ----------
    stages : array (epochs,)
        `Stage` codes, -1 where unscored.
    epoch_seconds : float
        The length of an epoch.
    probabilities : array (epochs, n_stages), optional
        In the order W, N1, N2, N3, REM, or that of the merged stages; NaN where nothing was
        predicted.
    n_stages : int
        5, or fewer where the source cannot tell some stages apart: 4 (W, LIGHT, N3, REM), 3 (W,
        NREM, REM) or 2 (W, SLEEP).
    columns : dict of arrays, optional
        Further values by name, such as the rule that fired; each is (epochs,).
    lights_off, lights_on : float, optional
        Seconds from the recording's start, where known.

    Examples
    --------
    >>> from sleepnet import Hypnogram, Stage
    >>> hypnogram = Hypnogram([Stage.W, Stage.N1, Stage.N3, Stage.UNSCORED])
    >>> hypnogram.labels, hypnogram.duration
    (['W', 'N1', 'N3', '?'], 120.0)
    >>> hypnogram.merged(3).counts()
    {'W': 1, 'NREM': 2, 'REM': 0, '?': 1}
    """

    stages: NDArray[np.int8]
    epoch_seconds: float = 30.0
    probabilities: NDArray[np.floating] | None = None
    n_stages: int = 5
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    lights_off: float | None = None
    lights_on: float | None = None

    def __post_init__(self) -> None:
        stages = np.asarray(self.stages)
        if stages.ndim != 1 or not _are_codes(stages):
            raise SleepnetError("Stages must be one row of codes from -1 (unscored) to 4 (REM).")
        _check_epoch(self.epoch_seconds)
        merging = stage_set(self.n_stages)
        object.__setattr__(self, "stages", merging.stages(merging.classes(stages)))
        shape = (len(stages), self.n_stages)
        if self.probabilities is not None and self.probabilities.shape != shape:
            raise SleepnetError(f"Probabilities are {self.probabilities.shape}; give {shape}.")

    @classmethod
    def from_probabilities(
        cls, probabilities: NDArray[np.floating], epoch_seconds: float = 30.0
    ) -> "Hypnogram":
        """The likeliest stage of each row of (epochs, n_stages); NaN rows are unscored."""
        n_stages = probabilities.shape[1]
        known = np.isfinite(probabilities).all(axis=1)
        classes = np.where(known, np.nan_to_num(probabilities).argmax(axis=1), -1)
        return cls(stage_set(n_stages).stages(classes), epoch_seconds, probabilities, n_stages)

    @classmethod
    def from_intervals(
        cls,
        onsets: ArrayLike,
        durations: ArrayLike,
        stages: ArrayLike,
        epoch_seconds: float = 30.0,
        n_stages: int = 5,
    ) -> "Hypnogram":
        """Place scored intervals (seconds) on the grid by their onsets.

        An epoch takes the stage that covers most of it, the earlier one on a tie, and is
        unscored unless at least half of it is scored. Time before 0 is dropped.
        """
        _check_epoch(epoch_seconds)
        starts = np.asarray(onsets, dtype=float)
        stops = starts + np.asarray(durations, dtype=float)
        codes = np.asarray(stages, dtype=np.int64)
        end = float(stops.max(initial=0.0))
        if not np.isfinite(stops).all() or end > MAX_SECONDS:
            raise SleepnetError(
                f"A stage ends at {end:g} s, past the limit of 366 days. "
                "Give onsets and durations in seconds from the recording's start."
            )
        n_epochs = max(0, math.floor(end / epoch_seconds + 0.5 + _TOLERANCE))
        cover = np.zeros((n_epochs, 5))
        earliest = np.ones((n_epochs, 5))
        for start, stop, code in zip(
            starts / epoch_seconds, stops / epoch_seconds, codes, strict=True
        ):
            if code != Stage.UNSCORED:
                index = np.arange(max(0, math.floor(start)), min(n_epochs, math.ceil(stop)))
                cover[index, code] += np.minimum(stop, index + 1) - np.maximum(start, index)
                earliest[index, code] = np.minimum(earliest[index, code], (start - index).clip(0))
        winners = (cover - earliest * _TOLERANCE).argmax(axis=1)
        scored = cover.sum(axis=1) >= 0.5 - _TOLERANCE
        grid = np.where(scored, winners, Stage.UNSCORED).astype(np.int8)
        return cls(grid, epoch_seconds, n_stages=n_stages)

    def __len__(self) -> int:
        return len(self.stages)

    @property
    def duration(self) -> float:
        return len(self) * self.epoch_seconds

    @property
    def onsets(self) -> NDArray[np.float64]:
        return np.arange(len(self), dtype=np.float64) * self.epoch_seconds

    @property
    def scored(self) -> NDArray[np.bool_]:
        return self.stages != Stage.UNSCORED

    @property
    def classes(self) -> NDArray[np.int64]:
        """(epochs,) indices into `stage_set(n_stages).names`; -1 where unscored."""
        return stage_set(self.n_stages).classes(self.stages)

    @property
    def labels(self) -> list[str]:
        names = (*stage_set(self.n_stages).names, "?")
        return [names[index] for index in self.classes]

    @property
    def confidence(self) -> NDArray[np.floating] | None:
        """(epochs,) probability of the stage given; NaN where unscored."""
        if self.probabilities is None:
            return None
        chosen = self.probabilities[np.arange(len(self)), self.classes]
        return np.where(self.scored, chosen, np.nan)

    def counts(self) -> dict[str, int]:
        """Epochs per stage name, with `?` for unscored."""
        labels = self.labels
        return {name: labels.count(name) for name in (*stage_set(self.n_stages).names, "?")}

    def stage_at(self, seconds: ArrayLike) -> NDArray[np.int8]:
        """Stage codes at the given times; unscored outside the hypnogram."""
        index = np.floor(np.asarray(seconds) / self.epoch_seconds + 1e-9).astype(np.int64)
        inside = (index >= 0) & (index < len(self))
        return np.append(self.stages, np.int8(Stage.UNSCORED))[np.where(inside, index, -1)]

    def regrid(self, epoch_seconds: float) -> "Hypnogram":
        """The same scoring on another epoch length, by the rule of `from_intervals`."""
        if math.isclose(epoch_seconds, self.epoch_seconds):
            return self
        durations = np.full(len(self), self.epoch_seconds)
        fresh = self.from_intervals(
            self.onsets, durations, self.stages, epoch_seconds, self.n_stages
        )
        return replace(fresh, lights_off=self.lights_off, lights_on=self.lights_on)

    def placed(self, first_epoch: int, n_epochs: int) -> "Hypnogram":
        """These epochs, starting at `first_epoch` of an otherwise unscored `n_epochs` grid.

        What falls outside is cut: `placed(0, n)` fits a length, `placed(-k, n)` slices from k.
        """
        source = np.arange(n_epochs) - first_epoch
        inside = (source >= 0) & (source < len(self))

        def moved(values: NDArray[Any], blank: Any) -> NDArray[Any]:
            result = np.full((n_epochs, *values.shape[1:]), blank, dtype=values.dtype)
            result[inside] = values[source[inside]]
            return result

        shift = first_epoch * self.epoch_seconds
        blanks = {"f": np.nan, "U": "", "O": ""}
        return replace(
            self,
            stages=moved(self.stages, Stage.UNSCORED),
            probabilities=None if self.probabilities is None else moved(self.probabilities, np.nan),
            columns={k: moved(v, blanks.get(v.dtype.kind, 0)) for k, v in self.columns.items()},
            lights_off=None if self.lights_off is None else self.lights_off + shift,
            lights_on=None if self.lights_on is None else self.lights_on + shift,
        )

    def merged(self, n_stages: int) -> "Hypnogram":
        """The same scoring in a coarser stage set; probabilities of merged stages add up."""
        coarse = stage_set(n_stages)
        if n_stages > self.n_stages:
            raise SleepnetError(
                f"This hypnogram tells only {self.n_stages} stages apart, not {n_stages}. "
                f"Compare on {self.n_stages} stages or fewer."
            )
        probabilities = self.probabilities
        if probabilities is not None:
            targets = coarse.classes(stage_set(self.n_stages).stage_of_class)
            probabilities = probabilities @ np.eye(n_stages, dtype=probabilities.dtype)[targets]
        return replace(self, probabilities=probabilities, n_stages=n_stages)


def _are_codes(stages: NDArray[Any]) -> bool:
    if stages.dtype.kind == "i":  # far quicker, and a large corpus makes many hypnograms
        return bool(stages.min(initial=0) >= Stage.UNSCORED and stages.max(initial=0) <= Stage.REM)
    return bool(np.isin(stages, list(Stage)).all())


def _check_epoch(epoch_seconds: float) -> None:
    if not 0.1 <= epoch_seconds <= 86400:
        raise SleepnetError(f"An epoch of {epoch_seconds!r} s is not usable. Try 30.")
