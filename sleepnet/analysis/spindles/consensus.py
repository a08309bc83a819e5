"""The cross-channel rule: a spindle is what several channels show at once."""

import numpy as np
from numpy.typing import NDArray

from sleepnet.analysis.spindles.intervals import TOLERANCE, Indices, overlaps
from sleepnet.analysis.spindles.rules import SpindleRules
from sleepnet.core import Events


def agreeing(found: Events, live: NDArray[np.int64], rules: SpindleRules) -> list[Indices]:
    """Group single-channel events (columns `channel` and `amplitude`) into spindles.

    The largest event leads, and is joined by all that overlap it enough. Unlike chaining every
    overlap, this cannot grow a spindle of many seconds out of a hundred channels.

    live: (events,) how many channels have signal at each; no more than that need agree.
    Returns indices into `found` for each spindle, the leader first, in the leaders' order.
    """
    rows, columns, shared = overlaps(found, found)
    shorter = np.minimum(found.duration[rows], found.duration[columns])
    linked = (shared >= rules.min_overlap * shorter - TOLERANCE) & (rows != columns)
    rows, columns = rows[linked], columns[linked]
    bounds = np.searchsorted(rows, np.arange(len(found) + 1))
    channel, free = found.columns["channel"], np.ones(len(found), dtype=bool)
    groups = []
    for leader in np.argsort(-found.columns["amplitude"], kind="stable"):
        if not free[leader]:
            continue
        others = columns[bounds[leader] : bounds[leader + 1]]
        group = np.append(leader, others[free[others]])
        if len(set(channel[group])) >= min(rules.min_channels, live[leader]):
            free[group] = False
            groups.append(group)
    return sorted(groups, key=lambda group: group[0])
