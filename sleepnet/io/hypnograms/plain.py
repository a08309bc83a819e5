"""A stage per line, or a table with a column of stages: also what sleepnet itself writes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sleepnet.core import SleepnetError
from sleepnet.io.hypnograms import clock, edf, lists
from sleepnet.io.hypnograms.columns import KNOWN_COLUMNS, from_table
from sleepnet.io.hypnograms.scoring import Request, Scoring
from sleepnet.io.hypnograms.words import is_number, label_of
from sleepnet.io.tables import Table, parse_table, split_rows
from sleepnet.io.text import read_text

_UNNAMED = {2: ["onset", "stage"], 3: ["onset", "duration", "stage"]}


@dataclass(frozen=True)
class Layout:
    """Reads a list or table. codes: what its numbers mean; if `complete`, others are unscored."""

    codes: Mapping[str, str] = field(default_factory=dict)
    complete: bool = True

    def __call__(self, path: Path, request: Request) -> Scoring:
        if edf.is_edf(path):
            return edf.read(path, request)
        if self.complete:
            return _read(path, request, self.codes)
        return _read(path, replace(request, codes={**self.codes, **request.codes}), {})


def _read(path: Path, request: Request, codes: Mapping[str, str]) -> Scoring:
    text, source = read_text(path), str(path)
    wanted = (*KNOWN_COLUMNS, request.column) if request.column else KNOWN_COLUMNS
    table = parse_table(text, source, wanted, ragged=True)
    if table is not None and _is_header(table):
        return from_table(parse_table(text, source, wanted) or table, request, codes)
    rows = [(line, list(filter(None, cells))) for line, cells in split_rows(text, source)]
    if not rows:
        raise SleepnetError(f"{path}: the file is empty. Export the hypnogram again.")
    width = Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
    if width == 1:
        return lists.from_rows(source, rows, request, codes)
    return from_table(_name_columns(source, rows, width), request, codes)


def _is_header(table: Table) -> bool:
    """A title such as "Hypnogram, night 1" also names a column, but heads no table."""
    filled = [sum(map(bool, row)) for row in table.rows]
    wide = sum(map(bool, table.header)) > 1
    known = sum(table.find(name) is not None for name in KNOWN_COLUMNS) if wide else 0
    if not wide or known > 1 or not filled or np.median(filled) > 1:
        return wide
    return any(label_of(cell) or is_number(cell) for cell in table.rows[0] if cell)


def _name_columns(source: str, rows: Sequence[lists.Row], width: int) -> Table:
    def timed(cell: str) -> bool:
        return is_number(cell) or clock.time_of_day(cell) is not None or clock.is_stamp(cell)

    first = next((index for index, (_, cells) in enumerate(rows) if timed(cells[0])), 0)
    body = rows[first:]
    starts = [cells[0] for _, cells in body]
    # 1, 2, 3… may number the epochs or the seconds, and a second column may hold the ends.
    counted = len(body) > 1 and starts[:2] in (["0", "1"], ["1", "2"])
    chained = (
        width == 3
        and len(body) > 2
        and [c[1:2] for _, c in body[:2]] == [[start] for start in starts[1:3]]
    )
    if width not in _UNNAMED or counted or first or any(len(c) != width for _, c in body):
        raise SleepnetError(
            f"{source}: cannot tell what its {width} columns are. Check that it is a hypnogram, "
            "and start it with a header such as onset,duration,stage or epoch,stage."
        )
    header = ["onset", "end", "stage"] if chained else _UNNAMED[width]
    lines = [line for line, _ in body]
    return Table(source, header, [cells for _, cells in body], lines, [""] * width)
