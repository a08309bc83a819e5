"""The one fault that only a whole recording shows: epochs far too small to be its EEG."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sleepnet.data.preprocess.non_eeg.faults import Fault, describe

# More than a converter of 16 bits can hold beside EEG. What lies there is the round-off of a dead
# input that was filtered or resampled, whose patterns can be far from featureless.
_LOG_POWER_BELOW = 2 * np.log(10_000)
_LOUD_QUANTILE = 0.9


def faint_epochs(
    levels: NDArray[np.float32], usable: NDArray[np.bool_], names: Sequence[str], seconds: float
) -> tuple[NDArray[np.bool_], list[str]]:
    """Which of the (channels, epochs) mean log powers are too small, and a sentence on them."""
    faint = np.zeros_like(usable)
    for row in np.flatnonzero(usable.any(1)):
        ordered = np.sort(levels[row, usable[row]])
        loud = ordered[int(_LOUD_QUANTILE * (len(ordered) - 1))]
        faint[row] = usable[row] & (levels[row] < loud - _LOG_POWER_BELOW)
    return faint, describe(names, faint * np.uint8(Fault.FAINT), seconds / 60, " min")
