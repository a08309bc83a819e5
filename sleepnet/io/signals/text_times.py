"""Time columns of a text file: they check its sampling rate and show where rows are missing."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import option
from sleepnet.core.recording import SampleReader
from sleepnet.io.signals.stored import report_loss
from sleepnet.io.signals.timeline import Stretch

_TIME_LABEL = re.compile(
    r"(?i)(t|(elapsed )?time(s|stamps?)?|sec(ond)?s|index|samples?)([ _(\[].*)?"
)
_TIME_OF_DAY = re.compile(r"(?<![\d:+-])(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?")
_DAY = 86400.0
# Unix time passed this many seconds in 2001; no voltage is as large.
_UNIX_SECONDS = 1e9
# Wireless devices deliver samples in bursts, and stamp them on arrival.
_LONGEST_BURST_SECONDS = 2.0
_CATCHING_UP_SECONDS = 10.0
_RATE_TOLERANCE = 0.02
_HALF_AN_EPOCH_SECONDS = 15.0


def is_time(position: int, label: str, column: NDArray[np.float64]) -> bool:
    """By its name, as Unix time, or as a first column that rises throughout, as no signal does."""
    if _TIME_LABEL.fullmatch(label):
        return True
    if len(column) < 2 or not np.isfinite(column).all():
        return False
    steps = np.diff(column)
    if is_unix_time(column) and (steps >= 0).mean() > 0.99 and steps.any():
        return True
    return bool(position == 0 and (steps > 0).all() and (not label or len(column) > 50))


def is_unix_time(column: NDArray[np.float64]) -> bool:
    return bool(np.isfinite(column).all() and column.min() > _UNIX_SECONDS)


def time_of_day(line: str) -> float | None:
    """Seconds since midnight of the first clock time in a row."""
    found = _TIME_OF_DAY.search(line)
    if found is None:
        return None
    return int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3].replace(",", "."))


def date_and_time(line: str) -> datetime | None:
    found = _DATE_AND_TIME.search(line)
    try:
        return datetime.fromisoformat(found[0]) if found else None
    except ValueError:
        return None


def check_steps(path: Path, times: NDArray[np.float64], sfreq: float, problems: list[str]) -> None:
    """For a column of elapsed time or of sample numbers, whose unit is not known."""
    times = times[np.isfinite(times)]
    steps = np.diff(times)
    usual = float(np.median(steps)) if len(steps) else 0.0
    starts_over = (steps < 0).any() and usual in (1, 2) and times.max() < 2**16
    if usual < 0 or not steps.any() or starts_over:  # a packet counter says nothing about time
        return
    # Times that are rounded, or that come once for each channel, only step on average.
    jumps = (steps > 2.5 * (usual or steps.max())) | (steps < 0)
    if jumps.any():
        problem = f"Its time column jumps after {times[jumps.argmax()]:g}; rows are read as even."
        report_loss(problems, path, problem)
    step = float(steps[~jumps].mean())
    slack = 0 if usual else steps.max() / len(steps)
    fitting = [1, 1 / sfreq, 1e3 / sfreq, 1e6 / sfreq]
    if not np.isclose(step, fitting, rtol=_RATE_TOLERANCE, atol=slack).any():
        problem = f"Its time column steps by {step:g}, which does not fit a rate of {sfreq:g} Hz."
        report_loss(problems, path, problem)


@dataclass(frozen=True)
class Clock:
    """The wall-clock `seconds` at which some of a file's `rows` were written."""

    rows: NDArray[np.int64]
    seconds: NDArray[np.float64]

    @classmethod
    def from_unix_time(cls, column: NDArray[np.float64]) -> "Clock":
        """In seconds, or in any thousandth of them."""
        per_second = 1000.0 ** (np.log10(column[0] / _UNIX_SECONDS) // 3)
        return cls(np.arange(len(column)), column / per_second)

    @classmethod
    def from_times_of_day(cls, marks: dict[int, float]) -> "Clock":
        return cls(np.array(list(marks)), np.unwrap(list(marks.values()), period=_DAY))

    @property
    def _jumps(self) -> NDArray[np.bool_]:
        steps = np.diff(self.seconds)
        return np.abs(steps) > max(_LONGEST_BURST_SECONDS, 5 * float(np.median(steps)))

    @property
    def rate(self) -> float | None:
        """Rows per second outside any gaps; None if the file is too short to tell."""
        if len(self.rows) < 2:
            return None
        even = ~self._jumps
        elapsed = np.diff(self.seconds)[even].sum()
        long_enough = elapsed >= _LONGEST_BURST_SECONDS
        return float(np.diff(self.rows)[even].sum() / elapsed) if long_enough else None

    def stretches(
        self, path: Path, reader: SampleReader, n_rows: int, sfreq: float, problems: list[str]
    ) -> list[Stretch]:
        """The rows at their true times: a gap opens where the clock jumps and stays ahead."""
        if self.rate is None:
            return [Stretch(0.0, n_rows / sfreq, reader)]
        delays = self.seconds - self.rows / sfreq
        marks = np.flatnonzero(self._jumps) + 1
        starts, missing = [0], [0.0]
        for earlier, mark, later in zip(
            [0, *marks], marks, [*marks[1:], len(delays)], strict=False
        ):
            reach = self.rows[mark] + np.array([-1, 1]) * _CATCHING_UP_SECONDS * sfreq
            low, high = np.searchsorted(self.rows, reach)
            before = delays[min(max(low, earlier), mark - 1) : mark]
            lost = delays[mark : min(high, later)].min() - before.min()
            if lost > _LONGEST_BURST_SECONDS / 2:
                starts.append(int(self.rows[mark]))
                missing.append(missing[-1] + round(lost * sfreq) / sfreq)
            elif lost < -_LONGEST_BURST_SECONDS:
                problem = (
                    f"Its clock goes back at {self.rows[mark] / sfreq:g} s; read as continuous."
                )
                report_loss(problems, path, problem)
        self._check_drift(path, delays[-1] - delays[0] - missing[-1], sfreq, problems)
        return [
            Stretch(start / sfreq + shift, (stop - start) / sfreq, reader, start / sfreq)
            for start, stop, shift in zip(starts, [*starts[1:], n_rows], missing, strict=True)
        ]

    def _check_drift(self, path: Path, drift: float, sfreq: float, problems: list[str]) -> None:
        allowed = min(_RATE_TOLERANCE * self.rows[-1] / sfreq, _HALF_AN_EPOCH_SECONDS)
        if abs(drift) > max(allowed, _LONGEST_BURST_SECONDS / 2):
            problem = (
                f"Its clock gives {self.rate:.5g} rows a second, which does not fit a rate of "
                f"{sfreq:g} Hz: the end is {abs(drift):.3g} s off. Check {option('sfreq')}."
            )
            report_loss(problems, path, problem)
