"""N2 against N3. Scorers draw that line on slow waves alone, so one threshold is learned."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Stage
from sleepnet.stagers.fewshot.evidence import Array
from sleepnet.stagers.fewshot.features import FAST, SLOW
from sleepnet.stagers.fewshot.odds import expit, softmax

_SLOPE = 6.0
_SLIPS = 0.01
_PRIOR_SPREAD = 0.35
_RELATIVE_SPREAD = 0.25
_PRIOR_SHIFT = 0.2
_MOVEMENT = 0.4
_PULL = 0.1
_FAR = 3.0
_HALVINGS = 32


def slow_wave_depth(markers: Array) -> Array:
    """(epochs,) slow waves, discounted where fast activity says that they are movement."""
    return markers[:, SLOW] - _MOVEMENT * markers[:, FAST]


@dataclass(frozen=True)
class DepthRule:
    """relative: the threshold counts from the one that would leave the amount of N3 as it is."""

    threshold: float
    relative: bool = False

    @classmethod
    def fit(
        cls, depth: Array, stages: Array, deep: NDArray[np.int64], relative: bool = False
    ) -> "DepthRule":
        """stages: (epochs, 5) probabilities. deep: 1 where scored N3, 0 lighter, -1 unknown.

        Unless `relative`, the prior lies between the two stages' means. The result is the
        posterior's mean.
        """
        present = np.isfinite(depth)
        shifts = np.linspace(-2, 2, 81)
        if relative:
            middle = _neutral_threshold(depth, stages)
            prior = -2.5 * np.log1p((shifts / _RELATIVE_SPREAD) ** 2 / 4)  # Student's t
        else:
            both = stages[present][:, [Stage.N2, Stage.N3]] + 1e-9
            middle = (depth[present] @ both / both.sum(axis=0)).mean() + _PRIOR_SHIFT
            prior = -((shifts / _PRIOR_SPREAD) ** 2) / 2
        known = present & (deep >= 0)
        side = 2 * deep[known, None] - 1
        right = expit(side * _SLOPE * (depth[known, None] - middle - shifts))
        evidence = np.log(_SLIPS + (1 - 2 * _SLIPS) * right).sum(axis=0)
        return cls(
            float(softmax(evidence + prior) @ shifts + (0 if relative else middle)), relative
        )

    def apply(self, depth: Array, stages: Array) -> Array:
        """`stages` with the sum of N2 and N3 shared out anew."""
        origin = _neutral_threshold(depth, stages) if self.relative else 0.0
        result = stages.copy()
        result[:, Stage.N3] = _deep(depth, stages, origin + self.threshold)
        result[:, Stage.N2] += (stages - result)[:, Stage.N3]
        return result.clip(0)


def _deep(depth: Array, stages: Array, threshold: float) -> Array:
    light, deep = stages[:, Stage.N2], stages[:, Stage.N3]
    odds = _SLOPE * (depth - threshold) + _PULL * np.log((deep + 1e-6) / (light + 1e-6))
    return np.where(np.isfinite(depth), (light + deep) * expit(odds), deep)


def _neutral_threshold(depth: Array, stages: Array) -> float:
    def surplus(threshold: float) -> float:
        return float((_deep(depth, stages, threshold) - stages[:, Stage.N3]).sum())

    known = np.nan_to_num(depth)
    low, high = known.min() - _FAR, known.max() + _FAR
    if surplus(low) > 0 > surplus(high):
        for _ in range(_HALVINGS):  # importing scipy.optimize would take far longer than this
            middle = (low + high) / 2
            low, high = (middle, high) if surplus(middle) > 0 else (low, middle)
        return float(middle)
    return float(high if surplus(low) > 0 else low)
