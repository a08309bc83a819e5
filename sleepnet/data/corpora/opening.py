"""A night's recording and labels, from its `NightSource`. No torch."""

from dataclasses import replace

import numpy as np

from sleepnet.core import Hypnogram, Recording, SleepnetError, Stage
from sleepnet.data.source import NightSource
from sleepnet.io.hypnograms import read_hypnogram
from sleepnet.io.signals import pick_channels, read_recording


def open_recording(source: NightSource) -> Recording:
    """The channels that the night asks for, or all its brain channels."""
    recording = read_recording(source.recording, sfreq=source.sfreq, unit=source.unit)
    return pick_channels(recording, source.channels)


def read_labels(
    source: NightSource, recording: Recording | None, epoch_seconds: float
) -> Hypnogram:
    """The night's hypnogram on the recording's grid, with surplus wake unscored."""
    if source.hypnogram is None:
        return Hypnogram(np.zeros(0, np.int8), epoch_seconds)
    hypnogram = read_hypnogram(
        source.hypnogram,
        format=source.hypnogram_format,
        column=source.column,
        mapping=source.mapping,
        recording=recording,
        epoch_seconds=epoch_seconds,
    )
    if not hypnogram.scored.any():
        raise SleepnetError(
            f"{source.hypnogram}: scores no epoch of its recording. "
            "Check its format with `sleepnet hypnogram`."
        )
    return trim_wake(hypnogram, source.trim_wake_minutes)


def trim_wake(hypnogram: Hypnogram, minutes: float | None) -> Hypnogram:
    """Unscore what lies more than `minutes` before the first or after the last sleep."""
    asleep = np.flatnonzero(hypnogram.stages > Stage.W)
    if minutes is None or not len(asleep):
        return hypnogram
    margin = np.floor(minutes * 60 / hypnogram.epoch_seconds + 1e-9)
    epochs = np.arange(len(hypnogram))
    kept = (epochs >= asleep[0] - margin) & (epochs <= asleep[-1] + margin)
    return replace(hypnogram, stages=np.where(kept, hypnogram.stages, np.int8(Stage.UNSCORED)))
