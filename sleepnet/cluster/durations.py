"""How long the states of a semi-Markov model last, in windows: two families with their priors.

Each has one parameter per state, and a Gibbs step that draws the path and then the parameters.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.distributions import Beta, Gamma, Poisson

from sleepnet.cluster.batching import one_hot
from sleepnet.cluster.chain import count_pairs, sample_path
from sleepnet.cluster.gaussian import identity_like
from sleepnet.cluster.semi_markov import sample_stays


@dataclass(frozen=True)
class NegativeBinomialDurations:
    """Stays of learned mean length, with no upper limit.

    Each state's parameter is the chance of leaving a phase.

    Parameters
    ----------
    phases : int
        A stay passes through this many geometric phases; more make its length more regular.
    typical : float
        The Beta prior is worth one stay of this many windows.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.hsmm import fit_hsmm
    >>> x = torch.cat([torch.randn(60, 2), torch.randn(40, 2) + 20]).double()
    >>> from sleepnet.cluster.durations import NegativeBinomialDurations
    >>> fit = fit_hsmm(x, 2, durations=NegativeBinomialDurations(phases=2), sweeps=4)
    """

    phases: int = 3
    typical: float = 40.0

    def initial(self, like: Tensor) -> Tensor:
        return torch.full_like(like, self.phases / self.typical)

    def mean(self, leave: Tensor) -> Tensor:
        return self.phases / leave

    def step(
        self, leave: Tensor, log_initial: Tensor, log_transition: Tensor, log_emission: Tensor
    ) -> tuple[Tensor, Tensor]:
        """A path (..., time), and new parameters (..., states) given that path."""
        log_start, log_moves = self.as_markov_chain(leave, log_initial, log_transition)
        phases = sample_path(log_start, log_moves, log_emission.repeat_interleave(self.phases, -1))
        pairs = count_pairs(phases, log_moves.shape[-1], leave.dtype)
        stayed = pairs.diagonal(dim1=-2, dim2=-1).unflatten(-1, (-1, self.phases)).sum(-1)
        moved = pairs.sum(-1).unflatten(-1, (-1, self.phases)).sum(-1) - stayed
        posterior = Beta(moved + self.phases, stayed + self.typical - self.phases)
        return phases // self.phases, posterior.sample()

    def as_markov_chain(
        self, leave: Tensor, log_initial: Tensor, log_transition: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The same process as an ordinary chain over states × phases, in logarithms."""
        phases = self.phases
        start = log_initial.new_zeros(*leave.shape, phases)
        start[..., 0] = log_initial.exp()
        moves = leave.new_zeros(*leave.shape[:-1], *[leave.shape[-1] * phases] * 2)
        moves.diagonal(1, -2, -1).fill_(1)
        moves[..., phases - 1 :: phases, ::phases] = log_transition.exp()
        leave = leave.repeat_interleave(phases, -1)[..., None]
        return start.flatten(-2).log(), (leave * moves + (1 - leave) * identity_like(moves)).log()


@dataclass(frozen=True)
class PoissonDurations:
    """Stays of 1 + Poisson(mean) windows.

    Lengths more than 7 standard deviations from every state's mean are left out.

    Parameters
    ----------
    shape, rate : float
        Of the Gamma prior on the mean, which is centred on shape / rate windows. The defaults are
        Sun's.

    References
    ----------
    Sun et al. (2020). Unsupervised sleep and wake state identification in long-term
    electroencephalography recordings.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.hsmm import fit_hsmm
    >>> x = torch.cat([torch.randn(60, 2), torch.randn(40, 2) + 20]).double()
    >>> from sleepnet.cluster.durations import PoissonDurations
    >>> fit = fit_hsmm(x, 2, durations=PoissonDurations(shape=100, rate=2), sweeps=4)
    """

    shape: float = 1000.0
    rate: float = 5.0

    def initial(self, like: Tensor) -> Tensor:
        return torch.full_like(like, self.shape / self.rate)

    def mean(self, extra: Tensor) -> Tensor:
        return 1 + extra

    def step(
        self, extra: Tensor, log_initial: Tensor, log_transition: Tensor, log_emission: Tensor
    ) -> tuple[Tensor, Tensor]:
        """A path (..., time), and new parameters (..., states) given that path."""
        fewest = max(math.floor((extra - 7 * extra.sqrt()).min()), 0)
        most = math.ceil((extra + 7 * extra.sqrt()).max()) + 7
        counts = torch.arange(fewest, most + 1, dtype=extra.dtype, device=extra.device)
        log_duration = Poisson(extra[..., None]).log_prob(counts)
        stays = sample_stays(log_initial, log_transition, log_duration, fewest + 1, log_emission)
        members = one_hot(stays.states, extra.shape[-1], extra.dtype)
        members = members * (stays.lengths > 0).unsqueeze(-2)
        total = (members * (stays.lengths - 1).unsqueeze(-2)).sum(-1)
        posterior = Gamma(self.shape + total, self.rate + members.sum(-1))
        return stays.path(log_emission.shape[-2]), posterior.sample()


Durations = NegativeBinomialDurations | PoissonDurations
