"""Tables with a column of stages and, usually, one of times."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError, option, stage_set, warn
from sleepnet.io.hypnograms import clock, lists
from sleepnet.io.hypnograms.durations import fill_durations
from sleepnet.io.hypnograms.events import event_labels, from_events, is_surely_stage
from sleepnet.io.hypnograms.lights import find_lights, lights_of
from sleepnet.io.hypnograms.scoring import EPOCH_SECONDS, Request, Scoring
from sleepnet.io.hypnograms.times import (
    ONSET_COLUMNS,
    TIME_COLUMNS,
    Times,
    check_clock,
    read_times,
    times_beside,
)
from sleepnet.io.hypnograms.words import UNSCORED, lookup, quoted, stage_labels
from sleepnet.io.numbers import parse_number
from sleepnet.io.progress import say
from sleepnet.io.tables import TextTable, column_key

STAGE_COLUMNS = (
    *("stage", "sleep stage", "state", "sleep state", "staging", "stages", "hypnogram"),
    *("stade", "stade de sommeil", "stadium", "schlafstadium"),
)
# Programs write these, some only where the stage changes. People's few labels have other names.
MARKER_COLUMNS = (
    "description",
    "annotation",
    "event",
    "trial type",
    "événement",
    "ereignis",
    "evento",
)
EVENT_COLUMNS = (*MARKER_COLUMNS, "label", "value", "type")
KNOWN_COLUMNS = (*TIME_COLUMNS, *STAGE_COLUMNS, *EVENT_COLUMNS)
_ROW_NUMBERS = ("", "index", "row", "n", "no", "nr", "id", "page", "unnamed0", "x")
_RUN_COLUMNS = ("run", "session", "night", "subject", "participant", "patient", "recording", "file")


def is_among(name: str, names: Sequence[str]) -> bool:
    return column_key(name) in map(column_key, names)


def numbers_or_nan(cells: Sequence[str]) -> NDArray[np.float64]:
    return np.array([parse_number(cell.replace(",", ".")) for cell in cells], dtype=float)


def stage_column(table: TextTable, request: Request) -> str:
    """The column that the user names or numbers, or else the only one that can hold the stages."""
    if request.column:
        number = int(request.column) if request.column.isdecimal() else 0
        if 0 < number <= len(table.header) and not table.find(request.column):
            return table.header[number - 1]
        return table.require(request.column)
    others = [name for name in table.header if name and not is_among(name, TIME_COLUMNS)]
    if found := table.find(*STAGE_COLUMNS):
        _name_other_scorings(table, found)
        return found
    worded = [name for name in others if set(lookup(table.column(name), {})) - {None, UNSCORED}]
    named = [name for name in others if "stag" in column_key(name)]
    events = [name for name in others if is_among(name, EVENT_COLUMNS)]
    candidates = worded or named or events or others
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise SleepnetError(f"{table.source}: has no column of stages. Add one named stage.")
    raise SleepnetError(
        f"{table.source}: the stages may be in {' or '.join(candidates)}. Choose one with "
        f"{option('column')}, and if it holds numbers say what they mean with "
        f"{option('mapping', '0=W,1=N1,…')}"
    )


def _name_other_scorings(table: TextTable, chosen: str) -> None:
    """A second scorer's or a program's stages may stand beside those that are taken."""
    others = [
        name
        for name, *cells in zip(table.header, *table.rows, strict=True)
        if name != chosen and sum(map(_is_scored, lookup(cells, {}))) > len(cells) / 2
    ]
    if others and not table.find("confidence"):  # sleepnet's own tables leave no doubt
        say(
            f"{table.source}: stages from the column {chosen}. For those in "
            f"{quoted(others)}, give {option('column')}."
        )


def _is_scored(label: str | None) -> bool:
    return label not in (None, UNSCORED)


def from_table(table: TextTable, request: Request, own_codes: Mapping[str, str]) -> Scoring:
    """own_codes: what the format says that its numbers mean; all others are then unscored."""
    if not len(table):
        raise SleepnetError(f"{table.source}: has a header but no rows. Export it again.")
    name = stage_column(table, request)
    values = table.column(name)
    if not any(values):
        raise SleepnetError(f"{table.source}: the column {name} is empty. Fill in the stages.")
    if table.find(*TIME_COLUMNS) is None:
        _check_untimed(table, name)
        lists.check_blank_lines(table.source, table.lines)
        return lists.from_values(table.source, values, request, own_codes)
    request = replace(request, codes={**own_codes, **request.codes})
    if is_among(name, EVENT_COLUMNS):
        return _among_events(table, name, request)
    has_onsets = table.find(*ONSET_COLUMNS) is not None
    staged = [not (has_onsets and lights_of(value)) for value in values]
    rows = table.select(staged)
    labels = stage_labels(rows.column(name), request.codes, table.source, complete=bool(own_codes))
    if not labels:
        return Scoring.from_labels(table.source, [], [], labels)
    times = _times(table, name, staged, request)
    onsets = times.onsets[staged]
    durations = fill_durations(table.source, onsets, times.durations[staged], labels, request)
    scoring = Scoring.from_labels(table.source, onsets, durations, labels)
    if column_key(name) == "state" and set(labels) <= {"W", UNSCORED}:
        scoring = replace(scoring, n_stages=2)
    lights = find_lights(times.onsets, values)
    scoring = replace(scoring, start=times.start, timing=times.timing, lights=lights)
    scoring = scoring.shifted(-scoring.onsets.min()) if times.start else scoring
    return _with_probabilities(scoring, rows) if column_key(name) == "stage" else scoring


def _among_events(table: TextTable, name: str, request: Request) -> Scoring:
    texts = table.column(name)
    labels = event_labels(texts, request.codes, table.source)
    staged = list(map(is_surely_stage, texts, labels))
    if not (any(staged) and table.find(*ONSET_COLUMNS)):
        staged = [label is not None for label in labels]
    if not any(staged):
        return Scoring.from_labels(table.source, [], [], [])
    times = _times(table, name, staged, request)
    markers = is_among(name, MARKER_COLUMNS)
    scoring = from_events(
        table.source, times.onsets, times.durations, texts, request, markers=markers
    )
    stated = (times.durations[staged] > 0).any() or request.row_seconds
    if not stated and scoring.durations.max() > EPOCH_SECONDS:
        warn(
            f"{table.source}: has no durations, so each stage is taken to last until the next. "
            "The last one is given one epoch; add a row where it ends."
        )
    scoring = replace(scoring, start=times.start, timing=times.timing)
    return scoring.shifted(-scoring.onsets.min()) if times.start else scoring


def _times(table: TextTable, name: str, staged: Sequence[bool], request: Request) -> Times:
    """For every row. Only those of stages must be readable; others are NaN if they are not."""
    rows, others = np.flatnonzero(staged).tolist(), np.flatnonzero(~np.array(staged)).tolist()
    times = read_times(table.take(rows), request)
    check_clock(table.take(rows), times)
    _check_one_run(table.take(rows), name, times.onsets)
    onsets, durations = np.full((2, len(table)), np.nan)
    onsets[rows], durations[rows] = times.onsets, times.durations
    texts = table.column(name)
    lights = [row for row in others if lights_of(texts[row])]
    for wanted in (others, lights) if others and table.find(*ONSET_COLUMNS) else ():
        try:
            found = times_beside(table, times, [rows[0], *wanted], request)
        except SleepnetError as error:
            if wanted is lights:
                warn(f"{error} Its lights markers are left out.")
        else:
            onsets[wanted], durations[wanted] = found.onsets[1:], found.durations[1:]
            break
    return times._replace(onsets=onsets, durations=durations)


def _check_one_run(table: TextTable, stages: str, times: NDArray[np.float64]) -> None:
    """Times that go back and then come a second time belong to another run or night."""
    restarts = np.flatnonzero(np.diff(times) < 0) + 1
    if not len(restarts) or np.isin(times[restarts[0] :], times[: restarts[0]]).sum() < 2:
        return
    for name, cells in zip(table.header, zip(*table.rows, strict=True), strict=True):
        changes = [row for row in range(1, len(cells)) if cells[row] != cells[row - 1]]
        if name != stages and changes == restarts.tolist():
            raise _several_runs(table, restarts[0], f"the times restart with each {name}", cells)
    if len(set(zip(times, table.column(stages), strict=True))) > len(set(times)):
        raise _several_runs(table, restarts[0], "the times restart, and give two different stages")


def _several_runs(table: TextTable, row: int, why: str, runs: Sequence[str] = ()) -> SleepnetError:
    listed = f" ({quoted(runs)})" if runs else ""
    return table.error(
        row, f"{why}{listed}. A hypnogram is of one recording: save each run as a file of its own."
    )


def _check_untimed(table: TextTable, stages: str) -> None:
    """Rows are placed by their count only if no column, by any name, places them otherwise."""
    columns = [(n, c) for n, *c in zip(table.header, *table.rows, strict=True) if n != stages]
    only_changes = len(table) > 5 and all(a != b for a, b in pairwise(table.column(stages)))
    for name, cells in columns:
        values = numbers_or_nan(cells)
        steps = np.diff(values)
        forward = steps[steps > 0]
        if len(forward) > len(steps) / 2 and np.ptp(forward) < 1e-6 and steps.all():
            _check_one_run(table, stages, values)
        step = 1 if column_key(name) in _ROW_NUMBERS else EPOCH_SECONDS
        counts = values[0] in (0, step) and (steps == step).all()
        rises = values[-1] > 1 and len(forward) >= 0.9 * len(steps) and not counts
        if rises or clock.is_moment(cells[0]) or column_key(name) in ("hour", "minute"):
            raise SleepnetError(
                f"{table.source}: the column '{name}' seems to hold times. Name it onset, with "
                "seconds from the recording's start or times of day, or remove it."
            )
        if only_changes and values.min() > 0 and values.max() > 1 and not counts:
            warn(
                f"{table.source}: each row is taken for one epoch, though no stage comes twice in "
                f"a row. If '{name}' holds their lengths, name it duration, with seconds."
            )
    for name, cells in columns:
        other = next((row for row, cell in enumerate(cells) if cell and cell != cells[0]), None)
        if other and column_key(name).removesuffix("id") in _RUN_COLUMNS:
            raise _several_runs(table, other, f"the rows are of more than one {name}", cells)
    if len(table.header_lines) > 1:
        warn(
            f"{table.source}, line {table.header_lines[1]}: the header comes again, and the rows "
            "below it are taken to follow on. If they are of another night, split the file."
        )


def _with_probabilities(scoring: Scoring, table: TextTable) -> Scoring:
    for n_stages in (5, 4, 3, 2):
        names = [f"p_{name}" for name in stage_set(n_stages).names]
        if n_stages <= scoring.n_stages and all(table.find(name) for name in names):
            values = np.column_stack([table.numbers(name, missing=True) for name in names])
            page = float(np.median(scoring.durations))
            return replace(scoring, n_stages=n_stages, probabilities=values, epoch_seconds=page)
    return scoring
