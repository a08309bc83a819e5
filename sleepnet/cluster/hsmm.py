"""The weak-limit HDP-HSMM with Gaussian emissions, fitted by blocked Gibbs sampling."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import torch
from torch import Tensor

from sleepnet.cluster.batching import one_hot, point_weights, seeded, take_restart
from sleepnet.cluster.chain import count_pairs
from sleepnet.cluster.durations import Durations, NegativeBinomialDurations
from sleepnet.cluster.gaussian import draw_gaussians, identity_like
from sleepnet.cluster.hdp import Transitions
from sleepnet.cluster.kmeans import kmeans_restarts
from sleepnet.core import SleepnetError

_KMEANS_ITERATIONS = 20
_PRIOR_MEAN_COUNT = 0.25


class HSMMFit(NamedTuple):
    """Averages over the second half of the sweeps. The first axis is the restart (chain).

    occupancy: (restarts, ..., time, states) the share of sweeps that put a window in a state.
    mean_durations: (restarts, ..., states) in windows; the prior's where a state is unused.
    score: (restarts, ...) the log density of the data under the sampled paths and Gaussians.
    """

    occupancy: Tensor
    mean_durations: Tensor
    score: Tensor

    def best(self) -> "HSMMFit":
        """The restart of highest score for each leading index, without the restart axis."""
        return HSMMFit(*(take_restart(values, self.score.argmax(0)) for values in self))

    @property
    def states(self) -> Tensor:
        return self.occupancy.argmax(-1)


def fit_hsmm(
    x: Tensor,
    max_states: int = 4,
    *,
    observed: Tensor | None = None,
    durations: Durations | None = None,
    alpha: float = 0.6,
    gamma: float = 0.6,
    sweeps: int = 150,
    restarts: int = 1,
    seed: int = 0,
    progress: Callable[[range], Iterable[int]] = iter,
) -> HSMMFit:
    """Sample the states of a weak-limit HDP hidden semi-Markov model, by blocked Gibbs sampling.

    It works in float64, and so on the CPU if `x` is on Apple's MPS.

    Parameters
    ----------
    x : Tensor (..., time, dims)
        Features of each window. Leading axes, such as channels, are fitted side by side.
    max_states : int
        Spare states drain, slowly.
    observed : Tensor (..., time), optional
        False for missing windows, which keep their place in time.
    durations : NegativeBinomialDurations or PoissonDurations, optional
        How long states last; by default negative binomial, with learned means.
    alpha, gamma : float
        Concentrations of each row of transitions, and of the weights that rows share.
    sweeps : int
        Rounds of sampling; the second half is averaged.
    restarts : int
        Independent chains, along a new first axis.
    seed : int
        Leaves torch's global random state alone.
    progress : callable
        Wraps the loop over sweeps.

    Returns
    -------
    HSMMFit
        `states` (restarts, ..., time), `occupancy`, `mean_durations` in windows, and `score`;
        `best()` keeps the best chain.

    References
    ----------
    Sun et al. (2020). Unsupervised sleep and wake state identification in long-term
    electroencephalography recordings.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.hsmm import fit_hsmm
    >>> x = torch.cat([torch.randn(60, 2), torch.randn(40, 2) + 20]).double()
    >>> fit_hsmm(x, 2, sweeps=10, restarts=2).best().states.shape
    torch.Size([100])
    """
    if max_states < 2 or sweeps < 1 or restarts < 1:
        raise SleepnetError("An HSMM needs at least 2 states, 1 sweep and 1 restart.")
    durations = durations or NegativeBinomialDurations()
    if x.is_mps:
        x, observed = x.cpu(), None if observed is None else observed.cpu()
    x, weights = point_weights(x.double(), observed, max_states)
    x, spread = _centre(x, weights)
    with seeded(seed, x.device):
        path = kmeans_restarts(x, weights, max_states, restarts, _KMEANS_ITERATIONS).labels
        members = one_hot(path, max_states, x.dtype)
        transitions = Transitions.uniform(members[..., 0])
        log_initial = transitions.log_weights
        parameters = durations.initial(log_initial)
        totals = [x.new_zeros(()) for _ in HSMMFit._fields]
        for sweep in progress(range(sweeps)):
            seen = members * weights.unsqueeze(-2)
            gaussians = draw_gaussians(x, seen, spread / max_states, _PRIOR_MEAN_COUNT)
            log_emission = gaussians.log_density(x) * weights[..., None]
            path, parameters = durations.step(
                parameters, log_initial, transitions.log_between, log_emission
            )
            transitions = transitions.step(count_pairs(path, max_states, x.dtype), alpha, gamma)
            members = one_hot(path, max_states, x.dtype)
            if sweep >= sweeps // 2:
                score = (members.mT * log_emission).sum((-2, -1))
                sample = (members.mT, durations.mean(parameters), score)
                totals = [total + value for total, value in zip(totals, sample, strict=True)]
    return HSMMFit(*(total / (sweeps - sweeps // 2) for total in totals))


def _centre(x: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
    """`x` less its mean, and its covariance, kept positive definite."""
    count = weights.sum(-1)[..., None, None]
    x = (x - weights.unsqueeze(-2) @ x / count) * weights[..., None]
    covariance = x.mT @ x / count
    variance = x.square().mean((-2, -1), keepdim=True)
    return x, covariance + 1e-3 * torch.where(variance > 0, variance, 1.0) * identity_like(
        covariance
    )
