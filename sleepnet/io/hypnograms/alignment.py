"""Placing a scoring on a recording's time axis, and noticing when it belongs to another."""

import re
from dataclasses import replace
from datetime import datetime, time
from pathlib import PurePath

import numpy as np

from sleepnet.core import Hypnogram, Recording, SleepnetError, Stage, warn
from sleepnet.io.hypnograms.clock import DAY, NO_DATE
from sleepnet.io.hypnograms.scoring import Scoring

# The part of a file name that identifies a night of Sleep-EDF, UCD or HMC.
_NIGHT_CODE = re.compile(r"(SC4\d{3}|ST7\d{3})(?=[A-Z])|ucddb\d{3}|SN\d{3}(?=[._])", re.IGNORECASE)
_SLACK_SECONDS = 60.0
_OUTSIDE_SECONDS, _OUTSIDE_SHARE = 300.0, 1 / 3
_SHORT_LIST_REFUSED, _SHORT_LIST_WARNED = 0.4, 0.9


def align(scoring: Scoring, recording: Recording, *, from_file: bool = False) -> Scoring:
    """`scoring` with onsets from the recording's start."""
    named_alike = _same_night_by_name(scoring, recording)
    started = _known(recording.start)
    same_start = started is not None and started == _known(scoring.start)
    # Sleep-EDF onsets count from the start of the signals, whatever the two headers say.
    offset = 0.0 if named_alike and scoring.timing == "header" else _offset(scoring, recording)
    proven = named_alike or same_start or _is_cut_off(recording)
    by_clock = offset != 0 or same_start or scoring.timing in ("clock", "dates")
    if recording.cropped and not by_clock and _predates_crop(scoring, recording, from_file):
        offset, proven = -recording.cropped, True
    moved = replace(scoring, start=None).shifted(offset)
    _check_length(moved, recording, proven=proven)
    return moved


def fit(hypnogram: Hypnogram, recording: Recording) -> Hypnogram:
    """One epoch for each whole epoch of the recording; those with a gap in them are unscored."""
    fitted = hypnogram.placed(0, int(recording.duration / hypnogram.epoch_seconds + 1e-6))
    stages, onsets = fitted.stages.copy(), fitted.onsets
    for first, last in recording.gaps:
        lost = np.minimum(onsets + fitted.epoch_seconds, last) - np.maximum(onsets, first)
        stages[lost >= min(1.0, fitted.epoch_seconds / 2)] = Stage.UNSCORED
    return replace(fitted, stages=stages)


def _predates_crop(scoring: Scoring, recording: Recording, from_file: bool) -> bool:
    """A scoring that outlasts a cropped Raw is that of its whole file."""
    outlasts = scoring.ends.max() >= recording.duration + min(recording.cropped / 2, _SLACK_SECONDS)
    if outlasts or from_file:
        origin = "the file's start" if outlasts else "the Raw's first sample"
        warn(
            f"{recording.source}: the Raw is cropped by {recording.cropped:g} s, and the times of "
            f"{scoring.source} are taken to count from {origin}. To leave no doubt, set the stages "
            "as annotations before cropping, and pass the Raw as the hypnogram."
        )
    return bool(outlasts)


def _is_cut_off(recording: Recording) -> bool:
    return any("cut off" in problem for problem in recording.problems)


def _foreign(scoring: Scoring, recording: Recording, why: str, cure: str = "") -> SleepnetError:
    return SleepnetError(
        f"{scoring.source} does not belong to the recording {recording.source}: {why}. "
        f"Check that the two files are a pair{cure}."
    )


def _same_night_by_name(scoring: Scoring, recording: Recording) -> bool:
    ours, theirs = (
        _NIGHT_CODE.match(PurePath(name).name) for name in (scoring.source, recording.source)
    )
    if ours and theirs and ours[0].lower() != theirs[0].lower():
        raise _foreign(scoring, recording, f"the names say nights {ours[0]} and {theirs[0]}")
    return bool(ours and theirs)


def _known(start: datetime | None) -> datetime | None:
    if start is None or (start.date() == NO_DATE and start.time() == time()):
        return None
    return start.replace(tzinfo=None)


def _offset(scoring: Scoring, recording: Recording) -> float:
    ours = _known(scoring.start) if scoring.timing == "header" else scoring.start
    theirs = _known(recording.start)
    if ours is None:
        return 0.0
    if theirs is None:
        if scoring.timing != "header":
            warn(
                f"{recording.source} states no start time, so the first row of {scoring.source} "
                "is taken for its start. If it is not, give onsets in seconds."
            )
        return 0.0
    exact = (ours.replace(tzinfo=None) - theirs).total_seconds()

    def overlap(offset: float) -> float:
        return scoring.seconds_within(-offset, recording.duration - offset)

    by_clock = max(exact % DAY, exact % DAY - DAY, key=overlap)
    dated = scoring.timing != "clock" and NO_DATE not in (ours.date(), theirs.date())
    if not dated:
        return by_clock
    if scoring.timing == "header" and abs(by_clock) <= 1:
        return exact if overlap(exact) >= overlap(by_clock) > 0 else by_clock
    if overlap(exact) > 0 or not scoring.scored.any():
        return exact
    starts = f"it starts at {ours:%H:%M:%S} on another day than the recording ({theirs:%H:%M:%S})"
    if abs(exact) < DAY:
        starts = f"it starts at {ours:%H:%M:%S} and the recording at {theirs:%H:%M:%S}"
    if scoring.timing == "header" and _ends_together(scoring, recording):
        warn(f"{scoring.source}: {starts}. Their lengths agree, so the header is ignored.")
        return 0.0
    raise _foreign(
        scoring,
        recording,
        starts,
        "; if they are, turn the times into seconds with `sleepnet hypnogram` and use its output",
    )


def _ends_together(scoring: Scoring, recording: Recording) -> bool:
    return abs(scoring.ends[scoring.scored].max() - recording.duration) <= _SLACK_SECONDS


def _check_length(scoring: Scoring, recording: Recording, *, proven: bool) -> None:
    """proven: the files are a pair by other evidence, or the recording is known to lack its end."""
    total = scoring.seconds_within(-np.inf, np.inf)
    inside = scoring.seconds_within(0, recording.duration)
    outside = total - inside
    lengths = (
        f"it runs from {scoring.onsets.min():.0f} to {scoring.ends.max():.0f} s, "
        f"and the recording lasts {recording.duration:.0f} s"
    )
    cure = ""
    if scoring.timing == "rows":
        cure = "; if they are, give onsets, or the seconds per row in the format, as in plain:20"
    # A diary or a tracker's export may go on for days around the recording.
    bounded = scoring.timing != "dates" and not proven
    if outside > 0 and (
        inside == 0 or (bounded and outside > max(_OUTSIDE_SECONDS, _OUTSIDE_SHARE * total))
    ):
        raise _foreign(scoring, recording, lengths, cure)
    stray = (scoring.onsets[scoring.scored] > recording.duration + _SLACK_SECONDS).any()
    if outside > _SLACK_SECONDS or stray:
        warn(f"{scoring.source}: {lengths}. The {outside:.0f} s scored outside it are left out.")
    if scoring.timing == "rows" and recording.duration - scoring.ends.max() > _OUTSIDE_SECONDS:
        share = scoring.ends.max() / recording.duration
        if share < _SHORT_LIST_REFUSED and scoring.scored.all() and not proven:
            raise _foreign(scoring, recording, lengths, cure)
        if share < _SHORT_LIST_WARNED and scoring.scored.all():
            warn(f"{scoring.source}: {lengths}. It is taken to start with the recording.")
