"""RemLogic text exports, as in the CAP Sleep Database: times of day without a date."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sleepnet.core import warn
from sleepnet.io.hypnograms import clock
from sleepnet.io.hypnograms.scoring import EPOCH_SECONDS, Request, Scoring
from sleepnet.io.hypnograms.words import is_number, stage_labels
from sleepnet.io.tables import read_table

_COLUMNS = ("Sleep Stage", "Time", "Event", "Duration", "Position", "Location")


def read(path: Path, request: Request) -> Scoring:
    table = read_table(path, _COLUMNS, ragged=True)
    table.require("Time")
    table.require("Event")
    events, times, durations, cut = [], [], [], []
    for line, row in zip(table.lines, table.rows, strict=True):
        # Some rows lack the position, so cells are found by what they hold.
        at = next((i for i, cell in enumerate(row) if clock.time_of_day(cell) is not None), None)
        event, duration = ([*row[at + 1 :], "", ""] if at is not None else ["", ""])[:2]
        if not event or event.upper() in "SLEEP-S":
            cut.append(line)
        elif at is not None and event.upper().startswith("SLEEP-"):
            events.append(event)
            times.append(clock.time_of_day(row[at]) or 0.0)
            stated = float(duration.replace(",", ".")) if is_number(duration) else 0.0
            durations.append(stated if stated > 0 else EPOCH_SECONDS)
    if cut and events:
        warn(f"{path}, line {cut[0]}: {len(cut)} incomplete row(s) are left out.")
    start, onsets = clock.unwrap(times) if times else (None, np.zeros(0))
    labels = stage_labels(events, request.codes, str(path))
    scoring = Scoring.from_labels(str(path), onsets, durations, labels)
    return replace(scoring, start=start, timing="clock")
