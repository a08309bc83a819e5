"""How far the REM cluster depends on the sections at hand: split halves and sample sizes."""

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.analysis.rem.clusters import RemClusters, Search, classify_subsets
from sleepnet.core import Table
from sleepnet.core.runs import Labels
from sleepnet.io.progress import track

SHARES = (0.1, 0.25, 0.5, 0.75)
HALF = 0.5
_FEWEST_SECTIONS = 4


def precision(detected: NDArray[np.bool_], truth: Labels) -> float:
    """The share of REM (1) among the detected sections that are scored (not -1)."""
    scored = truth[detected & (truth >= 0)]
    return float(scored.mean()) if len(scored) else np.nan


def resample(
    moments: Tensor, whole: RemClusters, truth: Labels, splits: int, search: Search, seed: int
) -> Table:
    """A row for each random subset; at a share of 0.5, for both halves of each split.

    Subsets keep the proportion of scored REM. `agreement` needs no labels: it is the share of a
    subset's REM that lies in the lower half of the clusters found on all sections.
    """
    rng = np.random.default_rng(seed)
    low_alpha = whole.labels < (whole.labels.max() + 1) / 2
    rows = []
    for share in track(SHARES, "Resampling sections"):
        size = int(share * len(truth))
        if size < _FEWEST_SECTIONS:
            continue
        orders = np.stack([_stratified_order(truth, rng) for _ in range(splits)])
        parts = [orders[:, :size], orders[:, -size:]] if share == HALF else [orders[:, :size]]
        subsets = np.concatenate(parts)
        results = classify_subsets(moments, subsets, search, seed)
        for index, (subset, found) in enumerate(zip(subsets, results, strict=True)):
            scores = [precision(mask, truth[subset]) for mask in (found.is_rem, found.by_power)]
            agreement = low_alpha[subset][found.is_rem].mean()
            rows.append((share, size, index % splits, found.is_rem.sum(), agreement, *scores))
    return Table.from_rows(
        "share,sections,split,detected,agreement,precision,power_precision", rows
    )


def _stratified_order(strata: Labels, rng: np.random.Generator) -> Labels:
    """A shuffle of which every beginning and end holds each stratum in proportion."""
    position = np.empty(len(strata))
    for stratum in np.unique(strata):
        count = np.count_nonzero(strata == stratum)
        position[strata == stratum] = (rng.permutation(count) + rng.random()) / count
    return position.argsort()
