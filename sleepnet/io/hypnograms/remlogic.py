"""RemLogic event exports, as in the CAP Sleep Database: a preamble, then timed rows."""

import re
from collections.abc import Sequence
from dataclasses import replace

from sleepnet.core import SleepnetError, warn
from sleepnet.io.hypnograms import clock
from sleepnet.io.hypnograms.columns import MARKER_COLUMNS, from_table
from sleepnet.io.hypnograms.scoring import EPOCH_SECONDS, Request, Scoring, ScoringFile
from sleepnet.io.hypnograms.words import is_number, label_of
from sleepnet.io.tables import Row, TextTable, column_key, split_rows

# In every language, the header gives the unit of its times like this.
TIME_UNIT = r"\[hh[:.]mm[:.]ss[^\]\n]*\]"
_CODED_STAGE = re.compile(r"SLEEP-(S\d|N\d|REM)", re.IGNORECASE)


def read(file: ScoringFile, request: Request) -> Scoring:
    found = re.search(
        rf"^.*({TIME_UNIT}|\btime\W+event\b)", file.text, re.IGNORECASE | re.MULTILINE
    )
    if found is None:
        raise SleepnetError(
            f"{file}: has no RemLogic header with Time [hh:mm:ss] and Event. Export it with both."
        )
    preamble = "\n" * file.text.count("\n", 0, found.start())
    (_, header), *rows = split_rows(preamble + file.text[found.start() :], str(file)) or [(0, [])]
    event_at, duration_at = _offsets_from_time(header, request.column)
    events: list[Row] = []
    cut = []
    for line, cells in rows:
        # Some rows lack the position, so cells are counted from the time.
        at = next((i for i, cell in enumerate(cells) if clock.is_moment(cell)), None)
        by_offset = dict(enumerate(cells, start=-at)) if at is not None else {}
        event, duration = by_offset.get(event_at, ""), by_offset.get(duration_at, "")
        if not event or (event.upper() in "SLEEP-S" and len(event) > 1):
            cut.append(line)
        else:
            stated = is_number(duration) and float(duration.replace(",", ".").replace(" ", "")) > 0
            events.append((line, [by_offset[0], event, duration if stated else ""]))
    if not events:
        raise SleepnetError(f"{file}: holds no sleep stages. Export it with the stages included.")
    if cut:
        warn(f"{file}, line {cut[0]}: {len(cut)} incomplete row(s) are left out.")
    if any(_CODED_STAGE.fullmatch(cells[1]) for _, cells in events):
        # Beside SLEEP-REM, a plain REM is one eye movement.
        events = [row for row in events if "SLEEP" in row[1][1].upper() or not label_of(row[1][1])]
    table = TextTable.of(str(file), ("clock", "event", "duration"), events)
    seconds = request.row_seconds or EPOCH_SECONDS
    return from_table(table, replace(request, column="event", row_seconds=seconds), {})


def _offsets_from_time(header: Sequence[str], column: str | None) -> tuple[int, int]:
    """How far the event and its duration stand from the time: by default, they follow it."""
    keys = [column_key(name) for name in header]
    time = next((i for i, name in enumerate(header) if "[hh" in name.lower()), None)
    if time is None:
        time = keys.index("time") if "time" in keys else len(keys)
    names = [column_key(name) for name in (column or "", *MARKER_COLUMNS) if name]
    event = next((keys.index(name) for name in names if name in keys), time + 1)
    duration = next((i for i, name in enumerate(header) if name.endswith("[s]")), event)
    return event - time, (duration if duration != event else event + 1) - time
