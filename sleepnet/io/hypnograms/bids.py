"""BIDS `events.tsv`: which file and column hold a person's scoring, and what its codes mean."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.core import SleepnetError, option, warn
from sleepnet.io.bids import entities, sidecars
from sleepnet.io.hypnograms.columns import (
    EVENT_COLUMNS,
    KNOWN_COLUMNS,
    STAGE_COLUMNS,
    from_table,
    is_among,
    stage_column,
)
from sleepnet.io.hypnograms.lights import find_lights
from sleepnet.io.hypnograms.scoring import Request, Scoring, ScoringFile
from sleepnet.io.hypnograms.words import UNSCORED, code_key, label_of, lookup
from sleepnet.io.progress import say
from sleepnet.io.tables import TextTable, column_key, read_table
from sleepnet.io.text import fold, read_json

_HUMAN = re.compile(r"\b(hum|humans?|manual(ly)?|experts?|visual(ly)?|technicians?|consensus)\b")
_MACHINE = re.compile(
    r"\b(ai|auto|automat\w*|algo\w*|machine|model|pred|predict\w*|classifier|yasa|u ?sleep)\b"
)


class _Scorer(IntEnum):
    """In the order of preference."""

    HUMAN = 0
    UNSTATED = 1
    MACHINE = 2


@dataclass(frozen=True)
class _StageColumn:
    """codes: {code: label} from the sidecar's levels."""

    name: str
    scorer: _Scorer
    codes: dict[str, str]


def read(file: ScoringFile, request: Request) -> Scoring:
    table = read_table(file.path, KNOWN_COLUMNS)
    columns = _stage_columns(file.path, table)
    name = stage_column(table, replace(request, column=request.column or _best(table, columns)))
    column = next((c for c in columns if c.name == name), _StageColumn(name, _Scorer.UNSTATED, {}))
    codes = {**column.codes, **request.codes}
    scoring = from_table(table, replace(request, column=name, codes=codes), {})
    if column.scorer is _Scorer.MACHINE and not request.column:
        warn(
            f"{file}: its only stages, in the column {name}, were scored by a program, so "
            f"agreement with them is not accuracy. To accept that, give {option('column', name)}."
        )
    else:
        by = {_Scorer.HUMAN: ", scored by people", _Scorer.MACHINE: ", scored by a program"}
        say(f"{file}: stages from the column {name}{by.get(column.scorer, '')}.")
    if np.isnan(scoring.lights).all():
        return replace(scoring, lights=_lights_beside(file.path))
    return scoring


def find_scoring(recording: Path, column: str | None = None) -> Path:
    """The events file with a recording's stages, or with `column`; people's before a program's.

    It is the recording's own or an inherited one, or one kept apart as acq-scoring or
    acq-<label>Scoring. In place of a program's stages, it may be that of another acquisition of
    the same night with the same epochs. Without any, it is the name that its own would have.
    """
    acquisition = entities(recording).get("acq", "").lower()
    others = _other_acquisitions(recording)
    own = sidecars(recording, "events.tsv")[::-1]
    files = [
        *(others[label] for label in [f"{acquisition}scoring"] if label in others),
        *own,
        *(others[label] for label in ["scoring"] if label in others and acquisition),
    ]
    scorers = {file: _scorer_of(file, column) for file in files}
    staged = {file: scorer for file, scorer in scorers.items() if scorer is not None}
    default = recording.with_name(f"{recording.name.rpartition('_')[0]}_events.tsv")
    best = min(staged, key=staged.__getitem__, default=files[0] if files else default)
    if best in files and staged.get(best, _Scorer.MACHINE if column else None) is _Scorer.MACHINE:
        for other in others.values():
            if _scorer_of(other, column) is _Scorer.HUMAN and _same_onsets(best, other):
                return other
    return best


def _other_acquisitions(path: Path) -> dict[str, Path]:
    """By lower-case label, the events beside `path` whose names differ from its in acq- alone."""

    def rest(file: Path) -> dict[str, str]:
        return {key: label.lower() for key, label in entities(file).items() if key != "acq"}

    files = sorted(path.parent.glob("sub-*_events.tsv"))
    return {entities(f).get("acq", "").lower(): f for f in files if rest(f) == rest(path)}


def _scorer_of(path: Path, column: str | None) -> _Scorer | None:
    """Of the best stages in an events file, or of its `column`; None if it has none."""
    with suppress(SleepnetError):  # a damaged file is explained if it comes to be read
        table = read_table(path, KNOWN_COLUMNS)
        scorers = {found.name: found.scorer for found in _stage_columns(path, table)}
        if column:
            return scorers.get(table.require(column), _Scorer.UNSTATED)
        return min(scorers.values(), default=None)
    return None


def _same_onsets(first: Path, second: Path) -> bool:
    with suppress(SleepnetError):
        ours, theirs = (read_table(f, ["onset"]).numbers("onset") for f in (first, second))
        return np.array_equal(ours, theirs)
    return False


def _lights_beside(path: Path) -> tuple[float, float]:
    """A scoring that is kept apart leaves the lights in the events of its recording."""
    acquisition = entities(path).get("acq", "").lower()
    own = _other_acquisitions(path).get(acquisition.removesuffix("scoring"))
    if own and acquisition.endswith("scoring"):
        with suppress(SleepnetError):
            table = read_table(own, KNOWN_COLUMNS)
            return find_lights(table.numbers("onset", missing=True), table.column(*EVENT_COLUMNS))
    return np.nan, np.nan


def _stage_columns(path: Path, table: TextTable) -> list[_StageColumn]:
    """Those that hold stages, by their levels, their name or their words."""
    described: dict[str, dict[str, Any]] = {}
    for sidecar in sidecars(path, "events.json"):
        document = read_json(sidecar)
        for name, about in document.items() if isinstance(document, dict) else ():
            if isinstance(about, dict):
                described.setdefault(column_key(name), {}).update(about)
    columns = []
    for name, *cells in zip(table.header, *table.rows, strict=True):
        about = described.get(column_key(name), {})
        levels = about["Levels"] if isinstance(about.get("Levels"), dict) else {}
        codes = {code_key(code): label for code, text in levels.items() if (label := _label(text))}
        codes = codes if set(codes.values()) - {UNSCORED} else {}
        worded = set(lookup(cells, {})) - {None, UNSCORED}
        if codes or worded or re.search("stag|hypno", column_key(name)):
            columns.append(_StageColumn(name, _scorer(name, about.get("Description", "")), codes))
    return columns


def _scorer(name: str, description: object) -> _Scorer:
    """The name counts first: a program's column is often described as trained on experts'."""
    for words in (fold(name), fold(str(description))):
        human, machine = _HUMAN.search(words), _MACHINE.search(words)
        corrected = re.search(r"\b(corrected|reviewed|verified|edited)\b", words)
        if machine and not (human and (corrected or human.start() < machine.start())):
            return _Scorer.MACHINE
        if human:
            return _Scorer.HUMAN
    return _Scorer.UNSTATED


def _best(table: TextTable, columns: list[_StageColumn]) -> str | None:
    def rank(column: _StageColumn) -> tuple[int, ...]:
        agreed = re.search("consensus|majority", column.name.lower())
        return column.scorer, not agreed, not column.codes, not is_among(column.name, STAGE_COLUMNS)

    best = [column.name for column in columns if rank(column) == min(map(rank, columns))]
    if len(best) > 1:
        raise SleepnetError(
            f"{table.source}: the stages may be in {' or '.join(best)}. "
            f"Choose one with {option('column')}."
        )
    return best[0] if best else None


def _label(level: object) -> str | None:
    """The stage in "N2", "N2 (light sleep)" or {"Description": "Stage 2: spindles"}."""
    text = str(level.get("Description", "") if isinstance(level, dict) else level)
    parts = [part for part in (text, *re.split(r"[(),:;]| - ", text)) if part.strip()]
    labels = [label for label in map(label_of, parts) if label]
    finest = [label for label in labels if label not in ("LIGHT", "NREM", "SLEEP")]
    return next(iter(finest or labels), None)
