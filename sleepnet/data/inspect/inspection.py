"""What a recording or a corpus holds, and every problem found in it. No torch."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from sleepnet.core import BRAIN_TYPES, Hypnogram, Recording, SleepnetError, SleepnetWarning
from sleepnet.data.corpora.corpus_check import missing_files
from sleepnet.data.corpora.opening import open_recording, read_labels
from sleepnet.data.inspect.signal_checks import find_problems, sample_channels
from sleepnet.data.source import NightSource
from sleepnet.io.progress import track
from sleepnet.io.signals.stored import opened

_EPOCH_SECONDS = 30.0


@dataclass
class Inspection:
    """One recording. errors: problems that keep it from being trained on; `problems` has all.

    channels: name, type, sfreq, unit, amplitude (typical deviation within a second), and
        default (whether it is used when no channels are named).
    stages: epochs per stage, after any wake trimming; None without a hypnogram.
    """

    id: str
    source: str
    subject: str | None = None
    duration: float | None = None
    start_time: str | None = None
    channels: list[dict[str, Any]] = field(default_factory=list)
    gaps: list[tuple[float, float]] = field(default_factory=list)
    epoch_seconds: float | None = None
    stages: dict[str, int] | None = None
    problems: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def add_recording(self, recording: Recording) -> None:
        self.duration, self.gaps = recording.duration, list(recording.gaps)
        # The date could identify the patient; the time of day is what aligning needs.
        self.start_time = recording.start.strftime("%H:%M:%S") if recording.start else None
        samples = sample_channels(recording)
        self.channels = [
            {
                "name": channel.name,
                "type": channel.type,
                "sfreq": channel.sfreq,
                "unit": channel.unit,
                "amplitude": float(f"{sampled.amplitude:.4g}"),
                "default": channel.type in BRAIN_TYPES
                and channel.name not in opened(recording).bad,
            }
            for channel, sampled in zip(recording.channels, samples, strict=True)
        ]
        self.problems += find_problems(recording, samples)

    def add_hypnogram(self, hypnogram: Hypnogram) -> None:
        self.epoch_seconds, self.stages = hypnogram.epoch_seconds, hypnogram.counts()
        if sum(count > 0 for name, count in self.stages.items() if name != "?") < 2:
            self.problems.append("The hypnogram has fewer than two stages. Check its format.")

    def fail(self, error: str) -> None:
        self.errors.append(error)
        self.problems.append(error)

    def as_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    @property
    def table(self) -> list[dict[str, Any]]:
        """A row per channel."""
        return self.channels


@dataclass
class CorpusInspection:
    """layout: the `data=` name that it was read as. notes: problems of the corpus as a whole."""

    nights: list[Inspection]
    layout: str = ""
    notes: list[str] = field(default_factory=list)

    @property
    def duration(self) -> float:
        return sum(night.duration or 0.0 for night in self.nights)

    @property
    def stages(self) -> dict[str, int]:
        total: Counter[str] = Counter()
        for night in self.nights:
            total.update(night.stages or {})
        return dict(total)

    @property
    def problems(self) -> list[str]:
        own = [f"{night.id}: {problem}" for night in self.nights for problem in night.problems]
        return self.notes + own

    @property
    def table(self) -> list[dict[str, Any]]:
        """A row per night."""
        return [night.as_dict() for night in self.nights]

    def as_dict(self) -> dict[str, Any]:
        return {
            "layout": self.layout,
            "duration": self.duration,
            "subjects": len({night.subject for night in self.nights}),
            "stages": self.stages,
            "unusable": [night.id for night in self.nights if night.errors],
            "problems": self.problems,
            "nights": self.table,
        }


@contextmanager
def collecting_warnings(problems: list[str]) -> Iterator[None]:
    """Add the warnings of the block to `problems`, unless they are there already."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SleepnetWarning)
        try:
            yield
        finally:
            for message in (str(w.message) for w in caught if w.category is SleepnetWarning):
                cause = message.partition(": ")[2] or message
                if not any(problem.endswith(cause) for problem in problems):
                    problems.append(message)


def inspect_nights(sources: Sequence[NightSource]) -> list[Inspection]:
    """Goes on past any fault, so that one run shows them all."""
    nights = [_inspect_night(source) for source in track(sources, "Inspecting nights")]
    alike: dict[str, Inspection] = {}
    for night in nights:
        amplitudes = [channel["amplitude"] for channel in night.channels]
        twin = alike.setdefault(repr((night.duration, amplitudes)), night)
        if twin is not night and any(amplitudes):
            night.problems.append(f"Its signals look like a copy of those of {twin.id}.")
    return nights


def _inspect_night(source: NightSource) -> Inspection:
    night = Inspection(source.id, ", ".join(map(str, source.recording)), source.subject)
    for missing in missing_files(source):
        night.fail(missing[0].upper() + missing[1:])
    recording = None
    with collecting_warnings(night.problems):
        if source.recording and not missing_files(replace(source, hypnogram=None)):
            with _noting_errors(night):
                recording = open_recording(source)
                night.add_recording(recording)
                _check_trainable(night, recording)
        if source.hypnogram is None:
            night.problems.append("It has no hypnogram.")
        elif not missing_files(replace(source, recording=())):
            with _noting_errors(night):
                night.add_hypnogram(read_labels(source, recording, _EPOCH_SECONDS))
    return night


def _check_trainable(night: Inspection, recording: Recording) -> None:
    if recording.duration < _EPOCH_SECONDS:
        night.fail(f"It lasts {recording.duration:g} s, less than one epoch.")
    elif not any(channel["amplitude"] for channel in night.channels):
        night.fail("None of its channels has any signal in the sampled windows.")


@contextmanager
def _noting_errors(night: Inspection) -> Iterator[None]:
    try:
        yield
    except (SleepnetError, OSError) as error:
        night.fail(str(error))
