"""Zapata's (2023) muscle movement: the RMS above 15 Hz."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from sleepnet.data.night import Night
from sleepnet.stagers.channel_features import Features, extract, map_epochs

MUSCLE_HZ = 15.0
SMOOTHING_SECONDS = 3.0  # stored models that name no other were trained with this


def muscle_movement(epochs: Tensor, sfreq: float, smoothing: float = SMOOTHING_SECONDS) -> Tensor:
    """(epochs,) mean of the RMS above 15 Hz per second, after a moving average of these seconds."""
    samples = epochs.shape[-1]
    fast = torch.fft.rfftfreq(samples, 1 / sfreq, device=epochs.device) > MUSCLE_HZ
    filtered = torch.fft.irfft(torch.fft.rfft(epochs) * fast, samples)
    rms = functional.avg_pool1d(filtered.square()[:, None], min(round(sfreq), samples)).sqrt()
    reach = min(int(smoothing / 2), rms.shape[-1])
    smooth = functional.avg_pool1d(rms, 2 * reach + 1, 1, padding=reach, count_include_pad=False)
    return smooth.mean((1, 2))


def combined_muscle(
    night: Night, channels: Sequence[int], wanted: NDArray[np.bool_], smoothing: float
) -> Features:
    """(all epochs,) muscle movement in the first of `channels` minus the second, or in a lone one.

    NaN where not wanted, or where either is unusable. The unit is that of the first's `signal`.
    """
    pair = list(channels[:2])
    signal = night.signal[pair[0]]
    if len(pair) == 2:
        signal = signal - night.signal[pair[1]] * float(night.scale[pair[1]] / night.scale[pair[0]])
    first = slice(pair[0], pair[0] + 1)
    combined = replace(
        night,
        signal=signal[None],
        usable=np.atleast_2d(night.usable[pair].all(axis=0)),
        suspect=night.suspect[first],
        scale=night.scale[first],
        spectra=night.spectra[first],
        channel_names=night.channel_names[first],
        channel_types=night.channel_types[first],
    )

    def measure(night: Night, channel: int, epochs: NDArray[np.int64]) -> Features:
        return map_epochs(
            lambda block: muscle_movement(block, night.sfreq, smoothing)[:, None],
            night,
            channel,
            epochs,
        )

    return extract(measure, f"muscle {smoothing}", combined, 0, wanted)[:, 0]
