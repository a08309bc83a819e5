"""BIDS `events.tsv`, with the meaning of its codes from the sidecar's levels."""

import re
from dataclasses import replace
from pathlib import Path

from sleepnet.io.bids import sidecars
from sleepnet.io.hypnograms.columns import KNOWN_COLUMNS, from_table, stage_column
from sleepnet.io.hypnograms.scoring import Request, Scoring
from sleepnet.io.hypnograms.words import UNSCORED, code_key, label_of
from sleepnet.io.tables import column_key, read_table
from sleepnet.io.text import read_json


def read(path: Path, request: Request) -> Scoring:
    table = read_table(path, KNOWN_COLUMNS)
    levels = _levels(path)
    described = [
        name for name in table.header if set(levels.get(column_key(name), {}).values()) - {UNSCORED}
    ]
    if request.column is None and len(described) == 1:
        request = replace(request, column=described[0])
    name = stage_column(table, request)
    codes = {**levels.get(column_key(name), {}), **request.codes} if name in described else None
    return from_table(table, replace(request, column=name, codes=codes or request.codes), {})


def _levels(path: Path) -> dict[str, dict[str, str]]:
    """{column: {code: label}} for the levels that name a stage."""
    levels = {}
    for sidecar in sidecars(path, "events.json"):
        document = read_json(sidecar)
        for column, about in document.items() if isinstance(document, dict) else ():
            if isinstance(about, dict) and isinstance(about.get("Levels"), dict):
                labels = {code_key(code): _label(text) for code, text in about["Levels"].items()}
                levels[column_key(column)] = {k: label for k, label in labels.items() if label}
    return levels


def _label(level: object) -> str | None:
    """The stage in "N2", "N2 (light sleep)" or {"Description": "Stage 2: spindles"}."""
    text = str(level.get("Description", "") if isinstance(level, dict) else level)
    parts = [part for part in (text, *re.split(r"[(),:;]| - ", text)) if part.strip()]
    labels = [label for label in map(label_of, parts) if label]
    finest = [label for label in labels if label not in ("LIGHT", "NREM", "SLEEP")]
    return next(iter(finest or labels), None)
