"""Signals without a header: .npy arrays, and the checks that they share with text files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError, option
from sleepnet.io.signals.stored import StoredChannel, StoredSignals

MOST_CHANNELS = 4096
RATE_NAME = re.compile(r"(?i)fs|sr|sfreq|srate|fsample|sampl(e|ing)_?(rate|freq(uency)?)")


def require_sfreq(path: Path, sfreq: float | None, hint: str = "") -> float:
    if sfreq is None:
        raise SleepnetError(
            f"{path}: does not state its sampling rate. Give it in Hz with {option('sfreq')}.{hint}"
        )
    if not 0 < sfreq < np.inf:
        raise SleepnetError(f"{path}: states a sampling rate of {sfreq:g} Hz. Export it again.")
    return float(sfreq)


def read_npy(path: Path, sfreq: float | None) -> StoredSignals:
    """(samples,), (channels, samples) or (samples, channels): time is the longer axis."""
    rate = require_sfreq(path, sfreq)
    file = path.resolve()
    n_channels, n_samples = _mapped(file).shape

    def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        # Mapping it anew each time lets go of the pages that were read before.
        with np.errstate(over="ignore"):
            return np.array(_mapped(file)[list(rows), first:last], np.float32)

    channels = [StoredChannel(f"EEG{row + 1}", rate) for row in range(n_channels)]
    return StoredSignals(channels, n_samples / rate, read, [path])


def _mapped(path: Path) -> NDArray[np.number]:
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # NumPy's header parser lets several kinds through
        raise SleepnetError(
            f"{path}: is not a whole array of numbers ({error}). Save it again with numpy.save."
        ) from error
    rows = np.atleast_2d(values.squeeze())
    if values.dtype.kind not in "iuf" or rows.ndim > 2 or not 0 < min(rows.shape) <= MOST_CHANNELS:
        raise SleepnetError(
            f"{path}: holds {values.dtype} values of shape {values.shape}. Save real numbers as "
            f"(channels, samples), with at most {MOST_CHANNELS} channels."
        )
    return rows.T if len(rows) > rows.shape[1] else rows
