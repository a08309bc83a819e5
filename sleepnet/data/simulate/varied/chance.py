"""Random numbers, curves and time courses that the parts of the simulator share."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Array = NDArray[np.float64]
Random = np.random.Generator


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def lag(values: Array, steps: float) -> Array:
    """(steps, ...) values seen through a first-order lag that starts settled."""
    keep = np.exp(-1 / steps)
    return signal.lfilter([1 - keep], [1, -keep], values, axis=0, zi=keep * values[:1])[0]


def wander(rng: Random, n: int, *scales: tuple[float, float]) -> Array:
    """(n,) sum of random courses, each given as (steps between its knots, deviation)."""
    total = np.zeros(n)
    for steps, deviation in scales:
        knots = rng.standard_normal(int(n / steps) + 3)
        place = np.arange(n) / steps + rng.random()
        total += 1.2 * deviation * np.interp(place, np.arange(len(knots)), knots)
    return total


def curve(rng: Random, n: int, deviation: float) -> Array:
    """(n,) smooth random function, such as of frequency."""
    order = np.arange(6)
    terms = np.cos(order[:, None] * np.linspace(0, np.pi, n))
    return deviation * (rng.standard_normal(6) * [0.5, 0.7, 0.6, 0.5, 0.4, 0.3]) @ terms
