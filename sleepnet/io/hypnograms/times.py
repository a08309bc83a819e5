"""Onsets and durations from a table: seconds, epoch numbers, times of day or time stamps."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError, warn
from sleepnet.io.hypnograms import clock
from sleepnet.io.hypnograms.scoring import EPOCH_SECONDS, Request
from sleepnet.io.tables import TextTable, column_key
from sleepnet.io.text import fold

_SECONDS_IN = {"ms": 1e-3, "min": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}
_SUFFIXES = ("", "s", "sec", "seconds", *_SECONDS_IN)


def _with_units(*names: str) -> tuple[str, ...]:
    return tuple(f"{name} {suffix}".strip() for name in names for suffix in _SUFFIXES)


ONSET_COLUMNS = (
    "recording onset",
    *_with_units("onset", "start", "start time", "epoch start", "epoch start time", "begin"),
    *_with_units("elapsed", "time"),
    *("seconds", "second", "sec", "timestamp", "datetime", "clock time", "clock"),
    *("heure", "zeit", "uhrzeit", "hora", "ora", "tijd"),
)
DURATION_COLUMNS = (
    *_with_units("duration", "length", "dur"),
    "durée",
    "dauer",
    "duración",
    "durata",
)
_ENDS = _with_units("end", "end time", "stop")
_FIRST_EPOCH = {"epoch from 0": 0, "epoch from 1": 1}
_EPOCHS = (*_FIRST_EPOCH, "epoch", "epoch number", "epoch index", "epoch no")
TIME_COLUMNS = (*ONSET_COLUMNS, *_EPOCHS, *DURATION_COLUMNS, *_ENDS)
_SHORTEST_STEP = 0.05
_UNIX_EPOCH = datetime(1970, 1, 1)
# The years 2001 to 2096. Onsets in any unit of a recording start far lower.
_UNIX_SECONDS = (1e9, 4e9)
_HOUR = 3600.0


class Times(NamedTuple):
    """(rows,) seconds; durations are NaN where the table has none. See `Scoring`."""

    onsets: NDArray[np.float64]
    durations: NDArray[np.float64]
    start: datetime | None
    timing: Literal["seconds", "clock", "dates"]


def read_times(table: TextTable, request: Request) -> Times:
    name = table.find(*ONSET_COLUMNS)
    durations = np.full(len(table), np.nan)
    if stated := table.find(*DURATION_COLUMNS):
        durations = _seconds(table, stated, missing=True)
    if name is None and not table.find(*_EPOCHS) and (end := table.find(*_ENDS)):
        return _from_ends(table, end, durations)
    if name is None:
        return Times(_from_epochs(table, durations, request), durations, None, "seconds")
    times = _moments(table, name, request)
    if not stated and (end := table.find(*_ENDS)):
        ends = _moments(table, end, request)
        durations = ends.onsets - times.onsets + _seconds_after(ends.start, times.start)
        if "clock" in (times.timing, ends.timing):
            durations %= clock.DAY
    return times._replace(durations=durations)


def _from_ends(table: TextTable, name: str, durations: NDArray[np.float64]) -> Times:
    """A row without a duration starts where the one above it ends."""
    ends = _seconds(table, name)
    durations = np.where(durations > 0, durations, np.diff(ends, prepend=0))
    if (durations < 0).any():
        raise table.error(
            int((durations < 0).argmax()),
            "ends before the row above it. If the times are durations, name the column duration.",
        )
    return Times(ends - durations, durations, None, "seconds")


def times_beside(table: TextTable, times: Times, rows: Sequence[int], request: Request) -> Times:
    """The times of further `rows` of a table, counted like `times`, which start at `rows[0]`."""
    found = read_times(table.take(rows), request)
    later = found.onsets - found.onsets[0]
    if found.timing == "clock":
        # Other events may be listed in any order, so each takes the day that is nearest the night.
        before = max(3600.0, (clock.DAY - np.ptp(times.onsets)) / 2)
        later = (later + before) % clock.DAY - before
    return times._replace(onsets=later + times.onsets[0], durations=found.durations)


def _seconds_after(later: datetime | None, earlier: datetime | None) -> float:
    midnight = datetime(clock.NO_DATE.year, 1, 1)
    return ((later or midnight) - (earlier or midnight)).total_seconds()


def _moments(table: TextTable, name: str, request: Request) -> Times:
    cells, blank = table.column(name), np.full(len(table), np.nan)
    of_day = ":" in cells[0] or cells[0].count(".") > 1
    if of_day and table.find("date") and not clock.is_stamp(cells[0]):
        cells = [f"{day} {cell}" for day, cell in zip(table.column("date"), cells, strict=True)]
    if clock.is_stamp(cells[0]):
        near = request.recording.start if request.recording else None
        start, onsets = clock.parse_stamps(cells, table.source, near=near)
        # MNE writes annotations without a start as time stamps counted from 1970.
        if start.year == _UNIX_EPOCH.year:
            return Times(onsets + (start - _UNIX_EPOCH).total_seconds(), blank, None, "seconds")
        return _from_stamps(table, start, onsets)
    if clock.time_of_day(cells[0]) is None:
        return _from_numbers(table, name, request)
    times = times_of_day(table, name)
    elapsed = times[0] == 0 or max(times) >= clock.DAY or "elapsed" in column_key(name)
    if elapsed and "clock" not in column_key(name):
        if len(times) > 2 and cells[0].count(":") == 1 and np.median(np.diff(times)) <= _HOUR / 2:
            warn(
                f"{table.source}: {name} is taken for hours and minutes. If it holds minutes and "
                "seconds, write it like 00:00:30."
            )
        return Times(np.array(times), blank, None, "seconds")
    start, onsets = clock.unwrap(times)
    hours = np.array(times) // 3600
    if 1 <= hours.min() <= hours.max() <= 12 and (wraps := np.diff(hours) == -11).any():
        raise table.error(
            int(wraps.argmax()) + 1,
            "the clock goes from 12 to 1 without AM or PM. Export the times with 24 hours.",
        )
    return Times(onsets, blank, start, "clock")


def _from_stamps(table: TextTable, start: datetime, onsets: NDArray[np.float64]) -> Times:
    blank = np.full(len(table), np.nan)
    one_date = (start + timedelta(seconds=onsets.max())).date() == start.date()
    if not (one_date and (np.diff(onsets) < -clock.DAY / 2).any()):
        return Times(onsets, blank, start, "dates")
    warn(f"{table.source}: its date stays the same at midnight, so only the times are used.")
    midnight = datetime.combine(start, datetime.min.time())
    first, since = clock.unwrap((onsets + (start - midnight).total_seconds()).tolist())
    return Times(since, blank, first, "clock")


def _from_numbers(table: TextTable, name: str, request: Request) -> Times:
    seconds, blank = _seconds(table, name), np.full(len(table), np.nan)
    for unix in (seconds, seconds / 1000):
        if _UNIX_SECONDS[0] < unix.min() and unix.max() < _UNIX_SECONDS[1]:
            if request.recording:
                warn(
                    f"{table.source}: its Unix times are UTC, and so the recording's start is "
                    "taken to be. If that is local time, give onsets in seconds."
                )
            start = _UNIX_EPOCH + timedelta(seconds=unix.min())
            return Times(unix - unix.min(), blank, start, "dates")
    if len(steps := np.diff(np.unique(seconds))) and np.median(steps) < _SHORTEST_STEP:
        raise SleepnetError(
            f"{table.source}: {name} steps by {np.median(steps):.2g}, so it seems to count days, "
            "as a spreadsheet stores times, or hours or samples. Give a row per epoch, with "
            "seconds or a time of day."
        )
    return Times(seconds, blank, None, "seconds")


def check_clock(table: TextTable, times: Times) -> None:
    """What happens to wall-clock times: a spreadsheet drops their seconds, or summer time ends."""
    steps = np.diff(times.onsets)
    if times.start is None or len(steps) < 3:
        return
    if (steps == 0).mean() > 1 / 3 and (steps == 60).mean() > 1 / 3:
        raise SleepnetError(
            f"{table.source}: two rows share each minute, so its times have lost their seconds. "
            "Save it with seconds, or number the rows in a column named epoch."
        )
    usual = float(np.median(steps))
    cure = "If the clocks were changed, give onsets in seconds, or a column named epoch."
    for row in np.flatnonzero(np.abs(steps - usual) == _HOUR).tolist() if 0 < usual <= 60 else ():
        if steps[row] < 0:
            raise table.error(row + 1, f"the clock goes back by an hour. {cure}")
        warn(str(table.error(row + 1, f"the clock skips an hour, which is unscored. {cure}")))


def times_of_day(table: TextTable, name: str) -> list[float]:
    times = []
    for row, cell in enumerate(table.column(name)):
        if (seconds := clock.time_of_day(cell)) is None:
            raise table.error(row, f"'{cell}' is not a time. Write it like 23:59:30.")
        times.append(seconds)
    return times


def _seconds(table: TextTable, name: str, *, missing: bool = False) -> NDArray[np.float64]:
    if table.column(name)[0].count(":") == 2:
        return np.array(times_of_day(table, name))
    unit = table.unit(name).lower().strip()
    if unit.startswith(("sample", "epoch")):
        raise SleepnetError(f"{table.source}: {name} counts {unit}. Give it in seconds.")
    key = column_key(name)
    suffixed = (u for u in _SECONDS_IN if key.endswith(u) and key != "length")
    return table.numbers(name, missing=missing) * _SECONDS_IN.get(next(suffixed, unit), 1.0)


def _from_epochs(
    table: TextTable, durations: NDArray[np.float64], request: Request
) -> NDArray[np.float64]:
    name = table.find(*_EPOCHS)
    if name is None:
        if not (durations > 0).all():
            table.require("onset")
        if len(durations) > 5 and (np.diff(durations) > 0).all():
            warn(
                f"{table.source}: each duration is longer than the one above. If they are the "
                "times at which the stages end, name the column end."
            )
        return np.cumsum(durations) - durations
    numbers = table.numbers(name)
    first = _FIRST_EPOCH.get(fold(name), numbers.min())
    runs_on = 2 * (np.diff(np.sort(numbers)) == 1).sum() > len(numbers) - 1
    if fold(name) not in _FIRST_EPOCH and first != 0 and not (first == 1 and runs_on):
        raise SleepnetError(
            f"{table.source}: the epochs start at {first:g}, so they may count from 0 or from 1. "
            "Name the column 'epoch from 0' or 'epoch from 1', or give onsets in seconds."
        )
    step = float(np.median(durations)) if (durations > 0).all() else request.row_seconds
    return (numbers - first) * (step if step and math.isfinite(step) else EPOCH_SECONDS)
