"""What a format's reader hands over, and the recording that is made of it."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import BRAIN_TYPES, Channel, Recording, SleepnetError, warn
from sleepnet.core.hypnogram import MAX_SECONDS
from sleepnet.core.recording import SampleReader
from sleepnet.io.channels.names import unique
from sleepnet.io.channels.types import guess_types
from sleepnet.io.channels.units import is_blank, microvolts_per, parse_unit
from sleepnet.io.signals.sampling import not_brain_signals
from sleepnet.io.signals.timeline import Stretch, Timeline

_VOLTAGE_TYPES = (*BRAIN_TYPES, "eog", "emg", "ecg")
_CLOCK_JITTER_SECONDS = 1.0


@dataclass
class StoredChannel:
    """A channel in the file's own words. `type` is None unless the file states it."""

    label: str
    sfreq: float
    unit: str = ""
    limits: tuple[float, float] | None = None
    type: str | None = None
    bad: bool = False


@dataclass
class StoredSignals:
    """`reader` returns a new array of values in each channel's own unit."""

    channels: list[StoredChannel]
    duration: float
    reader: SampleReader
    files: list[Path] = field(default_factory=list)
    start: datetime | None = None
    gaps: Sequence[tuple[float, float]] = ()
    problems: list[str] = field(default_factory=list)

    def place(self, timeline: Timeline) -> None:
        """Read from now on through a timeline, which puts the samples at their true times."""
        self.reader, self.duration, self.gaps = timeline, timeline.duration, timeline.gaps


@dataclass(frozen=True, eq=False)
class OpenedRecording(Recording):
    """A recording that remembers where it came from.

    files: every file that its samples depend on. bad: channels that its authors marked as bad.
    whole: the recording before channels were picked, where reference electrodes are found.
    """

    files: tuple[Path, ...] = ()
    bad: frozenset[str] = frozenset()
    unit_given: bool = False
    whole: Recording | None = None


def opened(recording: Recording) -> OpenedRecording:
    if isinstance(recording, OpenedRecording):
        return recording
    return OpenedRecording(**vars(recording))


def report_loss(problems: list[str], source: object, problem: str) -> None:
    """Note a problem that costs data, which is worth a warning on every read."""
    problems.append(problem)
    warn(f"{source}: {problem}")


def side_by_side(
    path: Path,
    groups: Sequence[tuple[list[StoredChannel], list[Stretch]]],
    origin: datetime | None = None,
) -> StoredSignals:
    """Groups of channels, each recorded over stretches of its own, on one time axis.

    origin: the time from which the stretches' onsets count. A channel reads as zeros where only
    others were recorded.
    """
    if not all(stretches for _, stretches in groups):
        raise SleepnetError(f"{path}: has channels without any samples. Export it again.")
    first = min(stretches[0].onset for _, stretches in groups)
    homes, spans = [], []
    for channels, stretches in groups:
        placed = [replace(stretch, onset=stretch.onset - first) for stretch in stretches]
        if any(b.onset < a.end - _CLOCK_JITTER_SECONDS for a, b in pairwise(placed)):
            raise SleepnetError(f"{path}: its time stamps run backwards. Export it again.")
        timeline = Timeline(placed, [channel.sfreq for channel in channels])
        homes += [(timeline, row) for row in range(len(channels))]
        spans += [(stretch.onset, stretch.end) for stretch in placed]

    def read(rows: Sequence[int], start: int, stop: int) -> NDArray[np.float32]:
        values = np.empty((len(rows), stop - start), np.float32)
        for timeline in dict.fromkeys(homes[row][0] for row in rows):
            places = [place for place, row in enumerate(rows) if homes[row][0] is timeline]
            values[places] = timeline([homes[rows[place]][1] for place in places], start, stop)
        return values

    onsets, ends = np.array(sorted(spans)).T
    reached = np.maximum.accumulate(ends).tolist()
    gaps = [(a, b) for a, b in zip(reached, onsets[1:].tolist(), strict=False) if b - a > 1e-6]
    every = [channel for channels, _ in groups for channel in channels]
    start = origin and origin + timedelta(seconds=first)
    return StoredSignals(every, reached[-1], read, [path], start, gaps)


def keep_readable_part(stored: StoredSignals, path: Path, *, known_cut: bool = False) -> None:
    """For libraries that open a cut-off file, and fail only on reaching the missing part."""

    def is_missing(sample: int) -> bool:
        try:
            stored.reader([0], sample, sample + 1)
        except SleepnetError:
            return True
        return False

    stored.reader([0], 0, 1)  # fails with the library's reason when there is nothing at all
    sfreq = stored.channels[0].sfreq
    stated = round(stored.duration * sfreq)
    if is_missing(stated - 1):
        stored.duration = bisect_left(range(stated), True, key=is_missing) / sfreq
        stored.gaps = [gap for gap in stored.gaps if gap[1] <= stored.duration]
    elif not known_cut:
        return
    problem = f"The file is cut off. Reading its first {stored.duration:g} s."
    report_loss(stored.problems, path, problem)


def interpret(stored: StoredSignals, name: str, source: str, unit: str | None) -> OpenedRecording:
    """Give the channels distinct names and types, and turn voltages into µV."""
    if not 0 < stored.duration <= MAX_SECONDS:
        raise SleepnetError(
            f"{source}: lasts {stored.duration:g} s, but a recording must hold samples and last "
            "at most 366 days. Check the file and its sampling rate."
        )
    labels = [channel.label for channel in stored.channels]
    names = unique(labels)
    problems = list(stored.problems)
    types = _judge_types(stored, names, problems)
    given = None if unit is None else parse_unit(unit)
    factors = [_factor(c.unit, kind, given) for c, kind in zip(stored.channels, types, strict=True)]
    if renamed := [new for new, old in zip(names, labels, strict=True) if new != old]:
        problems.append(f"Duplicate or blank channel names became {', '.join(renamed)}.")
    return OpenedRecording(
        tuple(map(_channel, stored.channels, names, types, factors)),
        stored.duration,
        _scaled(stored.reader, np.array([factor or 1.0 for factor in factors], np.float32)),
        name=name,
        source=source,
        start=stored.start,
        gaps=tuple(stored.gaps),
        problems=tuple(problems),
        files=tuple(dict.fromkeys(file for path in stored.files for file in _files_in(path))),
        bad=frozenset(n for n, c in zip(names, stored.channels, strict=True) if c.bad),
        unit_given=unit is not None,
    )


def _files_in(path: Path) -> list[Path]:
    """Some formats are folders."""
    return sorted(filter(Path.is_file, path.rglob("[!.]*"))) if path.is_dir() else [path]


def _judge_types(stored: StoredSignals, names: list[str], problems: list[str]) -> list[str]:
    channels = stored.channels
    untyped = tuple(
        Channel(name, "misc", c.sfreq, c.unit) for name, c in zip(names, channels, strict=True)
    )
    recording = Recording(untyped, stored.duration, stored.reader, gaps=tuple(stored.gaps))

    def check_samples(rows: Sequence[int], unvouched: Collection[int]) -> Collection[int]:
        found = not_brain_signals(recording, rows, unvouched)
        if found:
            listed = ", ".join(f"{names[row]} ({what})" for row, what in found.items())
            problems.append(f"Not taken for EEG, by their samples: {listed}.")
        return found

    return guess_types(
        [c.label for c in channels],
        [c.unit for c in channels],
        [c.sfreq for c in channels],
        [c.type for c in channels],
        check_samples,
    )


def _factor(unit: str, kind: str, given: float | None) -> float | None:
    stated = microvolts_per(unit)
    if given and (stated or kind in _VOLTAGE_TYPES or (is_blank(unit) and kind != "resp")):
        return given
    return stated


def _channel(stored: StoredChannel, name: str, kind: str, factor: float | None) -> Channel:
    if factor is None:
        return Channel(name, kind, stored.sfreq, stored.unit, stored.limits)
    limits = stored.limits and (stored.limits[0] * factor, stored.limits[1] * factor)
    return Channel(name, kind, stored.sfreq, "uV", limits)


def _scaled(reader: SampleReader, factors: NDArray[np.float32]) -> SampleReader:
    def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        values = reader(rows, first, last)
        if (factors[list(rows)] != 1).any():
            values *= factors[list(rows), None]
        return values

    return read
