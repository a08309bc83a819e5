"""Zapata (2023): mean Gabor power at 30 frequencies (MT&C), and muscle movement."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.data.night import Night
from sleepnet.dsp.gabor import gabor_kernels, gabor_power, gabor_sigmas
from sleepnet.stagers.channel_features import Features, map_epochs
from sleepnet.stagers.classical.muscle import SMOOTHING_SECONDS, muscle_movement

FREQUENCIES = (0.2, *(float(hz) for hz in range(1, 30)))
_CYCLES = 7.0
_POWER_RATE = 10.0
_LONG_KERNEL_SECONDS = 4.0


def feature_kernels(sfreq: float, *, paper: bool) -> Tensor:
    """Zapata's 1 s kernels, or 4 s ones that fit their window and ignore a constant."""
    hz = torch.tensor(FREQUENCIES)
    sigmas = gabor_sigmas(hz, _CYCLES)
    if paper:
        kernels = gabor_kernels(hz, sigmas, sfreq, 1.0, zero_mean=False)
    else:
        sigmas = sigmas.clamp(max=_LONG_KERNEL_SECONDS / 6)
        kernels = gabor_kernels(hz, sigmas, sfreq, _LONG_KERNEL_SECONDS)
    return kernels * (hz < sfreq / 2)[:, None]


def gabor_and_muscle(
    night: Night,
    channel: int,
    epochs: NDArray[np.int64],
    *,
    paper: bool,
    smoothing: float = SMOOTHING_SECONDS,
) -> Features:
    """(epochs, 31): mean power at FREQUENCIES, then muscle movement."""
    kernels = feature_kernels(night.sfreq, paper=paper)
    stride = max(1, round(night.sfreq / _POWER_RATE))

    def describe(block: Tensor) -> Tensor:
        power = gabor_power(block, kernels, stride).mean(-1)
        muscle = muscle_movement(block, night.sfreq, smoothing)
        return torch.cat([power, muscle[:, None]], dim=-1)

    return map_epochs(describe, night, channel, epochs)
