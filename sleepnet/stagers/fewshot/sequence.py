"""How stages follow each other: a Markov chain whose steps loosen after an arousal."""

import numpy as np
import torch

from sleepnet.cluster.chain import state_probabilities
from sleepnet.stagers.fewshot.evidence import Array
from sleepnet.stagers.fewshot.features import EARLY_BURST, LATE_BURST, QUIET
from sleepnet.stagers.fewshot.odds import expit

# Chances per 30 s of moving from a row's stage to a column's, in the order W, N1, N2, N3, REM.
# REM is hard to enter and to leave, which is what tells it from N1 in the EEG alone.
_CALM = (
    (0, 0.10, 0.01, 0.001, 0.0003),
    (0.08, 0, 0.30, 0.002, 0.003),
    (0.005, 0.015, 0, 0.075, 0.0015),
    (0.002, 0.002, 0.10, 0, 0.0001),
    (0.003, 0.01, 0.01, 0.0005, 0),
)
_AROUSED = (
    (0, 0.10, 0.01, 0.001, 0.0003),
    (0.30, 0, 0.20, 0.002, 0.003),
    (0.15, 0.30, 0, 0.03, 0.0015),
    (0.15, 0.20, 0.40, 0, 0.0001),
    (0.15, 0.30, 0.05, 0.001, 0),
)
_AROUSAL_RISE = 2.0
_PRIOR_STEPS = 50.0


def arousals(markers: Array) -> Array:
    """(epochs,) from 0 to 1: a burst of fast activity since the middle of the last epoch."""
    index = np.arange(len(markers))
    last, before_last = markers[(index - 1).clip(0)], markers[(index - 2).clip(0)]
    burst = np.fmax(last[:, LATE_BURST], markers[:, EARLY_BURST])
    rise = burst - np.fmin(last[:, QUIET], before_last[:, QUIET])
    return np.nan_to_num(expit(3 * (rise - _AROUSAL_RISE)))


def count_steps(known: Array) -> Array:
    """(5, 5) steps between adjacent scored epochs, from (epochs, 5) with zero rows elsewhere."""
    return known[:-1].T @ known[1:]


def transitions(aroused: Array, steps: Array, epoch_seconds: float) -> Array:
    """(epochs, 5, 5) chances of the step into each epoch, updated by the `steps` seen."""

    def chances(table: tuple[tuple[float, ...], ...]) -> Array:
        moves = np.array(table) * min(epoch_seconds / 30, 1.0)
        counts = _PRIOR_STEPS * (moves + np.diag(1 - moves.sum(axis=1))) + steps
        return counts / counts.sum(axis=1, keepdims=True)

    share = aroused[:, None, None]
    return (1 - share) * chances(_CALM) + share * chances(_AROUSED)


def posterior(likelihood: Array, chances: Array) -> Array:
    """(epochs, states) by the forward-backward algorithm, from a uniform start."""
    return state_probabilities(torch.tensor(likelihood), torch.tensor(chances)).numpy()
