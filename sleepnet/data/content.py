"""Digests of a night's content. The cache takes them once, so that no fit has to."""

import hashlib
from typing import Any, NamedTuple

from numpy.typing import NDArray

SHORT_DIGEST = 16  # hexadecimal digits, where a saved model lists thousands


class StoredDigests(NamedTuple):
    """samples: of all its arrays. channels: as `spectra_digests`. files: of its signal files."""

    samples: str | None = None
    channels: list[str] | None = None
    files: tuple[str, ...] = ()


def spectra_digests(spectra: NDArray[Any], usable: NDArray[Any]) -> list[str]:
    """A one-way name for each usable row of (channels, epochs, bands) spectra."""
    return [
        hashlib.sha256(values.tobytes()).hexdigest()[:SHORT_DIGEST]
        for values, kept in zip(spectra, usable, strict=True)
        if kept.any()
    ]
