"""Message passing on a Markov chain, with no loop over time.

Step t is a matrix: its entry (i, j) weighs going from state i to state j and emitting window t
there. Neighbouring matrices are multiplied in pairs until one is left, which takes log2(time)
rounds and linear work. Messages, best paths and random paths are then read off that tree from
the top down.

Shapes throughout: log_initial (..., states), log_transition (..., states, states) from row to
column, log_emission (..., time, states).
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import torch
from torch import Tensor

from sleepnet.cluster.gaussian import identity_like

Binary = Callable[[Tensor, Tensor], Tensor]

# Sampling multiplies plain probabilities, so no window may rule a state out by more than this.
MAX_EVIDENCE = 50.0
# Up to this many states, time is the fastest axis in memory, and products are long vector
# operations. With more, or near the top of the tree, batched matrix products are faster.
_FEW_STATES = 4
_FEW_NUMBERS = 1024


class Posterior(NamedTuple):
    """states: (..., time, states) probabilities. transitions: (..., states, states) counts."""

    states: Tensor
    transitions: Tensor
    log_likelihood: Tensor


def forward_backward(
    log_initial: Tensor, log_transition: Tensor, log_emission: Tensor
) -> Posterior:
    """The posterior of a Markov chain's states, given all windows.

    It works on scaled probabilities, where an impossible move counts as 3e-103 (float64). With
    every move possible, whatever underflows could not have mattered.

    Parameters
    ----------
    log_initial : Tensor (..., states)
        Log probability of starting in each state.
    log_transition : Tensor (..., states, states)
        Log probability of moving from a row's state to a column's.
    log_emission : Tensor (..., time, states)
        Log likelihood of each window in each state.

    Returns
    -------
    Posterior
        `states` (..., time, states), the expected counts of `transitions`, and `log_likelihood`.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.chain import forward_backward
    >>> start, moves = torch.tensor([0.5, 0.5]), torch.tensor([[0.9, 0.1], [0.1, 0.9]])
    >>> likelihood = torch.tensor([[1.0, 0.0], [0.4, 0.6], [1.0, 0.0]])
    >>> forward_backward(start.log(), moves.log(), likelihood.log()).states[1]
    tensor([0.9818, 0.0182])
    """
    floor = torch.finfo(log_emission.dtype).tiny ** (1 / 3)
    emission, offset = _relative(log_emission)
    initial, transition = log_initial.exp().clamp_min(floor), log_transition.exp().clamp_min(floor)
    steps = _steps(initial, transition, emission.exp_(), torch.mul)
    posterior = _pass_messages(steps)
    return posterior._replace(log_likelihood=posterior.log_likelihood + offset)


def state_probabilities(likelihood: Tensor, transitions: Tensor) -> Tensor:
    """(..., time, states) from a uniform start, for a chain whose moves change with time.

    likelihood: (..., time, states). transitions: (..., time, states, states) the probabilities,
    all above 0, of the moves into each window.
    """
    steps = transitions * likelihood.unsqueeze(-2)
    steps[..., 0, :, :] = likelihood[..., :1, :]
    return _pass_messages(steps).states


def _pass_messages(steps: Tensor) -> Posterior:
    scales: list[Tensor] = []
    levels = _tree(steps, partial(_scaled_product, scales=scales), identity_like(steps))
    root = levels[-1][..., :1, :].sum(-1, keepdim=True)
    total = torch.cat([*scales, root], dim=-3).log().sum((-3, -2, -1))
    before, after = _messages(levels)
    time = steps.shape[-3]
    pairs = steps.movedim(-3, -1) * before[..., None, :time] * after[..., None, :, :time]
    pairs /= pairs.sum((-3, -2), keepdim=True)
    return Posterior(pairs.sum(-3).mT, pairs[..., 1:].sum(-1), total)


def viterbi(
    log_initial: Tensor, log_transition: Tensor, log_emission: Tensor
) -> tuple[Tensor, Tensor]:
    """The likeliest path of a Markov chain.

    Parameters
    ----------
    log_initial : Tensor (..., states)
        Log probability of starting in each state.
    log_transition : Tensor (..., states, states)
        Log probability of moving from a row's state to a column's.
    log_emission : Tensor (..., time, states)
        Log likelihood of each window in each state.

    Returns
    -------
    path : Tensor (..., time)
        The state of each window.
    score : Tensor (...,)
        The joint log probability of the path and the windows.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.chain import viterbi
    >>> start, moves = torch.tensor([0.5, 0.5]), torch.tensor([[0.9, 0.1], [0.1, 0.9]])
    >>> likelihood = torch.tensor([[1.0, 0.0], [0.4, 0.6], [1.0, 0.0]])
    >>> viterbi(start.log(), moves.log(), likelihood.log())[0]
    tensor([0, 0, 0])
    """
    emission, offset = _relative(log_emission)
    steps = _steps(log_initial, log_transition, emission, torch.add)
    levels = _tree(steps, _best_product, identity_like(steps).log())
    score, last = levels[-1][..., 0, :].max(-1)
    path = _trace(levels, last, lambda into, out_of: (into + out_of).max(-1).indices)
    return path[..., : steps.shape[-3]], score.squeeze(-1) + offset


def sample_path(log_initial: Tensor, log_transition: Tensor, log_emission: Tensor) -> Tensor:
    """Draw one path from a Markov chain's posterior, with torch's global random state.

    No window counts more than 50 nats against a state.

    Parameters
    ----------
    log_initial : Tensor (..., states)
        Log probability of starting in each state.
    log_transition : Tensor (..., states, states)
        Log probability of moving from a row's state to a column's.
    log_emission : Tensor (..., time, states)
        Log likelihood of each window in each state.

    Returns
    -------
    Tensor (..., time)
        The state of each window.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.cluster.chain import sample_path
    >>> start, moves = torch.tensor([0.5, 0.5]), torch.tensor([[0.9, 0.1], [0.1, 0.9]])
    >>> likelihood = torch.tensor([[1.0, 0.0], [0.4, 0.6], [1.0, 0.0]])
    >>> sample_path(start.log(), moves.log(), likelihood.log())[::2]
    tensor([0, 0])
    """
    emission = _relative(log_emission)[0].clamp_min_(-MAX_EVIDENCE).exp_()
    steps = _steps(log_initial.exp(), log_transition.exp(), emission, torch.mul)
    levels = _tree(steps, partial(_scaled_product, scales=[]), identity_like(steps))
    last = _choose(levels[-1][..., 0, :])
    path = _trace(levels, last, lambda into, out_of: _choose(into * out_of))
    return path[..., : steps.shape[-3]]


def count_pairs(path: Tensor, n_states: int, dtype: torch.dtype) -> Tensor:
    """(..., states, states) how often each state follows each other in `path` (..., time)."""
    pairs = path[..., :-1] * n_states + path[..., 1:]
    counts = torch.zeros(*path.shape[:-1], n_states**2, dtype=dtype, device=path.device)
    counts.scatter_add_(-1, pairs, torch.ones_like(pairs, dtype=dtype))
    return counts.unflatten(-1, (n_states, n_states))


def _relative(log_emission: Tensor) -> tuple[Tensor, Tensor]:
    """Each window's emissions less its largest, and the sum of what was taken out."""
    peak = log_emission.amax(-1, keepdim=True)
    return log_emission - peak, peak.sum((-2, -1))


def _steps(initial: Tensor, transition: Tensor, emission: Tensor, times: Binary) -> Tensor:
    """(..., time, states, states); every row of the first starts the chain."""
    if emission.shape[-1] <= _FEW_STATES:
        columns = emission.mT.contiguous().unsqueeze(-3)
        steps = times(transition[..., None], columns).movedim(-1, -3)
    else:
        steps = times(transition.unsqueeze(-3), emission.contiguous().unsqueeze(-2))
    steps[..., 0, :, :] = times(initial, emission[..., 0, :]).unsqueeze(-2)
    return steps


def _tree(steps: Tensor, multiply: Binary, identity: Tensor) -> list[Tensor]:
    """Levels (..., nodes, states, states) from the steps, each of even length, up to the root."""
    levels = []
    while steps.shape[-3] > 1:
        if steps.shape[-3] % 2:
            steps = _append(steps, identity)
        levels.append(steps)
        steps = multiply(steps[..., 0::2, :, :], steps[..., 1::2, :, :])
    return [*levels, steps]


def _append(steps: Tensor, matrix: Tensor) -> Tensor:
    """`steps` and one more, in the memory layout that it had."""
    last = matrix.expand(*steps.shape[:-3], 1, -1, -1)
    if steps.stride(-3) != 1:
        return torch.cat([steps, last], dim=-3)
    return torch.cat([steps.movedim(-3, -1), last.movedim(-3, -1)], dim=-1).movedim(-1, -3)


def _best_product(left: Tensor, right: Tensor) -> Tensor:
    """The matrix product with + in the place of ×, and max in the place of +."""
    columns, rows = left.unsqueeze(-1).unbind(-2), right.unsqueeze(-3).unbind(-2)
    return reduce(torch.maximum, map(torch.add, columns, rows))


def _product(left: Tensor, right: Tensor) -> Tensor:
    if left.shape[-1] > _FEW_STATES or left.numel() <= _FEW_NUMBERS:
        return left @ right
    terms = left.movedim(-3, -1).unsqueeze(-2) * right.movedim(-3, -1).unsqueeze(-4)
    return terms.sum(-3).movedim(-1, -3)


def _scaled_product(left: Tensor, right: Tensor, scales: list[Tensor]) -> Tensor:
    """The product, scaled to a sum of 1; the divisor is added to `scales`."""
    product = _product(left, right)
    scales.append(product.sum((-2, -1), keepdim=True))
    return product.div_(scales[-1])


def _messages(levels: list[Tensor]) -> tuple[Tensor, Tensor]:
    """(..., states, steps) the weight of all that comes before each step, and after it."""
    # Both directions go down together, as (2, ..., states, nodes).
    messages = torch.ones_like(levels[-1][..., 0, :].mT).expand(2, *levels[-1].shape[:-3], -1, -1)
    for level in reversed(levels[:-1]):
        by_time = level.movedim(-3, -1)
        across = torch.stack([by_time[..., 0::2], by_time[..., 1::2].transpose(-3, -2)])
        outer = messages[..., : across.shape[-1]]
        inner = (outer.unsqueeze(-2) * across).sum(-3)
        inner /= inner.sum(-2, keepdim=True)
        messages = inner.new_empty(*inner.shape, 2)
        messages[0, ..., 0], messages[0, ..., 1] = outer[0], inner[0]
        messages[1, ..., 0], messages[1, ..., 1] = inner[1], outer[1]
        messages = messages.flatten(-2)
    return messages[0], messages[1]


def _choose(weights: Tensor) -> Tensor:
    total = weights.cumsum(-1)
    threshold = (1 - torch.rand_like(total[..., -1:])) * total[..., -1:]
    return (total < threshold).sum(-1)


def _trace(levels: list[Tensor], ends: Tensor, pick: Binary) -> Tensor:
    """Given the states at both ends of a node, `pick` the one between its halves; repeat."""
    for level in reversed(levels[:-1]):
        left, right = level[..., 0::2, :, :], level[..., 1::2, :, :]
        ends = ends[..., : left.shape[-3]]
        starts = torch.nn.functional.pad(ends[..., :-1], (1, 0))
        shape = (*ends.shape, 1, level.shape[-1])
        into = left.gather(-2, starts[..., None, None].expand(shape)).squeeze(-2)
        out_of = right.mT.gather(-2, ends[..., None, None].expand(shape)).squeeze(-2)
        ends = torch.stack([pick(into, out_of), ends], dim=-1).flatten(-2)
    return ends
