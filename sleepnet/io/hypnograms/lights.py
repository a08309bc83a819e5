"""When the lights went off and came on again: from a file's markers, or from the caller."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Hypnogram, SleepnetError, option
from sleepnet.core.hypnogram import MAX_SECONDS
from sleepnet.io.hypnograms import clock
from sleepnet.io.numbers import parse_number
from sleepnet.io.text import fold

_SWITCH = re.compile(
    r"(?:lights?|licht|lumieres?|luces|luz|luci)"
    r"(?:(?P<off>off|out|aus|uit|eteintes?|apagadas?|spente)"
    r"|on|an|aan|allumees?|encendidas?|accese)"
)


def lights_of(text: str) -> str | None:
    """The state, "off" or "on", to which `text` says that the lights were switched; else None."""
    match = _SWITCH.fullmatch(fold(text.split("@@")[0]).replace(" ", ""))
    return None if match is None else "off" if match["off"] else "on"


def find_lights(onsets: NDArray[np.float64], texts: Sequence[str]) -> tuple[float, float]:
    """The first lights-off, and the last lights-on if they stay on after it; NaN for none."""
    switches = {text: lights_of(text) for text in set(texts)}
    states = np.array([switches[text] for text in texts], dtype=object)
    usable = np.abs(onsets) <= MAX_SECONDS
    off, on = (onsets[(states == state) & usable] for state in ("off", "on"))
    on = on[on > off.max(initial=-np.inf)]
    return float(off.min()) if len(off) else np.nan, float(on.max()) if len(on) else np.nan


def with_lights(
    hypnogram: Hypnogram,
    lights_off: float | str | None,
    lights_on: float | str | None,
    start: datetime | None,
) -> Hypnogram:
    """`hypnogram` with lights in seconds or as times of day; None keeps its own.

    start: the moment of its time 0, which a time of day needs.
    """
    if lights_off is None and lights_on is None:
        return hypnogram
    off, on = hypnogram.lights_off, hypnogram.lights_on
    off = off if lights_off is None else _seconds("lights_off", lights_off, start, hypnogram)
    on = on if lights_on is None else _seconds("lights_on", lights_on, start, hypnogram)
    first, last = 0.0 if off is None else off, hypnogram.duration if on is None else on
    if min(last, hypnogram.duration) - max(first, 0) < hypnogram.epoch_seconds:
        raise SleepnetError(
            f"The lights are off from {first:g} to {last:g} s, which holds no epoch of a hypnogram "
            f"of {hypnogram.duration:g} s. Check {option('lights_off')} and {option('lights_on')}."
        )
    return replace(hypnogram, lights_off=off, lights_on=on)


def _seconds(keyword: str, given: float | str, start: datetime | None, night: Hypnogram) -> float:
    seconds, of_day = parse_number(str(given)), clock.time_of_day(str(given))
    if seconds is not None and abs(seconds) <= MAX_SECONDS:
        return seconds
    if of_day is None:
        raise SleepnetError(
            f"{option(keyword, given)} is no time. Give seconds from the start, or a time of day "
            "such as 23:10."
        )
    if start is None:
        raise SleepnetError(
            f"{option(keyword, given)} is a time of day, but the night's start is not known. Give "
            f"seconds from the start, or a {option('recording')} that states it."
        )
    # Of the days on which that time could fall, the one nearest the middle of the night.
    half = timedelta(seconds=night.duration / 2)
    moment = datetime.min + timedelta(seconds=of_day)
    return night.duration / 2 + clock.seconds_between(start + half, moment)
