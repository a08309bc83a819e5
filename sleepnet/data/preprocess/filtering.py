"""A span of windows of one rate's channels: read, judged, notched, resampled and band-passed.

Every kernel is finite and each span is read with the margins that they need, so the result
does not depend on how a recording is cut into spans.
"""

import math
from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.core import Recording
from sleepnet.data.preprocess import quality
from sleepnet.data.preprocess.missing import LARGEST_VALUE, hold_nearest, without_gaps
from sleepnet.data.settings import Preprocessing
from sleepnet.dsp.filters import bandpass_kernel, convolve, extend, notch_kernel
from sleepnet.dsp.resample import rate_ratio, reach, resample_span

# Missing stretches up to twice this long are bridged; longer ones come out as zeros.
_BRIDGE_SECONDS = 0.1


class Filtering:
    """The chain for channels sampled at `sfreq`."""

    def __init__(self, settings: Preprocessing, sfreq: float, window_seconds: float) -> None:
        self.sfreq = sfreq
        self._samples = settings.window_samples(window_seconds)
        self._up, self._down = rate_ratio(sfreq, settings.sfreq)
        waveform = sfreq >= quality.SLOWEST_WAVEFORM_HZ
        self._keeps_offset = not (waveform and settings.highpass)
        band = (settings.highpass, settings.lowpass) if waveform else (None, None)
        self._band = bandpass_kernel(settings.sfreq, *band)
        self._notch = notch_kernel(sfreq, settings.notch) if settings.notch else None
        self._bridge = math.ceil(_BRIDGE_SECONDS * sfreq)
        # Stored samples on either side of a window that its output depends on.
        self.reach = (
            math.ceil(len(self._band) // 2 * self._down / self._up)
            + reach(self._up, self._down)
            + (0 if self._notch is None else len(self._notch) // 2)
        )
        # A missing sample within reach takes its value from up to as far again.
        self.margin = 2 * (self.reach + self._bridge)

    def __call__(
        self, recording: Recording, rows: Sequence[int], first_window: int, n_windows: int
    ) -> tuple[Tensor, NDArray[np.bool_], NDArray[np.bool_]]:
        """signal (channels, windows, samples), usable and suspect (channels, windows)."""
        first, last = first_window * self._samples, (first_window + n_windows) * self._samples
        edges = np.arange(first, last + 1, self._samples) * self._down // self._up
        start = max(int(edges[0]) - self.margin, 0)
        values = recording.read(rows, start, int(edges[-1]) + self.margin)
        missing = self._missing(values, start, recording.gaps)
        far = None
        if missing is not None:
            values, far = hold_nearest(values, missing, self._bridge)
        usable, suspect = self._judge(values, missing, edges - start)
        signal = self._filter(values, start, first, last)
        if far is not None:
            nearest = np.arange(first, last) * self._down // self._up - start
            signal = signal * torch.from_numpy(~far.take(nearest, axis=1, mode="clip"))
        return signal.reshape(len(rows), n_windows, self._samples), usable, suspect

    def _missing(
        self, values: NDArray[np.float32], start: int, gaps: Sequence[tuple[float, float]]
    ) -> NDArray[np.bool_] | None:
        values = without_gaps(values, start, self.sfreq, gaps)
        if values.min() > -LARGEST_VALUE and values.max() < LARGEST_VALUE:
            return None
        return ~(np.abs(values) < LARGEST_VALUE)

    def _judge(
        self,
        values: NDArray[np.float32],
        missing: NDArray[np.bool_] | None,
        edges: NDArray[np.int64],
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        length = max(self._samples * self._down // self._up, 1)
        verdicts = [
            quality.judge(
                _windows(row, edges, length),
                self.sfreq,
                None if missing is None else _windows(missing[index], edges, length),
            )
            for index, row in enumerate(values)
        ]
        return np.array([v[0] for v in verdicts]), np.array([v[1] for v in verdicts])

    def _filter(self, values: NDArray[np.float32], start: int, first: int, last: int) -> Tensor:
        # The chain passes a constant whole or not at all, so taking one out only saves precision.
        offset = np.median(values[:, :: max(values.shape[1] // 256, 1)], axis=1, keepdims=True)
        x = torch.from_numpy(np.subtract(values, offset, dtype=np.float32))
        if self._notch is not None:
            half = len(self._notch) // 2
            x = convolve(extend(x, half, half), self._notch)
        half = len(self._band) // 2
        x = resample_span(x, start, self._up, self._down, first - half, last + half)
        x = convolve(x, self._band)
        return x + torch.from_numpy(offset).to(x) if self._keeps_offset else x


def _windows(row: NDArray, edges: NDArray[np.int64], length: int) -> NDArray:
    """(windows, length) samples from each edge but the last; a view when they abut."""
    if edges[-1] - edges[0] == length * (len(edges) - 1) and edges[-1] <= len(row):
        return row[edges[0] : edges[-1]].reshape(-1, length)
    length = min(length, len(row))
    starts = np.minimum(edges[:-1], len(row) - length)
    return np.lib.stride_tricks.sliding_window_view(row, length)[starts]
