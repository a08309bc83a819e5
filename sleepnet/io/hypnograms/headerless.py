"""Tables without a header, whose columns are known by what they hold."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError, option, warn
from sleepnet.io.hypnograms import clock
from sleepnet.io.hypnograms.columns import numbers_or_nan
from sleepnet.io.hypnograms.scoring import Request
from sleepnet.io.hypnograms.words import UNSCORED, is_number, label_of, lookup
from sleepnet.io.tables import Row, TextTable, split_rows

# Where single spaces divide the cells, these still belong together.
_SPACED_CELL = re.compile(
    r"no stage|movement time|(?:sleep )?sta(?:ge|de|dium) (?:- )?(?:no stage|\S+)(?: sleep)?"
    r"|(?:rem|light|deep) sleep|\S+(?: [ap]m\b)?",
    re.IGNORECASE,
)
_PAGES = (20, 30)


def split_cells(text: str, source: str) -> list[Row]:
    """The filled rows, divided at a delimiter or, if most rows have several values, at spaces."""
    rows = split_rows(text, source)
    spaced = [(line, _at_spaces(cells[0]) if len(cells) == 1 else cells) for line, cells in rows]
    wide = sum(sum(map(bool, cells)) > 1 for _, cells in spaced)
    return spaced if 2 * wide > len(rows) else rows


def _at_spaces(line: str) -> list[str]:
    cells = re.split(r"\s{2,}|\t", line)
    if len(cells) > 1:
        return cells
    # "NREM 2" is one stage, but "sleep 0" is a stage and its onset.
    if not re.search(r"\d", line) or (label_of(line) and not line.lower().startswith("sleep 0")):
        return [line]
    return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]


@dataclass(frozen=True)
class _Column:
    """number: its place in the row, from 1."""

    number: int
    cells: Sequence[str]

    @cached_property
    def values(self) -> NDArray[np.float64]:
        return numbers_or_nan(self.cells)

    @property
    def is_numeric(self) -> bool:
        return bool(np.isfinite(self.values).mean() > 0.5)

    @property
    def varies(self) -> bool:
        return len(set(self.cells)) > 1

    @property
    def rises(self) -> bool:
        """From nearly each row to the next, as times do even if they restart."""
        return len(self.cells) > 1 and (np.diff(self.values) > 0).mean() > 0.8

    @property
    def counts(self) -> bool:
        return self.rises and (np.diff(self.values) == 1).mean() > 0.5

    @property
    def is_flag(self) -> bool:
        return self.is_numeric and np.nanmax(np.abs(self.values)) <= 1

    @property
    def holds_pages(self) -> bool:
        """Whether it could be durations: whole numbers of pages of 20 or 30 s."""
        return any(((self.values > 0) & (self.values % page == 0)).all() for page in _PAGES)

    def share_known(self, codes: Mapping[str, str], *, scored: bool = False) -> float:
        blanks = (None, UNSCORED) if scored else (None,)
        labels = lookup([cell for cell in self.cells if cell], codes)
        return sum(label not in blanks for label in labels) / len(labels)


def name_columns(source: str, rows: Sequence[Row], request: Request) -> TextTable:
    """The columns that are understood, under names such as onset and stage."""
    body, indexed = _without_title(source, rows, request)
    width = max(len(cells) for _, cells in body)
    whole = TextTable.of(source, [""] * width, body)
    columns = [_Column(n, c) for n, c in enumerate(zip(*whole.rows, strict=True), 1) if any(c)]
    stage = _stage_column(source, columns, request)
    others = [column for column in columns if column is not stage]
    named = _time_columns(others, stage)
    unplaced = [column for column in others if column.rises or clock.is_moment(column.cells[0])]
    if not named and (counter := next((c for c in unplaced if c.counts), None)):
        first = counter.values[0]
        # 0, 1, 2… may as well be seconds, unless the caller has looked at the file.
        if first == 1 or (first == 0 and (indexed or request.column or request.row_seconds)):
            named = {"row" if (np.diff(counter.values) == 1).all() else "epoch": counter}
    if unplaced and not named:
        raise _unclear(source, len(columns))
    guessed = [name for name in named if name != "row"]
    left = [column for column in others if column not in named.values() and column.varies]
    if guessed in (["end"], ["duration"]) or (left and (guessed or not request.column)):
        taken = ", ".join(f"{c.number} as {name}" for name, c in (named | {"stage": stage}).items())
        warn(
            f"{source}: has no header, so its columns are read as follows: {taken}"
            f"{', and no other' if left else ''}. If that is wrong, add a header such as "
            "onset,duration,stage."
        )
    # Words that name runs or nights are kept, for a message if the times restart with them.
    named |= {f"value of column {c.number}": c for c in left if not (c.is_numeric or c in unplaced)}
    kept = [column.number - 1 for column in (*named.values(), stage)]
    cells = [
        (line, [row[i] for i in kept]) for line, row in zip(whole.lines, whole.rows, strict=True)
    ]
    return TextTable.of(source, [*named, "stage"], cells)


def _unclear(source: str, width: int) -> SleepnetError:
    return SleepnetError(
        f"{source}: cannot tell what its {width} columns are. Check that it is a hypnogram, "
        "and start it with a header such as onset,duration,stage or epoch,stage."
    )


def _without_title(source: str, rows: Sequence[Row], request: Request) -> tuple[list[Row], bool]:
    """The rows of data, and whether they follow the header ",0" of a pandas Series."""
    widths = [sum(map(bool, cells)) for _, cells in rows]
    width = Counter(reversed(widths)).most_common(1)[0][0]
    indexed = rows[0][1] == ["", "0"] and len({cells[0] for _, cells in rows}) == len(rows)
    for first, (_, cells) in enumerate(rows):
        filled = list(filter(None, cells))
        timed = [is_number(cell) or clock.is_moment(cell) for cell in filled]
        if (first or not indexed) and (all(timed) or (any(timed) and widths[first] >= width)):
            break
        if any(label not in (None, UNSCORED) for label in lookup(filled, {})):
            break
        # A header of unknown names may also have times in an unknown unit.
        if widths[first] == width and not request.column:
            raise _unclear(source, width)
    else:
        raise _unclear(source, width)
    return list(rows[first:]), indexed


def _stage_column(source: str, columns: Sequence[_Column], request: Request) -> _Column:
    numbers = [str(column.number) for column in columns]
    if request.column:
        if request.column not in numbers:
            raise SleepnetError(
                f"{source}: has no header, and no column '{request.column}'. "
                f"Give its number, from {numbers[0]} to {numbers[-1]}."
            )
        return columns[numbers.index(request.column)]
    texts = [c for c in columns if not c.is_numeric or c.share_known({}, scored=True)]
    found = [c for c in texts if c.share_known(request.codes, scored=True)]
    if not found:
        coded = [c for c in columns if c.is_numeric and not c.holds_pages]
        coded = [c for c in coded if not c.rises or (c is columns[-1] and columns[0].rises)]
        coded = [c for c in coded if c.share_known(request.codes) > 0.5] or coded
        # Beside the stages, a column of 0 and 1 marks artefacts.
        found = [c for c in coded if not c.is_flag] or coded[:1]
    found = found or [c for c in texts if c.share_known(request.codes) == 1]
    if not found:
        raise _unclear(source, len(columns))
    if len(found) > 1:
        raise SleepnetError(
            f"{source}: has no header, and the stages may be in column "
            f"{' or '.join(str(c.number) for c in found[:8])}. Choose one, as in "
            f"{option('column', str(found[0].number))}."
        )
    return found[0]


def _time_columns(others: Sequence[_Column], stage: _Column) -> dict[str, _Column]:
    """By name, those that place the rows in time; none if only their order does."""
    moments = [c for c in others if clock.is_moment(c.cells[0])]
    numeric = [c for c in others if c.is_numeric and not c.counts]
    narrow = len(others) <= 2
    if moments:
        # 23.10.30 reads as a date and as a time, so a date is known by a time that follows it.
        dates = [c for c in others if clock.is_date(c.cells[0]) and c.number < moments[-1].number]
        moments = [c for c in moments if c not in dates[:1]]
        named = {"date": dates[0], "time": moments[0]} if dates else {"time": moments[0]}
        if len(moments) == 2 and moments[0].cells[1:2] == moments[1].cells[:1]:
            return named | {"end": moments[1]}
        after = [c for c in numeric if c.number > moments[0].number]
        tiles = after and (after[0].holds_pages or (narrow and after[0].number < stage.number))
        return named | {"duration": after[0]} if tiles else named
    if (
        narrow
        and numeric
        and numeric[0].number == 1
        and (not numeric[0].is_flag or len(stage.cells) == 1)
    ):
        onset = numeric[0]
    elif rising := [c for c in numeric if c.rises or (narrow and len(c.cells) == 1)]:
        onset = rising[0]
    else:
        lengths = [c for c in numeric if c.holds_pages]
        return {"duration": lengths[0]} if lengths and len(others) == 1 else {}
    after = [c for c in numeric if c.number > onset.number]
    if after and (
        name := _end_or_duration(onset, after[0], narrow and after[0].number < stage.number)
    ):
        return {"onset": onset, name: after[0]}
    if len(others) == 1 and stage.number < onset.number and onset.values[0] > 0:
        return {"end": onset}
    regular = len(onset.cells) > 1 and np.nanmedian(np.diff(onset.values)) in _PAGES
    return {"onset": onset} if narrow or regular else {}


def _end_or_duration(onset: _Column, column: _Column, expected: bool) -> str | None:
    """What a column after the onsets holds. expected: it stands where durations usually do."""
    starts, values = onset.values, column.values
    following = np.append(starts[1:], np.inf) + 0.5
    as_end = ((starts < values) & (values <= following)).all()
    as_duration = (starts + values <= following).all()
    if as_end and (not as_duration or len(starts) > 2 or not expected):
        return "end"
    tiles = np.isclose(starts[:-1] + values[:-1], starts[1:], rtol=0, atol=0.5)
    return "duration" if expected or column.holds_pages or 2 * tiles.sum() > len(tiles) else None
