"""Rows that can be read, and yet cannot be a night's scoring with times in seconds."""

import numpy as np

from sleepnet.core import SleepnetError, Stage, option, warn
from sleepnet.core.hypnogram import MAX_SECONDS
from sleepnet.io.hypnograms.clock import DAY
from sleepnet.io.hypnograms.durations import own_epoch
from sleepnet.io.hypnograms.scoring import EPOCH_SECONDS, Scoring

# The limits are set by hand, so that a few labels, a diary and a tracker's export all pass.
_FEWEST_ROWS = 5
_SLOWEST_HZ = 50
_DIARY_STEP_SECONDS = 1800
_LONGEST_EVENT_SECONDS = 120


def check_rows(scoring: Scoring, *, has_recording: bool) -> None:
    """has_recording: its length will show times that are too large or too small."""
    far = np.abs(np.concatenate([scoring.onsets, scoring.ends])).max()
    if not far <= MAX_SECONDS or (scoring.durations < 0).any():
        raise SleepnetError(
            f"{scoring.source}: has a negative duration, or a time past the limit of 366 days. "
            "Give onsets and durations in seconds from the recording's start."
        )
    _refuse_clashes(scoring)
    if not has_recording:
        _refuse_samples(scoring)
    if scoring.timing != "rows" and scoring.scored.sum() >= _FEWEST_ROWS:
        _warn_of_brief_rows(scoring)


def _refuse_clashes(scoring: Scoring) -> None:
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


def _refuse_samples(scoring: Scoring) -> None:
    """Counted in samples or milliseconds, all onsets lie whole epochs of thousands apart."""
    steps = np.diff(np.unique(scoring.onsets)).round().astype(np.int64)
    if scoring.timing != "seconds" or len(steps) + 1 < _FEWEST_ROWS or steps.sum() < DAY:
        return
    step = int(np.gcd.reduce(steps))
    if step >= _SLOWEST_HZ * EPOCH_SECONDS and step % _DIARY_STEP_SECONDS:
        raise SleepnetError(
            f"{scoring.source}: its times step by {step:,} and would span {steps.sum() / DAY:.1f} "
            "days, so they seem to count samples or milliseconds. Give seconds, or name the "
            f"columns onset_ms and duration_ms. If they are seconds, give {option('recording')}."
        )


def _warn_of_brief_rows(scoring: Scoring) -> None:
    page = own_epoch(scoring)
    _, lengths, stages = scoring.runs()
    lengths = lengths[stages != Stage.UNSCORED]
    durations = scoring.durations[scoring.scored]
    adjoining = np.abs(scoring.onsets[1:] - scoring.ends[:-1]) <= 1
    whole = np.abs((durations + page / 2) % page - page / 2) <= 1
    if len(lengths) < _FEWEST_ROWS:
        return
    if adjoining.mean() > 0.5 and np.median(lengths) < page / 2:
        warn(
            f"{scoring.source}: its stages last only about {np.median(lengths):.2g} s, so most "
            f"vanish in epochs of {page:g} s. If its times count minutes or epochs, name the "
            "column onset_min or epoch."
        )
    elif max(adjoining.mean(), whole.mean()) < 0.5 and np.median(lengths) < _LONGEST_EVENT_SECONDS:
        warn(
            f"{scoring.source}: its rows neither adjoin nor last whole epochs, like events that "
            "note the stage in which they lie. Check that it is the hypnogram."
        )
