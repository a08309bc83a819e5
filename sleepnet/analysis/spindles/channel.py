"""Spindles in one channel.

The constants here and in `sigma` were set by hand, with the recordings of docs/spindles.md in view.
"""

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.analysis.spindles.rules import BAND, SpindleRules
from sleepnet.analysis.spindles.sigma import (
    EDGE_OF_PEAK,
    FRAME_RATE,
    Floats,
    band_envelope,
    measure_bursts,
)
from sleepnet.core import Events
from sleepnet.core.intervals import TOLERANCE, Indices, expand
from sleepnet.core.runs import run_bounds

# The Gabor kernel spreads even a blip over nearly half a second, so the unsmoothed envelope
# must fill this much of the least duration too.
_SUSTAINED_SHARE = 0.7
_OVER_MUSCLE_DB = 12.0
_FREQUENCY_SLACK = 0.25  # Hz, half the step between the kernels


def channel_spindles(
    x: Tensor, valid: NDArray[np.bool_], allowed: NDArray[np.bool_], rules: SpindleRules
) -> Events:
    """Events with `frequency`, `amplitude` and `strength` in (samples,) µV at 100 Hz.

    They meet every rule but `min_amplitude`.
    valid: (frames,) where there is signal. allowed: (frames,) where spindles are wanted.
    """
    power, background = band_envelope(x, valid, rules)
    relative, searched = power / background, valid & allowed
    if rules.scale == "range":
        above = _above_range_level(power, searched, rules.threshold)
    else:
        above = _above_background(relative, rules.edge)
    starts, stops = run_bounds(above, bridge=int(rules.max_gap * FRAME_RATE + TOLERANCE))
    seconds = (stops - starts) / FRAME_RATE
    keep = (seconds >= rules.min_duration - TOLERANCE) & (seconds <= rules.max_duration + TOLERANCE)
    # One frame more on each side: a burst that runs into a gap may be cut, or caused by it.
    keep &= _sums(~searched, (starts - 1).clip(0), (stops + 1).clip(0, len(valid))) == 0
    starts, stops = starts[keep], stops[keep]

    bursts = measure_bursts(x, starts, stops)
    strength = np.sqrt(_sums(relative, starts, stops) / FRAME_RATE) * bursts.share
    frequency = bursts.frequency.clip(*BAND)
    keep = np.abs(bursts.frequency - frequency) <= _FREQUENCY_SLACK
    if rules.scale == "background":
        keep &= (strength >= rules.threshold) & bursts.is_peak
        keep &= bursts.sustained >= _SUSTAINED_SHARE * rules.min_duration
        keep &= bursts.over_muscle >= _OVER_MUSCLE_DB
    columns = {"frequency": frequency, "amplitude": bursts.amplitude, "strength": strength}
    onsets = ((starts - 0.5) / FRAME_RATE).clip(0)
    return Events(onsets, (stops - starts) / FRAME_RATE, columns).select(keep)


def _above_range_level(
    power: Floats, searched: NDArray[np.bool_], level: float
) -> NDArray[np.bool_]:
    """Zapata's Eq. 4: the root of the amplitude, scaled to its least and greatest value."""
    if not searched.any():
        return searched
    root = power**0.25
    return root > root[searched].min() + level * np.ptp(root[searched])


def _above_background(relative: Floats, edge: float) -> NDArray[np.bool_]:
    """Above `edge` backgrounds, and near its own peak so that size does not add length."""
    above = relative > edge**2
    starts, stops = run_bounds(above)
    owners, frames = expand(starts, stops)
    peaks = np.maximum.reduceat(relative, starts)
    above[frames] = relative[frames] > EDGE_OF_PEAK**2 * peaks[owners]
    return above


def _sums(values: NDArray[np.generic], starts: Indices, stops: Indices) -> NDArray[np.floating]:
    owners, frames = expand(starts, stops)
    return np.bincount(owners, values[frames].astype(float), len(starts)).astype(float)
