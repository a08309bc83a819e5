"""Times of day and time stamps, as seconds from the first of them."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError
from sleepnet.io.text import fold

DAY = 86400.0
# EDF's stand-in for a date that is unknown or was removed.
NO_DATE = date(1985, 1, 1)

_TIME = re.compile(
    r"(\d{1,3})(?::(\d\d)|[:.](\d\d?)[:.](\d\d?)(?:[.,:](\d+))?)\s*(?:([ap])\.?m\.?)?",
    re.IGNORECASE,
)
_DATE = r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})"
_STAMP = re.compile(_DATE + r"[-T ,]+(.+?)\s*(?:Z|UTC|GMT|([+-]\d\d):?(\d\d))?")
# How each month's name starts in English, German, French, Spanish, Italian and Dutch.
_MONTHS = (
    "jan ene gen|feb fev|mar maa mrt mrz|apr avr abr|may mai mag mei|jun juin giu|jul juil lug|"
    "aug aou ago|sep set|oct okt ott|nov|dec dez dic"
)
_WEEKDAY, _MONTH, _DAY = r"(?:[^\W\d]+[.,]* +)?", r"(?P<month>[^\W\d]{3,})", r"(?P<day>\d\d?)"
_WITH_MONTH_NAME = tuple(
    re.compile(pattern)
    for pattern in (
        rf"{_WEEKDAY}{_DAY}[-/. ]*{_MONTH}[-/., ]*(?P<year>\d{{4}}|\d\d)(?P<time>[T, ].*)?",
        rf"{_WEEKDAY}{_MONTH}[-/. ]+{_DAY}[-/, ]+(?P<year>\d{{4}})(?P<time>[T, ].*)?",
        rf"{_WEEKDAY}{_MONTH} +{_DAY}(?P<time> .*) (?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/. ]{_MONTH}[-/. ]{_DAY}(?P<time>[T, ].*)?",
    )
)


def time_of_day(text: str) -> float | None:
    """Seconds since midnight for 23:59, 23:59:30.5, 4.54.16 or 11:59:30 PM; else None."""
    match = _TIME.fullmatch(text.strip())
    if match is None:
        return None
    hours, minutes, seconds = int(match[1]), int(match[2] or match[3]), int(match[4] or 0)
    if match[6]:
        hours = hours % 12 + (12 if match[6].lower() == "p" else 0)
    if minutes > 59 or seconds > 60:
        return None
    return hours * 3600 + minutes * 60 + seconds + float(f"0.{match[5] or 0}")


def is_date(text: str) -> bool:
    return bool(re.fullmatch(_DATE, _in_digits(text)))


def is_stamp(text: str) -> bool:
    match = _STAMP.fullmatch(_in_digits(text))
    return match is not None and time_of_day(match[5]) is not None


def is_moment(text: str) -> bool:
    return time_of_day(text) is not None or is_stamp(text)


def _in_digits(text: str) -> str:
    """A date with a month's name as year-month-day, and its time; other text as it is."""
    text = " ".join(text.split())
    for match in filter(None, (pattern.fullmatch(text) for pattern in _WITH_MONTH_NAME)):
        for month, starts in enumerate(_MONTHS.split("|"), start=1):
            if fold(match["month"]).startswith(tuple(starts.split())):
                return f"{_year(int(match['year']))}-{month}-{match['day']}{match['time'] or ''}"
    return text


def _year(written: int) -> int:
    """Two digits mean 1985 to 2084, as in EDF."""
    return written if written > 99 else written + (1900 if written >= 85 else 2000)


def unwrap(times: Sequence[float]) -> tuple[datetime, NDArray[np.float64]]:
    """The first time of day and the seconds since; a step back of over an hour is midnight."""
    steps = (np.diff(times) + 3600) % DAY - 3600
    start = datetime(NO_DATE.year, 1, 1) + timedelta(seconds=times[0] % DAY)
    return start, np.concatenate([[0.0], np.cumsum(steps)])


def seconds_between(first: datetime, second: datetime) -> float:
    """From one time of day to the nearest occurrence of another, whatever their dates."""
    exact = (second.replace(tzinfo=None) - first.replace(tzinfo=None)).total_seconds()
    return (exact + DAY / 2) % DAY - DAY / 2


def parse_stamps(
    texts: Sequence[str], source: str, *, near: datetime | None = None
) -> tuple[datetime, NDArray[np.float64]]:
    """The earliest of some time stamps, and the seconds since for each.

    Of day-first and month-first, the reading with the shorter span wins, then the one nearer
    to `near`, then day-first.
    """
    matches = [_STAMP.fullmatch(_in_digits(text)) for text in texts]
    readings = [[_stamp(match, order) for match in matches] for order in (True, False)]
    valid = [[s for s in stamps if s] for stamps in readings if all(stamps)]
    if not valid:
        bad = texts[max(stamps.index(None) for stamps in readings)]
        raise SleepnetError(
            f"{source}: '{bad}' is not a date and time. Write it like 2024-01-31 23:59:30."
        )
    near = near and near.replace(tzinfo=None)
    stamps = min(valid, key=lambda s: (max(s) - min(s), abs(min(s) - (near or min(s)))))
    # Stated offsets from UTC differ only where the clocks were changed during the night.
    zones = [_zone(match[6], match[7]) for match in matches if match and match[6]]
    if len(zones) == len(stamps):
        stamps = [stamp - zone + zones[0] for stamp, zone in zip(stamps, zones, strict=True)]
    start = min(stamps)
    return start, np.array([(stamp - start).total_seconds() for stamp in stamps])


def _zone(hours: str, minutes: str) -> timedelta:
    return timedelta(hours=int(hours), minutes=int(hours[0] + minutes))


def _stamp(match: re.Match[str] | None, day_first: bool) -> datetime | None:
    seconds = time_of_day(match[5]) if match else None
    if match is None or seconds is None:
        return None
    first, second, third = int(match[1]), int(match[3]), int(match[4])
    if len(match[1]) == 4:
        year, month, day = first, second, third
    else:
        year = _year(third)
        day, month = (first, second) if day_first else (second, first)
    try:
        return datetime(year, month, day) + timedelta(seconds=seconds)
    except (ValueError, OverflowError):
        return None
