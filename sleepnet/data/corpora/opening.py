"""A night's recording and labels, from its `NightSource`. No torch."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Hypnogram, Recording, Stage, options_named
from sleepnet.data.source import NightSource
from sleepnet.io.hypnograms.durations import grid_offset
from sleepnet.io.hypnograms.reading import read_rows, require_scored, to_epochs
from sleepnet.io.hypnograms.scoring import Scoring
from sleepnet.io.signals import pick_channels, read_recording
from sleepnet.io.signals.stored import opened


def open_recording(source: NightSource) -> Recording:
    """The channels that the night asks for, or all its brain channels."""
    recording = read_recording(source.recording, sfreq=source.sfreq, unit=source.unit)
    return pick_channels(recording, source.channels)


def open_night(source: NightSource, epoch_seconds: float) -> tuple[Recording, Hypnogram, float]:
    """The recording and its labels, in the scorer's own epochs, and the seconds cut off for that.

    Where those epochs start off the recording's grid, the recording starts with the first that
    could fit in it. So each label is of exactly the samples that its scorer saw.
    """
    recording = open_recording(source)
    if source.hypnogram is None:
        return recording, read_labels(source, recording, epoch_seconds), 0.0
    scoring = _read_rows(source, source.hypnogram, recording)
    offset = grid_offset(scoring, epoch_seconds)
    if not 0 < offset <= recording.duration - epoch_seconds:
        return recording, _labels(source, scoring, recording, epoch_seconds), 0.0
    later = _starting_at(recording, offset)
    return later, _labels(source, scoring.shifted(-offset), later, epoch_seconds), offset


def read_labels(
    source: NightSource, recording: Recording | None, epoch_seconds: float
) -> Hypnogram:
    """The night's hypnogram on the recording's grid, with surplus wake unscored."""
    if source.hypnogram is None:
        return Hypnogram(np.zeros(0, np.int8), epoch_seconds)
    return _labels(
        source, _read_rows(source, source.hypnogram, recording), recording, epoch_seconds
    )


def _read_rows(source: NightSource, path: Path, recording: Recording | None) -> Scoring:
    # A corpus and a manifest both know these by the names of a NightSource.
    with options_named(format="hypnogram_format"):
        return read_rows(
            path,
            format=source.hypnogram_format,
            column=source.column,
            mapping=source.mapping,
            recording=recording,
        )


def _labels(
    source: NightSource, scoring: Scoring, recording: Recording | None, epoch_seconds: float
) -> Hypnogram:
    hypnogram = require_scored(to_epochs(scoring, recording, epoch_seconds), source.hypnogram)
    return trim_wake(hypnogram, source.trim_wake_minutes)


def _starting_at(recording: Recording, seconds: float) -> Recording:
    def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        # Counted from the end, so that rounding never reaches past the last sample.
        skipped = recording.n_samples(rows[0]) - later.n_samples(rows[0])
        return recording.reader(rows, first + skipped, last + skipped)

    whole = opened(recording).whole
    later = replace(
        opened(recording),
        reader=read,
        duration=recording.duration - seconds,
        start=recording.start and recording.start + timedelta(seconds=seconds),
        gaps=tuple((max(0.0, a - seconds), b - seconds) for a, b in recording.gaps if b > seconds),
        cropped=recording.cropped + seconds,
        whole=whole and _starting_at(whole, seconds),
    )
    return later


def trim_wake(hypnogram: Hypnogram, minutes: float | None) -> Hypnogram:
    """Unscore what lies more than `minutes` before the first or after the last sleep.

    Only scored epochs count towards the margin, as in the literature's Sleep-EDF-20.
    """
    scored = np.flatnonzero(hypnogram.scored)
    asleep = np.flatnonzero(hypnogram.stages[scored] > Stage.W)
    if minutes is None or not len(asleep):
        return hypnogram
    margin = int(min(minutes * 60 / hypnogram.epoch_seconds + 1e-9, len(scored)))
    kept = scored[max(0, asleep[0] - margin) : asleep[-1] + margin + 1]
    stages = np.full_like(hypnogram.stages, Stage.UNSCORED)
    stages[kept] = hypnogram.stages[kept]
    return replace(hypnogram, stages=stages)
