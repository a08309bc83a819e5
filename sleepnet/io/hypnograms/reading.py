"""From a hypnogram in any form to stages on a recording's grid of epochs."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sleepnet.core import Hypnogram, Recording, SleepnetError, warn
from sleepnet.io.hypnograms import mne_files
from sleepnet.io.hypnograms.alignment import align, fit
from sleepnet.io.hypnograms.durations import own_epoch
from sleepnet.io.hypnograms.formats import FORMATS, detect_format, parse_format
from sleepnet.io.hypnograms.plausibility import check_rows
from sleepnet.io.hypnograms.scoring import Request, Scoring, ScoringFile
from sleepnet.io.hypnograms.words import parse_mapping
from sleepnet.io.workbooks import is_workbook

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
    """Read a scoring in any format as one stage per epoch from time 0.

    Parameters
    ----------
    source : path, Hypnogram, mne.Annotations or mne.io.Raw
        The scoring. Of a Raw, its annotations are read.
    format : str, optional
        One of `FORMATS`; by default it is detected. "plain:20" also gives the seconds of each row
        that states none, and "plain:next" lets it last until the next row.
    column : str, optional
        The name of the column with the stages, or its number from 1. In a workbook,
        "Sheet2!stage" or "Sheet2!" also names the sheet.
    mapping : str or dict, optional
        What the file's codes mean: "0=W,1=N1" or {0: "W", 1: "N1"}.
    recording : Recording, optional
        The hypnogram is aligned to its start, checked against it and fitted to its length.
    epoch_seconds : float, optional
        The epoch length of the result in seconds. By default 30, or that of the file's own pages.

    Returns
    -------
    Hypnogram
        With the times of lights-off and lights-on, if the source marks them.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("night.csv").write_text("onset,duration,stage\\n0,60,0\\n90,30,2")
    >>> read_hypnogram("night.csv", mapping={0: "W", 2: "N2"}).labels
    ['W', 'W', '?', 'N2']
    """
    if isinstance(source, Hypnogram):
        return _refit(source, recording, epoch_seconds)
    scoring = read_rows(source, format=format, column=column, mapping=mapping, recording=recording)
    return to_epochs(scoring, recording, epoch_seconds)


def read_rows(
    source: HypnogramSource,
    *,
    format: str | None = None,
    column: str | None = None,
    mapping: str | Mapping[Any, Any] | None = None,
    recording: Recording | None = None,
) -> Scoring:
    """The rows of a file or of annotations, with onsets from the start of `recording` if given."""
    name, row_seconds = parse_format(format)
    column = None if column is None else str(column)
    request = Request(column or None, parse_mapping(mapping), row_seconds, recording)
    if isinstance(source, str | os.PathLike):
        file = ScoringFile(Path(source))
        if column and "!" in column and is_workbook(file.path):
            sheet, _, column = column.rpartition("!")
            file, request = replace(file, sheet=sheet), replace(request, column=column or None)
        scoring = FORMATS[name or detect_format(file)].read(file, request)
    elif hasattr(source, "orig_time") or hasattr(source, "annotations"):
        scoring = mne_files.from_mne(source, request)
    else:
        raise SleepnetError(
            f"Cannot read a hypnogram from a {type(source).__name__}. "
            "Give a path, a Hypnogram, mne.Annotations or a Raw."
        )
    check_rows(scoring, has_recording=recording is not None)
    if recording is None:
        return scoring
    return align(scoring, recording, from_file=isinstance(source, str | os.PathLike))


def to_epochs(scoring: Scoring, recording: Recording | None, seconds: float | None) -> Hypnogram:
    """`read_rows`' result on a grid of `seconds`, or on its own, and fitted to `recording`."""
    hypnogram = _on_grid(scoring, own_epoch(scoring) if seconds is None else seconds)
    if scoring.scored.any() and not hypnogram.scored.any() and recording is None:
        raise SleepnetError(
            f"{scoring.source}: scores no epoch, since its stages are too short to fill half of "
            "one. Check that its times are in seconds."
        )
    if recording is not None:
        return fit(hypnogram, recording)
    if (early := scoring.seconds_within(-np.inf, 0)) > hypnogram.epoch_seconds / 2:
        warn(f"{scoring.source}: the {early:g} s that it scores before time 0 are left out.")
    return hypnogram


def require_scored(hypnogram: Hypnogram, source: object) -> Hypnogram:
    """A file may say that every epoch is unscored, but no task can work with that."""
    if not hypnogram.scored.any():
        name = source if isinstance(source, str | os.PathLike) else "The hypnogram"
        raise SleepnetError(
            f"{name}: scores no epoch. Check that it is the scored file, and that its stages lie "
            "within the recording."
        )
    return hypnogram


def _on_grid(scoring: Scoring, epoch_seconds: float) -> Hypnogram:
    if scoring.ends.max() > MAX_EPOCHS * epoch_seconds > 0:
        raise SleepnetError(
            f"{scoring.source}: more than {MAX_EPOCHS:,} epochs of {epoch_seconds:g} s. "
            "Use longer epochs, and check that its times are in seconds."
        )
    hypnogram = Hypnogram.from_intervals(*scoring.runs(), epoch_seconds, scoring.n_stages)
    off, on = (None if math.isnan(moment) else moment for moment in scoring.lights)
    hypnogram = replace(hypnogram, lights_off=off, lights_on=on)
    if scoring.probabilities is None:
        return hypnogram
    epochs = np.floor(scoring.onsets / epoch_seconds + 0.5).astype(int)
    kept = (epochs >= 0) & (epochs < len(hypnogram))
    one_grid = np.ptp(epochs * epoch_seconds - scoring.onsets) <= 0.1
    if not (one_grid and np.allclose(scoring.durations[:-1], epoch_seconds)):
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
        off, on = (np.nan if t is None else t for t in (hypnogram.lights_off, hypnogram.lights_on))
        placed = align(Scoring("the hypnogram", *rows, lights=(off, on)), recording)
        if placed.onsets[0]:
            regridded = _on_grid(placed, regridded.epoch_seconds)
    return fit(regridded, recording)
