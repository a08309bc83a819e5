"""Going through a recording's channels block by block, in bounded memory."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sleepnet.core import BRAIN_TYPES, Recording
from sleepnet.data.preprocess.missing import without_gaps
from sleepnet.data.preprocess.non_eeg.blocks import BLOCK_SECONDS, MEASURES, measure_blocks
from sleepnet.data.preprocess.non_eeg.faults import describe
from sleepnet.data.preprocess.non_eeg.noise import CONTEXT, RUN, featureless

_SLOWEST_HZ = 40.0
_SAMPLES_AT_ONCE = 2**22
_SAMPLES_IN_CACHE = 2**20
_SURVEY_SAMPLES = 2**25


class Screen:
    """The faults of a recording's channels. Each block is measured once, when first needed.

    slopes: also find noise whose spectrum falls like that of EEG, which takes minutes of context.
    apply: a `map` for the measuring, which may use threads.
    """

    def __init__(
        self,
        recording: Recording,
        *,
        slopes: bool = True,
        apply: Callable[..., Iterable[Any]] = map,
    ) -> None:
        self._recording, self._slopes, self._apply = recording, slopes, apply
        whole = recording.duration >= BLOCK_SECONDS - 1e-6
        self.n_blocks = int(np.ceil(recording.duration / BLOCK_SECONDS - 1e-9)) if whole else 0
        self.rows = [
            row
            for row, channel in enumerate(recording.channels)
            if channel.type in (*BRAIN_TYPES, "misc", "eog", "emg") and channel.sfreq >= _SLOWEST_HZ
        ]
        self._found = np.zeros((len(recording.channels), self.n_blocks), np.uint8)
        self._measured: dict[int, NDArray[np.void]] = {}

    def shares(self, edges: NDArray[np.float64]) -> NDArray[np.float64]:
        """(channels, windows) share of each window between `edges` (s) that is not EEG."""
        shares = np.zeros((len(self._recording.channels), len(edges) - 1))
        if not self.n_blocks:
            return shares
        first = min(int(edges[0] / BLOCK_SECONDS + 1e-9), self.n_blocks - 1)
        last = min(int(np.ceil(edges[-1] / BLOCK_SECONDS - 1e-9)), self.n_blocks)
        context = CONTEXT if self._slopes else 0
        start, stop = max(first - context, 0), min(last + context, self.n_blocks)
        faults = self.faults(start, stop)[:, first - start : last - start]
        self._found[:, first:last] = faults
        grid = np.arange(first, last + 1) * BLOCK_SECONDS
        for row in np.flatnonzero(faults.any(1)):
            seconds = np.r_[0, np.cumsum(faults[row] > 0)] * BLOCK_SECONDS
            shares[row] = np.diff(np.interp(edges, grid, seconds)) / np.diff(edges)
        return shares.round(6)

    def resume(self, earlier: "Screen") -> None:
        """Take over what `earlier` measured of the same recording, when that was still shorter."""
        whole = int(earlier._recording.duration / BLOCK_SECONDS + 1e-9)
        self._measured = {b: found for b, found in earlier._measured.items() if b < whole}

    @property
    def notices(self) -> list[str]:
        """A sentence for each kind of fault that `shares` has met."""
        return describe(self._recording.names, self._found, BLOCK_SECONDS / 60, " min")

    @property
    def affected(self) -> NDArray[np.bool_]:
        """(channels,) True where `shares` has met a fault."""
        return np.asarray(self._found.any(axis=1))

    def faults(self, start: int, stop: int) -> NDArray[np.uint8]:
        """(channels, blocks) `Fault` of blocks `start` up to `stop`, judged on those alone."""
        faults = np.zeros((len(self._recording.channels), stop - start), np.uint8)
        if not self.rows or stop <= start:
            return faults
        kept = {block: self._measured[block] for block in self._measured if start <= block < stop}
        new = [block for block in range(start, stop) if block not in kept]
        if new:
            kept.update(enumerate(self._measure(new[0], new[-1] + 1).T, new[0]))
        self._measured = kept
        measures = np.frombuffer(b"".join(kept[b].tobytes() for b in range(start, stop)), MEASURES)
        for row, blocks in zip(self.rows, measures.reshape(stop - start, -1).T, strict=True):
            faults[row] = blocks["certain"]
            kind = self._recording.channels[row].type
            if kind != "emg":  # a resting muscle gives white noise, and resting eyes a smooth slope
                noise = featureless(blocks, self._slopes and kind != "eog") & (faults[row] == 0)
                faults[row, noise] = blocks["dominant"][noise]
        return faults

    def _measure(self, start: int, stop: int) -> NDArray[np.void]:
        measures = np.zeros((len(self.rows), stop - start), MEASURES)
        rates = np.array([self._recording.channels[row].sfreq for row in self.rows])
        for sfreq in np.unique(rates):
            size = round(BLOCK_SECONDS * sfreq)
            for indices in _pieces(np.flatnonzero(rates == sfreq), _SAMPLES_AT_ONCE // size):
                rows = [self.rows[index] for index in indices]
                at_once = _SAMPLES_AT_ONCE // (size * len(rows))
                for blocks in _pieces(np.arange(start, stop), at_once):
                    # A last, shorter block reaches back into the one before it.
                    latest = max(self._recording.n_samples(rows[0]) - size, 0)
                    onsets = np.rint(blocks * BLOCK_SECONDS * sfreq).astype(int).clip(max=latest)
                    values = self._recording.read(rows, int(onsets[0]), int(onsets[-1]) + size)
                    values = without_gaps(values, int(onsets[0]), sfreq, self._recording.gaps)
                    windows = sliding_window_view(values, min(size, values.shape[1]), axis=1)
                    found = self._measure_all(windows, onsets - onsets[0], sfreq)
                    measures[np.ix_(indices, blocks - start)] = found
        return measures

    def _measure_all(
        self, windows: NDArray[np.float32], onsets: NDArray[np.int64], sfreq: float
    ) -> NDArray[np.void]:
        """(channels, onsets) measures of these of the (channels, every onset, samples) windows."""

        def measure(part: NDArray[np.int64]) -> NDArray[np.void]:
            return measure_blocks(windows[part // len(onsets), onsets[part % len(onsets)]], sfreq)

        count = len(windows) * len(onsets)
        parts = _pieces(np.arange(count), _SAMPLES_IN_CACHE // windows.shape[-1])
        return np.concatenate(list(self._apply(measure, parts))).reshape(len(windows), -1)


def survey(recording: Recording) -> list[str]:
    """Sentences on what is not EEG. A large recording is judged on evenly spread stretches."""
    screen = Screen(recording)
    if not screen.rows:
        return []
    per_block = BLOCK_SECONDS * sum(recording.channels[row].sfreq for row in screen.rows)
    count = max(int(_SURVEY_SAMPLES / per_block / RUN), 2)
    if count * RUN >= screen.n_blocks:
        faults, unit, each = screen.faults(0, screen.n_blocks), " min", BLOCK_SECONDS / 60
    else:
        starts = ((np.arange(count) + 0.5) / count * (screen.n_blocks - RUN)).astype(int)
        faults = np.hstack([screen.faults(start, start + RUN) for start in starts])
        unit, each = "% of the sampled signal", 100 / faults.shape[1]
    return describe(recording.names, faults, each, unit)


def _pieces(items: NDArray[np.int64], size: int) -> Iterator[NDArray[np.int64]]:
    size = max(size, 1)
    return (items[first : first + size] for first in range(0, len(items), size))
