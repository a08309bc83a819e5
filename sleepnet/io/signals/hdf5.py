"""HDF5 files with a data set per channel, as the Dreem Open Datasets and DCSM publish them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError
from sleepnet.io.extras import explained, require
from sleepnet.io.signals.arrays import RATE_NAME, require_sfreq
from sleepnet.io.signals.stored import StoredChannel, StoredSignals, side_by_side
from sleepnet.io.signals.timeline import Stretch
from sleepnet.io.text import decode

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_GROUPS_OF_SIGNALS = ("signals", "channels")


@dataclass(frozen=True)
class DatasetReader:
    """A `SampleReader` over a vector or matrix. It holds no file open between reads."""

    file: Path
    name: str
    time_axis: int = 0

    @classmethod
    def of(cls, dataset: Any, time_axis: int = 0) -> "DatasetReader":
        return cls(Path(dataset.file.filename).absolute(), dataset.name, time_axis)

    def __call__(self, rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        with explained(self.file, "h5py"), require("h5py", self.file).File(self.file, "r") as file:
            dataset, across = file[self.name], slice(min(rows), max(rows) + 1)
            if dataset.ndim == 1:
                values = dataset[first:last][None]
            elif self.time_axis == 0:
                values = dataset[first:last, across].T
            else:
                values = dataset[across, first:last]
            return values[np.subtract(rows, across.start)].astype(np.float32)


def text_of(value: object) -> str:
    return decode(value) if isinstance(value, bytes) else str(value)


def read_hdf5(path: Path, sfreq: float | None) -> StoredSignals:
    """Attributes such as `fs` and `unit` hold for everything below the group that has them."""
    h5py = require("h5py", path)
    groups = []
    with explained(path, "h5py"), h5py.File(path, "r") as file:
        top = next((file[name] for name in _GROUPS_OF_SIGNALS if name in file), None)
        nodes: list[Any] = []
        if isinstance(top, h5py.Group):
            top.visititems(lambda _, node: nodes.append(node))
        dreem = _dreem_rates(file)
        for node in nodes:
            if isinstance(node, h5py.Dataset) and node.ndim == 1 and node.dtype.kind in "iuf":
                about = _inherited(node)
                stated = (float(value) for key, value in about.items() if RATE_NAME.fullmatch(key))
                rate = require_sfreq(path, dreem.get(node.name) or next(stated, sfreq))
                # Dreem's own converter takes every value for µV.
                unit = "uV" if node.name in dreem else about.get("unit", about.get("units", ""))
                channel = StoredChannel(node.name.rpartition("/")[2], rate, text_of(unit))
                groups.append(([channel], [Stretch(0.0, len(node) / rate, DatasetReader.of(node))]))
    if not groups:
        raise SleepnetError(
            f"{path}: has no group 'signals' or 'channels' with a vector of samples for each "
            "channel. Read it with h5py and pass Recording.from_array, or convert it to EDF."
        )
    return side_by_side(path, groups)


def _dreem_rates(file: Any) -> dict[str, float]:
    try:
        listed = json.loads(text_of(file.attrs.get("description", "")))
        return {"/" + signal["path"].lstrip("/"): float(signal["fs"]) for signal in listed}
    except (ValueError, TypeError, KeyError):
        return {}  # somebody else's description


def _inherited(node: Any) -> dict[str, Any]:
    """A node's attributes, and after them those of the groups above it."""
    above = {} if node.name == "/" else _inherited(node.parent)
    return dict(node.attrs) | {key: v for key, v in above.items() if key not in node.attrs}
