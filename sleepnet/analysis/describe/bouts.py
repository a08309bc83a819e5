"""Everything that is measured within one bout of sleep."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sleepnet.analysis.describe.cycles import PeakRules, autocorrelation, deepest_points, first_peak
from sleepnet.analysis.describe.state_count import Scores
from sleepnet.analysis.describe.states import (
    DYNAMICS_SMOOTHING,
    EMBEDDING_DIMS,
    STATE_SMOOTHING,
    Clusterer,
    Features,
    in_delta_order,
    stability,
)
from sleepnet.analysis.sleepwake.embedding import delta_beta, embed, relative_power
from sleepnet.analysis.sleepwake.spectra import DELTA, Spectra
from sleepnet.core.runs import UNKNOWN, Labels, majority, odd_width


@dataclass(frozen=True, eq=False)
class Stretch:
    """Some windows of the spectra. Features and points cover those that are `clustered`."""

    spectra: Spectra
    windows: slice
    clustered: NDArray[np.bool_]
    logarithmic: bool
    embedding: str
    seed: int

    @property
    def bands(self) -> NDArray[np.float32]:
        return self.spectra.bands[:, self.windows]

    @property
    def features(self) -> Features:
        return relative_power(self.bands[:, self.clustered], self.logarithmic)

    @cached_property
    def points(self) -> Features:
        return embed(self.features, EMBEDDING_DIMS, self.embedding, self.seed)


@dataclass(frozen=True, eq=False)
class Cycles:
    """by_channel: (channels,) cycle length in seconds by autocorrelation; NaN without a cycle.

    of_average: the same for the channel average. channel: the most cyclic one, whose `depth`
    (windows,), `correlation` (lags,) and `peaks` (windows from the bout's start) these are.
    """

    by_channel: NDArray[np.float64]
    of_average: float
    channel: int
    depth: NDArray[np.float64]
    correlation: NDArray[np.float64]
    peaks: Labels

    @property
    def median(self) -> float:
        cyclic = self.by_channel[~np.isnan(self.by_channel)]
        return float(np.median(cyclic)) if len(cyclic) else np.nan


@dataclass(frozen=True, eq=False)
class Bout:
    """states, slow_states: (windows,) after the 5 and the 10 min vote; -1 without signal.

    state_period: seconds, by the autocorrelation of the states. scores: see `score_counts`.
    plane: (windows, 2) the embedding's two principal components; NaN where not clustered.
    """

    windows: slice
    cycles: Cycles
    states: Labels
    slow_states: Labels
    state_period: float
    stability: dict[str, float]
    scores: dict[str, Scores]
    plane: NDArray[np.float64]


def find_cycles(stretch: Stretch, rules: PeakRules) -> Cycles:
    seconds = stretch.spectra.window_seconds
    depth = delta_beta(stretch.bands, stretch.logarithmic)
    correlations = [autocorrelation(row, seconds) for row in depth]
    lags, heights = np.array([first_peak(row, seconds) for row in correlations]).T
    average = delta_beta(mean_decibels(stretch.bands, stretch.logarithmic), stretch.logarithmic)
    best = int(np.nan_to_num(heights).argmax() if (heights > 0).any() else depth.std(1).argmax())
    return Cycles(
        lags,
        first_peak(autocorrelation(average, seconds), seconds)[0],
        best,
        depth[best],
        correlations[best],
        deepest_points(depth[best], seconds, rules),
    )


def mean_decibels(decibels: NDArray[np.floating], logarithmic: bool) -> NDArray[np.float64]:
    """The mean over the first axis in dB: of the logarithms, or of the powers themselves."""
    if logarithmic:
        return decibels.mean(0, dtype=np.float64)
    return 10 * np.log10((10 ** (decibels.astype(np.float64) / 10)).mean(0))


def analyse_bout(
    stretch: Stretch, clusterer: Clusterer, rules: PeakRules, scores: dict[str, Scores]
) -> Bout:
    seconds, clustered = stretch.spectra.window_seconds, stretch.clustered
    delta = mean_decibels(stretch.bands[:, clustered, DELTA], stretch.logarithmic)
    raw = in_delta_order(clusterer.of_points(stretch.points), delta)
    placed = np.full(len(clustered), UNKNOWN)
    placed[clustered] = raw
    observed = stretch.spectra.observed[stretch.windows]
    states, slow_states = (
        np.where(observed, majority(placed, odd_width(span, seconds)), UNKNOWN)
        for span in (STATE_SMOOTHING, DYNAMICS_SMOOTHING)
    )
    filled = np.where(states >= 0, states, raw.mean())
    period, _ = first_peak(autocorrelation(filled, seconds), seconds)
    steadiness = stability(stretch.features, raw, clusterer)
    cycles = find_cycles(stretch, rules)
    plane = np.full((len(clustered), 2), np.nan)
    plane[clustered] = embed(stretch.points, 2, "pca", stretch.seed)
    return Bout(stretch.windows, cycles, states, slow_states, period, steadiness, scores, plane)
