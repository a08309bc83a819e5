"""One preprocessed night as one memory-mapped file.

The file holds the arrays of `_layout` back to back, then a JSON description, its length in
eight bytes, and a SHA-256 of all that.
"""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from sleepnet.core import Recording, SleepnetError
from sleepnet.data.cache.upkeep import LENGTH_BYTES, read_description
from sleepnet.data.content import SHORT_DIGEST, StoredDigests, spectra_digests
from sleepnet.data.night import Night
from sleepnet.data.preprocess.chunks import Preprocessor
from sleepnet.data.preprocess.summary import summarise_into, unscored
from sleepnet.data.settings import Preprocessing


@dataclass(frozen=True, eq=False)
class CachedNight(Night):
    """Pickles its mapped arrays as the name of their file, so workers share the pages."""

    entry: Path = field(kw_only=True)
    mapped: dict[str, NDArray[Any]] = field(kw_only=True, repr=False)
    digests: StoredDigests = field(kw_only=True, repr=False)
    lease: object = field(default=None, kw_only=True, repr=False)

    @property
    def stored_digests(self) -> StoredDigests:
        """Those that still hold, now that `replace` may have given the night other arrays."""
        if all(getattr(self, name) is values for name, values in self.mapped.items()):
            return self.digests
        return StoredDigests(files=self.digests.files)

    def __reduce__(self) -> tuple[Any, ...]:
        values = {f.name: getattr(self, f.name) for f in fields(Night)}
        own = {name: value for name, value in values.items() if value is not self.mapped.get(name)}
        return _restore, (self.entry, own)


def _restore(entry: Path, own: dict[str, Any]) -> CachedNight:
    try:
        description, mapped = _map(entry)
    except (OSError, ValueError, RuntimeError) as error:
        raise SleepnetError(f"{entry}: left the cache while in use. Run this again.") from error
    return _night(entry, description, mapped, own)


def _night(
    entry: Path, description: dict[str, Any], mapped: dict[str, Any], own: dict[str, Any]
) -> CachedNight:
    samples, channels, files = description["digests"]
    digests = StoredDigests(samples, channels, tuple(files))
    return CachedNight(**(mapped | own), entry=entry, mapped=mapped, digests=digests)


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
    description = read_description(entry)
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
        "notices": tuple(description["notices"]),
    }
    return _night(entry, description, mapped, own)


def write_entry(
    path: Path, recording: Recording, settings: Preprocessing, file_digests: Sequence[str] = ()
) -> None:
    """What `prepare` gives, written chunk by chunk, so the night never has to fit in memory."""
    preprocessor = Preprocessor(recording, settings, settings.epoch_seconds)
    channels = preprocessor.channels
    with path.open("w+b") as file:
        file.seek(8 * len(channels))  # the scales come first, and are known last
        summary = summarise_into(file, preprocessor, settings, recording.source)
        for array in (summary.spectra, summary.usable, summary.suspect):
            file.write(array.data)
        file.seek(0)
        file.write(summary.scale.data)
        file.seek(0)
        checksum = hashlib.file_digest(file, "sha256")
        digests = StoredDigests(
            checksum.hexdigest(),
            spectra_digests(summary.spectra, summary.usable),
            tuple(digest[:SHORT_DIGEST] for digest in file_digests),
        )
        description = {
            "shape": [*preprocessor.shape, summary.spectra.shape[-1]],
            "names": [channel.name for channel in channels],
            "types": [channel.type for channel in channels],
            "digests": digests,
            "notices": summary.notices,
            "recording": recording.source,
            "settings": asdict(settings),
        }
        text = json.dumps(description).encode()
        trailer = text + len(text).to_bytes(LENGTH_BYTES, "little")
        checksum.update(trailer)
        file.write(trailer + checksum.digest())
