"""Hypnograms to and from mne.Annotations."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sleepnet.core import Hypnogram
from sleepnet.io.hypnograms import read_hypnogram
from sleepnet.io.hypnograms.writing import annotation_runs

if TYPE_CHECKING:
    import mne


def to_annotations(hypnogram: Hypnogram, raw: "mne.io.BaseRaw | None" = None) -> "mne.Annotations":
    """One annotation per run of a stage, ready for `raw.set_annotations`.

    Parameters
    ----------
    hypnogram : Hypnogram
        The stages, from the first sample.
    raw : mne.io.Raw, optional
        The annotations take its measurement date as their `orig_time`.

    Returns
    -------
    mne.Annotations
        In the words of EDF+, such as "Sleep stage W".

    Examples
    --------
    >>> to_annotations(Hypnogram([0, 0, 4])).duration.tolist()
    [60.0, 30.0]
    """
    runs = annotation_runs(hypnogram)
    return as_annotations([r[0] for r in runs], [r[1] for r in runs], [r[2] for r in runs], raw)


def as_annotations(
    onsets: ArrayLike,
    durations: ArrayLike,
    texts: Sequence[str],
    raw: "mne.io.BaseRaw | None" = None,
) -> "mne.Annotations":
    """Annotations for onsets in seconds from the first sample, on the time base of `raw`."""
    import mne

    orig_time = None if raw is None else raw.info["meas_date"]
    shift = 0.0 if raw is None or orig_time is None else raw.first_time
    return mne.Annotations(np.asarray(onsets, float) + shift, durations, texts, orig_time=orig_time)


def from_annotations(
    source: "mne.Annotations | mne.io.BaseRaw",
    *,
    mapping: str | Mapping[Any, Any] | None = None,
    epoch_seconds: float | None = None,
) -> Hypnogram:
    """The stages among annotations.

    Parameters
    ----------
    source : mne.Annotations or mne.io.Raw
        Pass the Raw itself, so that time 0 is its first sample.
    mapping : str or dict, optional
        The stages that unusual descriptions stand for: "Hereillä=W" or {"Hereillä": "W"}.
    epoch_seconds : float, optional
        The epoch length of the result in seconds. By default 30, or that of the annotations.

    Returns
    -------
    Hypnogram
        With the lights, if annotations mark them.

    Examples
    --------
    >>> import mne
    >>> from_annotations(mne.Annotations([0, 60], [60, 30], ["Wake", "Sleep stage 2"])).labels
    ['W', 'W', 'N2']
    """
    return read_hypnogram(source, mapping=mapping, epoch_seconds=epoch_seconds)
