"""Label sequences in time: runs, smoothing and counts. Negative labels are unknown."""

import numpy as np
from numpy.typing import NDArray

Labels = NDArray[np.int64]
UNKNOWN, WAKE, SLEEP = -1, 0, 1


def runs(values: NDArray[np.generic]) -> tuple[Labels, Labels]:
    """The first index of each run of equal values, and the index after its last."""
    edges = np.flatnonzero(values[1:] != values[:-1]) + 1
    if not len(values):
        return edges, edges
    return np.append(0, edges), np.append(edges, len(values))


def run_bounds(mask: NDArray[np.bool_], bridge: int = 0) -> tuple[Labels, Labels]:
    """As `runs`, for the runs of True. Gaps of up to `bridge` elements are closed."""
    starts, stops = runs(mask)
    starts, stops = starts[mask[starts]], stops[mask[starts]]
    closed = np.flatnonzero(starts[1:] - stops[:-1] <= bridge)
    return np.delete(starts, closed + 1), np.delete(stops, closed)


def true_runs(mask: NDArray[np.bool_]) -> list[slice]:
    return [slice(int(start), int(stop)) for start, stop in zip(*run_bounds(mask), strict=True)]


def count_transitions(labels: Labels) -> int:
    """Changes of label, reading across unknown windows."""
    return int(np.count_nonzero(np.diff(labels[labels >= 0])))


def odd_width(seconds: float, window_seconds: float) -> int:
    """The odd number of windows nearest to a span, so that a filter has a centre."""
    return 2 * int(seconds / window_seconds / 2) + 1


def majority(labels: Labels, width: int) -> Labels:
    """The commonest known label within `width` windows; a tie keeps the window's own."""
    from scipy.ndimage import convolve1d  # slow to import, and most callers never need it

    members = (labels == np.arange(labels.max(initial=0) + 1)[:, None]).astype(float)
    votes = convolve1d(members, np.ones(width), mode="constant") + members / 2
    return np.where(votes.any(axis=0), votes.argmax(axis=0), UNKNOWN)
