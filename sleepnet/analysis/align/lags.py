"""By cross-correlation, how much later each piece of one signal comes in another.

A few probes are sought in the whole of the other signal. Every piece is then sought near those
that were found, and counts as matched where its neighbours have the same lag. Times are seconds.
"""

from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import oaconvolve

from sleepnet.analysis.align.traces import PIECE_SECONDS
from sleepnet.io.progress import track

Trace = NDArray[np.float32]
Floats = NDArray[np.float64]

# All set by hand.
_PROBE_PIECES = 2
_PROBES, _PROBES_FOR_A_PAIR = 48, 12
_LEAST_CONTRAST = 1.3  # a probe's peak over its highest one elsewhere
_REACH = 2.0  # how far from its expected lag a piece is sought
_MOST_DRIFT = 0.002
_SAME_LAG = 0.05
_NEIGHBOURS, _AGREEING = 4, 3  # on each side; and in all
_LONGEST_BRIDGE, _SAME_LAG_ACROSS = 10, 0.5  # in pieces; and between the bridge's ends
_LEAST_ENERGY = 0.05  # per sample, so that a flat stretch matches nothing


class Probe(NamedTuple):
    """time: its middle. correlation: signed. contrast: see `_LEAST_CONTRAST`."""

    time: float
    lag: float
    correlation: float
    contrast: float


@dataclass(frozen=True, eq=False)
class Lags:
    """seconds: (pieces,) what to add to a piece's time; NaN where it was not found.

    matched: (pieces,) False also where the lag is only bridged from both sides.
    correlation: (pieces,) at the best lag, with `polarity` (1 or -1) taken out.
    """

    seconds: Floats
    matched: NDArray[np.bool_]
    correlation: Floats
    polarity: int

    @property
    def times(self) -> Floats:
        return np.arange(len(self.seconds), dtype=np.float64) * PIECE_SECONDS

    @property
    def drift(self) -> float:
        """Seconds that the lag gains in a second, leaving out jumps."""
        times, lags = self.times[self.matched], self.seconds[self.matched]
        return _drift(times, lags, step=max(len(times) // 10, 1))


def correlate(signal: Trace, piece: Trace, norms: Trace | None = None) -> Trace:
    """(places,) the correlation of a centred `piece` with `signal`, wherever it fits whole."""
    norms = _running_norms(signal, len(piece)) if norms is None else norms
    return oaconvolve(signal, piece[::-1] / np.linalg.norm(piece), "valid") / norms


def _running_norms(signal: Trace, length: int) -> Trace:
    sums = np.append(0, np.cumsum(np.square(signal), dtype=np.float64))
    return np.sqrt((sums[length:] - sums[:-length]).clip(_LEAST_ENERGY * length), dtype=np.float32)


def best_pair(
    sources: Trace, targets: Trace, wanted: NDArray[np.bool_], sfreq: float
) -> tuple[int, int]:
    """The rows of the two (channels, samples) in which probes stand out most."""
    pairs = list(product(range(len(sources)), range(len(targets))))
    if len(pairs) == 1:
        return pairs[0]
    scores = []
    for source, target in track(pairs, "Choosing channels"):
        probes = _probes(sources[source], targets[target], wanted, sfreq, _PROBES_FOR_A_PAIR)
        scores.append(sum(probe.contrast - 1 for probe in probes))
    return pairs[int(np.argmax(scores))]


def find_lags(source: Trace, target: Trace, wanted: NDArray[np.bool_], sfreq: float) -> Lags:
    """wanted: (pieces of `source`,) those to look for."""
    probes = _probes(source, target, wanted, sfreq, _PROBES)
    found = np.reshape([probe for probe in probes if probe.contrast >= _LEAST_CONTRAST], (-1, 4))
    polarity = -1 if found[:, 2].sum() < 0 else 1
    times, lags = found[found[:, 2] * polarity > 0, :2].T
    drift, pieces = _drift(times, lags), polarity * source.reshape(len(wanted), -1)
    middles = (np.arange(len(wanted)) + 0.5) * PIECE_SECONDS
    seconds, correlation = np.full((2, len(wanted)), np.nan)
    for index in np.flatnonzero(wanted & pieces.any(axis=1)):
        after = int(np.searchsorted(times, middles[index]))
        near = slice(max(after - 2, 0), after + 2)
        expected = lags[near] + drift * (middles[index] - times[near])
        starts = index * PIECE_SECONDS + np.unique(expected.round(1))
        peaks = [_peak_near(target, pieces[index], start, sfreq) for start in starts]
        if any(peaks):
            correlation[index], start = max(filter(None, peaks))
            seconds[index] = start - index * PIECE_SECONDS
    steady = seconds - drift * middles
    matched = _agreeing(steady)
    return Lags(_bridged(steady, matched) + drift * middles, matched, correlation, polarity)


def _probes(
    source: Trace, target: Trace, wanted: NDArray[np.bool_], sfreq: float, count: int
) -> list[Probe]:
    pieces = source.reshape(len(wanted), -1)
    length, reach = _PROBE_PIECES * pieces.shape[1], round(_REACH * sfreq)
    if min(len(source), len(target)) < length:
        return []
    usable = sliding_window_view(wanted & pieces.any(axis=1), _PROBE_PIECES).all(axis=1)
    firsts, norms = np.flatnonzero(usable)[::_PROBE_PIECES], _running_norms(target, length)
    probes = []
    for first in firsts[np.linspace(0, len(firsts) - 1, min(count, len(firsts))).astype(int)]:
        values = correlate(target, pieces[first : first + _PROBE_PIECES].ravel(), norms)
        sizes = np.abs(values)
        best, start = int(sizes.argmax()), first * PIECE_SECONDS
        sizes[max(best - reach, 0) : best + reach + 1] = 0
        contrast = abs(values[best]) / max(sizes.max(), 1e-6)
        probes.append(
            Probe(start + length / sfreq / 2, best / sfreq - start, values[best], contrast)
        )
    return probes


def _peak_near(
    target: Trace, piece: Trace, start: float, sfreq: float
) -> tuple[float, float] | None:
    """The correlation and the time of the best match that starts within reach of `start`."""
    earliest, latest = (round((start + side) * sfreq) for side in (-_REACH, _REACH))
    first = max(earliest, 0)
    stretch = target[first : max(latest + len(piece), 0)]
    if len(stretch) < len(piece) or not stretch.any():
        return None
    values = correlate(stretch, piece)
    best = first + int(values.argmax())
    # A slope that leaves the reach is no peak, and its neighbours' would agree with it.
    return None if best in (earliest, latest) else (float(values.max()), best / sfreq)


def _drift(times: Floats, lags: Floats, step: int = 1) -> float:
    slopes = (lags[step:] - lags[:-step]) / (times[step:] - times[:-step])
    slopes = slopes[np.abs(slopes) <= _MOST_DRIFT]
    return float(np.median(slopes)) if len(slopes) else 0.0


def _agreeing(lags: Floats) -> NDArray[np.bool_]:
    """Chance peaks lie anywhere within reach, so several with one lag are no chance."""
    padded = np.pad(lags, _NEIGHBOURS, constant_values=np.nan)
    around = sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
    return (np.abs(around - lags[:, None]) <= _SAME_LAG).sum(axis=1) > _AGREEING


def _bridged(lags: Floats, matched: NDArray[np.bool_]) -> Floats:
    """The matched lags, and lines across the short gaps between equal ones."""
    result, known = np.where(matched, lags, np.nan), np.flatnonzero(matched)
    for before, after in pairwise(known):
        gap = after - before - 1
        if gap <= _LONGEST_BRIDGE and abs(lags[after] - lags[before]) <= _SAME_LAG_ACROSS:
            result[before : after + 1] = np.linspace(lags[before], lags[after], gap + 2)
    return result
