"""The signal that events are sought in: high-passed and at 100 Hz, in its own unit."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.analysis.spindles.sigma import SFREQ
from sleepnet.core import Recording
from sleepnet.data.preprocess import Preprocessor
from sleepnet.data.settings import Preprocessing

SETTINGS = Preprocessing(sfreq=SFREQ, lowpass=None, scaling="none")
_SAMPLES_AT_ONCE = 2**26


def whole_channels(
    recording: Recording, notices: list[str] | None = None
) -> Iterator[tuple[Tensor, NDArray[np.bool_]]]:
    """For each channel, its (samples,) of all whole seconds, and (seconds,) where it is usable.

    Channels are read in groups, so memory does not grow with their number. Sentences on what is
    not EEG are added to `notices`.
    """
    count = len(recording.channels)
    step = max(1, int(_SAMPLES_AT_ONCE / (SFREQ * recording.duration)))
    for first in range(0, count, step):
        some = recording.subset(range(count)[first : first + step])
        group = Preprocessor(some, SETTINGS, 1.0, keep_coloured_noise=True)
        signal = torch.empty(len(group.channels), group.n_windows, SFREQ, device="cpu")
        usable = np.empty(signal.shape[:2], dtype=bool)
        for chunk in group:
            seconds = slice(chunk.first_window, chunk.first_window + chunk.signal.shape[1])
            signal[:, seconds], usable[:, seconds] = chunk.signal, chunk.usable.numpy()
        if notices is not None:
            notices += group.screen.notices
        yield from zip(signal.flatten(1), usable, strict=True)


def excerpt(recording: Recording, channel: int, start: float, seconds: int) -> tuple[int, Tensor]:
    """The whole second at which it begins, and (samples,) of a channel from near `start`."""
    reader = Preprocessor(recording.subset([channel]), SETTINGS, 1.0)
    seconds = min(seconds, reader.n_windows)
    first = int(np.clip(round(start), 0, reader.n_windows - seconds))
    return first, reader.read(first, seconds).signal.flatten()
