"""Luna's `.annot`: a class, a start and a stop, each of which may be written in several ways."""

import re
from dataclasses import replace

from sleepnet.core import SleepnetError
from sleepnet.io.hypnograms import clock, plain
from sleepnet.io.hypnograms.columns import from_table
from sleepnet.io.hypnograms.headerless import split_cells
from sleepnet.io.hypnograms.scoring import EPOCH_SECONDS, Request, Scoring, ScoringFile
from sleepnet.io.hypnograms.words import label_of
from sleepnet.io.numbers import parse_number
from sleepnet.io.tables import TextTable

# L is an epoch with the lights on.
_CODES = {"l": "?"}
_START_BY_WIDTH = {3: 1, 4: 2, 5: 3, 6: 3}
_EPOCH = re.compile(r"e:(\d+)(?::(\d+\.?\d*))?(?::(\d+\.?\d*))?")
_UNTIL_NEXT = "..."


def read(file: ScoringFile, request: Request) -> Scoring:
    request = replace(request, codes={**_CODES, **request.codes})
    text = re.sub(r'^"?(#|class\b).*', "", file.text, flags=re.IGNORECASE | re.MULTILINE)
    rows = split_cells(text, str(file))
    if all(len(cells) == 1 for _, cells in rows):  # an .eannot: a label per epoch
        return plain.from_rows(str(file), rows, request, {})
    table = TextTable.of(str(file), ("event", "start", "stop"), [])
    for line, cells in rows:
        at = _START_BY_WIDTH.get(len(cells))
        if at is None:
            raise SleepnetError(
                f"{file}, line {line}: {len(cells)} cells, not 3, 4 or 6. Correct the row."
            )
        # One class may hold all the stages, as its instances.
        shared = at > 1 and "stage" in cells[0].lower() and not label_of(cells[0])
        table.rows.append([cells[1 if shared else 0], *cells[at : at + 2]])
        table.lines.append(line)
    starts = [_moment(cell) for cell in table.column("start")]
    timed = [
        (line, [cells[0], starts[row], _duration(table, row, starts)])
        for row, (line, cells) in enumerate(zip(table.lines, table.rows, strict=True))
    ]
    table = TextTable.of(str(file), ("event", "clock", "duration"), timed)
    return from_table(table, replace(request, column="event"), {})


def _moment(cell: str, *, end: bool = False) -> str:
    """Epochs (e:2) and elapsed times (0+00:00:30) as seconds; other cells as they are."""
    if epoch := _EPOCH.fullmatch(cell):
        length = float(epoch[2] or EPOCH_SECONDS)
        return str((int(epoch[1]) - 1) * float(epoch[3] or length) + end * length)
    elapsed = clock.time_of_day(cell[2:]) if cell.startswith("0+") else None
    return cell if elapsed is None else str(elapsed)


def _duration(table: TextTable, row: int, starts: list[str]) -> str:
    """Seconds; blank where the row does not say."""
    _, start, stop = table.rows[row]
    if stop.startswith("+"):
        return stop[1:]
    if stop == _UNTIL_NEXT and row + 1 == len(table):
        return ""
    stop = (
        starts[row + 1]
        if stop == _UNTIL_NEXT
        else _moment(start if stop == "." else stop, end=True)
    )
    pair = [starts[row], stop]
    if all(map(clock.is_stamp, pair)):
        first, last = clock.parse_stamps(pair, table.source)[1]
        return str(last - first)
    for parse in (parse_number, clock.time_of_day):
        first, last = map(parse, pair)
        if first is not None and last is not None:
            return str(last - first if parse is parse_number else (last - first) % clock.DAY)
    raise table.error(row, f"cannot tell the time from '{start}' to '{stop}'. Write both alike.")
