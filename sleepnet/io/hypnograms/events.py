"""Stages that lie among other events, as in annotations and event exports."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepnet.core import SleepnetError, option, warn
from sleepnet.io.hypnograms.durations import fill_durations, usual_page
from sleepnet.io.hypnograms.lights import find_lights, lights_of
from sleepnet.io.hypnograms.scoring import EPOCH_SECONDS, Request, Scoring
from sleepnet.io.hypnograms.words import (
    UNSCORED,
    bare_numbers,
    is_number,
    lookup,
    quoted,
)
from sleepnet.io.text import fold

_SHORTEST_PAGE = 20
_ASLEEP = {"N1", "N2", "N3", "REM", "LIGHT", "NREM", "SLEEP"}
_CALLED_A_STAGE = re.compile(r"sleep stage\b.*|(stage|stade|stadium) \w{1,3}")
_SAYS_UNSCORED = re.compile(r"stag|stad|scor|sleep|unknown|undefined|\?", re.IGNORECASE)


def event_labels(texts: Sequence[str], codes: Mapping[str, str], source: str) -> list[str | None]:
    """The label of each event; None for those that are not stages."""
    labels = lookup(texts, codes)
    found = set(labels)
    for index, (text, label) in enumerate(zip(texts, labels, strict=True)):
        if label is None and _CALLED_A_STAGE.fullmatch(fold(text)):
            labels[index] = UNSCORED
        # Beside real stages, a lone "Sleep" or "Light" is a note of the technician's.
        elif not text.strip() or (label in ("SLEEP", "LIGHT") and found & {"N1", "N2"}):
            labels[index] = None
    if not found & _ASLEEP:
        others = {t for t, label in zip(texts, lookup(texts, codes), strict=True) if not label}
        if not codes and sum(map(is_number, others)) > len(others) / 2:
            raise bare_numbers(source, quoted(others))
        if others and "W" not in found:
            raise SleepnetError(
                f"{source}: holds no sleep stages, only events such as {quoted(others)}. "
                "Check that it is the hypnogram; if these are stages, name them with "
                f"{option('mapping')}."
            )
    return labels


def is_surely_stage(text: str, label: str | None) -> bool:
    """An artefact or a movement may be an epoch's score, but also an event within an epoch."""
    return label is not None and (label != UNSCORED or bool(_SAYS_UNSCORED.search(text)))


def from_events(
    source: str,
    onsets: ArrayLike,
    durations: ArrayLike,
    texts: Sequence[str],
    request: Request,
    *,
    markers: bool = True,
) -> Scoring:
    """The stages among events; `durations` is zero or NaN where an event states none.

    markers: stages without durations that never repeat last until the next one.
    """
    found = event_labels(texts, request.codes, source)
    starts, lengths = np.asarray(onsets, np.float64), np.asarray(durations, np.float64)
    keep = np.array(list(map(is_surely_stage, texts, found)), dtype=bool)
    if _are_points(starts[keep], lengths[keep]):
        lengths = np.where(keep, 0.0, lengths)
    notes = _notes_within_stages(source, starts, lengths, texts, keep)
    doubtful = np.array([label is not None for label in found], dtype=bool) & ~keep
    keep &= ~notes
    if keep.any():
        since = starts - starts[keep][0]
        page = usual_page(since[keep])
        doubtful &= (np.abs((since + 1) % page - 1) < 0.05) & (np.nan_to_num(lengths) % page == 0)
    keep |= doubtful & ~np.isin(starts, starts[keep])
    _warn_of_unknown_stages(source, starts, lengths, texts, keep, request)
    lights = find_lights(starts, texts)
    # Cropping leaves a stage of no length at the point where the next one starts.
    keep &= (lengths != 0) | ~np.isin(starts, starts[keep & (lengths > 0)])
    labels = [label for label, kept in zip(found, keep, strict=True) if label and kept]
    starts, lengths = starts[keep], lengths[keep]
    lengths = fill_durations(source, starts, lengths, labels, request, markers=markers)
    return replace(Scoring.from_labels(source, starts, lengths, labels), lights=lights)


def _are_points(starts: NDArray[np.float64], lengths: NDArray[np.float64]) -> bool:
    """Some programs give a marker the length of one sample or one second."""
    steps = np.diff(starts)
    return len(steps) > 2 and bool((lengths <= 1).all() and np.allclose(steps, usual_page(steps)))


def _notes_within_stages(
    source: str,
    starts: NDArray[np.float64],
    lengths: NDArray[np.float64],
    texts: Sequence[str],
    staged: NDArray[np.bool_],
) -> NDArray[np.bool_]:
    """A technician's "awake", or an eye movement marked REM, inside an epoch that is scored."""
    lengths, at = np.nan_to_num(lengths), starts.round(1)
    if (lengths[staged] > 0).any():
        epochs, ends = staged & (lengths >= _SHORTEST_PAGE), starts + lengths
    else:
        around = np.concatenate([at[staged] - EPOCH_SECONDS, at[staged] + EPOCH_SECONDS])
        epochs, ends = staged & np.isin(at, around.round(1)), starts + EPOCH_SECONDS
        # Where most rows are not an epoch apart, they mark changes, which may come at any time.
        epochs &= epochs.sum() > 2 / 3 * staged.sum()
    order = np.flatnonzero(epochs)[np.argsort(starts[epochs])]
    reached = np.append(-np.inf, np.maximum.accumulate(ends[order]))
    # Times that are rounded to seconds overlap by one.
    notes = staged & ~epochs & (starts < reached[np.searchsorted(starts[order], starts)] - 1)
    if notes.any():
        warn(
            f"{source}: {notes.sum()} brief event(s) named "
            f"{quoted(texts[row] for row in np.flatnonzero(notes).tolist())} lie within "
            "scored epochs, and are taken for notes and not for stages."
        )
    return notes


def from_changes(
    source: str, onsets: ArrayLike, texts: Sequence[str], end: float, request: Request
) -> Scoring:
    """The stages among events that mark only their changes; the last one lasts until `end`."""
    staged = list(map(is_surely_stage, texts, event_labels(texts, request.codes, source)))
    starts = np.asarray(onsets, np.float64)
    until = np.append(np.unique(starts[staged]), max(end, starts.max(initial=0)))
    lengths = until[np.searchsorted(until[:-1], starts, "right")] - starts
    # Of two stages at one moment, as when a scorer corrects one, the later row counts.
    last_at = {start: row for row, start in enumerate(starts.tolist()) if staged[row]}
    rows = [r for r in range(len(texts)) if last_at.get(starts[r]) == r or lights_of(texts[r])]
    kept = [texts[row] for row in rows]
    return from_events(source, starts[rows], lengths[rows], kept, request, markers=False)


def _warn_of_unknown_stages(
    source: str,
    starts: NDArray[np.float64],
    lengths: NDArray[np.float64],
    texts: Sequence[str],
    kept: NDArray[np.bool_],
    request: Request,
) -> None:
    """An event of whole epochs that adjoins a stage without lying in one is a stage itself."""
    unknown = np.array([label is None for label in lookup(texts, request.codes)], dtype=bool)
    spans = np.where(lengths > 0, lengths, 0 if (lengths[kept] > 0).any() else EPOCH_SECONDS)
    whole = ~kept & unknown & (spans > 0) & (spans % EPOCH_SECONDS == 0)
    first, last = starts[kept], (starts + spans)[kept]
    adjoins = np.isin(starts, last) | np.isin(starts + spans, first)
    # Where stages have no durations, any note might adjoin one. Only those that recur count.
    uses = Counter(texts[row] for row in np.flatnonzero(whole & adjoins).tolist())
    words = [texts[row] for row in np.flatnonzero(kept & unknown).tolist()] + [
        texts[row]
        for row in np.flatnonzero(whole & adjoins).tolist()
        if (lengths[row] > 0 or uses[texts[row]] > 1)
        and not lights_of(texts[row])
        and not ((first < starts[row] + spans[row]) & (last > starts[row])).any()
    ]
    if words:
        warn(
            f"{source}: the time marked {quoted(words)} is unscored. "
            f"If that is a stage, name it with {option('mapping')}."
        )
