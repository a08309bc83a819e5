"""One preprocessed night as one memory-mapped file.

The file holds the arrays of `_layout` back to back, then a JSON description, its length in
eight bytes, and a SHA-256 of all that.
"""

import hashlib
import json
import math
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from sleepnet.core import Recording, SleepnetError
from sleepnet.data.cache.digests import DIGEST_BYTES
from sleepnet.data.night import Night
from sleepnet.data.preprocess.chunks import Preprocessor
from sleepnet.data.preprocess.summary import summarise_into, unscored
from sleepnet.data.settings import Preprocessing

_LENGTH_BYTES = 8


@dataclass(frozen=True, eq=False)
class CachedNight(Night):
    """Pickles its mapped arrays as the name of their file, so workers share the pages."""

    entry: Path = field(kw_only=True)
    mapped: dict[str, NDArray[Any]] = field(kw_only=True, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        values = {f.name: getattr(self, f.name) for f in fields(Night)}
        own = {name: value for name, value in values.items() if value is not self.mapped.get(name)}
        return _restore, (self.entry, own)


def _restore(entry: Path, own: dict[str, Any]) -> CachedNight:
    try:
        _, mapped = _map(entry)
    except (OSError, ValueError, RuntimeError) as error:
        raise SleepnetError(f"{entry}: left the cache while in use. Run this again.") from error
    return CachedNight(**(mapped | own), entry=entry, mapped=mapped)


def _layout(description: dict[str, Any]) -> dict[str, tuple[type, tuple[int, ...]]]:
    channels, epochs, samples, bands = description["shape"]
    return {
        "scale": (np.float64, (channels,)),
        "signal": (np.float32, (channels, epochs, samples)),
        "spectra": (np.float32, (channels, epochs, bands)),
        "usable": (np.bool_, (channels, epochs)),
        "suspect": (np.bool_, (channels, epochs)),
    }


def _map(entry: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    # Unlike numpy.memmap, torch closes the descriptor, so thousands of nights can be open.
    # The mapping is copy-on-write: nothing done to a night can change the file.
    size = entry.stat().st_size
    content = torch.from_file(str(entry), False, size, dtype=torch.uint8, device="cpu").numpy()
    with entry.open("rb") as file:
        end = file.seek(-DIGEST_BYTES - _LENGTH_BYTES, os.SEEK_END)
        length = int.from_bytes(file.read(_LENGTH_BYTES), "little")
        file.seek(end - length)
        description = json.loads(file.read(length))
    arrays: dict[str, NDArray[Any]] = {}
    offset = 0
    for name, (dtype, shape) in _layout(description).items():
        arrays[name] = np.frombuffer(content, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return description, arrays


def read_entry(entry: Path, name: str, settings: Preprocessing) -> CachedNight:
    description, mapped = _map(entry)
    own: dict[str, Any] = {
        "id": name,
        "subject": name,
        "sfreq": settings.sfreq,
        "channel_names": tuple(description["names"]),
        "channel_types": tuple(description["types"]),
        "hypnogram": unscored(description["shape"][1], settings),
    }
    return CachedNight(**(mapped | own), entry=entry, mapped=mapped)


def write_entry(path: Path, recording: Recording, settings: Preprocessing) -> None:
    """What `prepare` gives, written chunk by chunk, so the night never has to fit in memory."""
    preprocessor = Preprocessor(recording, settings, settings.epoch_seconds)
    channels = preprocessor.channels
    with path.open("w+b") as file:
        file.seek(8 * len(channels))  # the scales come first, and are known last
        summary = summarise_into(file, preprocessor, settings, recording.source)
        for array in (summary.spectra, summary.usable, summary.suspect):
            file.write(array.data)
        description = {
            "shape": [*preprocessor.shape, summary.spectra.shape[-1]],
            "names": [channel.name for channel in channels],
            "types": [channel.type for channel in channels],
        }
        text = json.dumps(description).encode()
        file.write(text + len(text).to_bytes(_LENGTH_BYTES, "little"))
        file.seek(0)
        file.write(summary.scale.data)
        file.seek(0)
        file.write(hashlib.file_digest(file, "sha256").digest())
