"""Telling nights from collections of clips, whose order means nothing."""

from collections.abc import Sequence

import numpy as np

from sleepnet.data.night import Night

_FEWEST_STEPS = 100
# Set by hand. The stages of adjacent epochs agree with a kappa of 0.6 or more in real nights.
_MOST_PERSISTENCE = 0.15


def in_no_order(nights: Sequence[Night]) -> bool:
    """Whether a scored epoch shares its stage with the next hardly more often than by chance."""
    pairs = np.concatenate([[x.hypnogram.stages[:-1], x.hypnogram.stages[1:]] for x in nights], 1)
    earlier, later = pairs[:, (pairs >= 0).all(axis=0)]
    if len(earlier) < _FEWEST_STEPS:
        return False
    chance = np.square(np.bincount(earlier) / len(earlier)).sum()
    return bool(np.mean(earlier == later) - chance < _MOST_PERSISTENCE * (1 - chance))
