"""What a format's reader hands over, and the recording that is made of it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime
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

_VOLTAGE_TYPES = (*BRAIN_TYPES, "eog", "emg", "ecg")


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
        files=tuple(dict.fromkeys(stored.files)),
        bad=frozenset(n for n, c in zip(names, stored.channels, strict=True) if c.bad),
        unit_given=unit is not None,
    )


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
