"""Message passing on a semi-Markov chain with any table of durations.

log_duration is (..., states, lengths): entry i weighs a stay of `shortest + i` windows. The last
stay may run past the end. Other shapes are those of `chain`. No stay starts and ends within
`shortest` windows, so that many messages are computed at once; work and memory are linear in time.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from sleepnet.cluster.batching import draw


class Stays(NamedTuple):
    """states, lengths: (..., stays). Stays that would start past the end have length 0."""

    states: Tensor
    lengths: Tensor

    def path(self, time: int) -> Tensor:
        """(..., time) the state in each window."""
        ends = self.lengths.cumsum(-1)
        windows = torch.arange(time, device=ends.device).expand(*ends.shape[:-1], time)
        return self.states.gather(-1, torch.searchsorted(ends, windows.contiguous(), right=True))


class Messages(NamedTuple):
    """Both (..., states, time and more), and both count each state's own emissions from 0.

    starting[k, t]: the log weight of what is left, given that a stay in k starts at window t.
    ending[k, t]: the same, given that one ended just before t.
    """

    starting: Tensor
    ending: Tensor


def backward_messages(
    log_transition: Tensor, log_duration: Tensor, shortest: int, log_emission: Tensor
) -> Messages:
    """The weight of what is left of a semi-Markov chain, from each window on.

    Parameters
    ----------
    log_transition : Tensor (..., states, states)
        Log probability of moving from a row's state to a column's.
    log_duration : Tensor (..., states, lengths)
        Entry i is the log probability of a stay of `shortest + i` windows.
    shortest : int
        The fewest windows that a stay lasts.
    log_emission : Tensor (..., time, states)
        Log likelihood of each window in each state.

    Returns
    -------
    Messages
        Log weights given that a stay is `starting` or `ending`, each (..., states, time and more).

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.semi_markov import backward_messages
    >>> alternate = torch.tensor([[0.0, 1.0], [1.0, 0.0]]).log()
    >>> one_length, no_evidence = torch.zeros(2, 1), torch.zeros(6, 2)
    >>> backward_messages(alternate, one_length, 3, no_evidence).starting[:, 0]
    tensor([0., 0.])
    """
    time, n_lengths = log_emission.shape[-2], log_duration.shape[-1]
    reach = shortest + n_lengths - 1
    # Windows past the end emit nothing, which censors the last stay.
    emitted = torch.nn.functional.pad(log_emission.mT, (1, reach)).cumsum(-1)
    starting, ending = emitted.clone(), emitted.clone()
    for stop in range(time, 0, -shortest):
        block = slice(max(stop - shortest, 0), stop)
        later = ending[..., block.start + shortest : stop + reach].unfold(-1, n_lengths, 1)
        starting[..., block] = (later + log_duration.unsqueeze(-2)).logsumexp(-1)
        onward = (starting[..., block] - emitted[..., block]).unsqueeze(-3)
        ending[..., block] += (log_transition[..., None] + onward).logsumexp(-2)
    return Messages(starting - emitted, ending)


def log_likelihood(log_initial: Tensor, messages: Messages) -> Tensor:
    return (log_initial + messages.starting[..., 0]).logsumexp(-1)


def sample_stays(
    log_initial: Tensor,
    log_transition: Tensor,
    log_duration: Tensor,
    shortest: int,
    log_emission: Tensor,
) -> Stays:
    """Draw one sequence of stays from a semi-Markov chain's posterior.

    Parameters
    ----------
    log_initial : Tensor (..., states)
        Log probability of starting in each state.
    log_transition : Tensor (..., states, states)
        Log probability of moving from a row's state to a column's.
    log_duration : Tensor (..., states, lengths)
        Entry i is the log probability of a stay of `shortest + i` windows.
    shortest : int
        The fewest windows that a stay lasts.
    log_emission : Tensor (..., time, states)
        Log likelihood of each window in each state.

    Returns
    -------
    Stays
        `states` and `lengths` (..., stays), the last at its full length; `path(time)` unrolls them.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.semi_markov import sample_stays
    >>> alternate = torch.tensor([[0.0, 1.0], [1.0, 0.0]]).log()
    >>> one_length, no_evidence = torch.zeros(2, 1), torch.zeros(6, 2)
    >>> start = torch.tensor([1.0, 0.0]).log()
    >>> sample_stays(start, alternate, one_length, 3, no_evidence).path(6)
    tensor([0, 0, 0, 1, 1, 1])
    """
    messages = backward_messages(log_transition, log_duration, shortest, log_emission)
    time = log_emission.shape[-2]
    choices = shortest + torch.arange(log_duration.shape[-1], device=log_emission.device)
    now = torch.zeros(log_emission.shape[:-2], dtype=torch.long, device=log_emission.device)
    log_next, states, lengths = log_initial, [], []
    while (now < time).any():
        start = now.clamp_max(time - 1)[..., None, None]
        state = draw(log_next + messages.starting.take_along_dim(start, -1).squeeze(-1))
        ends = _row(messages.ending.take_along_dim(start + choices, -1), state)
        length = (shortest + draw(_row(log_duration, state) + ends)) * (now < time)
        states.append(state)
        lengths.append(length)
        now, log_next = now + length, _row(log_transition, state)
    return Stays(torch.stack(states, -1), torch.stack(lengths, -1))


def _row(table: Tensor, state: Tensor) -> Tensor:
    table = table.expand(*state.shape, -1, -1)
    return table.take_along_dim(state[..., None, None], -2).squeeze(-2)
