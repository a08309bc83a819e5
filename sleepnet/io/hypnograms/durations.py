"""How long a row lasts when the file does not say, and which epoch length a file was scored in."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError, option, warn
from sleepnet.io.hypnograms.scoring import EPOCH_SECONDS, Request, Scoring
from sleepnet.io.hypnograms.words import UNSCORED

_SHORT_PAGE = 20.0
_ROWS_IN_A_DAY = 2880
_ROWS_PER_EPOCH = (30, 15, 10, 6, 5, 3, 2)
_BY_CHANCE = 1e-6
# The share of an epoch by which rounded onsets stray: half a second of 30.
_JITTER = 1 / 60


def _multiples(values: NDArray[np.float64], step: float) -> bool:
    return bool(np.allclose(values, np.round(values / step) * step, rtol=0, atol=0.05))


def _commonest(values: NDArray[np.float64]) -> tuple[float, float]:
    """The most frequent value and its share."""
    distinct, counts = np.unique(values.round(6), return_counts=True)
    return float(distinct[counts.argmax()]), float(counts.max() / len(values))


def usual_page(seconds: NDArray[np.float64]) -> float:
    """30 s, or 20 s if these onsets or durations are multiples of that alone."""
    short = _multiples(seconds, _SHORT_PAGE) and not _multiples(seconds, EPOCH_SECONDS)
    return _SHORT_PAGE if short and len(seconds) >= 4 else EPOCH_SECONDS


def fill_durations(
    source: str,
    onsets: NDArray[np.float64],
    durations: NDArray[np.float64],
    labels: Sequence[str],
    request: Request,
    *,
    markers: bool = False,
) -> NDArray[np.float64]:
    """`durations`, with one epoch for each row whose own is zero or NaN.

    markers: the rows are events, which some systems write only where the stage changes.
    """
    if (durations < 0).any():
        raise SleepnetError(
            f"{source}: the stage at {onsets[durations < 0][0]:g} s has a negative duration. "
            "Correct or remove it."
        )
    stated = durations > 0
    if stated.all():
        return durations
    times = np.unique(onsets)
    steps = np.diff(times)
    until_next = np.append(steps, np.inf)[np.searchsorted(times, onsets)]
    page = usual_page(times)
    if len(steps) and (common := _commonest(steps))[0] < EPOCH_SECONDS - 0.5 and common[1] > 0.5:
        page = common[0]
    length = request.row_seconds or page
    if request.row_seconds is None and not stated.any() and _lists_changes(onsets, labels, page):
        if markers:
            length = math.inf
        elif len(labels) >= (5 if times[0] == 0 else 12):
            warn(
                f"{source}: each row is taken for one epoch. If a stage lasts until the next "
                f"row, add a duration column or give {option('format', 'plain:next')}."
            )
    filled = np.minimum(until_next, length)
    return np.where(stated, durations, np.where(np.isinf(filled), page, filled))


def _lists_changes(onsets: NDArray[np.float64], labels: Sequence[str], page: float) -> bool:
    order = np.argsort(onsets, kind="stable")
    repeats = any(labels[a] == labels[b] != UNSCORED for a, b in pairwise(order))
    steps = np.diff(onsets[order])
    return not repeats and len(steps) > 1 and bool(np.ptp(steps) > page / 2)


def list_row_seconds(source: str, labels: Sequence[str], request: Request) -> float:
    """Seconds per row of a list without times: 30, unless its length and runs show otherwise."""
    if request.row_seconds is not None and math.isfinite(request.row_seconds):
        return request.row_seconds
    n_rows = len(labels)
    changes = np.array([row for row in range(1, n_rows) if labels[row] != labels[row - 1]], float)
    in_blocks = len(changes) >= 3 and any(_multiples(changes, n) for n in (30, 20))
    if request.recording is None:
        blocks = [n for n in _ROWS_PER_EPOCH if _in_blocks(changes, n)]
        found = 1.0 if (in_blocks and n_rows > _ROWS_IN_A_DAY) or blocks[:1] == [30] else None
        if blocks and found is None:
            warn(
                f"{source}: its stage changes only every {blocks[0]} rows, yet each row is taken "
                f"for 30 s. If they last less, give their length, as in plain:{30 / blocks[0]:g}."
            )
    elif n_rows * EPOCH_SECONDS <= 1.2 * request.recording.duration + 2 * EPOCH_SECONDS:
        found = None
    else:
        seconds = request.recording.duration
        fits = [step for step in (1.0, 5.0, 10.0, 20.0) if abs(n_rows * step - seconds) <= 30]
        found = fits[0] if fits else 1.0 if in_blocks and n_rows > 0.5 * seconds else None
    if found is not None:
        warn(
            f"{source}: its {n_rows} rows are taken to last {found:g} s each. "
            f"To state the length, add it to the format, as in plain:{found:g}."
        )
    return found or EPOCH_SECONDS


def _in_blocks(changes: NDArray[np.float64], n_rows: int) -> bool:
    """Whether all changes fall on multiples of `n_rows`, and too many to do so by chance."""
    return _multiples(changes, n_rows) and len(changes) * math.log(n_rows) > -math.log(_BY_CHANCE)


def grid_offset(scoring: Scoring, epoch_seconds: float) -> float:
    """Seconds by which the scorer's epochs start after the multiples of `epoch_seconds`.

    It is 0 for a scoring that is on that grid, or that has no one grid of its own.
    """

    def from_grid(seconds: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.abs((seconds + epoch_seconds / 2) % epoch_seconds - epoch_seconds / 2)

    slack = epoch_seconds * _JITTER
    whole = scoring.scored & (from_grid(scoring.durations) <= slack) & (scoring.durations > slack)
    phases, seconds = scoring.onsets[whole] % epoch_seconds, scoring.durations[whole]
    candidates = phases[np.unique(np.round(phases / slack), return_index=True)[1]]
    covered = np.array([seconds[from_grid(phases - phase) <= slack].sum() for phase in candidates])
    if 2 * covered.max(initial=0) <= scoring.durations[scoring.scored].sum():
        return 0.0
    offset = candidates[covered.argmax()]
    return round(float(offset), 6) if from_grid(offset) > slack else 0.0


def own_epoch(scoring: Scoring) -> float:
    """The file's page length; 30 s when that loses nothing, or when it has no pages."""
    if scoring.epoch_seconds is not None:
        return scoring.epoch_seconds
    page, share = _commonest(scoring.durations)
    n_rows = len(scoring.durations)
    regular = share >= min(0.8, 1 - 1 / n_rows) and (n_rows > 2 or share == 1) and page >= 2
    if regular and (page < EPOCH_SECONDS - 0.5 or (page > EPOCH_SECONDS + 0.5 and n_rows > 3)):
        on_grid = _multiples(scoring.onsets - scoring.onsets.min(), page)
        if on_grid and page <= 300 and not _multiples(np.array([page]), EPOCH_SECONDS):
            return page
    return usual_page(scoring.durations[scoring.scored])
