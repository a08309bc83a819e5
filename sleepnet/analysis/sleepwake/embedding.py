"""Luster's features, their embedding, and the split of an embedding into two clusters."""

import importlib.util
import math
import warnings
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from sleepnet.analysis.sleepwake.naming import deeper_cluster
from sleepnet.analysis.sleepwake.spectra import BETA, DELTA, Spectra
from sleepnet.cluster.kmeans import kmeans
from sleepnet.core import SleepnetError
from sleepnet.core.runs import Labels
from sleepnet.dsp.threads import torch_threads

# Luster's limits. The smallest cluster is what the largest leaves.
_LONGEST_PIECE_SECONDS = 48 * 3600
_LARGEST_CLUSTER_SHARE, _SMALLEST_CLUSTER_SHARE = 0.8, 0.2
# OPTICS is quadratic in time; further points join their nearest clustered neighbour.
_OPTICS_POINTS = 2000
_MOST_DEVIATIONS = 5.0  # set by hand, so that an artefact takes no cluster
_UMAP_NEIGHBOURS = 15  # UMAP's default


class Embedded(NamedTuple):
    """A piece of the recording: the indices of its windows, and their (windows, 2) points."""

    windows: Labels
    points: NDArray[np.float32]


def require_umap() -> None:
    if importlib.util.find_spec("umap") is None:
        raise SleepnetError(
            "Luster's embedding needs UMAP, which is not installed. "
            "Run: pip install 'umap-learn>=0.5.7' (the extra sleepnet[umap])."
        )


def relative_power(bands: NDArray[np.floating], logarithmic: bool) -> NDArray[np.float32]:
    """(windows, channels, bands) shares of each channel's power, standardised over the windows.

    bands: (channels, windows, bands) in dB.
    """
    power = 10 ** ((bands - bands.max(-1, keepdims=True)).transpose(1, 0, 2) / 10)
    shares = power / power.sum(-1, keepdims=True)
    if logarithmic:
        shares = np.log(shares.clip(1e-12))
    scores = (shares - shares.mean(0)) / shares.std(0).clip(1e-9)
    return scores.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS).astype(np.float32)


def delta_beta(bands: NDArray[np.floating], logarithmic: bool) -> NDArray[np.float64]:
    """(..., windows) the ratio of delta to beta power, in dB or plain."""
    decibels = (bands[..., DELTA] - bands[..., BETA]).astype(np.float64)
    return decibels if logarithmic else 10 ** (decibels / 10)


def embed(features: NDArray[np.float32], dims: int, method: str, seed: int) -> NDArray[np.float32]:
    """(windows, at most `dims`) by "umap" or "pca", from (windows, ...) features."""
    flat = features.reshape(len(features), -1)
    if method == "pca":
        from sklearn.decomposition import PCA

        return flat if min(flat.shape) <= dims else PCA(dims, random_state=seed).fit_transform(flat)
    require_umap()
    # Numba's start resets OpenMP's threads, on whose number later training's weights depend.
    with warnings.catch_warnings(), torch_threads():
        warnings.simplefilter("ignore")  # UMAP remarks on its seed and on TensorFlow
        from umap import UMAP

        neighbours, dims = min(_UMAP_NEIGHBOURS, len(flat) - 1), min(dims, len(flat) - 2)
        return UMAP(neighbours, dims, random_state=seed).fit_transform(flat)


def two_clusters(points: NDArray[np.float32], seed: int) -> Labels:
    """OPTICS, merged down to two clusters; k-means++ when one holds over 80% of the points."""
    from sklearn.cluster import OPTICS

    sample = slice(None, None, math.ceil(len(points) / _OPTICS_POINTS))
    least = max(int(_SMALLEST_CLUSTER_SHARE * len(points[sample])), 2)
    labels = np.full(len(points), -1)
    with np.errstate(divide="ignore", invalid="ignore"):  # coinciding points have no distance
        labels[sample] = OPTICS(min_samples=least).fit_predict(points[sample])
    while labels.max() >= 0:
        labels = _join_nearest(points, labels)
        names, sizes = np.unique(labels, return_counts=True)
        if len(names) > 2:
            labels[labels == names[sizes.argmin()]] = -1
        elif sizes.max() <= _LARGEST_CLUSTER_SHARE * len(points):
            return (labels == names[1]).astype(np.int64)
        else:
            break
    return kmeans(torch.from_numpy(points), 2, seed=seed).labels.numpy()


def _join_nearest(points: NDArray[np.float32], labels: Labels) -> Labels:
    from scipy.spatial import KDTree

    placed = labels >= 0
    return labels[placed][KDTree(points[placed]).query(points)[1]]


def embedding_clusters(
    spectra: Spectra, logarithmic: bool, width: int, seed: int
) -> tuple[Labels, list[Embedded]]:
    """(windows,) 1 in the cluster of higher delta/beta, else 0, or -1; and each piece's points.

    width: windows in the running median of the band powers.
    """
    windows = np.flatnonzero(spectra.observed)
    pieces = math.ceil(len(windows) * spectra.window_seconds / _LONGEST_PIECE_SECONDS)
    clusters, embedded = np.full(len(spectra.observed), -1), []
    for piece in np.array_split(windows, pieces):
        bands = median_filter(spectra.bands[:, piece], (1, width, 1), mode="mirror")
        points = embed(relative_power(bands, logarithmic), 2, "umap", seed)
        embedded.append(Embedded(piece, points))
        found = two_clusters(points, seed)
        clusters[piece] = deeper_cluster(found, delta_beta(bands, logarithmic).mean(0))
    return clusters, embedded
