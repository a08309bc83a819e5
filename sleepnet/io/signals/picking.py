"""Choosing channels, and computing derivations from their electrodes."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import BRAIN_TYPES, Channel, Recording, SleepnetError, option
from sleepnet.io.channels.matching import ChannelFinder, Derivation
from sleepnet.io.channels.names import fold, listed
from sleepnet.io.progress import say
from sleepnet.io.signals.stored import opened

_ALWAYS_ANNOUNCED = 10
_NAMES_ANNOUNCED = 40


def pick_channels(recording: Recording, names: str | Sequence[str] | None = None) -> Recording:
    """The named channels or derivations, in any spelling.

    None means every EEG, ECoG and sEEG channel that the file does not mark as bad.
    """
    recording = opened(recording)
    recording = replace(recording, whole=recording.whole or recording)
    picked = _named(recording, names) if names else recording.subset(_brain_rows(recording))
    if announcer := _announcer.get():
        announcer.tell(picked)
    return picked


def can_pick(recording: Recording, name: str) -> bool:
    """Whether the recording has this channel, or the electrodes to compute it from."""
    return ChannelFinder(recording.names, recording.source).has(name)


def brain_channels(recording: Recording) -> list[str]:
    """The names that `pick_channels` takes by default; an error if there are none."""
    return [recording.names[row] for row in _brain_rows(recording)]


class _Announcer:
    """Says which channels are used: for the first recordings, and then where they differ."""

    def __init__(self) -> None:
        self._told: dict[str, list[str]] = {}
        self._last: list[str] = []

    def tell(self, picked: Recording) -> None:
        if self._told.get(picked.source) == picked.names:
            return
        self._told[picked.source] = picked.names
        if len(self._told) == _ALWAYS_ANNOUNCED + 1:
            say("Further recordings are named only where their channels change.")
        if len(self._told) <= _ALWAYS_ANNOUNCED or picked.names != self._last:
            whole = opened(picked).whole or picked
            others = [name for name in whole.names if name not in picked.names]
            left_out = f"; not {listed(others)}" if others else ""
            line = f"{picked.name}: using {listed(picked.names, _NAMES_ANNOUNCED)}{left_out}."
            # Names come from files, and must not be able to steer the terminal.
            say("".join(c if c.isprintable() else " " for c in line))
        self._last = picked.names


_announcer: ContextVar[_Announcer | None] = ContextVar("announcer", default=None)


@contextmanager
def announcing_channels(wanted: bool = True) -> Iterator[None]:
    """Within the block, each choice of channels is said on stderr. Every command runs in one."""
    token = _announcer.set(_Announcer() if wanted else None)
    try:
        yield
    finally:
        _announcer.reset(token)


def _named(recording: Recording, names: str | Sequence[str]) -> Recording:
    finder = ChannelFinder(recording.names, recording.source)
    derivations: dict[str, Derivation] = {}
    for name in _one_by_one(names, recording.names):
        for derivation in finder.derivations(name):
            stored = list(derivation.values()) == [1.0]
            if derivation not in derivations.values():
                derivations[recording.names[next(iter(derivation))] if stored else name.strip()] = (
                    derivation
                )
    return combine(recording, derivations)


def _one_by_one(names: str | Sequence[str], labels: Sequence[str]) -> list[str]:
    """Spellings ignore punctuation, so "C3,C4" left whole would be the derivation C3-C4."""
    stored = set(map(fold, labels))
    found: list[str] = []
    for name in [names] if isinstance(names, str) else map(str, names):
        parts = [part.strip() for part in re.split("[,;]", name) if part.strip()]
        found += parts if len(parts) > 1 and fold(name) not in stored else [name]
    return found


def _brain_rows(recording: Recording) -> list[int]:
    bad = opened(recording).bad
    channels = recording.channels
    rows = [row for row, c in enumerate(channels) if c.type in BRAIN_TYPES and c.name not in bad]
    if not rows:
        found = ", ".join(
            f"{c.name} ({'marked bad' if c.name in bad else c.type})" for c in channels
        )
        raise SleepnetError(
            f"{recording.source}: no channel looks like usable EEG, ECoG or sEEG. "
            f"Name some with {option('channels')}, or in the manifest's channels column: {found}."
        )
    return rows


def combine(recording: Recording, derivations: dict[str, Derivation]) -> Recording:
    """One channel per derivation: a weighted sum of channels that share their rate and unit."""
    sums = list(derivations.values())
    if all(list(derivation.values()) == [1.0] for derivation in sums):
        return recording.subset([row for derivation in sums for row in derivation])

    def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        needed = sorted({source for row in rows for source in sums[row]})
        stored = dict(zip(needed, recording.reader(needed, first, last), strict=True))
        return np.stack(
            [sum(weight * stored[source] for source, weight in sums[row].items()) for row in rows]
        )

    channels = tuple(
        _combined(recording, name, derivation) for name, derivation in derivations.items()
    )
    return replace(recording, channels=channels, reader=read)


def _combined(recording: Recording, name: str, derivation: Derivation) -> Channel:
    parts = [recording.channels[row] for row in derivation]
    if len({(part.sfreq, part.unit) for part in parts}) > 1:
        found = " and ".join(f"{c.name} ({c.sfreq:g} Hz, {c.unit or 'no unit'})" for c in parts)
        raise SleepnetError(
            f"{recording.source}: cannot compute {name} from {found}. "
            f"Choose electrodes of one rate and unit, or state the unit with {option('unit')}."
        )
    stored = list(derivation.values()) == [1.0]
    return replace(parts[0], name=name, limits=parts[0].limits if stored else None)
