"""Staging recordings with a saved model."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sleepnet.api.plausibility import doubts
from sleepnet.api.predict_report import prediction_page
from sleepnet.core import BRAIN_TYPES, Hypnogram, Recording, SleepnetError, warn
from sleepnet.data.night import Night
from sleepnet.data.preprocess import prepare
from sleepnet.io.hypnograms import hypnogram_table, write_hypnogram
from sleepnet.io.signals import SignalSource, pick_channels, read_recording
from sleepnet.report.night_figure import night_figure
from sleepnet.report.page import Page
from sleepnet.stagers.base import Stager
from sleepnet.stagers.loading import ModelSource, load_model
from sleepnet.stagers.network import NetworkStager

SIMULATED_MODEL = "This model was trained on simulated data alone. Do not rely on its stages."


@dataclass(frozen=True, eq=False)
class Prediction:
    hypnogram: Hypnogram
    night: Night
    notices: tuple[str, ...] = ()

    def table(self) -> list[dict[str, Any]]:
        """A row per epoch, as in STEM.stages.csv."""
        header, rows = hypnogram_table(self.hypnogram)
        return [dict(zip(header, row, strict=True)) for row in rows]

    def plot(self) -> Figure:
        return night_figure(self.night, self.hypnogram)

    def report(self) -> Page:
        return prediction_page(self.night, self.hypnogram, notices=self.notices)

    def save(self, out: str | Path, stem: str | None = None) -> Path:
        """Write STEM.stages.csv and STEM.report.html; return the first."""
        stem, page = stem or self.night.id, self.report()
        write_hypnogram(self.hypnogram, Path(out) / f"{stem}.stages.csv")
        page.save(Path(out) / f"{stem}.report.html")
        return Path(out) / f"{stem}.stages.csv"


def predict(
    model: ModelSource,
    recording: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    out: str | Path | None = None,
    trust: bool = False,
    device: str = "cpu",
) -> Prediction:
    """Stage one recording: a path, a list of consecutive files, or an `mne.io.Raw`."""
    stager = load_model(model, trust=trust, device=device)
    night = night_for(stager, recording, channels, sfreq, unit)
    predicted = stager.predict(night)
    notices = doubts(night, predicted)
    for notice in notices:
        warn(notice)
    if stager.trained_on.get("simulated"):
        notices.append(SIMULATED_MODEL)
    result = Prediction(predicted, night, (*night.notices, *notices))
    if out is not None:
        result.save(out)
    return result


def night_for(
    stager: Stager,
    source: SignalSource,
    channels: Sequence[str] | None,
    sfreq: float | None,
    unit: str | None,
) -> Night:
    """The recording as `stager` takes it."""
    if not stager.trained_on:
        raise SleepnetError("This model is not trained. Call fit, or load a saved one.")
    recording = read_recording(source, channels=channels, sfreq=sfreq, unit=unit)
    learned = set(stager.trained_on["channel_types"])
    if channels is None:
        recording = _default_channels(recording, stager, learned)
    given = {channel.type for channel in recording.channels}
    if given <= {"eog", "emg"} and not given & learned:
        raise SleepnetError(
            f"{recording.source}: only {' and '.join(sorted(given)).upper()} is picked, which the "
            "model was not trained on. Name an EEG channel with --channels."
        )
    if learned <= {"eog", "emg"} and learned and not given & learned:
        raise SleepnetError(
            f"{recording.source}: the model was trained on {' and '.join(sorted(learned)).upper()} "
            "alone, and no such channel is picked. Name one with --channels."
        )
    return prepare(recording, stager.preprocessing)


def _can_pick(recording: Recording, name: str) -> bool:
    try:
        pick_channels(recording, [name])
    except SleepnetError:
        return False
    return True


def _default_channels(recording: Recording, stager: Stager, learned: set[str]) -> Recording:
    """Those the model prefers; else the brain channels, and EOG or EMG if it learned from them."""
    if stager.preferred_channels and not stager.preprocessing.reference:
        with suppress(SleepnetError):
            return pick_channels(recording, stager.preferred_channels)
        if isinstance(stager, NetworkStager):  # it goes on with a part of its fixed montage
            found = [name for name in stager.preferred_channels if _can_pick(recording, name)]
            if found:
                return pick_channels(recording, found)
    auxiliary = [c.name for c in recording.channels if c.type in learned & {"eog", "emg"}]
    if not auxiliary:
        return pick_channels(recording)
    brain = pick_channels(recording).names if learned.intersection(BRAIN_TYPES) else []
    return pick_channels(recording, [*brain, *auxiliary])
