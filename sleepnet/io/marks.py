"""A scorer's marks of events such as spindles: DREAMS text, EDF+ annotations or a table."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sleepnet.core import Events, Recording, SleepnetError, Stage, option, warn
from sleepnet.core.hypnogram import MAX_SECONDS
from sleepnet.io.hypnograms import edf
from sleepnet.io.hypnograms.alignment import align
from sleepnet.io.hypnograms.scoring import Request, Scoring
from sleepnet.io.hypnograms.times import TIME_COLUMNS, read_times
from sleepnet.io.hypnograms.words import label_of
from sleepnet.io.tables import TextTable, parse_table
from sleepnet.io.text import fold, read_text

if TYPE_CHECKING:
    import mne

MarkSource: TypeAlias = "str | os.PathLike[str] | Events | mne.Annotations | mne.io.BaseRaw"

MAX_MARK_SECONDS = 20.0
NOMINAL = (0.0, 1.0)
_SPINDLE_WORDS = re.compile("spindle|spindel|fuseau")
_LABEL_COLUMNS = ("description", "trial_type", "event", "annotation", "label", "type", "name")
_ONSET_COLUMNS = (
    "onset",
    *(name for name in TIME_COLUMNS if not name.startswith(("epoch", "dur", "len", "end", "stop"))),
)
_STARTS_WITH_NUMBER = re.compile(r"""[\s"']*[-+]?[.,]?\d""")
_IS_MARK = re.compile(r"[\s\"]*\d[\d.,]*[\s\";,|]+\d")
_TITLE = re.compile(r"""[\s"']*\[([^\]]*)\]""")


def read_marks(
    source: MarkSource,
    *,
    label: str | None = None,
    recording: Recording | None = None,
    nominal: tuple[float, float] = NOMINAL,
) -> Events:
    """Marks in order of onset, in seconds from the recording's start.

    label: where events have names, take those that contain this text, or all with "*". By
        default, those that say "spindle", or all if they share one name.
    recording: places marks that are timed by the clock, and checks that they lie inside it.
    nominal: for a mark without a duration, the seconds it starts before its onset, and lasts.
    """
    marks, labels = _read(source, recording)
    wanted = _wanted(labels, label, marks.source) if any(labels) else slice(None)
    onsets, durations = marks.onsets[wanted], marks.durations[wanted]
    if not len(onsets):
        return Events(onsets, durations)
    marks = replace(_marks(marks.source, onsets, durations), start=marks.start, timing=marks.timing)
    marks = _placed(_with_durations(marks, *nominal), recording)
    return Events(marks.onsets, marks.durations).select(np.argsort(marks.onsets, kind="stable"))


def _marks(source: str, onsets: ArrayLike, durations: ArrayLike) -> Scoring:
    """Marks in the form that the hypnogram readers align to a recording."""
    times = np.asarray(onsets, dtype=float)
    return Scoring(source, times, np.asarray(durations, float), np.full(len(times), Stage.N2))


def _read(source: MarkSource, recording: Recording | None) -> tuple[Scoring, Sequence[str]]:
    if isinstance(source, Events):
        return _marks("the marks", source.onset, source.duration), []
    if isinstance(source, str | os.PathLike):
        return (
            _read_edf(Path(source)) if edf.is_edf(Path(source)) else _read_text(source, recording)
        )
    found = getattr(source, "annotations", source)
    if not hasattr(found, "orig_time"):
        raise SleepnetError(
            f"Cannot read marks from a {type(source).__name__}. "
            "Give a path, Events, mne.Annotations or a Raw."
        )
    # A Raw counts its annotations from sample 0, which a cropped one no longer holds.
    onsets = found.onset - getattr(source, "first_time", 0.0)
    start = found.orig_time if found is source else None
    marks = _marks("the annotations", onsets, found.duration)
    return replace(marks, start=start, timing="header"), [str(t) for t in found.description]


def _read_edf(path: Path) -> tuple[Scoring, Sequence[str]]:
    events, start = edf.read_annotations(path)
    marks = _marks(str(path), [e.onset for e in events], [e.duration or 0.0 for e in events])
    return replace(marks, start=start, timing="header"), [event.text for event in events]


def _read_text(
    path: str | os.PathLike[str], recording: Recording | None
) -> tuple[Scoring, Sequence[str]]:
    text, source = read_text(Path(path)), str(path)
    table = parse_table(text, source, (*TIME_COLUMNS, *_LABEL_COLUMNS))
    if table is None or table.find(*TIME_COLUMNS) is None:
        table = _headerless(text, source)
    if not len(table):
        return _marks(source, [], []), []
    table.require(*_ONSET_COLUMNS)
    times = read_times(table, Request(recording=recording))
    marks = _marks(source, times.onsets, times.durations)
    named = [table.column(name) for name in _LABEL_COLUMNS if table.find(name)]
    labels = [" ".join(filter(None, cells)) for cells in zip(*named, strict=True)]
    return replace(marks, start=times.start, timing=times.timing), labels


def _headerless(text: str, source: str) -> TextTable:
    """Rows of onset and duration, as in DREAMS, read under a header put in a title's place."""
    lines = text.split("\n")
    titled = next((row + 1 for row, line in enumerate(lines) if _TITLE.match(line)), 0)
    if any(map(_IS_MARK.match, lines[:titled])):
        titled = 0
    rows = [row for row in range(titled, len(lines)) if _STARTS_WITH_NUMBER.match(lines[row])]
    if not rows:
        if not titled or fold(" ".join(lines[titled:])):
            raise SleepnetError(
                f"{source}: found no marks. Give rows of onset and duration in seconds, "
                "under that header; the header alone says that there are none."
            )
        return TextTable(source, [], [], [], [])
    first = lines[rows[0]].strip()
    spaced = re.search(r"\d +[-+.\d]", first) and not re.search(r", ", first)
    delimiter = next((mark for mark in "\t;|" if mark in first), " " if spaced else ",")
    skipped = titled or rows[0]
    body = lines[skipped:]
    if delimiter in "\t ":
        delimiter, body = "\t", ["\t".join(line.split()) for line in body]
    header = delimiter.join(["onset", "duration"])
    table = parse_table("\n".join([header, *body]), source, ["onset", "duration"])
    if table is None or not any(table.column("duration")):
        raise SleepnetError(
            f"{source}: has one column and no header, like a signal or a hypnogram. "
            "Give rows of onset and duration in seconds, or name the column onset."
        )
    return replace(table, lines=[line + skipped - 1 for line in table.lines])


def _wanted(labels: Sequence[str], label: str | None, source: str) -> np.ndarray:
    words = _SPINDLE_WORDS if label is None else re.compile(re.escape(fold(label)))
    matches = {name: bool(words.search(fold(name))) for name in set(labels)}
    if any(matches.values()):
        return np.array([matches[name] for name in labels])
    if label is None and len(matches) == 1 and label_of(labels[0]) is None:
        warn(f"{source}: no event says 'spindle', so those named '{labels[0]}' are taken.")
        return np.ones(len(labels), dtype=bool)
    common = ", ".join(f"'{name[:40]}'" for name, _ in Counter(labels).most_common(8))
    raise SleepnetError(
        f"{source}: no event's name contains '{label or 'spindle'}'; the commonest are {common}. "
        f"Check that the file holds marks, and choose them with {option('mark_label')} "
        "('*' takes all)."
    )


def _with_durations(marks: Scoring, lead: float, length: float) -> Scoring:
    onsets, durations = marks.onsets, marks.durations
    wrong = ~(np.abs(onsets) <= MAX_SECONDS) | (durations < 0) | (durations >= MAX_MARK_SECONDS)
    if wrong.any():
        raise SleepnetError(
            f"{marks.source}: the mark at {onsets[wrong][0]:g} s lasts {durations[wrong][0]:g} s, "
            f"but marks last 0 to under {MAX_MARK_SECONDS:g} s, within 366 days. Give seconds, "
            "and name the columns onset and duration, or onset and end."
        )
    stated = durations > 0
    if not stated.all():
        warn(
            f"{marks.source}: {(~stated).sum()} of {len(stated)} marks have no duration, and are "
            f"taken to last {length:g} s from {f'{lead:g} s before ' if lead else ''}their onset."
        )
    return replace(
        marks, onsets=onsets - lead * ~stated, durations=np.where(stated, durations, length)
    )


def _placed(marks: Scoring, recording: Recording | None) -> Scoring:
    if marks.timing in ("clock", "dates") and (recording is None or recording.start is None):
        raise SleepnetError(
            f"{marks.source}: is timed by the clock, and the recording's start is not known. "
            "Give onsets in seconds from the recording's start."
        )
    if recording is None:
        return marks
    marks = align(marks, recording)
    outside = int(((marks.ends <= 0) | (marks.onsets >= recording.duration)).sum())
    message = (
        f"{marks.source}: {outside} of {len(marks.onsets)} marks lie outside {recording.source}"
    )
    if 2 * outside > len(marks.onsets):
        raise SleepnetError(f"{message}. Check that the files are a pair, with times in seconds.")
    if outside:
        warn(f"{message}, and are not scored.")
    return marks
