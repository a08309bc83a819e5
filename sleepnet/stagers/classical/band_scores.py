"""Each epoch's band powers as z-scores among the sleep of its own recording."""

from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from scipy import ndimage
from scipy.special import logsumexp

from sleepnet.data.night import Night
from sleepnet.dsp.nrem import deepest_epochs
from sleepnet.dsp.scaling import SPECTRUM_FREQUENCIES
from sleepnet.stagers.classical.wavelet_features import NARROW_EDGES

_SLOW, _FAST = slice(1, 10), slice(11, None)  # of the narrow bands: 1-16 and 20-32 Hz
_SLEEP_MARGIN_SECONDS = 1800.0


def band_scores(night: Night, channel: int) -> NDArray[np.float32]:
    """(epochs, 39) z-scores of log power in 13 bands: plain, and relative in two ways.

    The yardstick is the part of the recording within half an hour of its deepest sleep, found
    without labels, so a day of wake around the night does not move it.
    """
    hz, usable = np.array(SPECTRUM_FREQUENCIES), night.usable[channel]
    spectra = np.where(usable[:, None], night.spectra[channel], 0)
    bands = [(hz >= low) & (hz < high) for low, high in pairwise(NARROW_EDGES)]
    levels = np.stack([logsumexp(spectra[:, band], axis=1) for band in bands], axis=1)
    totals = levels.mean(axis=1, keepdims=True), logsumexp(levels, axis=1, keepdims=True)
    values = np.hstack([levels, *(levels - total for total in totals)])
    if not usable.any():
        return values.astype(np.float32)
    found = deepest_epochs(
        torch.tensor(levels), torch.tensor(usable), _SLOW, _FAST, by_quantile=True
    )
    deepest = np.isin(np.arange(len(usable)), found.numpy())
    reach = 2 * round(_SLEEP_MARGIN_SECONDS / night.epoch_seconds) + 1
    yardstick = values[usable & ndimage.maximum_filter1d(deepest, reach)]
    return ((values - yardstick.mean(axis=0)) / (yardstick.std(axis=0) + 1e-3)).astype(np.float32)
