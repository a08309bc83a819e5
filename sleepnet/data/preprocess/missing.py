"""Samples that were never recorded, and what stands in for them. No torch."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

# Exporters mark lost samples with numbers such as 1e30.
LARGEST_VALUE = 1e15


def without_gaps(
    values: NDArray[np.float32], start: int, sfreq: float, gaps: Sequence[tuple[float, float]]
) -> NDArray[np.float32]:
    """(channels, samples) from sample `start` on, with NaN for the zeros that fill gaps."""
    spans = np.rint(np.reshape(gaps, (-1, 2)) * sfreq).astype(np.int64) - start
    spans = spans[(spans[:, 1] > 0) & (spans[:, 0] < values.shape[1])]
    values = values.copy() if len(spans) else values
    for begin, end in spans:
        values[:, max(begin, 0) : end] = np.nan
    return values


def hold_last(blocks: NDArray[np.float32]) -> NDArray[np.float32]:
    """Missing samples take the last present value, or at a block's start the first."""
    present = np.abs(blocks) < LARGEST_VALUE
    source = np.where(present, np.arange(blocks.shape[1]), present.argmax(1)[:, None])
    return np.take_along_axis(np.where(present, blocks, 0), np.maximum.accumulate(source, 1), 1)


def hold_nearest(
    values: NDArray[np.float32], missing: NDArray[np.bool_], bridge: int
) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """Missing samples replaced by the nearest present one, and which lie farther than `bridge`."""
    filled, far = values.copy(), np.zeros_like(missing)
    for row, absent in enumerate(missing):
        holes, present = np.flatnonzero(absent), np.flatnonzero(~absent)
        if not len(present):
            filled[row], far[row] = 0, True
            continue
        after = holes - np.arange(len(holes))  # how many present samples precede each hole
        left, right = present.take(after - 1, mode="clip"), present.take(after, mode="clip")
        nearest = np.where(np.abs(holes - left) <= np.abs(right - holes), left, right)
        filled[row, holes] = values[row, nearest]
        far[row, holes] = np.abs(nearest - holes) > bridge
    return filled, far
