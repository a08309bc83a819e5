"""What a recording or a corpus holds, and every problem found in it. No torch."""

import warnings
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from sleepnet.core import (
    BRAIN_TYPES,
    Hypnogram,
    Recording,
    SleepnetError,
    SleepnetWarning,
    Table,
    plain,
)
from sleepnet.data.corpora.corpus_check import missing_files
from sleepnet.data.corpora.opening import open_recording, read_labels
from sleepnet.data.inspect.signal_checks import Sampled, find_problems, sample_channels
from sleepnet.data.source import NightSource
from sleepnet.io.progress import track
from sleepnet.io.signals.stored import opened
from sleepnet.report.result import Files, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

_EPOCH_SECONDS = 30.0


class _Rows(list[dict[str, Any]]):
    """The main table, which can also be called as every result's `table` is."""

    def __init__(self, result: Result) -> None:
        super().__init__(Result.table(result))
        self._result = result

    def __call__(self, name: str | None = None) -> list[dict[str, Any]]:
        return Result.table(self._result, name)


class _Inspected(Result):
    """What the inspections of a recording and of a corpus share."""

    @abstractmethod
    def as_dict(self) -> dict[str, Any]:
        """Everything, as `sleepnet inspect` prints it in JSON."""

    @property
    def notices(self) -> list[str]:
        return list(self.as_dict()["problems"])

    @property
    def table(self) -> _Rows:
        """A dict for each channel of a recording, or for each night of a corpus."""
        return _Rows(self)

    def summary(self) -> dict[str, Any]:
        return dict(plain(self.as_dict()))

    def plot(self) -> "Figure":
        from sleepnet.api.inspect_report import inspection_figure

        return inspection_figure(self.summary())

    def report(self) -> "Page":
        from sleepnet.api.inspect_report import inspection_page

        return inspection_page(self.summary())

    def _files(self) -> Files:
        stem = f"{self.as_dict().get('id', 'corpus')}.inspect"
        return {f"{stem}.json": self.summary(), f"{stem}.html": self.report().html()}


@dataclass
class Inspection(_Inspected):
    """What one recording holds, and the problems found in it.

    Attributes
    ----------
    id, source, subject : str
        Its name, its files, and its person where a corpus names one.
    duration : float or None
        Seconds; None if it could not be opened.
    start_time : str or None
        The time of day of its first sample.
    channels : list of dict
        name, type, sfreq (Hz), unit, amplitude (the typical standard deviation within a second,
        in that unit), and default (whether it is used when no channels are named).
    gaps : list of (float, float)
        Seconds between which nothing was recorded.
    epoch_seconds : float or None
        The epoch length of `stages`.
    stages : dict or None
        Epochs per stage, after any wake trimming; None without a hypnogram.
    problems, errors : list of str
        Every finding, and those of them that keep it from being trained on.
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

    def add_recording(self, recording: Recording) -> list[Sampled]:
        """Note the recording's channels and problems, and return the samples looked at."""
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
        return samples

    def add_hypnogram(self, hypnogram: Hypnogram) -> None:
        """Count its stages."""
        self.epoch_seconds, self.stages = hypnogram.epoch_seconds, hypnogram.counts()
        if sum(count > 0 for name, count in self.stages.items() if name != "?") < 2:
            self.problems.append("The hypnogram has fewer than two stages. Check its format.")

    def fail(self, error: str) -> None:
        """Note a problem that keeps the night from being trained on."""
        self.errors.append(error)
        self.problems.append(error)

    def as_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def _headline(self) -> str:
        used = sum(channel["default"] for channel in self.channels)
        return f"{self.id}, {self.duration or 0:g} s, {used} of {len(self.channels)} channels used"

    def _tables(self) -> dict[str, Table]:
        return {"channels": Table.from_records(self.channels)}


@dataclass
class CorpusInspection(_Inspected):
    """What a corpus holds, night by night.

    Attributes
    ----------
    nights : list of Inspection
        One for each night, with the channels that training would use.
    layout : str
        The `data=` name that it was read as.
    notes : list of str
        Problems of the corpus as a whole; `problems` adds those of its nights.
    """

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

    def _headline(self) -> str:
        unusable = sum(bool(night.errors) for night in self.nights)
        return f"{len(self.nights)} nights, {self.duration / 3600:.1f} h, {unusable} unusable"

    def _tables(self) -> dict[str, Table]:
        channels = [{"night": n.id} | channel for n in self.nights for channel in n.channels]
        return {
            "nights": Table.from_records([night.as_dict() for night in self.nights]),
            "channels": Table.from_records(channels),
        }

    def as_dict(self) -> dict[str, Any]:
        return {
            "layout": self.layout,
            "duration": self.duration,
            "subjects": len({night.subject for night in self.nights}),
            "stages": self.stages,
            "unusable": [night.id for night in self.nights if night.errors],
            "problems": self.problems,
            "nights": [night.as_dict() for night in self.nights],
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
    nights = []
    first_with: dict[tuple[int, ...], Inspection] = {}
    for source in track(sources, "Inspecting nights"):
        night, fingerprints = _inspect_night(source)
        twin = first_with.setdefault(fingerprints, night)
        if twin is not night and fingerprints:
            night.problems.append(f"Its signals look like a copy of those of {twin.id}.")
        nights.append(night)
    return nights


def _inspect_night(source: NightSource) -> tuple[Inspection, tuple[int, ...]]:
    """With it, a hash of the sampled values of each channel that has a signal."""
    samples = []
    night = Inspection(source.id, ", ".join(map(str, source.recording)), source.subject)
    for missing in missing_files(source):
        night.fail(missing[0].upper() + missing[1:])
    recording = None
    with collecting_warnings(night.problems):
        if source.recording and not missing_files(replace(source, hypnogram=None)):
            with _noting_errors(night):
                recording = open_recording(source)
                samples = night.add_recording(recording)
                _check_trainable(night, recording)
        if source.hypnogram is None:
            night.problems.append("It has no hypnogram.")
        elif not missing_files(replace(source, recording=())):
            with _noting_errors(night):
                night.add_hypnogram(read_labels(source, recording, _EPOCH_SECONDS))
    return night, tuple(sampled.fingerprint for sampled in samples if sampled.amplitude)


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
