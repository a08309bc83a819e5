"""Where the numbers are in a text file of samples, and what the rows above them say."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from sleepnet.core import SleepnetError
from sleepnet.io.channels.units import microvolts_per
from sleepnet.io.tables import MISSING

_LINES_TO_JUDGE = 2000
_CLOCK = re.compile(
    r"(?i)(?:\d{1,4}(?:[-/.]\d\d?[-/.]|[ -][a-z]{3,9}[ -])\d{1,4}[ t])?"
    r"\d\d?:\d\d:\d\d(?:[.,]\d{1,9}(?![\d.]))?z?"
)
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[]([^()\[\]]*)[)\]]")
_NOT_A_NAME = re.compile(r"(?i)|-+|[(\[].*[)\]]|s|sec|seconds|ms|%|units?|hh:mm\S*")
_NOTES_COLUMN = re.compile(r"(?i)|elements|(event|marker|annotation|comment|note|label)s?")
_STATED_RATE = re.compile(
    r"(?im)(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|\b(?:sfreq|srate|fs))\b(?: *[(\[]hz[)\]])?"
    r"[ \t\"]*[=:,;\t ][ \t\"]*(?:eeg_)?(\d+(?:\.\d+|,\d\d?)?) *(k?hz|sps)?"
    r"(?= *([;\t\"]|,(?!\d)|$))"
)


@dataclass(frozen=True)
class TextLayout:
    """first: the index of the first line of samples. separator: None for runs of blanks.

    numeric: the columns that hold numbers. labels, units: one per column, or blank.
    notes: columns at the end that are named, but that most rows leave off.
    preamble: the text above the samples. unused_header: a line of it that looks like names.
    dated: its clock is known to be local time. if_too_slow: its device's cure for too few rows.
    """

    first: int
    separator: str | None
    numeric: list[int]
    labels: list[str]
    units: list[str]
    notes: int = 0
    preamble: str = ""
    unused_header: str = ""
    dated: bool = False
    if_too_slow: str = ""

    @property
    def width(self) -> int:
        return len(self.labels)

    @property
    def sfreq(self) -> float | None:
        """The rate in a line such as `%Sample Rate = 250 Hz`, unless the lines differ on it."""
        rates = {
            float(found[1].replace(",", ".")) * (1e3 if (found[2] or "").lower() == "khz" else 1)
            for found in _STATED_RATE.finditer(self.preamble)
        }
        return (rates.pop() or None) if len(rates) == 1 else None

    def cells(self, line: str) -> list[str]:
        cells = split(line, self.separator)
        return cells[: self.width] if len(cells) <= self.width + self.notes else cells

    def is_event(self, line: str) -> bool:
        """Whether the row has a remark, and nothing where the samples belong."""
        mark = self.separator
        if not (self._remarks and any(f"{mark}{e}{mark}" in line for e in ("", " ", '""', ' ""'))):
            return False
        cells = dict(enumerate(split(line, self.separator)))
        return any(map(cells.get, self._remarks)) and not any(map(cells.get, self.numeric))

    @cached_property
    def _remarks(self) -> list[int]:
        named = [
            n for n, label in enumerate(self.labels) if label and _NOTES_COLUMN.fullmatch(label)
        ]
        return [*named, *range(self.width, self.width + self.notes)] if self.separator else []

    def are_even(self, lines: list[str]) -> bool:
        """Whether plain counting shows each line to have all its cells."""
        counts = {line.count(self.separator or " ") + 1 for line in lines}
        fitting = counts <= set(range(self.width, self.width + self.notes + 1))
        return fitting and not any('"' in line or line[0] == "#" for line in lines)


def is_filled(line: str) -> bool:
    """A lone `""` is how pandas writes a missing value in a file of one column."""
    comment = re.match(r"\s*(#(?![A-Z/0]+[!?]?(\W|$))|```)", line)
    return line == '""' or not (comment or not line.strip(' \t,;|"\xa0'))


def split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return line.replace('"', " ").split() or [""]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def to_number(cell: str) -> float | None:
    """NaN for a missing value, None for text."""
    try:
        return float(cell.replace(",", ".").replace("−", "-").lstrip("'"))
    except ValueError:
        return float("nan") if cell.lower() in MISSING else None


def find_layout(path: Path, lines: list[str]) -> TextLayout:
    lines = [unicodedata.normalize("NFKC", line) for line in lines[:_LINES_TO_JUDGE]]
    filled = [index for index, line in enumerate(lines) if is_filled(line)]
    # Whatever comes before them, the later lines are samples.
    later = [lines[index] for index in filled if re.search(r"\d", lines[index])]
    later = later[len(later) // 2 :]
    separator = _separator(path, lines[filled[0]], later) if later else None
    rows = [split(line, separator) for line in later]
    rows = [row for row in rows if any(map(_is_number, row))]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    numeric = [index for index, cells in enumerate(columns) if any(map(_is_number, cells))]
    header: list[list[str]] = []
    notes, misfit = 0, ""
    for index, line in enumerate(lines if numeric else []):
        cells = split(line.lstrip("#% "), separator)
        if separator and _names_notes_too(cells, width):
            notes = len(cells) - width
        cells = cells[:width] if len(cells) <= width + notes else cells
        if len(cells) != width and (width > 1 or separator):
            if all(map(_is_number, cells)) and header and cells:
                break
            if is_filled(line) and line[0] != "%":
                misfit = line if len(cells) > max(width / 2, 1) else ""
            continue
        row = cells if notes else split(line, separator)
        if is_filled(line) and _holds_samples(row, width, numeric, header):
            unused = "" if header or not lines[index - 1].strip() else misfit
            labels, units = _names_and_units(header, width)
            preamble = "\n".join(lines[:index])
            return TextLayout(index, separator, numeric, labels, units, notes, preamble, unused)
        if any(cells) and not _STATED_RATE.search(line):
            header.append(cells if len(cells) == width else [line.strip('#% "')])
    raise SleepnetError(
        f"{path}: has no rows of numbers of one length. Give one column per channel."
    )


def _names_notes_too(cells: list[str], width: int) -> bool:
    """A row of names that goes on past the samples' columns with one for remarks."""
    names = len(cells) > width and not any(map(_is_number, cells))
    return names and all(cells[:width]) and all(map(_NOTES_COLUMN.fullmatch, cells[width:]))


def _is_number(cell: str) -> bool:
    return to_number(cell) is not None and cell.lower() not in MISSING


def _separator(path: Path, opening: str, samples: list[str]) -> str | None:
    body = "\n".join(line.strip(" ") for line in samples)
    for separator in "\t;|":
        if separator in body:
            return separator
    body = re.sub('"[^"]*"', "0.", _CLOCK.sub("0.", body))
    if "," not in body or re.search(r"\d +[-+\d]", body):
        return None
    if re.search(r"(?m)[.]|,.*,|,(?!\d)|^,", body):
        return ","
    if re.search(r"[^\W\d]", opening):
        return "," if "," in opening else None
    raise SleepnetError(
        f"{path}: {samples[0].strip()!r} could be one number with a decimal comma, or two. "
        "Add a first line with the channel names."
    )


def _holds_samples(
    cells: list[str], width: int, numeric: list[int], header: list[list[str]]
) -> bool:
    """Below a row of names, a row with any number is one of samples, even a faulty one."""
    if header and any(re.search(r"\d[.,]\d+$|^#[A-Z/0]+[!?]$", cell) for cell in cells):
        return True
    if len(cells) != width:
        return False
    if sum(bool(re.fullmatch(r"-?\d+[.,]\d+", cell)) for cell in cells) > width / 2:
        return True
    values = [cells[column] for column in numeric]
    counted = cells[1:] if cells[0] == "" else cells
    if not header and width > 1 and counted == [str(n) for n in range(len(counted))]:
        return False  # pandas' names for unnamed columns
    if all(to_number(cell) is not None for cell in values):
        return True
    return bool(header) and any(map(_is_number, values))


def _names_and_units(header: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    units = [""] * width
    # PhysioNet's exports quote with apostrophes, and give a clock's format as its unit.
    header = [[re.sub("^'(.*)'$", r"\1", cell) for cell in row] for row in header]
    dreams = re.fullmatch(r"\[(.+)\]", "".join(header[-1])) if header else None
    if dreams and microvolts_per(dreams[1]) is None and len(dreams[1]) > 1:
        return [dreams[1].strip()] * width, ["uV"] * width
    if header and all(microvolts_per(cell) or _NOT_A_NAME.fullmatch(cell) for cell in header[-1]):
        units = [cell.strip("[]()-") for cell in header.pop()]
    labels = list(header[-1]) if header else [""] * width
    if "".join(labels) == "".join(map(str, range(sum(map(bool, labels))))):
        return [""] * width, units
    for column, label in enumerate(labels):
        if (match := _BRACKETED.fullmatch(label)) and microvolts_per(match[2]):
            labels[column], units[column] = match.groups()
    return labels, units
