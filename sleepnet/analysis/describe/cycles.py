"""Bouts of sleep, and the cycles within them: by autocorrelation and by peaks of depth."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import correlate, find_peaks, peak_widths

from sleepnet.core.runs import Labels, majority, odd_width, true_runs

# Luster's, but for the longest cycle, which is set by hand. Times are seconds.
_BOUT_SMOOTHING = 40 * 60.0
_SMOOTHING = 5 * 60.0
SHORTEST_CYCLE, LONGEST_CYCLE = 30 * 60.0, 180 * 60.0
_LEAST_CORRELATION = 0.05


@dataclass(frozen=True)
class PeakRules:
    """percentile: the depth that a peak must pass. prominence: a share of the 5-95% range.

    centred: time a peak by the middle of its upper half, since the top of a plateau is noise.
    """

    percentile: float = 50.0
    prominence: float = 0.4
    centred: bool = True


def find_bouts(labels: Labels, state: int, window_seconds: float) -> list[slice]:
    """Stretches of `state` after a 40 min majority vote, which bridges breaks under 20 min."""
    width = odd_width(_BOUT_SMOOTHING, window_seconds)
    smooth = majority(labels + 1, width) - 1  # unknown windows vote too, so long gaps end a bout
    return true_runs(smooth == state)


def autocorrelation(values: NDArray[np.floating], window_seconds: float) -> NDArray[np.float64]:
    """(lags,) from 0 to three hours and a little more, smoothed over 5 min."""
    centred = values - values.mean()
    lags = round((LONGEST_CYCLE + SHORTEST_CYCLE) / window_seconds)
    products = correlate(centred, centred, method="fft")[len(values) - 1 :][:lags]
    width = odd_width(_SMOOTHING, window_seconds)
    return uniform_filter1d(products / (products[0] or 1.0), width, mode="mirror")


def first_peak(correlation: NDArray[np.float64], window_seconds: float) -> tuple[float, float]:
    """The lag (s) and height of the first peak past 30 min above 0.05; NaN without one."""
    peaks, _ = find_peaks(correlation, _LEAST_CORRELATION, prominence=_LEAST_CORRELATION)
    lags = peaks * window_seconds
    peaks = peaks[(lags >= SHORTEST_CYCLE) & (lags <= LONGEST_CYCLE)]
    if not len(peaks):
        return np.nan, np.nan
    return float(peaks[0] * window_seconds), float(correlation[peaks[0]])


def smooth_depth(depth: NDArray[np.floating], window_seconds: float) -> NDArray[np.floating]:
    return median_filter(depth, odd_width(_SMOOTHING, window_seconds), mode="mirror")


def deepest_points(depth: NDArray[np.floating], window_seconds: float, rules: PeakRules) -> Labels:
    """The windows at which smoothed delta/beta peaks, one in each cycle."""
    smooth = smooth_depth(depth, window_seconds)
    low, least, high = np.percentile(smooth, [5, rules.percentile, 95])
    # A running median repeats its values, and equal twin peaks would both count as prominent.
    smooth = smooth + np.linspace(0, 1e-9 * (high - low), len(smooth))
    distance = max(SHORTEST_CYCLE / window_seconds, 1)
    prominence = max(rules.prominence * (high - low), 1e-6)
    peaks, _ = find_peaks(smooth, least, distance=distance, prominence=prominence)
    if not rules.centred:
        return peaks
    _, _, left, right = peak_widths(smooth, peaks)
    # The flanks of a high peak may reach under its neighbour; stop at the trough between.
    troughs = [a + smooth[a:b].argmin() for a, b in pairwise(peaks)]
    left, right = np.maximum(left, [0, *troughs]), np.minimum(right, [*troughs, len(smooth)])
    return np.rint((left + right) / 2).astype(np.int64)
