"""Sets of time intervals: unions, intersections and overlapping pairs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Events

Indices = NDArray[np.int64]
TOLERANCE = 1e-6  # seconds


def expand(starts: Indices, stops: Indices) -> tuple[Indices, Indices]:
    """Every index of every range, after the number of the range that it is in."""
    lengths = np.maximum(stops - starts, 0)
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, np.arange(len(owners)) + (starts - lengths.cumsum() + lengths)[owners]


def overlaps(first: Events, second: Events) -> tuple[Indices, Indices, NDArray[np.float64]]:
    """For each pair that overlaps: its index in `first`, in `second`, and the seconds shared."""
    order = np.argsort(second.onset, kind="stable")
    latest_end = np.maximum.accumulate(second.end[order])
    rows, near = expand(
        np.searchsorted(latest_end, first.onset, side="right"),
        np.searchsorted(second.onset[order], first.end),
    )
    columns = order[near]
    shared = np.minimum(first.end[rows], second.end[columns])
    shared -= np.maximum(first.onset[rows], second.onset[columns])
    real = shared > TOLERANCE
    return rows[real], columns[real], shared[real]


def concatenate(parts: Sequence[Events]) -> Events:
    """All events in order of onset, with the columns that every part has."""
    names = [name for name in parts[0].columns if all(name in part.columns for part in parts)]
    joined = Events(
        np.concatenate([part.onset for part in parts]),
        np.concatenate([part.duration for part in parts]),
        {name: np.concatenate([part.columns[name] for part in parts]) for name in names},
    )
    return joined.select(np.argsort(joined.onset, kind="stable"))


def union(parts: Sequence[Events]) -> Events:
    """The time that any part covers. Events that overlap become one; those that touch do not."""
    joined = concatenate(parts)
    reach = np.maximum.accumulate(joined.end)
    first = np.flatnonzero(joined.onset >= np.r_[-np.inf, reach[:-1] - TOLERANCE])
    onsets = joined.onset[first]
    return Events(onsets, np.maximum.reduceat(joined.end, first) - onsets)


def intersection(parts: Sequence[Events]) -> Events:
    """The time that every part covers."""
    common = union(parts[:1])
    for other in (union([part]) for part in parts[1:]):
        rows, columns, shared = overlaps(common, other)
        common = Events(np.maximum(common.onset[rows], other.onset[columns]), shared)
    return common
