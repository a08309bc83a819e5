"""Lepage's classifier: cluster by AIC, and call the cluster of lowest alpha rank REM."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.stats import rankdata
from torch import Tensor

from sleepnet.cluster.eigen import channel_power, sweep_clusters
from sleepnet.core.runs import Labels
from sleepnet.io.progress import track

# Hard assignment sticks in local optima, most of all with few sections, where restarts are
# cheap. So their number is set by the work that they take: sections × matrix entries.
_RESTART_WORK, _FEWEST_RESTARTS, _MOST_RESTARTS = 4_000_000, 4, 1000
_LEAST_ENTRIES = 100


@dataclass(frozen=True)
class Search:
    """sections_per_cluster: no more clusters are tried than would hold this many on average.

    restarts: None for as many as are cheap.
    """

    max_clusters: int = 14
    sections_per_cluster: int = 10
    restarts: int | None = None


@dataclass(frozen=True, eq=False)
class RemClusters:
    """labels: (sections,) clusters in order of alpha rank, so REM is 0.

    power: (sections, channels) alpha density. aic: by number of clusters.
    """

    labels: Labels
    power: NDArray[np.float64]
    aic: dict[int, float]

    @property
    def is_rem(self) -> NDArray[np.bool_]:
        return np.asarray(self.labels == 0)

    @property
    def cluster_power(self) -> NDArray[np.float64]:
        """(clusters, channels)"""
        return cluster_means(self.power, self.labels)

    @property
    def ranks(self) -> NDArray[np.float64]:
        """(clusters,) the median over channels of each cluster's rank in alpha power."""
        return _median_ranks(self.cluster_power)

    @property
    def tied(self) -> bool:
        ranks = self.ranks
        return len(ranks) < 2 or bool(ranks[0] == ranks[1])

    @property
    def fom1(self) -> float:
        """The smallest gap, over channels, between the two clusters of least alpha power."""
        ordered = np.sort(self.cluster_power, axis=0)
        return float((ordered[1] - ordered[0]).min()) if len(ordered) > 1 else np.nan

    @property
    def fom2(self) -> float:
        """The share of channels on which the REM cluster has not the least alpha power."""
        return float(np.mean(self.cluster_power.argmin(axis=0) != 0))

    @property
    def by_power(self) -> NDArray[np.bool_]:
        """The matched detector: as many sections as are REM here, of least mean alpha power."""
        return np.asarray(rankdata(self.power.mean(axis=1), "ordinal") <= self.is_rem.sum())


def cluster_means(values: NDArray[np.floating], labels: Labels) -> NDArray[np.float64]:
    return np.stack([values[labels == label].mean(axis=0) for label in np.unique(labels)])


def _median_ranks(power: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.median(rankdata(power, axis=0), axis=1)


def classify(moments: Tensor, search: Search, seed: int) -> list[RemClusters]:
    """One result for each set of sections in `moments` (sets, sections, 2, entries)."""
    sets, sections = moments.shape[:2]
    most = min(max(sections // search.sections_per_cluster, 2), search.max_clusters)
    work = sets * sections * max(moments[0, 0].numel(), _LEAST_ENTRIES) * (most - 1)
    restarts = search.restarts or min(max(_RESTART_WORK // work, _FEWEST_RESTARTS), _MOST_RESTARTS)
    counts = track(range(2, most + 1), "Clustering sections")
    fits = sweep_clusters(moments, counts, restarts=restarts, seed=seed)
    results = []
    for row, power in enumerate(channel_power(moments).cpu().numpy()):
        aic = {count: float(fit.aic[row]) for count, fit in fits.items() if fit.aic[row].isfinite()}
        labels = fits[min(aic, key=aic.__getitem__)].labels[row].cpu().numpy()
        results.append(RemClusters(_in_rank_order(labels, power), power, aic))
    return results


def _in_rank_order(labels: Labels, power: NDArray[np.float64]) -> Labels:
    means = cluster_means(power, labels)
    order = np.lexsort((np.log(means).mean(axis=1), _median_ranks(means)))
    return order.argsort()[np.unique(labels, return_inverse=True)[1]]


def classify_subsets(
    moments: Tensor, subsets: Labels, search: Search, seed: int
) -> list[RemClusters]:
    """`classify` on each row of `subsets` (sets, sections), a bounded number at a time."""
    step = max(_RESTART_WORK // (subsets.shape[1] * max(moments[0].numel(), _LEAST_ENTRIES)), 1)
    batches = torch.from_numpy(subsets).to(moments.device).split(step)
    return [result for rows in batches for result in classify(moments[rows], search, seed)]
