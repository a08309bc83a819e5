"""Recordings on which a model that measures each against itself should not be believed."""

import math

import numpy as np

from sleepnet.analysis.sleepwake.naming import Kind, window_kinds
from sleepnet.core import BRAIN_TYPES, Hypnogram, Stage
from sleepnet.data.night import Night

_SHORTEST_SECONDS = 3600.0
_NOTABLE_NREM_SHARE = 0.1
_DECIBELS = 10 / math.log(10)
_WHOLE_HERTZ = slice(1, 60, 2)


def doubts(night: Night, predicted: Hypnogram) -> list[str]:
    reasons = []
    if _calls_wake_sleep(night, predicted):
        reasons.append(
            "the epochs staged as NREM show neither slow waves nor spindles, so it may hold no "
            "sleep at all (check with `sleepnet sleepwake`)"
        )
    seconds = night.has_signal.sum() * night.epoch_seconds
    if 0 < seconds < _SHORTEST_SECONDS:
        reasons.append(f"it has only {seconds / 60:g} min of signal")
    return [
        f"{night.id}: the stages are doubtful, as {reason}. Epochs are compared with the rest of "
        "their recording; give a whole night where you can."
        for reason in reasons
    ]


def _calls_wake_sleep(night: Night, predicted: Hypnogram) -> bool:
    nrem = np.isin(predicted.stages, (Stage.N2, Stage.N3))
    rows = [row for row, kind in enumerate(night.channel_types) if kind in BRAIN_TYPES]
    if not rows or nrem.sum() <= _NOTABLE_NREM_SHARE * predicted.scored.sum():
        return False
    for row in rows:
        states = np.where(night.usable[row], predicted.stages, -1).astype(np.int64)
        decibels = _DECIBELS * night.spectra[row, :, _WHOLE_HERTZ]
        if (states >= 0).any() and (window_kinds(states, decibels)[nrem] == Kind.NREM).any():
            return False
    return True
