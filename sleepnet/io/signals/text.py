"""Signals as text: a column per channel, under an optional row of names."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError
from sleepnet.io.channels.types import SLOWEST_BRAIN_HZ
from sleepnet.io.progress import say
from sleepnet.io.signals import text_times
from sleepnet.io.signals.arrays import MOST_CHANNELS, require_sfreq
from sleepnet.io.signals.devices import with_device_columns
from sleepnet.io.signals.stored import StoredChannel, StoredSignals, report_loss
from sleepnet.io.signals.text_layout import TextLayout, find_layout, is_filled, to_number
from sleepnet.io.signals.text_times import Clock
from sleepnet.io.signals.timeline import Timeline
from sleepnet.io.text import decode, read_start, read_text

# A night from a headset is a few GB of text. Its values are held in memory, at four bytes each.
_LARGEST_BYTES = 2**32
# Up to here a file may be in any encoding and layout; larger ones are read a block at a time.
_WHOLE_BYTES = 2**28
_BLOCK_BYTES = 2**24
_WIDEST_UNNAMED_TABLE = 64
_ROWS_PER_CLOCK_READING = 8
_ROWS_FOR_A_RATE = 20_000
_CHANNEL_COLUMN = re.compile(r"(?i)(ch|chan|channel|electrode|lead)([ _]?(name|label))?")


@dataclass
class _Rows:
    """What a pass over a file's lines has found so far.

    count: rows of samples. times_of_day: seconds by row. marks: the decimal marks seen.
    """

    path: Path
    layout: TextLayout
    problems: list[str] = field(default_factory=list)
    count: int = 0
    lines_seen: int = 0
    events: int = 0
    first_row: str = ""
    times_of_day: dict[int, float] = field(default_factory=dict)
    marks: set[str] = field(default_factory=set)

    def parse(self, lines: list[str]) -> NDArray[np.float64]:
        """(numeric columns, rows) of the next lines, with NaN for missing values."""
        numbered = list(enumerate(lines, start=self.lines_seen + 1))
        numbered = numbered[max(self.layout.first - self.lines_seen, 0) :]
        self.lines_seen += len(lines) - 1
        kept = [(n, line) for n, line in numbered if line and not self.layout.is_event(line)]
        self.events += sum(bool(line) for _, line in numbered) - len(kept)
        values = _plain_numbers([line for _, line in kept], self.layout)
        if values is None:
            kept = [(number, line) for number, line in kept if is_filled(line)]
            values = self._line_by_line(kept)
        self.first_row = self.first_row or (kept[0][1] if kept else "")
        if text_times.time_of_day(self.first_row) is not None:
            for row in range(0, len(values), _ROWS_PER_CLOCK_READING):
                if (seconds := text_times.time_of_day(kept[row][1])) is not None:
                    self.times_of_day[self.count + row] = seconds
        self.count += len(values)
        return values.T

    def _line_by_line(self, lines: list[tuple[int, str]]) -> NDArray[np.float64]:
        """For decimal commas, empty cells, quotes and faults."""
        rows = []
        for number, line in lines:
            try:
                cells = self.layout.cells(line)
                if number > self.lines_seen and len(cells) < self.layout.width:
                    report_loss(self.problems, self.path, "Its last row is cut off, and left out.")
                else:
                    rows.append(_row(cells, self.layout, self.marks))
            except (ValueError, csv.Error) as error:
                raise SleepnetError(
                    f"{self.path}, line {number}: cannot read {line.strip()[:60]!r} as samples: "
                    f"{error}. Give one plain number per channel in each row."
                ) from error
        return np.array(rows, np.float64).reshape(-1, len(self.layout.numeric))

    def clock(self, time_columns: NDArray[np.float64]) -> Clock | None:
        """Unix time comes first, since it has no daylight saving."""
        for column in time_columns:
            if text_times.is_unix_time(column):
                return Clock.from_unix_time(column)
        return Clock.from_times_of_day(self.times_of_day) if self.times_of_day else None


def read_text_signals(path: Path, sfreq: float | None) -> StoredSignals:
    blocks = _blocks_of_lines(path)
    lines = next(blocks)
    try:
        layout = with_device_columns(find_layout(path, lines))
    except csv.Error as error:
        raise SleepnetError(f"{path}: is not a table ({error}). Save it as CSV.") from error
    _refuse_long_table(path, layout)
    rows = _Rows(path, layout)
    if layout.unused_header:
        problem = (
            f"{layout.unused_header[:60]!r} does not give each column a name, and is not used."
        )
        report_loss(rows.problems, path, problem)
    if not (sfreq or layout.sfreq):  # the rest would be read in vain
        lines, blocks = [*lines[:_ROWS_FOR_A_RATE], ""], iter(())
    channels, samples, times = _columns(rows, lines, blocks)
    clock = rows.clock(times)
    rate = _rate(rows, sfreq, clock)
    if len(channels) > 1 and samples.shape[1] == len(layout.numeric) in (20 * rate, 30 * rate):
        problem = (
            f"Its {len(channels)} rows are read as channels of {samples.shape[1] / rate:g} s. If "
            "they are the epochs of one channel, save them one after another in a column."
        )
        report_loss(rows.problems, path, problem)
    if rows.events:
        rows.problems.append(
            f"Rows that hold an event and no samples are passed over: {rows.events}."
        )
    stored = StoredSignals(
        channels,
        samples.shape[1] / rate,
        lambda wanted, start, stop: samples[list(wanted), start:stop],
        [path],
        start=text_times.date_and_time(rows.first_row) if layout.dated else None,
        problems=rows.problems,
    )
    if clock and clock.rate:
        stretches = clock.stretches(path, stored.reader, samples.shape[1], rate, rows.problems)
        if len(stretches) > 1:
            stored.place(Timeline(stretches, [rate] * len(channels)))
    elif len(times) and not clock:
        text_times.check_steps(path, times[0], rate, rows.problems)
    for channel in channels:
        channel.sfreq = rate
    return stored


def _refuse_long_table(path: Path, layout: TextLayout) -> None:
    for column, label in enumerate(layout.labels):
        if _CHANNEL_COLUMN.fullmatch(label) and column not in layout.numeric:
            raise SleepnetError(
                f"{path}: its column '{label}' names a channel in each row, and their samples "
                "would be mixed. Give each channel a column of its own."
            )


def _blocks_of_lines(path: Path) -> Iterator[list[str]]:
    """Each block ends with what follows its last line break: nothing, unless it is cut off."""
    start = read_start(path, 2**16, refuse_over=_LARGEST_BYTES)
    if path.stat().st_size <= _WHOLE_BYTES or b"\0" in start or start.count(b"\n") < 16:
        yield read_text(path, max_bytes=_WHOLE_BYTES).split("\n")
        return
    say(f"Reading {path.stat().st_size / 1e9:.1f} GB of text from {path.name}.")
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES):
            yield decode(block).replace("\r", "").removeprefix("\ufeff").split("\n")


def _columns(
    rows: _Rows, lines: list[str], later: Iterator[list[str]]
) -> tuple[list[StoredChannel], NDArray[np.float32], NDArray[np.float64]]:
    """The channels, still without a rate, their samples, and the time columns."""
    layout, first = rows.layout, rows.parse(lines)
    labels, units = ([names[c] for c in layout.numeric] for names in (layout.labels, layout.units))
    if len(first) > max(first.shape[1], _WIDEST_UNNAMED_TABLE) and not any(labels):
        first, labels, units = first.T, _row_names(layout, lines, rows.count), [""] * rows.count
    if len(first) > MOST_CHANNELS:
        raise SleepnetError(f"{rows.path}: has over {MOST_CHANNELS} columns. Give one per channel.")
    times = [n for n, label in enumerate(labels) if text_times.is_time(n, label, first[n])]
    times = times if len(times) < len(labels) else []
    signals = [n for n in range(len(labels)) if n not in times]
    with np.errstate(over="ignore"):
        parts = [
            (values[signals].astype(np.float32), values[times])
            for values in chain([first], map(rows.parse, later))
        ]
    channels = [
        StoredChannel(labels[n] or f"EEG{number}", math.nan, units[n])
        for number, n in enumerate(signals, start=1)
    ]
    samples, time_columns = (np.hstack(part) for part in zip(*parts, strict=True))
    return channels, samples, time_columns


def _row_names(layout: TextLayout, lines: list[str], count: int) -> list[str]:
    """Where each row is a channel, its first cell may name it."""
    filled = filter(is_filled, lines[layout.first :])
    names = [] if 0 in layout.numeric else [layout.cells(line)[0] for line in filled]
    return names if len(names) == count else [""] * count


def _rate(rows: _Rows, given: float | None, clock: Clock | None) -> float:
    path, stated = rows.path, rows.layout.sfreq
    measured = clock.rate if clock else None
    if measured and measured < SLOWEST_BRAIN_HZ and rows.layout.if_too_slow:
        raise SleepnetError(
            f"{path}: holds {measured:.2g} rows a second, too few for EEG. "
            f"{rows.layout.if_too_slow}"
        )
    # The user has the last word: early OpenBCI headers say 250 Hz for boards that run at 125.
    if given and stated and not math.isclose(given, stated, rel_tol=1e-3):
        report_loss(rows.problems, path, f"It states {stated:g} Hz, but is read at {given:g} Hz.")
    hint = f" Its clock gives about {measured:.0f} Hz." if measured else ""
    return require_sfreq(path, given or stated, hint)


def _plain_numbers(lines: list[str], layout: TextLayout) -> NDArray[np.float64] | None:
    """(rows, numeric columns) by NumPy's fast parser; None unless each line is a plain row."""
    separator = layout.separator
    counted = separator is not None and len(layout.numeric) < layout.width
    if not lines or (counted and not layout.are_even(lines)):
        return None
    try:
        columns = layout.numeric if counted else None
        plain = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2, usecols=columns)
    except ValueError:
        return None
    if counted:
        return plain
    return plain[:, layout.numeric] if plain.shape == (len(lines), layout.width) else None


def _row(cells: list[str], layout: TextLayout, marks: set[str]) -> list[float | None]:
    """marks: the decimal marks seen so far, which this adds to."""
    if len(cells) != layout.width:
        raise ValueError(f"it has {len(cells)} cells and other rows have {layout.width}")
    cells = [cells[column] for column in layout.numeric]
    marks.update(mark for cell in cells for mark in ".," if mark in cell)
    if len(marks) > 1:
        raise ValueError("numbers have both points and commas, so one may group thousands")
    values = [to_number(cell) for cell in cells]
    if None in values:
        raise ValueError(f"{cells[values.index(None)]!r} is not a number")
    return values
