"""Calibration by one temperature, which changes the confidence and never the stage."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax

# Keeps a stage without a single vote possible, in proportion to the votes cast.
_FLOOR = 2e-3


def _log_shares(votes: NDArray[np.floating]) -> NDArray[np.floating]:
    total = votes.sum(axis=1, keepdims=True)
    return np.log(votes / np.where(total > 0, total, np.nan) + _FLOOR)


def temper(votes: NDArray[np.floating], temperature: float) -> NDArray[np.float64]:
    """Probabilities from (epochs, stages) non-negative votes; NaN for a row without any."""
    return softmax(_log_shares(votes) / temperature, axis=1)


def fit_temperature(
    votes: NDArray[np.floating], classes: NDArray[np.int64], prior: float = 1.0, pull: float = 2.0
) -> float:
    """`likeliest_temperature` for the votes that `temper` takes."""
    return likeliest_temperature(_log_shares(votes), classes, prior, pull)


def likeliest_temperature(
    scores: NDArray[np.floating],
    classes: NDArray[np.int64],
    prior: float = 1.0,
    pull: float = 2.0,
    log_range: float = 2.0,
) -> float:
    """The divisor of (epochs, stages) log scores under which held-out `classes` are likeliest.

    `pull` draws it towards `prior`, which matters only when there are few epochs. It stays
    within a factor of exp(`log_range`) of `prior`. See Guo et al. (2017).
    """

    def loss(shift: float) -> float:
        tempered = log_softmax(scores / (prior * np.exp(shift)), axis=1)
        return float(pull * shift**2 - tempered[np.arange(len(classes)), classes].sum())

    if not len(classes):
        return prior
    best = minimize_scalar(loss, bounds=(-log_range, log_range), method="bounded")
    return float(prior * np.exp(best.x))
