"""Gaussian hidden Markov models, batched over restarts and any leading axes."""

from typing import Literal, NamedTuple

import torch
from torch import Tensor

from sleepnet.cluster.batching import one_hot, point_weights, seeded, take_restart
from sleepnet.cluster.chain import Posterior, count_pairs, forward_backward, viterbi
from sleepnet.cluster.gaussian import Gaussians, estimate_gaussians
from sleepnet.cluster.kmeans import kmeans_restarts
from sleepnet.core import SleepnetError, did_you_mean

Training = Literal["baum-welch", "viterbi"]
_KMEANS_ITERATIONS = 20
# Keeps every transition possible, and the row of an empty state defined.
_PSEUDO_COUNT = 1e-10


class GaussianHMM(NamedTuple):
    """initial: (..., states). transition: (..., states, states), from row to column.

    means: (..., states, dims). covariances: (..., states, dims, dims).
    Methods take `x` (..., time, dims), and `observed` (..., time), False for missing windows.
    """

    initial: Tensor
    transition: Tensor
    means: Tensor
    covariances: Tensor

    def posterior(self, x: Tensor, observed: Tensor | None = None) -> Posterior:
        return forward_backward(*self._log_terms(x, observed))

    def decode(self, x: Tensor, observed: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """The likeliest path (..., time) and its joint log probability."""
        return viterbi(*self._log_terms(x, observed))

    def _log_terms(self, x: Tensor, observed: Tensor | None) -> tuple[Tensor, Tensor, Tensor]:
        log_emission = Gaussians(self.means, self.covariances).log_density(x)
        if observed is not None:
            log_emission = torch.where(observed[..., None], log_emission, 0.0)
        return self.initial.log(), self.transition.log(), log_emission


class HMMFit(NamedTuple):
    """states: (..., time) the Viterbi path. score: (...,) the last value of the objective."""

    model: GaussianHMM
    states: Tensor
    score: Tensor


def fit_hmm(
    x: Tensor,
    n_states: int = 2,
    *,
    observed: Tensor | None = None,
    training: Training = "baum-welch",
    self_transition: float = 0.9,
    restarts: int = 4,
    max_iterations: int = 100,
    seed: int = 0,
) -> HMMFit:
    """Fit a hidden Markov model with full-covariance Gaussians, from k-means++ starts.

    Parameters
    ----------
    x : Tensor (..., time, dims)
        Features of each window. Leading axes, such as channels, are fitted side by side.
    n_states : int
        How many.
    observed : Tensor (..., time), optional
        False for missing windows, which keep their place in time.
    training : str
        "baum-welch" or "viterbi".
    self_transition : float
        The probability of staying in a state, at the start of training.
    restarts : int
        Each leading index keeps its best.
    max_iterations : int
        The most rounds of fitting.
    seed : int
        Leaves torch's global random state alone.

    Returns
    -------
    HMMFit
        The `model`, its likeliest path `states` (..., time), and its `score` (...,).

    References
    ----------
    Sun et al. (2020). Unsupervised sleep and wake state identification in long-term
    electroencephalography recordings.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.hmm import fit_hmm
    >>> x = torch.cat([torch.randn(60, 2), torch.randn(40, 2) + 20]).double()
    >>> sorted(fit_hmm(x, 2).states.bincount().tolist())
    [40, 60]
    """
    x, weights = point_weights(x, observed, n_states)
    origin = (weights.unsqueeze(-2) @ x) / weights.sum(-1)[..., None, None]
    x = (x - origin) * weights[..., None]
    variance = x.square().mean((-2, -1))[..., None, None, None]
    ridge = torch.finfo(x.dtype).eps ** 0.5 * 100 * torch.where(variance > 0, variance, 1.0)
    with seeded(seed, x.device):
        labels = kmeans_restarts(x, weights, n_states, restarts, _KMEANS_ITERATIONS).labels
    members = one_hot(labels, n_states, x.dtype) * weights.unsqueeze(-2)
    transition = x.new_full((n_states, n_states), (1 - self_transition) / max(n_states - 1, 1))
    transition.fill_diagonal_(self_transition)
    start = GaussianHMM(
        x.new_full(members.shape[:-1], 1 / n_states),
        transition.expand(*labels.shape[:-1], -1, -1),
        *estimate_gaussians(x, members, ridge),
    )
    models, scores = train_hmm(
        start, x, observed=observed, training=training, max_iterations=max_iterations, ridge=ridge
    )
    best = scores.argmax(0)
    model = GaussianHMM(*(take_restart(values, best) for values in models))
    states, _ = model.decode(x, observed)
    return HMMFit(model._replace(means=model.means + origin), states, scores.amax(0))


def train_hmm(
    model: GaussianHMM,
    x: Tensor,
    *,
    observed: Tensor | None = None,
    training: Training = "baum-welch",
    max_iterations: int = 100,
    tolerance: float = 1e-5,
    ridge: Tensor | float = 0.0,
) -> tuple[GaussianHMM, Tensor]:
    """Improve a given hidden Markov model.

    Parameters
    ----------
    model : GaussianHMM
        Where training starts.
    x : Tensor (..., time, dims)
        Features of each window. Leading axes, such as channels, are fitted side by side.
    observed : Tensor (..., time), optional
        False for missing windows, which keep their place in time.
    training : str
        "baum-welch" or "viterbi".
    max_iterations : int
        The most rounds of fitting.
    tolerance : float
        Training ends when no score moves by this many nats per window.
    ridge : Tensor or float
        Added to the diagonal of the covariances.

    Returns
    -------
    model : GaussianHMM
        The improved model.
    score : Tensor (...,)
        The log likelihood, or the best path's log probability in Viterbi training.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.hmm import fit_hmm, train_hmm
    >>> x = torch.cat([torch.randn(60, 2), torch.randn(40, 2) + 20]).double()
    >>> model, score = train_hmm(fit_hmm(x[::2]).model, x)
    >>> model.means.shape
    torch.Size([2, 2])
    """
    if training not in _EXPECTATIONS:
        raise SleepnetError(f"No training '{training}'. {did_you_mean(training, _EXPECTATIONS)}")
    score = x.new_full(model.initial.shape[:-1], -torch.inf)
    x = x.mT.contiguous().mT
    with torch.inference_mode():  # spares many small operations their bookkeeping
        for _ in range(max_iterations):
            expected = _EXPECTATIONS[training](model, x, observed)
            model = _maximise(expected, x, observed, ridge)
            score, previous = expected.log_likelihood, score
            if (score - previous).abs().max() < tolerance * x.shape[-2]:
                break
    return GaussianHMM(*(values.clone() for values in model)), score.clone()


def _best_path(model: GaussianHMM, x: Tensor, observed: Tensor | None) -> Posterior:
    path, score = model.decode(x, observed)
    n_states = model.initial.shape[-1]
    return Posterior(
        one_hot(path, n_states, x.dtype).mT, count_pairs(path, n_states, x.dtype), score
    )


_EXPECTATIONS = {"baum-welch": GaussianHMM.posterior, "viterbi": _best_path}


def _maximise(
    expected: Posterior, x: Tensor, observed: Tensor | None, ridge: Tensor | float
) -> GaussianHMM:
    weights = expected.states.mT
    initial = weights[..., 0] + _PSEUDO_COUNT
    transition = expected.transitions + _PSEUDO_COUNT
    if observed is not None:
        weights = weights * observed.unsqueeze(-2)
    return GaussianHMM(
        initial / initial.sum(-1, keepdim=True),
        transition / transition.sum(-1, keepdim=True),
        *estimate_gaussians(x, weights, ridge),
    )
