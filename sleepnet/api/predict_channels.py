"""Which channels of a recording a model stages from, and the night that they make."""

from collections.abc import Sequence

from sleepnet.core import BRAIN_TYPES, Recording, SleepnetError, option
from sleepnet.data.night import Night
from sleepnet.data.preprocess import prepare
from sleepnet.io.signals import SignalSource, pick_channels, read_recording
from sleepnet.io.signals.picking import brain_channels, can_pick
from sleepnet.stagers.base import Stager

_AUXILIARY = {"eog", "emg"}


def night_for(
    stager: Stager,
    recording: SignalSource,
    channels: Sequence[str] | None,
    sfreq: float | None,
    unit: str | None,
) -> Night:
    """The recording as `stager` takes it."""
    if not stager.trained_on:
        raise SleepnetError("This model is not trained. Call fit, or load a saved one.")
    picked = read_recording(recording, channels=channels, sfreq=sfreq, unit=unit)
    learned = set(stager.trained_on["channel_types"])
    if not channels:
        picked = pick_channels(picked, _default_channels(picked, stager, learned))
    given = {channel.type for channel in picked.channels}
    if given <= _AUXILIARY and (stager.is_builtin or not given & learned):
        raise SleepnetError(
            f"{picked.source}: only {' and '.join(sorted(given)).upper()} is picked, and the "
            f"model was not trained on that alone. Name an EEG channel with {option('channels')}."
        )
    if learned <= _AUXILIARY and learned and not given & learned:
        raise SleepnetError(
            f"{picked.source}: the model was trained on {' and '.join(sorted(learned)).upper()} "
            f"alone, and no such channel is picked. Name one with {option('channels')}."
        )
    return prepare(picked, stager.preprocessing)


def _default_channels(recording: Recording, stager: Stager, learned: set[str]) -> list[str] | None:
    """Those the model prefers; else the brain channels (None), and any EOG or EMG it learned."""
    if stager.preferred_channels and not stager.preprocessing.reference:
        found = [name for name in stager.preferred_channels if can_pick(recording, name)]
        if len(found) == len(stager.preferred_channels) or (found and stager.takes_partial_montage):
            return found
    auxiliary = [c.name for c in recording.channels if c.type in learned & _AUXILIARY]
    if not auxiliary or stager.is_builtin:  # which has seen no real EOG or EMG
        return None
    return [*(brain_channels(recording) if learned & set(BRAIN_TYPES) else []), *auxiliary]
