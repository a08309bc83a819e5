"""Delimited tables as people and spreadsheets save them."""

import csv
import io
import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.io.numbers import decimal_mark, is_ambiguous, parse_number
from sleepnet.io.text import fold
from sleepnet.io.workbooks import table_text

MISSING = ("", "n/a", "na", "nan", "#n/a", "none", "null")

# Columns that runs of spaces line up, so that a single space may lie inside a cell.
_ALIGNED = "  "
_DELIMITERS = (",", "\t", ";", "|", _ALIGNED, " ")
_ALIGNED_CELL = re.compile(r"\S+(?: \S+)*")
_HEADER_WITHIN = 200
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_UNIT_WORDS = {"s", "sec", "seconds", "ms", "min", "h", "hz", "uv", "mm", "unit", "units", "text"}

Row = tuple[int, list[str]]  # the line's number, and its cells


@dataclass(frozen=True)
class TextTable:
    """Trimmed cells under a header. Names match in any case, with or without a `[unit]`.

    lines: the line of the file on which each row ends. units: per column, or blank.
    header_lines: where the header stands, and where it comes again.
    row_word: what messages call the things that `lines` numbers.
    """

    source: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    units: list[str]
    delimiter: str = ","
    header_lines: list[int] = field(default_factory=list)
    row_word: str = "line"

    @classmethod
    def of(cls, source: str, header: Sequence[str], rows: Sequence[Row]) -> "TextTable":
        """Rows under a header that their file lacks, cut or padded to its width."""
        blank = [""] * len(header)
        cells = [[*cells, *blank][: len(header)] for _, cells in rows]
        return cls(source, list(header), cells, [line for line, _ in rows], blank)

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> str | None:
        """The header's spelling of the first of `names` that it has."""
        for name in names:
            found = [cell for cell in self.header if column_key(cell) == column_key(name)]
            if found.count(name) == 1 and len({fold(cell) for cell in found}) == len(found):
                return name
            if len(found) > 1:
                raise SleepnetError(f"{self.source}: two columns are named '{name}'. Rename one.")
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> str:
        """Like `find`, but a table with none of them is an error."""
        found = self.find(*names)
        if found is None:
            choices = did_you_mean(names[0], filter(None, self.header))
            raise SleepnetError(f"{self.source}: there is no column '{names[0]}'. {choices}")
        return found

    def column(self, *names: str) -> list[str]:
        index = self.header.index(self.require(*names))
        return [row[index] for row in self.rows]

    def unit(self, name: str) -> str:
        return self.units[self.header.index(self.require(name))]

    def numbers(self, *names: str, missing: bool = False) -> NDArray[np.float64]:
        """(rows,) finite values; with `missing`, blank and n/a cells are NaN."""
        name = self.require(*names)
        values = np.full(len(self), np.nan)
        for row, cell in enumerate(self.column(name)):
            if not (missing and cell.lower() in MISSING):
                values[row] = self._number(cell, row, name)
        return values

    def select(self, keep: Iterable[bool]) -> "TextTable":
        return self.take([row for row, kept in enumerate(keep) if kept])

    def take(self, rows: Sequence[int]) -> "TextTable":
        return replace(self, rows=[self.rows[r] for r in rows], lines=[self.lines[r] for r in rows])

    def error(self, row: int, message: str) -> SleepnetError:
        return SleepnetError(f"{self.source}, {self.row_word} {self.lines[row]}: {message}")

    @cached_property
    def _decimal(self) -> str | None:
        return decimal_mark(cell for row in self.rows for cell in row)

    @cached_property
    def _points_may_group(self) -> bool:
        """Spreadsheets that write 1.020 for 1020 use semicolons, or tabs, and leave 990 bare."""
        if self.delimiter != "\t":
            return self.delimiter == ";"
        return any(
            any(map(is_ambiguous, cells)) and any(c.isdigit() and len(c) < 4 for c in cells)
            for cells in zip(*self.rows, strict=True)
        )

    def _number(self, cell: str, row: int, name: str) -> float:
        if cell.isascii() and cell.isdigit() and len(cell) < 16:
            return float(cell)
        if is_ambiguous(cell):
            if self._decimal is None and ("," in cell or self._points_may_group):
                raise self.error(
                    row,
                    f"{name} '{cell}' may hold a decimal mark or a thousands separator. "
                    "Save the numbers with a decimal point and without separators.",
                )
            value = parse_number(cell, self._decimal or ".")
        else:
            value = parse_number(cell, decimal_mark([cell]) or ".")
        if value is None:
            raise self.error(row, f"{name} '{cell}' is not a number. Correct or remove the row.")
        return value


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    return fold(_UNIT.sub("", name)).replace(" ", "")


def read_table(path: str | Path, columns: Iterable[str], *, ragged: bool = False) -> TextTable:
    """The table whose header is the line that names most of `columns` (at least one).

    The file is text or an Excel workbook. Lines above the header, blank rows and a row of units
    are left out. Cells beyond the header are an error unless `ragged`.
    """
    names = list(columns)
    table = find_table(path, names, ragged=ragged)
    if table is None:
        raise SleepnetError(
            f"{path}: found no header. Add a line with the column names ({', '.join(names[:3])})."
        )
    return table


def find_table(
    path: str | Path, columns: Iterable[str], *, ragged: bool = False
) -> TextTable | None:
    """As `read_table`; None when no line names any of `columns`."""
    names = list(columns)
    text = table_text(path, lambda sheet: _find_header(sheet.split("\n"), names)[0])
    return parse_table(text, str(path), names, ragged=ragged)


def parse_table(
    text: str, source: str, columns: Iterable[str], *, ragged: bool = False
) -> TextTable | None:
    """As `find_table`, for decoded text."""
    lines = text.split("\n")
    named, first, delimiter = _find_header(lines, columns)
    if not named:
        return None
    header = _split_line(lines[first], delimiter)
    units = [match[1] if (match := _UNIT.search(cell)) else "" for cell in header]
    table = TextTable(source, header, [], [], units, delimiter, [first + 1])
    spaced = delimiter in (" ", _ALIGNED)
    rows = (
        _spaced_rows(lines, first, header) if spaced else _rows(lines, first + 1, delimiter, source)
    )
    for line, cells in rows:
        if any(cells[len(header) :]) and not ragged:
            raise SleepnetError(
                f"{source}, line {line}: {len(cells)} cells under a header of {len(header)}. "
                f"Put quotes around cells that contain {delimiter!r}."
            )
        cells = (cells + [""] * len(header))[: len(header)]
        if not table.rows and _is_units_row(cells):
            units[:] = [cell.strip("[]() ") or old for cell, old in zip(cells, units, strict=True)]
        elif cells == header:
            table.header_lines.append(line)
        else:
            table.rows.append(cells)
            table.lines.append(line)
    return table


def split_rows(text: str, source: str) -> list[Row]:
    """Each filled row of a table that has no header. Spaces divide no cells."""
    lines = text.split("\n")
    sample = [re.sub(r'"[^"]*"', "x", line) for line in lines if line.strip()][:_HEADER_WITHIN]
    uses = Counter(mark for line in sample for mark in "\t;,|" if mark in line.strip())
    delimiter = next((mark for mark in "\t;,|" if uses[mark] > len(sample) / 2), ",")
    return list(_rows(lines, 0, delimiter, source))


def _find_header(lines: Sequence[str], columns: Iterable[str]) -> tuple[int, int, str]:
    """How many of `columns` the best line names, its index, and its delimiter."""
    keys = {column_key(name) for name in columns}
    best = (0, 0, ",")
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        for delimiter in _DELIMITERS:
            cells = _split_line(line[:10_000], delimiter)
            named = len(keys & {column_key(cell) for cell in cells})
            # Any title splits at its spaces, so there most words must be column names.
            if named > best[0] and (delimiter != " " or named > max(1, len(cells) / 2)):
                best = (named, index, delimiter)
            if named > 1:
                break  # single spaces would cut "Start Time" into two more names
    return best


def _split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == _ALIGNED:
        return [cell.strip('"') for cell in _ALIGNED_CELL.findall(line)]
    line = line.strip() if delimiter == " " else line
    cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _spaced_rows(lines: Sequence[str], first: int, header: Sequence[str]) -> Iterator[Row]:
    """The rows under the header at `lines[first]`, where only spaces divide the cells."""
    spans = [cell.span() for cell in _ALIGNED_CELL.finditer(lines[first].expandtabs())]
    for number, line in enumerate(lines[first + 1 :], start=first + 2):
        line = line.expandtabs()
        if not line.strip(" -=") or line.lstrip().startswith(("# ", "```")):
            continue
        cells, words = _split_line(line, _ALIGNED), _split_line(line, " ")
        if 1 < len(cells) < len(header) == len(spans):
            cells = _by_position(line, spans)
        elif len(cells) != len(header):
            last = len(header) - 1
            worded = len(words) > len(header) and parse_number(words[last]) is None
            cells = [*words[:last], " ".join(words[last:])] if worded else words
        yield number, cells


def _by_position(line: str, spans: Sequence[tuple[int, int]]) -> list[str]:
    """The cells of a row in which some are blank or touch, under names that fill `spans`."""
    starts = [start for start, _ in spans]
    placed: list[list[str]] = [[] for _ in spans]
    for cell in _ALIGNED_CELL.finditer(line):
        shared = sum(start < cell.end() and cell.start() < end for start, end in spans) > 1
        for part in re.compile(r"\S+").finditer(line, *cell.span()) if shared else [cell]:
            placed[max(0, bisect(starts, part.end() - 1) - 1)].append(part[0])
    return [" ".join(words) for words in placed]


def _rows(lines: Sequence[str], first: int, delimiter: str, source: str) -> Iterator[Row]:
    body = "\n".join(lines[first:])
    reader = csv.reader(io.StringIO(body + "\n"), delimiter=delimiter, skipinitialspace=True)
    last = first
    try:
        for cells in reader:
            if any("\n" in cell for cell in cells) and body.count('"') % 2:
                raise csv.Error("a quotation mark is never closed")
            last = first + reader.line_num
            cells = [cell.strip() for cell in cells]
            if any(cells) and not cells[0].startswith(("# ", "```")):
                yield last, cells
    except csv.Error as error:
        raise SleepnetError(f"{source}, line {last + 1}: {error}. Correct that row.") from error


def _is_units_row(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell not in ("", "-")]
    if len(cells) == 1:
        return bool(filled and _UNIT.fullmatch(filled[0]))
    if any(cell[0].isdigit() for cell in filled):
        return False
    return "[]" in cells or all(
        _UNIT.fullmatch(cell) or cell.lower() in _UNIT_WORDS for cell in filled
    )
