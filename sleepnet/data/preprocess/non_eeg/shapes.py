"""The shape of a block's spectrum in bands of 1 Hz: its fall, and how smooth it is."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

BINS = 30  # Fourier bins in a band of 1 Hz
HERTZ = np.arange(1, 25) + 0.5  # band centres; sleep's rhythms lie here, and mains does not
FEWEST_BANDS = 8
ROUGHEST_IN_RUN = 4.0
DECIBEL = np.log(10) / 10


@cache
def _amplifier_curves() -> NDArray[np.float64]:
    """(curves, bands) ways in which noise bends off a power law: a white floor, or a low-pass."""
    ratios = HERTZ / np.geomspace(2, 40, 40)[:, None]
    floors = [np.log1p(ratios**exponent) for exponent in (1, 1.5, 2, 3, 4)]
    lowpasses = [-np.log1p(ratios ** (2 * order)) for order in (1, 2, 4)]
    return np.vstack([np.zeros(len(HERTZ)), *floors, *lowpasses])


@lru_cache(maxsize=256)
def _off_power_law(clear: bytes) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The projection that takes a power law out of these bands, and the curves after it."""
    weights = np.frombuffer(clear, np.bool_).astype(float)
    basis = np.linalg.qr(np.c_[weights, weights * np.log(HERTZ)])[0]
    projection = np.diag(weights) - basis @ basis.T
    return projection, _amplifier_curves() @ projection


def roughness(
    spectra: NDArray[np.float32], clear: NDArray[np.bool_], *, bent: bool = False
) -> NDArray[np.float64]:
    """(blocks,) misfit of one block's log spectrum to a power law, which may be `bent`."""
    misfit = np.empty(len(spectra))
    patterns = clear @ (1 << np.arange(len(HERTZ)))
    for pattern in np.unique(patterns):
        rows = np.flatnonzero(patterns == pattern)
        projection, curves = _off_power_law(clear[rows[0]].tobytes())
        rest = np.einsum("rb,bc->rc", spectra[rows], projection)
        misfit[rows] = np.square(rest).sum(1)
        if bent:
            misfit[rows] += (np.square(curves).sum(1) - 2 * rest @ curves.T).min(1)
    n_bands = clear.sum(1)
    return np.where(n_bands < FEWEST_BANDS, np.inf, misfit * BINS / (n_bands - 2).clip(min=1))


def mean_in(
    spectra: NDArray[np.float32], clear: NDArray[np.bool_], low: float = 0, high: float = np.inf
) -> NDArray[np.float64]:
    """Mean log power of the clear bands from `low` to `high` Hz; NaN without one."""
    used = clear & (low < HERTZ) & (high > HERTZ)
    return (spectra * used).sum(-1) / np.where(used.any(-1), used.sum(-1), np.nan)


def fall(spectra: NDArray[np.float32], clear: NDArray[np.bool_]) -> NDArray[np.float64]:
    return mean_in(spectra, clear, 2, 8) - mean_in(spectra, clear, 16, 24)
