"""From a hypnogram in any form to stages on a recording's grid of epochs."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sleepnet.core import Hypnogram, Recording, SleepnetError
from sleepnet.core.hypnogram import MAX_SECONDS
from sleepnet.io.hypnograms import mne_files
from sleepnet.io.hypnograms.alignment import align, fit
from sleepnet.io.hypnograms.durations import own_epoch
from sleepnet.io.hypnograms.formats import FORMATS, detect_format, parse_format
from sleepnet.io.hypnograms.scoring import Request, Scoring
from sleepnet.io.hypnograms.words import parse_mapping

if TYPE_CHECKING:
    import mne

HypnogramSource: TypeAlias = "str | os.PathLike[str] | Hypnogram | mne.Annotations | mne.io.BaseRaw"

MAX_EPOCHS = 2_000_000


def read_hypnogram(
    source: HypnogramSource,
    *,
    format: str | None = None,
    column: str | None = None,
    mapping: str | Mapping[Any, Any] | None = None,
    recording: Recording | None = None,
    epoch_seconds: float | None = None,
) -> Hypnogram:
    """Read a file, annotations or a Raw's annotations into one stage per epoch from time 0.

    format: one of `FORMATS`; detected when None. "plain:20" also gives the seconds of each row
        that states none, and "plain:next" lets it last until the next row.
    column: the table column with the stages. mapping: "0=W,1=N1" or {0: "W", 1: "N1"}.
    recording: the hypnogram is aligned to its start, checked against it and cut to its length.
    epoch_seconds: the grid of the result. By default 30 s, or the file's own page length.
    """
    if isinstance(source, Hypnogram):
        return _refit(source, recording, epoch_seconds)
    name, row_seconds = parse_format(format)
    request = Request(column or None, parse_mapping(mapping), row_seconds, recording)
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        scoring = FORMATS[name or detect_format(path)].read(path, request)
    elif hasattr(source, "orig_time") or hasattr(source, "annotations"):
        scoring = mne_files.from_mne(source, request)
    else:
        raise SleepnetError(
            f"Cannot read a hypnogram from a {type(source).__name__}. "
            "Give a path, a Hypnogram, mne.Annotations or a Raw."
        )
    _check_rows(scoring)
    seconds = own_epoch(scoring) if epoch_seconds is None else epoch_seconds
    if recording is None:
        return _on_grid(scoring, seconds)
    placed = align(scoring, recording, from_file=isinstance(source, str | os.PathLike))
    return fit(_on_grid(placed, seconds), recording)


def _check_rows(scoring: Scoring) -> None:
    far = np.abs(np.concatenate([scoring.onsets, scoring.ends])).max()
    if not far <= MAX_SECONDS or (scoring.durations < 0).any():
        raise SleepnetError(
            f"{scoring.source}: has a negative duration, or a time past the limit of 366 days. "
            "Give onsets and durations in seconds from the recording's start."
        )
    rows = np.flatnonzero(scoring.scored)
    rows = rows[np.argsort(scoring.onsets[rows], kind="stable")]
    onsets, ends, stages = scoring.onsets[rows], scoring.ends[rows], scoring.stages[rows]
    for stage in np.unique(stages):
        reached = np.maximum.accumulate(np.where(stages == stage, ends, -np.inf))
        # Rounded times overlap a little; a second opinion covers most of the row.
        clashes = (stages != stage) & (reached - onsets > 0.75 * np.minimum(ends - onsets, 30))
        if clashes.any():
            raise SleepnetError(
                f"{scoring.source}: gives two different stages at {onsets[clashes][0]:g} s. "
                "Keep one scoring of one recording in the file, with times in seconds."
            )


def _on_grid(scoring: Scoring, epoch_seconds: float) -> Hypnogram:
    if scoring.ends.max() > MAX_EPOCHS * epoch_seconds > 0:
        raise SleepnetError(
            f"{scoring.source}: more than {MAX_EPOCHS:,} epochs of {epoch_seconds:g} s. "
            "Use longer epochs, and check that its times are in seconds."
        )
    hypnogram = Hypnogram.from_intervals(*scoring.runs(), epoch_seconds, scoring.n_stages)
    if scoring.probabilities is None:
        return hypnogram
    epochs = np.round(scoring.onsets / epoch_seconds).astype(int)
    kept = (epochs >= 0) & (epochs < len(hypnogram))
    on_grid = np.allclose(epochs * epoch_seconds, scoring.onsets, rtol=0, atol=0.05)
    if not (on_grid and np.allclose(scoring.durations[:-1], epoch_seconds)):
        return hypnogram
    probabilities = np.full((len(hypnogram), scoring.n_stages), np.nan)
    probabilities[epochs[kept]] = scoring.probabilities[kept]
    return replace(hypnogram, probabilities=probabilities)


def _refit(hypnogram: Hypnogram, recording: Recording | None, seconds: float | None) -> Hypnogram:
    regridded = hypnogram if seconds is None else hypnogram.regrid(seconds)
    if recording is None:
        return regridded
    if len(hypnogram):
        durations = np.full(len(hypnogram), float(hypnogram.epoch_seconds))
        rows = (hypnogram.onsets, durations, hypnogram.stages, hypnogram.n_stages)
        placed = align(Scoring("the hypnogram", *rows), recording)
        if placed.onsets[0]:
            regridded = _on_grid(placed, regridded.epoch_seconds)
    return fit(regridded, recording)
