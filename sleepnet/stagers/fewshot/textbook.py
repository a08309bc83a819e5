"""What sleep stages look like in most people: the prior that a few labels then correct."""

from dataclasses import dataclass

import numpy as np

from sleepnet.core import Stage
from sleepnet.stagers.fewshot.evidence import Array
from sleepnet.stagers.fewshot.features import ALPHA, FAST, SLOW, SPINDLE
from sleepnet.stagers.fewshot.odds import softmax

_MARKERS = [SLOW, SPINDLE, FAST, ALPHA]
# Rows W, N1, N2, N3, REM: each marker's log power over that of N2, and its spread.
_OFFSETS = np.array(
    [
        [0.0, -2.0, 1.6, 0.6],
        [-0.8, -1.1, 0.5, 0.2],
        [0.0, 0.0, 0.0, 0.0],
        [1.6, 0.1, -0.3, -0.1],
        [-1.0, -1.2, 0.1, 0.2],
    ]
)
_SPREADS = np.array(
    [
        [1.2, 0.5, 1.0, 0.6],
        [0.6, 0.4, 0.5, 0.45],
        [0.5, 0.5, 0.3, 0.3],
        [0.5, 0.4, 0.25, 0.3],
        [0.35, 0.3, 0.25, 0.4],
    ]
)
_PRIOR_EPOCHS = 30.0
_DEGREES_OF_FREEDOM = 30.0
_ALPHA_WAKES = 6.0
_AROUSAL_ENDS_REM = 3.0


@dataclass(frozen=True)
class Textbook:
    """means, spreads: (5, 4) of slow waves, spindles, fast activity and alpha in each stage."""

    means: Array
    spreads: Array

    @classmethod
    def fit(cls, markers: Array, weights: Array, members: Array) -> "Textbook":
        """weights: (epochs, classes) of each label. members: (classes, 5), a class's stages."""
        rows = np.isfinite(markers).all(axis=1) & weights.any(axis=1)
        values, weights = markers[rows][:, _MARKERS], weights[rows]
        model = cls._from_stages(values, weights @ (members / members.sum(1, keepdims=True)))
        # A merged class is shared out among its stages by how well each fits.
        for _ in range(0 if len(members) == 5 else 4):
            fits = softmax(model._log_density(values), axis=1)[:, None] * members + 1e-12 * members
            shares = fits / fits.sum(axis=2, keepdims=True)
            model = cls._from_stages(values, np.einsum("ec,ecs->es", weights, shares))
        return model

    @classmethod
    def _from_stages(cls, values: Array, weights: Array) -> "Textbook":
        counts = weights.sum(axis=0)[:, None] + 1e-9
        seen = weights.T @ values / counts
        precision = 1 / (1 / counts + 1 / _PRIOR_EPOCHS) / _SPREADS**2
        level_of_n2 = (precision * (seen - _OFFSETS)).sum(axis=0) / precision.sum(axis=0)
        total = counts + _PRIOR_EPOCHS
        means = (counts * seen + _PRIOR_EPOCHS * (_OFFSETS + level_of_n2)) / total
        scatter = np.einsum("es,esm->sm", weights, (values[:, None] - means) ** 2)
        return cls(means, np.sqrt((scatter + _PRIOR_EPOCHS * _SPREADS**2) / total))

    def _log_density(self, values: Array) -> Array:
        distance = ((values[:, None] - self.means) / self.spreads) ** 2
        student = (_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(distance / _DEGREES_OF_FREEDOM)
        return -(student + np.log(self.spreads)).sum(axis=-1)

    def scores(self, markers: Array, aroused: Array) -> Array:
        """(epochs, 5) log likelihoods up to a constant; zero where there is no signal."""
        scores = self._log_density(markers[:, _MARKERS])
        # Quiet wake has little muscle, but more alpha than any stage of sleep.
        most_in_sleep = self.means[Stage.N1 :, _MARKERS.index(ALPHA)].max()
        scores[:, Stage.W] += _ALPHA_WAKES * (markers[:, ALPHA] - most_in_sleep - 0.3).clip(0)
        scores[:, Stage.REM] -= _AROUSAL_ENDS_REM * aroused
        return np.nan_to_num(scores - scores.max(axis=1, keepdims=True))
