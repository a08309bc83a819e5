"""Recognising a night by its content, whatever it is called."""

import filecmp
import hashlib
import itertools
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.data.night import Night

_EPOCHS_AT_ONCE = 256
_END_BYTES = 1 << 16
_PROBE_EPOCHS = 8
_PROBE_BANDS = slice(3, 35, 2)
# Log spectra of two different epochs differ by about 0.5 per band, from estimation noise alone.
_SAME_SPECTRUM = 0.05


def night_digest(night: Night) -> str:
    """Changes with anything that a stager can see: samples, flags, labels, montage, weight."""
    facts = [night.subject, night.corpus, night.weight, night.sfreq, night.signal.shape]
    facts += [night.channel_names, night.channel_types, night.hypnogram.n_stages]
    digest = hashlib.sha256(json.dumps(facts).encode())
    for values in (night.hypnogram.stages, night.usable, night.suspect, night.scale):
        digest.update(values.tobytes())
    for channel in night.signal:
        for first in range(0, night.n_epochs, _EPOCHS_AT_ONCE):
            digest.update(channel[first : first + _EPOCHS_AT_ONCE].tobytes())
    return digest.hexdigest()


def channel_digests(night: Night) -> list[str]:
    """A short one-way name for each channel's signal, the same under the same preprocessing."""
    return [
        hashlib.sha256(spectra.tobytes()).hexdigest()[:16]
        for spectra, usable in zip(night.spectra, night.usable, strict=True)
        if usable.any()
    ]


def same_recordings(
    nights: Sequence[Night], files: Mapping[str, Sequence[Path]] | None = None
) -> set[tuple[str, str]]:
    """Sorted pairs of night ids that hold the same recording.

    They share a file or a copy of it (`files` maps ids to paths), or a channel's signal, also
    under another name, gain or file format.
    """
    pairs = itertools.chain(_same_signal(nights), _same_file(files or {}))
    return {(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}


def _same_signal(nights: Sequence[Night]) -> Iterator[tuple[str, str]]:
    from scipy.spatial import KDTree

    owners, probes = [], []
    for night in nights:
        for spectra, usable in zip(night.spectra, night.usable, strict=True):
            if usable.any() and (probe := _probe(spectra, np.flatnonzero(usable))) is not None:
                owners.append(night.id)
                probes.append(probe)
    if probes:
        for first, second in KDTree(probes).query_pairs(_SAME_SPECTRUM, p=np.inf):
            yield owners[first], owners[second]


def _probe(spectra: NDArray[np.float32], epochs: NDArray[Any]) -> NDArray[np.float32] | None:
    """A few epochs from all over the night, since calibration signals make starts look alike.

    None for a peak that never changes: a test tone or an empty band is the same in anyone.
    """
    chosen = epochs[np.linspace(0, len(epochs) - 1, _PROBE_EPOCHS).astype(int)]
    values = np.nan_to_num(spectra[chosen][:, _PROBE_BANDS])
    peaks = values.max(axis=1)
    changes = np.abs(peaks - np.median(peaks)).mean() > _SAME_SPECTRUM
    return (values - values.mean()).ravel() if changes else None


def _same_file(files: Mapping[str, Sequence[Path]]) -> Iterator[tuple[str, str]]:
    alike = defaultdict(list)
    for night_id, paths in files.items():
        for path in paths:
            alike[_outline(path)].append((night_id, path))
    for group in alike.values():
        for (first_id, first), (second_id, second) in itertools.combinations(group, 2):
            if first.samefile(second) or filecmp.cmp(first, second, shallow=False):
                yield first_id, second_id


def _outline(path: Path) -> tuple[Any, ...]:
    """Equal for equal files, and quick to take."""
    if not path.is_file():
        return (path.resolve(),)
    size = path.stat().st_size
    with path.open("rb") as stream:
        start = stream.read(_END_BYTES)
        stream.seek(max(0, size - _END_BYTES))
        return size, hashlib.sha256(start + stream.read()).digest()
