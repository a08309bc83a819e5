"""Naming states sleep or wake from their spectra and their place in time, without labels.

All cues are ratios of power, so gain and unit do not matter. A state is one of three kinds:

- aroused: muscle, alpha or beta well above the level of deep sleep. That is wake.
- NREM: slow waves or spindles. That is sleep.
- light: neither, as in REM, N1 and, inside the skull, quiet wake. Spectra do not tell those
  apart, but REM and N1 keep close to NREM and do not last long.

No paper gives the bands and limits below. They were set by hand, with the recordings of
docs/sleepwake.md in view.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from sleepnet.core.runs import Labels, true_runs

TWICE_THE_AMPLITUDE = 6.0  # dB
# No waking EEG falls this steeply, in dB, from delta to beta or from the spindle band to beta.
_SLOW_WAVE_DEPTH = 26.0
_SPINDLE_DROP = 8.0
# Differences from the deepest state, in dB.
_MOST_BETA_IN_REM, _FAR_FROM_NREM, _SAME_SHOULDER = 8.0, 9.0, 2.0
# How far a light state lies on the way from the deepest calm state to the shallowest.
_LIGHT_FROM = 2 / 3
# A rarer state does not set the levels that the others are judged by.
_LEAST_SHARE = 0.02
# Seconds. Where wake shows itself as an aroused state, light states get the benefit of the doubt.
_LONGEST_REM, _REM_AFTER_NREM, _LENIENT = 75 * 60.0, 45 * 60.0, 150 * 60.0
_N1_BEFORE_NREM = 5 * 60.0
_MOST_LIGHT_SHARE = 0.4


class Kind(IntEnum):
    AROUSED = 0
    LIGHT = 1
    NREM = 2


@dataclass(frozen=True)
class Levels:
    """Power densities in dB, each (windows,) or (states,); `fast` is the top of the spectrum."""

    delta: NDArray[np.float64]
    alpha: NDArray[np.float64]
    sigma: NDArray[np.float64]
    beta: NDArray[np.float64]
    fast: NDArray[np.float64]

    @classmethod
    def of(cls, spectrum: NDArray[np.floating]) -> "Levels":
        """From (..., frequencies) dB at 1, 2, … Hz, up to between 18 and 40 Hz."""
        top = spectrum.shape[-1]

        def band(low: int, high: int) -> NDArray[np.float64]:
            values = spectrum[..., low - 1 : high].astype(np.float64)
            # In the wide bands a median passes over lines of interference.
            return np.median(values, axis=-1) if low > 12 else values.mean(-1)

        return cls(band(1, 3), band(8, 11), band(12, 14), band(17, 25), band(top * 3 // 4, top))

    def stacked(self) -> NDArray[np.float64]:
        return np.stack([self.delta, self.alpha, self.sigma, self.beta, self.fast], axis=-1)

    @property
    def depth(self) -> NDArray[np.float64]:
        return self.delta - self.beta

    @property
    def shoulder(self) -> NDArray[np.float64]:
        return self.sigma - self.beta

    @property
    def spindles(self) -> NDArray[np.bool_]:
        """A shoulder in the spindle band, under dominant slow waves, that is no alpha peak."""
        return (
            (self.shoulder >= _SPINDLE_DROP)
            & (self.alpha - self.sigma < TWICE_THE_AMPLITUDE)
            & (self.delta - np.maximum(self.alpha, self.sigma) >= TWICE_THE_AMPLITUDE)
        )

    @property
    def plateau(self) -> NDArray[np.bool_]:
        """True where the spectrum hardly falls past the spindle band, as under muscle."""
        return self.shoulder < TWICE_THE_AMPLITUDE / 2

    @property
    def plainly_nrem(self) -> NDArray[np.bool_]:
        """True where the shape of the spectrum alone shows NREM sleep."""
        return self.spindles | (self.depth >= _SLOW_WAVE_DEPTH + TWICE_THE_AMPLITUDE * self.plateau)


def state_kinds(levels: Levels, shares: NDArray[np.float64]) -> Labels:
    """The `Kind` of each state, from its levels and its share of the recording."""
    common = shares >= min(_LEAST_SHARE, shares.max())
    muscle = (levels.fast >= levels.fast[common].min() + TWICE_THE_AMPLITUDE) & ~levels.spindles
    calm = common & ~muscle
    deepest = int(np.flatnonzero(calm)[levels.depth[calm].argmax()])
    if not (levels.plainly_nrem[deepest] or _gains_slow_waves(levels, deepest, common)):
        return np.full(len(shares), Kind.AROUSED)
    drop = levels.depth[deepest] - levels.depth
    light = (
        drop >= max(TWICE_THE_AMPLITUDE, _LIGHT_FROM * drop[calm].max())
    ) & ~levels.plainly_nrem
    aroused = muscle | _has_waking_rhythms(levels, deepest)
    if shares[aroused].sum() < _LEAST_SHARE:
        # REM loses the spindle shoulder along with the slow waves; quiet wake often does not.
        keeps_shape = levels.shoulder >= levels.shoulder[deepest] - _SAME_SHOULDER
        aroused |= light & keeps_shape & (drop >= _FAR_FROM_NREM)
    return np.select([aroused, light], [Kind.AROUSED, Kind.LIGHT], Kind.NREM)


def _has_waking_rhythms(levels: Levels, deepest: int) -> NDArray[np.bool_]:
    """True for states with less delta than the deepest, and more alpha or beta than REM has."""
    alpha = levels.alpha >= levels.alpha[deepest] + TWICE_THE_AMPLITUDE
    beta = levels.beta >= levels.beta[deepest] + _MOST_BETA_IN_REM
    level = levels.depth < min(TWICE_THE_AMPLITUDE, levels.depth[deepest] - TWICE_THE_AMPLITUDE)
    return (alpha | beta | level) & (levels.delta < levels.delta[deepest]) & ~levels.spindles


def _gains_slow_waves(levels: Levels, state: int, others: NDArray[np.bool_]) -> bool:
    """Has this state more slow power than another, beyond what movement would explain?"""
    # Movement raises slow and fast power together; only sleep raises the slow alone.
    gain = levels.delta[state] - levels.delta - 2 * (levels.fast[state] - levels.fast).clip(0)
    enough = gain >= TWICE_THE_AMPLITUDE
    if levels.plateau[state]:  # eye movements raise it alone too, so more is asked for
        enough &= levels.depth[state] - levels.depth >= _FAR_FROM_NREM
    return bool(enough[others].any())


def window_kinds(states: Labels, spectrum: NDArray[np.floating]) -> Labels:
    """The `Kind` of each window's state, -1 where it has none. spectrum: (windows, Hz) in dB."""
    known = states >= 0
    used, index, counts = np.unique(states[known], return_inverse=True, return_counts=True)
    typical = np.stack([np.median(spectrum[states == state], axis=0) for state in used])
    kinds = np.full(len(states), -1)
    kinds[known] = state_kinds(Levels.of(typical), counts / counts.sum())[index]
    return kinds


def asleep(kinds: Labels, window_seconds: float) -> NDArray[np.bool_]:
    """NREM, and those runs of light windows that can be REM or N1. Gaps are read across."""
    known = kinds[kinds >= 0]
    sleep, light = known == Kind.NREM, known == Kind.LIGHT
    wake_shows = np.mean(known == Kind.AROUSED) >= _LEAST_SHARE
    longest, after = (_LENIENT, _LENIENT) if wake_shows else (_LONGEST_REM, _REM_AFTER_NREM)
    nrem = np.concatenate([[-np.inf], np.flatnonzero(sleep), [np.inf]])
    for run in true_runs(light):
        following = np.searchsorted(nrem, run.start)
        since, until = run.start - nrem[following - 1], nrem[following] - run.stop
        near = min(since / after, until / _N1_BEFORE_NREM) * window_seconds <= 1
        sleep[run] = near and (run.stop - run.start) * window_seconds <= longest
    # More light time than REM and N1 could fill must be the wake that shows nowhere else.
    most = max(_MOST_LIGHT_SHARE * sleep.sum(), _LONGEST_REM / window_seconds)
    if not wake_shows and np.sum(sleep & light) > most:
        sleep &= ~light
    result = np.zeros(len(kinds), dtype=bool)
    result[kinds >= 0] = sleep
    return result


def deeper_cluster(clusters: Labels, depth: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Luster's rule: True in the cluster with the highest mean delta/beta ratio."""
    names = np.unique(clusters[clusters >= 0])
    return np.asarray(clusters == max(names, key=lambda name: depth[clusters == name].mean()))
