"""Lists and tables, with or without a header: also what sleepnet itself writes."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sleepnet.core import SleepnetError, warn
from sleepnet.io.hypnograms import clock, edf, lists
from sleepnet.io.hypnograms.columns import KNOWN_COLUMNS, from_table
from sleepnet.io.hypnograms.headerless import name_columns, split_cells
from sleepnet.io.hypnograms.scoring import Request, Scoring, ScoringFile
from sleepnet.io.hypnograms.words import UNSCORED, is_number, label_of, lookup
from sleepnet.io.tables import Row, TextTable, parse_table

_MOST_COLUMNS = 12


@dataclass(frozen=True)
class Layout:
    """Reads one program's list or table. What is not stated here is found from the file.

    codes: what its numbers mean. If `complete`, all others are unscored without a notice.
    columns: the names to give its columns, in order, such as "clock,stage".
    skip: a pattern for text that is not data, such as a header that `columns` replaces.
    stage: the column with the stages. only: a column, and its value in the rows to read.
    row_seconds: a pattern whose group gives the length of a row.
    other_export: a pattern that shows a file of the same program to hold something else.
    """

    codes: Mapping[str, str] = field(default_factory=dict)
    complete: bool = True
    columns: str = ""
    skip: str = ""
    stage: str | None = None
    only: tuple[str, str] | None = None
    row_seconds: str = ""
    other_export: str = ""

    def __call__(self, file: ScoringFile, request: Request) -> Scoring:
        if edf.is_edf(file.path):
            return edf.read(file, request)
        if self.other_export and (sign := re.search(self.other_export, file.text, re.I | re.M)):
            raise SleepnetError(
                f"{file}: holds no sleep stages ('{sign[0]}'). Give the export of the hypnogram."
            )
        stated = self.row_seconds and re.search(self.row_seconds, file.text, re.I | re.M)
        request = replace(
            request,
            column=request.column or self.stage,
            codes=request.codes if self.complete else {**self.codes, **request.codes},
            row_seconds=request.row_seconds or (float(stated[1]) if stated else None),
        )
        codes = self.codes if self.complete else {}
        text = re.sub(self.skip, "", file.text, flags=re.I | re.M) if self.skip else file.text
        if self.columns:
            table = TextTable.of(str(file), self.columns.split(","), split_cells(text, str(file)))
        elif (headed := _headed_table(text, str(file), request)) is not None:
            table = headed
        else:
            return from_rows(str(file), split_cells(text, str(file)), request, codes)
        if self.only:
            name, value = self.only
            table = table.select(cell.lower() == value for cell in table.column(name))
            if not len(table):
                raise SleepnetError(
                    f"{file}: holds no sleep stages, which would have '{value}' as their {name}. "
                    "Check that it is the hypnogram."
                )
        return from_table(table, request, codes)


def from_rows(source: str, rows: list[Row], request: Request, codes: Mapping[str, str]) -> Scoring:
    """Rows without a header: a list of stages, or a table whose columns show what they are."""
    filled = [(line, list(filter(None, cells))) for line, cells in rows]
    if not filled:
        raise SleepnetError(f"{source}: the file is empty. Export the hypnogram again.")
    if len(rows) == 1 and not request.column and _is_row_vector(rows[0][1], request, codes):
        return lists.from_values(source, rows[0][1], request, codes)
    if Counter(len(cells) for _, cells in reversed(filled)).most_common(1)[0][0] == 1:
        return lists.from_rows(source, filled, request, codes)
    table = name_columns(source, rows, replace(request, codes={**codes, **request.codes}))
    return from_table(table, replace(request, column="stage"), codes)


def _is_row_vector(cells: list[str], request: Request, codes: Mapping[str, str]) -> bool:
    """Whether a file's only row holds a stage for each epoch, as MATLAB and NumPy may save it."""
    labels = lookup(cells, {**codes, **request.codes})
    stages = all(label or is_number(cell) for cell, label in zip(cells, labels, strict=True))
    return stages and len(cells) > _MOST_COLUMNS


def _headed_table(text: str, source: str, request: Request) -> TextTable | None:
    # A column's number is no name to look for, but pandas does call an unnamed column 0.
    column = request.column or ""
    named = column and (not column.isdecimal() or text.startswith(f",{column}\n"))
    wanted = (*KNOWN_COLUMNS, column) if named else KNOWN_COLUMNS
    table = parse_table(text, source, wanted, ragged=True)
    if table is None or not _is_header(table):
        return None
    above = text.split("\n")[: table.header_lines[0] - 1]
    if lost := [n for n, line in enumerate(above, 1) if _is_data(line.split(table.delimiter))]:
        warn(f"{source}, line {lost[0]}: {len(lost)} row(s) above the header are left out.")
    return parse_table(text, source, wanted)


def _is_data(cells: list[str]) -> bool:
    staged = any(label_of(cell) not in (None, UNSCORED) for cell in cells)
    return staged and any(is_number(cell) or clock.is_moment(cell) for cell in cells)


def _is_header(table: TextTable) -> bool:
    """A title such as "Hypnogram, night 1" also names a column, and so may a row of data."""
    if _is_data(table.header):
        return False
    if sum(map(bool, table.header)) < 2:
        return table.header[0] == "" and len(table.header) == 2 and all(r[0] for r in table.rows)
    known = [name for name in KNOWN_COLUMNS if table.find(name)]
    if len(known) == 1 and table.find(*known) in table.column(*known):
        return False
    filled = sorted(sum(map(bool, row)) for row in table.rows)
    if len(known) > 1 or not filled or filled[len(filled) // 2] > 1:
        return True
    return any(label_of(cell) or is_number(cell) for cell in table.rows[0] if cell)
