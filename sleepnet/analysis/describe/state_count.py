"""How many states there are: four clustering algorithms, each judged by five scores."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, ward
from sklearn import metrics
from sklearn.cluster import Birch
from sklearn.manifold import spectral_embedding

from sleepnet.cluster.kmeans import kmeans
from sleepnet.core.runs import Labels

Points = NDArray[np.float64]
Scores = dict[str, list[float]]
SCORES = ("distortion", "silhouette", "calinski_harabasz", "davies_bouldin", "gap")
# Three of the algorithms are quadratic, so they see evenly spaced windows.
_MOST_POINTS = 500
_GAP_REFERENCES = 3


def _kmeans(points: Points, counts: range, seed: int) -> Iterator[Labels]:
    for count in counts:
        yield kmeans(torch.from_numpy(points), count, restarts=4, seed=seed).labels.numpy()


def _ward(points: Points, counts: range, seed: int) -> Iterator[Labels]:
    tree = ward(points)
    for count in counts:
        yield fcluster(tree, count, "maxclust")


def _spectral(points: Points, counts: range, seed: int) -> Iterator[Labels]:
    # The constant keeps a few outliers from taking the leading eigenvectors.
    affinity = metrics.pairwise.rbf_kernel(points, gamma=2.0) + 0.01
    vectors = spectral_embedding(
        affinity, n_components=counts[-1], drop_first=False, random_state=seed
    )
    for count in counts:
        yield from _kmeans(vectors[:, :count].copy(), range(count, count + 1), seed)


def _birch(points: Points, counts: range, seed: int) -> Iterator[Labels]:
    tree = Birch(threshold=0.15, n_clusters=None).fit(points)
    centres = tree.subcluster_centers_
    for merged in _ward(centres if len(centres) > 1 else centres[[0, 0]], counts, seed):
        yield merged[tree.labels_]


ALGORITHMS: dict[str, Callable[[Points, range, int], Iterator[Labels]]] = {
    "kmeans": _kmeans,
    "ward": _ward,
    "spectral": _spectral,
    "birch": _birch,
}


def score_counts(embedding: NDArray[np.floating], most: int, seed: int) -> dict[str, Scores]:
    """By algorithm and score, the values for 1, 2, … `most` clusters; NaN where undefined."""
    points = embedding[:: math.ceil(len(embedding) / _MOST_POINTS)].astype(np.float64)
    # At a total variance of 1, the kernel width and BIRCH's radius mean the same on any data.
    points = (points - points.mean(0)) / (math.sqrt(points.var(0).sum()) or 1.0)
    counts = range(1, min(most, len(points) - 2) + 1)
    distances = metrics.pairwise_distances(points)
    references = _uniform_references(points, seed)
    results = {}
    for name, cluster in ALGORITHMS.items():
        labels = list(cluster(points, counts, seed))
        own = np.array([distortion(points, one) for one in labels])
        null = [[distortion(r, one) for one in cluster(r, counts, seed)] for r in references]
        separation = np.array([_separation(points, distances, one) for one in labels]).T
        columns = [own, *separation, np.log(null).mean(0) - np.log(own)]
        results[name] = {score: c.tolist() for score, c in zip(SCORES, columns, strict=True)}
        error = np.log(null).std(0) * math.sqrt(1 + 1 / _GAP_REFERENCES)
        results[name]["gap_error"] = error.tolist()
    return results


def distortion(points: Points, labels: Labels) -> float:
    """The sum of squared distances to the cluster means."""
    groups = (points[labels == label] for label in np.unique(labels))
    return max(sum(float(group.var(0).sum()) * len(group) for group in groups), 1e-12)


def _separation(points: Points, distances: Points, labels: Labels) -> list[float]:
    if len(np.unique(labels)) < 2:
        return [np.nan] * 3
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # scikit-learn remarks on few points per label
        return [
            metrics.silhouette_score(distances, labels, metric="precomputed"),
            metrics.calinski_harabasz_score(points, labels),
            metrics.davies_bouldin_score(points, labels),
        ]


def _uniform_references(points: Points, seed: int) -> Points:
    """Uniform points in the box along the principal axes, the gap statistic's null."""
    rotated = points @ np.linalg.svd(points, full_matrices=False).Vh.T
    shape = (_GAP_REFERENCES, *rotated.shape)
    return np.random.default_rng(seed).uniform(rotated.min(0), rotated.max(0) + 1e-6, shape)


def best_counts(scores: Scores) -> dict[str, int]:
    """The number of clusters that each score prefers."""
    gap, error = np.array(scores["gap"]), np.array(scores["gap_error"])
    levels_off = np.append(gap[:-1] >= gap[1:] - error[1:], True)
    indices: dict[str, int | np.intp] = {
        "distortion": _elbow(np.log(scores["distortion"])),
        "silhouette": np.nan_to_num(scores["silhouette"], nan=-np.inf).argmax(),
        "calinski_harabasz": np.nan_to_num(scores["calinski_harabasz"], nan=-np.inf).argmax(),
        "davies_bouldin": np.nan_to_num(scores["davies_bouldin"], nan=np.inf).argmin(),
        "gap": levels_off.argmax(),
    }
    return {name: int(index) + 1 for name, index in indices.items()}


def _elbow(curve: Points) -> int:
    """The point farthest below the line between the curve's ends."""
    return int((np.linspace(curve[0], curve[-1], len(curve)) - curve).argmax())


def agreed_count(bouts: list[dict[str, Scores]]) -> int:
    """The commonest elbow over bouts and algorithms, and at least 2."""
    votes = Counter(best_counts(scores)["distortion"] for bout in bouts for scores in bout.values())
    return max(votes.most_common(1)[0][0], 2)
