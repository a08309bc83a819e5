"""mne.Annotations: in memory, on a Raw, or saved as FIF or text."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleepnet.core import SleepnetError
from sleepnet.io.hypnograms.events import from_events
from sleepnet.io.hypnograms.scoring import Request, Scoring, ScoringFile


def is_fif(path: Path) -> bool:
    return path.name.lower().endswith((".fif", ".fif.gz"))


def read(file: ScoringFile, request: Request) -> Scoring:
    import mne

    path = file.path
    try:
        with warnings.catch_warnings(), mne.use_log_level("error"):
            warnings.simplefilter("ignore")
            whole = is_fif(path) and "annot" not in path.name
            found = mne.io.read_raw_fif(path) if whole else mne.read_annotations(path)
    except Exception as error:
        raise SleepnetError(
            f"{path}: MNE cannot read annotations from it ({error}). Save them as NAME-annot.fif."
        ) from error
    return from_mne(found, request, str(path))


def from_mne(found: Any, request: Request, source: str = "the annotations") -> Scoring:
    """found: mne.Annotations, or a Raw with its own."""
    annotations = getattr(found, "annotations", found)
    texts = [str(text) for text in annotations.description]
    scoring = from_events(source, annotations.onset, annotations.duration, texts, request)
    if annotations is not found:
        # A Raw counts its annotations from sample 0, which a cropped one no longer holds.
        return scoring.shifted(-found.first_time)
    start = annotations.orig_time
    return replace(scoring, start=start, timing="dates") if start else scoring
