"""One stage per line, with no times."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sleepnet.core import SleepnetError, warn
from sleepnet.io.hypnograms.durations import list_row_seconds
from sleepnet.io.hypnograms.scoring import Request, Scoring
from sleepnet.io.hypnograms.words import is_number, lookup, stage_labels
from sleepnet.io.tables import Row

_TITLE_WORDS = re.compile(
    r"sta[dgt]|hypno|scor|sleep|schlaf|sommeil|label|night|value|phase|manual|pred|expert|class",
    re.IGNORECASE,
)


def from_values(
    source: str, values: Sequence[str], request: Request, own_codes: Mapping[str, str]
) -> Scoring:
    labels = stage_labels(values, {**own_codes, **request.codes}, source, complete=bool(own_codes))
    step = list_row_seconds(source, labels, request)
    scoring = Scoring.from_labels(source, np.arange(len(labels)) * step, step, labels)
    return replace(scoring, timing="rows")


def from_rows(
    source: str, rows: Sequence[Row], request: Request, own_codes: Mapping[str, str]
) -> Scoring:
    """rows: (line number, filled cells), of which the first few may be a title."""
    n_title = _title_length(rows, request)
    body = rows[n_title:]
    if n_title == 1 and _may_be_an_epoch(first := " ".join(rows[0][1]), request):
        warn(
            f"{source}: its first line, '{first}', is taken for a title. If it is an epoch, "
            "write ? there; otherwise every stage is one epoch early."
        )
    for line, cells in body:
        if len(cells) > 1:
            raise SleepnetError(
                f"{source}, line {line}: several values in a list of one stage per line. "
                "Correct the row, or add a header such as onset,duration,stage."
            )
    check_blank_lines(source, [line for line, _ in body])
    scoring = from_values(source, [cells[0] for _, cells in body], request, own_codes)
    recording, last = request.recording, scoring.onsets[-1]
    if body[0][1] == ["0"] and recording and 0 <= last - recording.duration < scoring.durations[0]:
        warn(
            f"{source}: has one row more than the recording has epochs. If its first line, 0, is "
            "the header that pandas writes, remove it: every stage is then one epoch late."
        )
    return scoring


def _may_be_an_epoch(title: str, request: Request) -> bool:
    word = re.fullmatch(r"[^\W\d]{2,}( [^\W\d]+)?", title)
    return bool(word and title != request.column and not _TITLE_WORDS.search(title))


def _title_length(rows: Sequence[Row], request: Request) -> int:
    values = [" ".join(cells) for _, cells in rows]
    # pandas heads an unnamed column with 0, which shows where no other row is an integer.
    if (
        len(values) > 2
        and values[0] == "0"
        and not any(v.lstrip("-").isdigit() for v in values[1:])
    ):
        return 1
    labels = lookup(values[:50], request.codes)
    for index, label in enumerate(labels):
        value = values[index]
        # A rule of dashes is no stage. A code, or a word that comes back, is an unknown one.
        ruled = len(value) > 2 and not any(character.isalnum() for character in value)
        code = is_number(value) or (len(value) <= 2 and value != request.column)
        if not ruled and (label or code or value in values[index + 1 :]):
            return index
    return 0


def check_blank_lines(source: str, lines: Sequence[int]) -> None:
    """A blank line inside a list may be spacing or an unscored epoch, and it shifts the rest."""
    blanks = np.diff(lines) - 1
    if not blanks.any() or (blanks == 1).all():
        return
    first = lines[int(np.flatnonzero(blanks)[0])] + 1
    if blanks.sum() > max(3, len(lines) / 2):
        raise SleepnetError(
            f"{source}, line {first}: many blank lines in a list without times. "
            "Write ? for each unscored epoch, or give a table with onset and stage."
        )
    warn(
        f"{source}, line {first}: {blanks.sum()} blank line(s) are skipped. "
        "If they stand for unscored epochs, write ? there."
    )
