"""k-means with k-means++ seeding, batched over restarts and any leading axes."""

from typing import NamedTuple

import torch
from torch import Tensor

from sleepnet.cluster.batching import draw, one_hot, point_weights, seeded, take_restart


class KMeansFit(NamedTuple):
    """labels: (..., points). centres: (..., clusters, dims). inertia: (...,) squared distances."""

    labels: Tensor
    centres: Tensor
    inertia: Tensor


def kmeans(
    x: Tensor,
    n_clusters: int,
    *,
    observed: Tensor | None = None,
    restarts: int = 10,
    max_iterations: int = 100,
    seed: int = 0,
) -> KMeansFit:
    """Cluster points by k-means, from k-means++ starts.

    Parameters
    ----------
    x : Tensor (..., points, dims)
        Leading axes are clustered side by side.
    n_clusters : int
        How many.
    observed : Tensor (..., points), optional
        False for points to ignore; their labels mean nothing.
    restarts : int
        Each leading index keeps its best.
    max_iterations : int
        The most rounds of fitting.
    seed : int
        Leaves torch's global random state alone.

    Returns
    -------
    KMeansFit
        `labels` (..., points), `centres` (..., clusters, dims) and `inertia` (...,).

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.kmeans import kmeans
    >>> x = torch.cat([torch.randn(60, 2), torch.randn(40, 2) + 20]).double()
    >>> sorted(kmeans(x, 2).labels.bincount().tolist())
    [40, 60]
    """
    x, weights = point_weights(x, observed, n_clusters)
    with seeded(seed, x.device):
        fits = kmeans_restarts(x, weights, n_clusters, restarts, max_iterations)
    best = fits.inertia.argmin(0)
    return KMeansFit(*(take_restart(values, best) for values in fits))


def kmeans_restarts(
    x: Tensor, weights: Tensor, n_clusters: int, restarts: int, max_iterations: int
) -> KMeansFit:
    """Every restart, along a new first axis; draws from torch's current random state."""
    # Distances come from a matrix product, which loses digits far from the origin.
    origin = (weights.unsqueeze(-2) @ x) / weights.sum(-1)[..., None, None]
    x = x - origin
    centres = _plus_plus(x, weights, n_clusters, restarts)
    nearest, labels = _excess_distances(x, centres).min(-2)
    for _ in range(max_iterations):
        members = one_hot(labels, n_clusters, x.dtype) * weights.unsqueeze(-2)
        counts = members.sum(-1, keepdim=True)
        centres = torch.where(counts > 0, members @ x / counts.clamp_min(1), centres)
        previous = labels
        nearest, labels = _excess_distances(x, centres).min(-2)
        if torch.equal(labels, previous):
            break
    inertia = ((nearest + x.square().sum(-1)).clamp_min(0) * weights).sum(-1)
    return KMeansFit(labels, centres + origin, inertia)


def _excess_distances(x: Tensor, centres: Tensor) -> Tensor:
    """(..., clusters, points) squared distances, less the points' own squared norms."""
    return (centres @ x.mT).mul_(-2).add_(centres.square().sum(-1, keepdim=True))


def _plus_plus(x: Tensor, weights: Tensor, n_clusters: int, restarts: int) -> Tensor:
    norms = x.square().sum(-1)
    odds = weights.expand(restarts, *weights.shape)
    nearest = torch.full_like(odds, torch.inf)
    centres = []
    for _ in range(n_clusters):
        chosen = draw(odds.log())
        centres.append(x[None].take_along_dim(chosen[..., None, None], dim=-2))
        nearest = nearest.minimum(_excess_distances(x, centres[-1]).squeeze(-2) + norms)
        odds = nearest.clamp_min(torch.finfo(x.dtype).tiny) * weights
    return torch.cat(centres, dim=-2)
