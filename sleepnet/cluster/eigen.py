"""Lepage's clustering of multitaper eigencoefficients by their covariance across channels.

A cluster is two Gaussians over channels, one for the real parts and one for the imaginary. A
section enters only through its count, sums and scatter matrices, so a sweep over all sections,
clusters and restarts is one matrix product.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import torch
from torch import Tensor

from sleepnet.cluster.batching import one_hot, seeded, take_restart
from sleepnet.cluster.gaussian import Gaussians, identity_like
from sleepnet.core import SleepnetError

# A share of each channel's mean variance. A common average reference needs it to be invertible.
_RIDGE = 1e-6


class EigenFit(NamedTuple):
    """labels: (..., sections), some clusters perhaps empty. log_likelihood, aic: (...,)."""

    labels: Tensor
    log_likelihood: Tensor
    aic: Tensor


def section_moments(coefficients: Tensor) -> Tensor:
    """Sufficient statistics (..., sections, 2, entries) of (..., sections, channels, columns).

    For the real and the imaginary part y: the upper triangle of Σ (y, 1)(y, 1)ᵀ, in float64.
    """
    parts = torch.stack([coefficients.real, coefficients.imag], dim=-3).double()
    parts = torch.nn.functional.pad(parts, (0, 0, 0, 1), value=1.0)
    rows, columns = _triangle(parts.shape[-2], parts.device)
    return (parts @ parts.mT)[..., rows, columns]


def channel_power(moments: Tensor) -> Tensor:
    """(..., sections, channels) the mean squared magnitude of the eigencoefficients."""
    rows, columns = _triangle(_side(moments), moments.device)
    diagonal = moments[..., rows == columns]
    return (diagonal[..., :-1] / diagonal[..., -1:]).sum(-2)


def estimate_clusters(moments: Tensor, members: Tensor, ridge: Tensor | float = 0.0) -> Gaussians:
    """Gaussians (..., clusters, 2, channels) from `members` (..., clusters, sections)."""
    side = _side(moments)
    rows, columns = _triangle(side, moments.device)
    packed = (members @ moments.flatten(-2)).unflatten(-1, (2, -1))
    total = packed.new_zeros(*packed.shape[:-1], side, side)
    total[..., rows, columns] = packed
    total[..., columns, rows] = packed
    count = total[..., -1:, -1:].clamp_min(2)
    means = total[..., :-1, -1:] / count
    covariances = (total[..., :-1, :-1] - count * means @ means.mT) / (count - 1)
    return Gaussians(means.squeeze(-1), covariances + ridge * identity_like(covariances))


def log_density(moments: Tensor, clusters: Gaussians) -> Tensor:
    """(..., clusters, sections) the log density of all of a section's eigencoefficients."""
    channels = clusters.means.shape[-1]
    factor = torch.linalg.cholesky(clusters.covariances)
    centring = torch.cat([identity_like(factor).expand_as(factor), -clusters.means[..., None]], -1)
    whiten = torch.linalg.solve_triangular(factor, centring, upper=False)
    form = whiten.mT @ whiten
    log_determinant = 2 * factor.diagonal(dim1=-2, dim2=-1).log().sum(-1)
    form[..., -1, -1] += log_determinant + channels * math.log(2 * math.pi)
    rows, columns = _triangle(channels + 1, moments.device)
    packed = form[..., rows, columns] * torch.where(rows == columns, -0.5, -1.0)
    return packed.flatten(-2) @ moments.flatten(-2).mT


def cluster_sections(
    moments: Tensor,
    n_clusters: int,
    *,
    restarts: int = 10,
    max_iterations: int = 100,
    seed: int = 0,
) -> EigenFit:
    """Cluster sections by their covariance across channels, with hard assignments.

    Parameters
    ----------
    moments : Tensor (..., sections, 2, entries)
        What `section_moments` gives for the sections' eigencoefficients.
    n_clusters : int
        How many.
    restarts : int
        Starts from random labels; each leading index keeps its likeliest.
    max_iterations : int
        The most rounds of fitting.
    seed : int
        Leaves torch's global random state alone.

    Returns
    -------
    EigenFit
        `labels` (..., sections), some clusters perhaps empty; `log_likelihood` and `aic` (...,).

    References
    ----------
    Lepage et al. (2023). Unsupervised multitaper spectral method for identifying REM sleep in
    intracranial EEG recordings lacking EOG/EMG data. Bioengineering 10, 1009.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.eigen import cluster_sections, section_moments
    >>> coefficients = torch.randn(10, 2, 110, dtype=torch.complex64)  # sections, channels, columns
    >>> coefficients[:4] *= 10
    >>> sorted(cluster_sections(section_moments(coefficients), 2).labels.bincount().tolist())
    [4, 6]
    """
    sections, channels = moments.shape[-3], _side(moments) - 1
    if not 1 <= n_clusters <= sections:
        raise SleepnetError(f"Cannot form {n_clusters} clusters from {sections} sections.")
    power = channel_power(moments).median(-2).values
    ridge = (_RIDGE * torch.where(power > 0, power, 1.0))[..., None, None, None, :]
    with seeded(seed, moments.device):
        order = torch.rand(restarts, *moments.shape[:-2], device=moments.device).argsort(-1)
    labels = order % n_clusters
    for _ in range(max_iterations):
        members = one_hot(labels, n_clusters, moments.dtype)
        density = log_density(moments, estimate_clusters(moments, members, ridge))
        previous = labels
        best, labels = density.masked_fill_(members.sum(-1, True) == 0, -torch.inf).max(-2)
        if torch.equal(labels, previous):
            break
    likelihood, winner = best.sum(-1).max(0)
    labels = take_restart(labels, winner)
    used = one_hot(labels, n_clusters, moments.dtype).amax(-1).sum(-1)
    return EigenFit(labels, likelihood, used * (channels**2 + channels) - 2 * likelihood)


def sweep_clusters(
    moments: Tensor, counts: Iterable[int], *, restarts: int = 10, seed: int = 0
) -> dict[int, EigenFit]:
    """Run `cluster_sections` for several numbers of clusters.

    As in the paper, a fit with an empty cluster ends the sweep. In a batch, an index whose sweep
    has ended gets an infinite AIC from then on.

    Parameters
    ----------
    moments : Tensor (..., sections, 2, entries)
        What `section_moments` gives for the sections' eigencoefficients.
    counts : iterable of int
        The numbers of clusters, rising.
    restarts : int
        Starts from random labels for each.
    seed : int
        Leaves torch's global random state alone.

    Returns
    -------
    dict of EigenFit
        By the number of clusters.

    References
    ----------
    Lepage et al. (2023). Unsupervised multitaper spectral method for identifying REM sleep in
    intracranial EEG recordings lacking EOG/EMG data. Bioengineering 10, 1009.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.eigen import section_moments, sweep_clusters
    >>> coefficients = torch.randn(10, 2, 110, dtype=torch.complex64)  # sections, channels, columns
    >>> coefficients[:4] *= 10
    >>> fits = sweep_clusters(section_moments(coefficients), [1, 2])
    >>> min(fits, key=lambda count: fits[count].aic)
    2
    """
    fits: dict[int, EigenFit] = {}
    ended = torch.zeros(moments.shape[:-3], dtype=torch.bool, device=moments.device)
    for count in counts:
        fit = cluster_sections(moments, count, restarts=restarts, seed=seed)
        if fits:
            ended = ended | (one_hot(fit.labels, count, moments.dtype).amax(-1).amin(-1) == 0)
        if ended.all():
            break
        fits[count] = fit._replace(aic=fit.aic.masked_fill(ended, torch.inf))
    return fits


def _triangle(side: int, device: torch.device) -> tuple[Tensor, Tensor]:
    rows, columns = torch.triu_indices(side, side, device=device)
    return rows, columns


def _side(moments: Tensor) -> int:
    return math.isqrt(2 * moments.shape[-1])
