"""Data-driven states within a bout: finding them, their stability and their dynamics."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score

from sleepnet.analysis.sleepwake.embedding import embed
from sleepnet.cluster.kmeans import kmeans
from sleepnet.core.runs import Labels, majority, odd_width, runs

# Luster's. Times are seconds.
EMBEDDING_DIMS = 10
STATE_SMOOTHING, DYNAMICS_SMOOTHING = 5 * 60.0, 10 * 60.0
Features = NDArray[np.float32]


@dataclass(frozen=True)
class Clusterer:
    """Features (windows, channels, bands) to labels: embed by "pca" or "umap", then k-means++."""

    n_states: int
    embedding: str
    window_seconds: float
    seed: int
    device: torch.device

    def raw(self, features: Features) -> Labels:
        return self.of_points(embed(features, EMBEDDING_DIMS, self.embedding, self.seed))

    def of_points(self, points: Features) -> Labels:
        x = torch.from_numpy(points).to(self.device)
        return kmeans(x, self.n_states, restarts=5, seed=self.seed).labels.cpu().numpy()

    def smoothed(self, features: Features, stride: int = 1) -> Labels:
        """Labels after the 5 min vote, for features that hold every `stride`-th window."""
        width = odd_width(STATE_SMOOTHING, self.window_seconds * stride)
        return majority(self.raw(features), width)


def in_delta_order(labels: Labels, delta: NDArray[np.floating]) -> Labels:
    """The same clusters, numbered from 0 by rising mean delta power."""
    names, index = np.unique(labels, return_inverse=True)
    return np.argsort([delta[labels == name].mean() for name in names]).argsort()[index]


def stability(features: Features, raw: Labels, clusterer: Clusterer) -> dict[str, float]:
    """ARI between separate clusterings of alternate windows, and of two halves of the channels.

    consistency: how often a window has the next one's label before smoothing; and by chance.
    """
    pairs = len(features) // 2 * 2
    even, odd = (clusterer.smoothed(features[first:pairs:2], stride=2) for first in (0, 1))
    across_channels = np.nan
    if features.shape[1] > 1:
        order = np.random.default_rng(clusterer.seed).permutation(features.shape[1])
        halves = (clusterer.smoothed(features[:, half]) for half in np.array_split(order, 2))
        across_channels = adjusted_rand_score(*halves)
    return {
        "ari_alternate_windows": adjusted_rand_score(even, odd),
        "ari_channel_halves": across_channels,
        "consistency": float(np.mean(raw[1:] == raw[:-1])),
        "consistency_by_chance": float(np.square(np.bincount(raw) / len(raw)).sum()),
    }


def matched_accuracy(first: Labels, second: Labels) -> float:
    """Agreement under the best one-to-one renaming."""
    counts = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(counts, (first, second), 1)
    return float(counts[linear_sum_assignment(counts, maximize=True)].sum() / len(first))


def count_sequences(labels: Labels, length: int) -> Counter[tuple[int, ...]]:
    """How often each series of `length` successive states occurs; none spans unknown windows."""
    visits = labels[runs(labels)[0]].tolist()
    series = (tuple(visits[i : i + length]) for i in range(len(visits) - length + 1))
    return Counter(states for states in series if min(states) >= 0)


def by_cycle_phase(labels: Labels, peaks: Labels, n_states: int, bins: int) -> Labels:
    """(cycles, bins, states) windows in each state, along each cycle from peak to peak."""
    counts = np.zeros((max(len(peaks) - 1, 0), bins, n_states), dtype=np.int64)
    for cycle, start, stop in zip(counts, peaks, peaks[1:], strict=False):
        known = np.flatnonzero(labels[start:stop] >= 0)
        np.add.at(cycle, (known * bins // (stop - start), labels[start + known]), 1)
    return counts
