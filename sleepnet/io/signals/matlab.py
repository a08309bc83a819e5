"""MATLAB files: a matrix, a vector per channel, or a FieldTrip or EEGLAB structure.

Version 7.3 is HDF5 and is read on demand. Earlier versions are held in memory.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError
from sleepnet.core.recording import SampleReader
from sleepnet.io.extras import explained, require
from sleepnet.io.signals.arrays import MOST_CHANNELS, RATE_NAME, require_sfreq
from sleepnet.io.signals.hdf5 import DatasetReader
from sleepnet.io.signals.stored import StoredChannel, StoredSignals, side_by_side
from sleepnet.io.signals.timeline import Stretch

VERSION_73 = b"MATLAB 7.3"
_FEWEST_SAMPLES = 100
_DEEPEST = 4
_LABELS = re.compile(r"(?i)(ch(an(nel)?)?_?)?(labels?|names)|channels|clab")
_UNITS = re.compile(r"(?i)(chan_?)?units?")
# Times, histories of processing, and what EEGLAB derives from the signals.
_NO_SIGNALS = re.compile(r"(?i)t|time(s|stamps?)?|cfg|etc|(ur)?event|urchanlocs|ica\w+|[#_].*")


@dataclass(frozen=True)
class _Array:
    """A long array of numbers. shape: without axes of one. Time is the longest axis."""

    shape: tuple[int, ...]
    reader: SampleReader


def read_matlab(path: Path, sfreq: float | None, head: bytes) -> StoredSignals:
    if head.startswith(VERSION_73):
        with explained(path, "h5py"), require("h5py", path).File(path, "r") as file:
            variables = dict(_flat(_from_hdf5(file), ()))
    else:
        from scipy.io import loadmat

        with explained(path, "SciPy"):
            variables = dict(_flat(loadmat(path, simplify_cells=True), ()))
    arrays = _signal_arrays(path, variables)
    rate = require_sfreq(path, _setting(variables, RATE_NAME, int | float) or sfreq)
    names = _setting(variables, _LABELS, str | list) if len(arrays) == 1 else None
    eeglab = any(key[-1] == "nbchan" for key in variables)
    groups = []
    for key, array in arrays.items():
        count = min(array.shape) if len(array.shape) == 2 else 1
        unnamed = [key[-1]] if len(arrays) > 1 else [f"EEG{row + 1}" for row in range(count)]
        labels = _per_channel(names, count)
        if labels is None and isinstance(names, list):
            raise SleepnetError(
                f"{path}: has {len(names)} names for {count} channels. Save one for each channel."
            )
        unit = _setting(variables, _UNITS, str | list) or "uV" * eeglab
        units = _per_channel([unit] * count if isinstance(unit, str) else unit, count)
        channels = [
            StoredChannel(label, rate, unit)
            for label, unit in zip(labels or unnamed, units or [""] * count, strict=True)
        ]
        groups.append((channels, [Stretch(0.0, max(array.shape) / rate, array.reader)]))
    return side_by_side(path, groups)


def _signal_arrays(path: Path, variables: dict[tuple[str, ...], Any]) -> dict[Any, _Array]:
    """The one matrix, or the vectors, among the longest arrays."""
    arrays = {key: value for key, value in variables.items() if isinstance(value, _Array)}
    longest = max((max(array.shape) for array in arrays.values()), default=0)
    # Shorter ones are scorings and the like; trials of unequal length are no recording.
    arrays = {k: a for k, a in arrays.items() if max(a.shape) == longest or k[-1].isdigit()}
    chosen = {key: array for key, array in arrays.items() if len(array.shape) > 1} or arrays
    shapes = [array.shape for array in chosen.values()]
    one_matrix = len(shapes) == 1 and len(shapes[0]) == 2 and min(shapes[0]) <= MOST_CHANNELS
    vectors = shapes and all(len(a.shape) == 1 and not k[-1].isdigit() for k, a in chosen.items())
    if not (one_matrix or vectors):
        found = [f"{'.'.join(key)} {array.shape}" for key, array in list(chosen.items())[:6]]
        raise SleepnetError(
            f"{path}: holds {', '.join(found) or 'no long array of numbers'}. Save one continuous "
            "matrix of channels and samples, or one vector for each channel."
        )
    return chosen


def _setting(variables: dict[tuple[str, ...], Any], name: re.Pattern[str], kind: Any) -> Any:
    """The outermost variable so named, as a header's copy may be stale; None if they differ."""
    found = {k: v for k, v in variables.items() if name.fullmatch(k[-1]) and isinstance(v, kind)}
    values = [value for key, value in found.items() if len(key) == min(map(len, found))]
    return values[0] if values and all(value == values[0] for value in values) else None


def _per_channel(value: Any, count: int) -> list[str] | None:
    texts = [value] if isinstance(value, str) else value
    fits = isinstance(texts, list) and len(texts) == count
    return [text.strip() for text in texts] if fits and all(map(_is_text, texts)) else None


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _flat(value: Any, key: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Every text, list of texts, number and long array, under the names that lead to it."""
    if isinstance(value, np.ndarray | np.generic):
        numeric = value.dtype.kind in "iuf"
        if numeric and value.size > 1:
            value = _in_memory(np.squeeze(value)) if max(value.shape) >= _FEWEST_SAMPLES else None
        else:
            value = value.item() if value.size == 1 else list(value.ravel())
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = {name: [item.get(name) for item in value] for name in value[0]}
    elif isinstance(value, list) and not all(map(_is_text, value)):
        if len(value) == 1:
            yield from _flat(value[0], key)
            return
        value = {str(number): item for number, item in enumerate(value, start=1)}
    if not isinstance(value, dict):
        yield key, value
    elif len(key) < _DEEPEST:
        for name, item in value.items():
            if not _NO_SIGNALS.fullmatch(name):
                yield from _flat(item, (*key, name))


def _in_memory(values: NDArray[Any]) -> _Array:
    matrix = np.atleast_2d(values)
    matrix = matrix.T if len(matrix) > matrix.shape[1] else matrix

    def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        with np.errstate(over="ignore"):
            return matrix[list(rows), first:last].astype(np.float32)

    return _Array(values.shape, read)


def _from_hdf5(node: Any, depth: int = 0) -> Any:
    """What SciPy gives for earlier versions, with long arrays left in the file."""
    if depth > _DEEPEST + 1 or node.attrs.get("MATLAB_empty"):
        return None
    if not hasattr(node, "dtype"):
        names = (name for name in node if not _NO_SIGNALS.fullmatch(name))
        return {name: _from_hdf5(node[name], depth + 1) for name in names}
    if node.dtype.kind == "O":
        return [_from_hdf5(node.file[cell], depth + 1) for cell in node[()].ravel()]
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        lines = ["".join(map(chr, codes)) for codes in np.atleast_2d(node[()].T)]
        return lines[0] if len(lines) == 1 else lines
    if node.dtype.kind not in "iuf" or max(node.shape, default=1) < _FEWEST_SAMPLES:
        return node[()] if node.size == 1 else None
    shape = tuple(size for size in node.shape[::-1] if size > 1 or node.ndim > 2)
    return _Array(shape, DatasetReader.of(node, int(np.argmax(node.shape))))
