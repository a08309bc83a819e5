"""Stretches of signal placed at their true times, with zeros in the gaps between them."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sleepnet.core.recording import SampleReader


@dataclass(frozen=True)
class Stretch:
    """`duration` seconds that `reader` holds from `offset` on, and that belong at `onset`."""

    onset: float
    duration: float
    reader: SampleReader
    offset: float = 0.0

    @property
    def end(self) -> float:
        return self.onset + self.duration


class Timeline:
    """A `SampleReader` over stretches that are in order and do not overlap."""

    def __init__(self, stretches: Sequence[Stretch], sfreqs: Sequence[float]) -> None:
        self._stretches = stretches
        self._onsets = [stretch.onset for stretch in stretches]
        self._sfreqs = sfreqs
        self.duration = stretches[-1].end
        ends = [0.0, *(stretch.end for stretch in stretches)]
        self.gaps = [(a, b) for a, b in zip(ends, self._onsets, strict=False) if b - a > 1e-6]

    def __call__(self, rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        sfreq = self._sfreqs[rows[0]]
        values = np.zeros((len(rows), last - first), np.float32)
        earliest = max(bisect_right(self._onsets, (first - 1) / sfreq) - 1, 0)
        for stretch in self._stretches[earliest : bisect_right(self._onsets, (last + 1) / sfreq)]:
            begin = round(stretch.onset * sfreq)
            low, high = max(first, begin), min(last, begin + round(stretch.duration * sfreq))
            if low < high:
                shift = round(stretch.offset * sfreq) - begin
                part = stretch.reader(rows, low + shift, high + shift)
                values[:, low - first : low - first + part.shape[1]] = part
        return values


def stretches_from_times(
    reader: SampleReader, sfreq: float, edges: NDArray[np.integer], seconds: NDArray[np.floating]
) -> list[Stretch]:
    """Blocks of samples, joined unless a whole sample is missing between them.

    edges: (blocks + 1,) their first samples, and the count of all. seconds: (blocks,) their onsets.
    """
    late = np.diff(seconds) - np.diff(edges[:-1]) / sfreq
    breaks = [0, *(np.flatnonzero(np.abs(late) > 0.9 / sfreq) + 1), len(seconds)]
    return [
        Stretch(float(seconds[a]), float(edges[b] - edges[a]) / sfreq, reader, edges[a] / sfreq)
        for a, b in pairwise(breaks)
    ]


def describe_gaps(gaps: Sequence[tuple[float, float]]) -> str:
    total = sum(stop - start for start, stop in gaps)
    count = "1 gap" if len(gaps) == 1 else f"{len(gaps)} gaps"
    return f"{count} of {total:g} s in all, the first at {gaps[0][0]:g} s. Gaps are unscored."
