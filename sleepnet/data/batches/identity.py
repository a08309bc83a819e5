"""Recognising a night by its content, whatever it is called."""

import hashlib
import itertools
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.data.content import SHORT_DIGEST, StoredDigests, spectra_digests
from sleepnet.data.night import Night

_EPOCHS_AT_ONCE = 256
_PROBE_EPOCHS = 8
_PROBE_BANDS = slice(3, 35, 2)
# Log spectra of two different epochs differ by about 0.5 per band, from estimation noise alone.
_SAME_SPECTRUM = 0.05
_SHARE_OF_SAME_EPOCHS = 0.9  # a copy may differ where it was clipped or rounded


def _stored(night: Night) -> StoredDigests:
    return getattr(night, "stored_digests", StoredDigests())


def night_digest(night: Night) -> str:
    """Changes with anything that a stager can see: samples, flags, labels, montage, weight.

    A night from the cache answers from its stored digest and its middle epoch. To change some
    of its samples, give it a new array with `dataclasses.replace`.
    """
    facts = [night.subject, night.corpus, night.weight, night.sfreq, night.signal.shape]
    facts += [night.channel_names, night.channel_types, night.hypnogram.n_stages]
    digest = hashlib.sha256(json.dumps(facts).encode())
    for values in (night.hypnogram.stages, night.usable, night.suspect, night.scale):
        digest.update(values.tobytes())
    if samples := _stored(night).samples:
        digest.update(samples.encode() + night.signal[:, night.n_epochs // 2].tobytes())
        return digest.hexdigest()
    for first in range(0, night.n_epochs, _EPOCHS_AT_ONCE):
        for row in range(len(night.signal)):
            digest.update(night.signal[row, first : first + _EPOCHS_AT_ONCE].tobytes())
    return digest.hexdigest()


def channel_digests(night: Night) -> list[str]:
    """A short one-way name for each channel's signal, the same under the same preprocessing."""
    return list(_stored(night).channels or spectra_digests(night.spectra, night.usable))


def recording_digests(night: Night) -> list[str]:
    """`channel_digests`, and those of its files, which hold for other channels and settings too."""
    return [*channel_digests(night), *_stored(night).files]


def same_recordings(
    nights: Sequence[Night], files: Mapping[str, Sequence[Path]] | None = None
) -> set[tuple[str, str]]:
    """Sorted pairs of night ids that hold the same recording.

    They share a signal file or a copy of it, or a channel's signal, also under another name, gain
    or file format. `files` maps ids to paths, for nights that did not come through the cache.
    """
    owners = defaultdict(list)
    for night in nights:
        for digest in _stored(night).files:
            owners[digest].append(night.id)
    for name, paths in (files or {}).items():
        for path in paths:
            with path.open("rb") as file:
                owners[hashlib.file_digest(file, "sha256").hexdigest()[:SHORT_DIGEST]].append(name)
    same_file = (pair for group in owners.values() for pair in itertools.combinations(group, 2))
    pairs = itertools.chain(same_file, _same_signal(nights))
    return {(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}


def _same_signal(nights: Sequence[Night]) -> Iterator[tuple[str, str]]:
    """A few epochs find the candidates in linear time; the whole night then decides."""
    from scipy.spatial import KDTree

    channels, probes = [], []
    for night in nights:
        for row, usable in enumerate(night.usable):
            epochs = np.flatnonzero(usable)
            if len(epochs) and (probe := _probe(night.spectra[row], epochs)) is not None:
                channels.append((night, row))
                probes.append(probe)
    if probes:
        for pair in KDTree(probes).query_pairs(_SAME_SPECTRUM, p=np.inf):
            (first, row), (second, other_row) = (channels[index] for index in pair)
            if first is not second and _same_throughout(first, row, second, other_row):
                yield first.id, second.id


def _same_throughout(first: Night, row: int, second: Night, other_row: int) -> bool:
    ours, theirs = np.flatnonzero(first.usable[row]), np.flatnonzero(second.usable[other_row])
    if len(ours) != len(theirs):
        ours = theirs = np.intersect1d(ours, theirs)
    if not len(ours):
        return False
    spectra = first.spectra[row][ours] - second.spectra[other_row][theirs]
    differences = np.nan_to_num(spectra[:, _PROBE_BANDS])
    apart = np.abs(differences - np.median(differences)).mean(axis=1)
    return bool(np.mean(apart < _SAME_SPECTRUM) >= _SHARE_OF_SAME_EPOCHS)


def _probe(spectra: NDArray[np.float32], epochs: NDArray[Any]) -> NDArray[np.float32] | None:
    """A few epochs from all over the night, since calibration signals make starts look alike.

    None for a peak that never changes: a test tone or an empty band is the same in anyone.
    """
    chosen = epochs[np.linspace(0, len(epochs) - 1, _PROBE_EPOCHS).astype(int)]
    values = np.nan_to_num(spectra[chosen][:, _PROBE_BANDS])
    peaks = values.max(axis=1)
    changes = np.abs(peaks - np.median(peaks)).mean() > _SAME_SPECTRUM
    return (values - values.mean()).ravel() if changes else None
