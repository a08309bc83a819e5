"""JSON, HDF5 and saved arrays: a list of stages, or records like the rows of a table."""

import io
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.core import SleepnetError, option, warn
from sleepnet.core import plain as plain_value
from sleepnet.io.extras import explained, require
from sleepnet.io.hypnograms import lists, plain
from sleepnet.io.hypnograms.columns import EVENT_COLUMNS, STAGE_COLUMNS, TIME_COLUMNS, from_table
from sleepnet.io.hypnograms.scoring import Request, Scoring, ScoringFile
from sleepnet.io.hypnograms.words import numbered
from sleepnet.io.tables import TextTable, column_key
from sleepnet.io.text import parse_json, read_start

# A bracket that opens a value, unlike that of a title such as [Hypnogram].
JSON_START = r"""\A\s*(\{\s*["'}]|\[\s*([\[\]{"']|(-?\d[\d.]*|null|NaN)\s*[,\]\n ]))"""
DREEM_CODES = numbered("W N1 N2 N3 REM") | {"-1": "?"}

_HDF5 = b"\x89HDF\r\n\x1a\n"
_STAGE_KEYS = {column_key(name) for name in (*STAGE_COLUMNS, *EVENT_COLUMNS, "labels", "epochs")}
_TIME_KEYS = {column_key(name) for name in TIME_COLUMNS}
_LENGTH_KEYS = {f"epoch{word}" for word in ("length", "duration", "seconds", "sec", "len")}
_MAX_VALUES = 2_000_000


def is_hdf5(path: Path) -> bool:
    return read_start(path, len(_HDF5)) == _HDF5


def is_array(path: Path) -> bool:
    start = read_start(path, 8)
    return start.startswith((b"\x93NUMPY", b"MATLAB 5")) or path.suffix.lower() == ".npz"


def read_array(file: ScoringFile, request: Request) -> Scoring:
    """A vector of stages that NumPy or MATLAB saved, alone or among other variables."""
    is_matlab = read_start(file.path, 6) == b"MATLAB"
    with explained(file, "SciPy" if is_matlab else "NumPy"):
        if is_matlab:
            from scipy.io import loadmat

            saved = loadmat(file.path, simplify_cells=True)
        else:
            saved = np.load(io.BytesIO(file.path.read_bytes()), allow_pickle=False)
        variables = _vectors({"stages": saved} if isinstance(saved, np.ndarray) else saved)
    return _from_object(str(file), variables, request)


def _vectors(variables: Mapping[str, Any]) -> dict[str, Any]:
    """Single numbers and vectors as JSON values, also from inside MATLAB's structures."""
    found: dict[str, Any] = {}
    for name, value in variables.items():
        if isinstance(value, dict):
            found |= _vectors(value)
        elif name[0] != "_" and (array := np.squeeze(value)).ndim < 2 and array.size <= _MAX_VALUES:
            found[name] = plain_value(array)
    return found


def read_dod(file: ScoringFile, request: Request) -> Scoring:
    """A record of the Dreem Open Datasets, or one scorer's JSON list."""
    request = replace(request, codes={**DREEM_CODES, **request.codes})
    return (read_hdf5 if is_hdf5(file.path) else read_json)(file, request)


def read_hdf5(file: ScoringFile, request: Request) -> Scoring:
    h5py, name = require("h5py", file.path), request.column or "hypnogram"
    try:
        with h5py.File(file.path, "r") as content:
            found, is_dreem = content[name], "signals" in content
            if found.size > _MAX_VALUES or found.size != max(found.shape):
                raise ValueError(f"its shape is {found.shape}")
            values = np.ravel(found).tolist()
    except (OSError, KeyError, ValueError, AttributeError, TypeError) as error:
        raise SleepnetError(
            f"{file}: has no list of stages named '{name}' ({error}). Check that it is the "
            f"hypnogram, and name its dataset with {option('column')}."
        ) from error
    if is_dreem:
        request = replace(request, codes={**DREEM_CODES, **request.codes})
    return lists.from_values(str(file), list(map(_cell, values)), request, {})


def read_json(file: ScoringFile, request: Request) -> Scoring:
    text = file.text.strip()
    if text.startswith("{") and text.split("\n", 1)[0].rstrip().endswith("}") and "\n" in text:
        text = f"[{','.join(filter(str.strip, text.splitlines()))}]"  # JSON Lines
    return _from_value(str(file), parse_json(text, str(file)), request)


def _from_value(source: str, value: Any, request: Request) -> Scoring:
    if isinstance(value, dict):
        return _from_object(source, value, request)
    if not isinstance(value, list) or not value:
        raise _no_stages(source)
    if all(isinstance(item, dict) for item in value):
        names = list(dict.fromkeys(name for item in value for name in item))
        return _from_columns(source, {n: [item.get(n) for item in value] for n in names}, request)
    if not any(isinstance(item, list | dict) for item in value):
        return lists.from_values(source, list(map(_cell, value)), request, {})
    if not all(isinstance(item, list) for item in value):
        raise _no_stages(source)
    # ScoringHero keeps its epochs in a first list, and its other events in a second.
    if len(value) == 1 or (len(value) == 2 and value[0] and isinstance(value[0][0], dict)):
        return _from_value(source, value[0], request)
    rows = [(number, list(map(_cell, row))) for number, row in enumerate(value, start=1)]
    return plain.from_rows(source, rows, request, {})


def _from_object(source: str, members: Mapping[str, Any], request: Request) -> Scoring:
    if members and all(key.isdecimal() for key in members):  # a pandas Series
        return _from_columns(source, {"epoch": list(members), "stage": members}, request)
    for key, value in members.items():
        if column_key(key) in _LENGTH_KEYS and isinstance(value, int | float) and value > 0:
            request = replace(request, row_seconds=request.row_seconds or float(value))
        elif column_key(key) in _TIME_KEYS and value and not isinstance(value, list | dict):
            warn(
                f"{source}: its '{key}' is not used. Give each stage an onset to place it in time."
            )
    nested = {key: value for key, value in members.items() if isinstance(value, list | dict)}
    wanted = {column_key(request.column)} if request.column else _STAGE_KEYS
    named = [key for key in nested if column_key(key) in wanted] or list(nested)
    if len(named) != 1:
        raise _no_stages(source, named)
    found = nested[named[0]]
    items = found.values() if isinstance(found, dict) else found
    alike = {key: value for key, value in nested.items() if len(value) == len(found)}
    if len(alike) > 1 and not any(isinstance(item, list | dict) for item in items):
        return _from_columns(source, alike, replace(request, column=named[0]))
    inner = None if column_key(named[0]) == column_key(request.column or "?") else request.column
    return _from_value(source, found, replace(request, column=inner))


def _from_columns(source: str, columns: Mapping[str, Any], request: Request) -> Scoring:
    """columns: by name, lists of one length, or objects whose keys count the rows."""
    cells = [map(_cell, c.values() if isinstance(c, dict) else c) for c in columns.values()]
    rows = [(number, list(row)) for number, row in enumerate(zip(*cells, strict=True), start=1)]
    return from_table(
        replace(TextTable.of(source, list(columns), rows), row_word="item"), request, {}
    )


def _cell(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value.strip() if isinstance(value, str) else "" if value is None else json.dumps(value)


def _no_stages(source: str, choices: list[str] | None = None) -> SleepnetError:
    cure = "It needs a list of stages, or of objects with an onset and a stage."
    if choices:
        cure = f"If one of {', '.join(choices[:8])} holds them, name it with {option('column')}."
    return SleepnetError(f"{source}: found no sleep stages in it. {cure}")
