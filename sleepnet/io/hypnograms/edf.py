"""EDF+ and BDF+ annotations: Sleep-EDF, HMC, MASS, or stages kept inside a recording.

The annotation lists are parsed here because files in use break rules that edfio holds them to:
Latin-1 text, a record count of -1, dates that do not exist.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sleepnet.core import SleepnetError, option, warn
from sleepnet.core.hypnogram import MAX_SECONDS
from sleepnet.core.runs import runs
from sleepnet.io.hypnograms.events import from_events
from sleepnet.io.hypnograms.scoring import Request, Scoring, ScoringFile
from sleepnet.io.hypnograms.words import RK_CODES, UNSCORED, lookup, stage_labels
from sleepnet.io.signals.edf import read_edf
from sleepnet.io.signals.edf_header import EdfHeader, looks_like_edf, read_header
from sleepnet.io.text import decode, read_start

_STAGE_SIGNAL = re.compile(r"hypnogram|(sleep ?)?stages?", re.IGNORECASE)
_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d*\.?\d*))?\x14([^\x00]*)\x14(?=\x00|$)")


class Annotation(NamedTuple):
    onset: float
    duration: float | None
    text: str


def is_edf(path: Path) -> bool:
    return looks_like_edf(read_start(path, 256))


def read(file: ScoringFile, request: Request) -> Scoring:
    path = file.path
    events, start = read_annotations(path)
    texts = [event.text for event in events]
    annotated = any(label not in (None, UNSCORED) for label in lookup(texts, request.codes))
    if not annotated and (scoring := _from_signal(path, request)):
        return replace(scoring, start=start, timing="header")
    onsets, durations = [e.onset for e in events], [e.duration or 0.0 for e in events]
    scoring = from_events(str(path), onsets, durations, texts, request)
    return replace(scoring, start=start, timing="header")


def _from_signal(path: Path, request: Request) -> Scoring | None:
    """The stages of a signal named Hypnogram, as in the first Sleep-EDF's .hyp files."""
    if not any(_STAGE_SIGNAL.fullmatch(signal.label) for signal in read_header(path).signals):
        return None
    stored = read_edf(path)
    row, channel = next(
        (row, c) for row, c in enumerate(stored.channels) if _STAGE_SIGNAL.fullmatch(c.label)
    )
    codes = np.rint(stored.reader([row], 0, round(stored.duration * channel.sfreq))[0])
    if not request.codes:
        warn(
            f"{path}: its signal '{channel.label}' is read as EDF+ codes it: 0 W, 1-4 S1-S4, "
            f"5 REM. For other codes, give {option('mapping')}."
        )
    first, stop = runs(codes)
    known = request.codes or RK_CODES | {"6": UNSCORED, "9": UNSCORED}
    labels = stage_labels([f"{code:g}" for code in codes[first]], known, str(path))
    seconds = first / channel.sfreq, (stop - first) / channel.sfreq
    return Scoring.from_labels(str(path), *seconds, labels)


def read_annotations(path: Path) -> tuple[list[Annotation], datetime | None]:
    """Every annotation of the file, and the moment from which their onsets count."""
    if not is_edf(path):
        raise SleepnetError(f"{path}: this is not an EDF file. Leave out the format to detect it.")
    header = read_header(path)
    events = [
        Annotation(float(onset), float(length) if length.strip(b".") else None, decode(text))
        for block in _blocks(path, header)
        for onset, length, texts in _LIST.findall(block)
        for text in texts.split(b"\x14")
    ]
    # The first, empty annotation says when the first sample was taken.
    stamped = events and not events[0].text and not _annotations_only(header)
    first = events[0].onset if stamped and abs(events[0].onset) < MAX_SECONDS else 0.0
    moved = [event._replace(onset=event.onset - first) for event in events if event.text]
    start = header.start and header.start + timedelta(seconds=first)
    return sorted(moved, key=lambda event: event.onset), start


def _annotations_only(header: EdfHeader) -> bool:
    return all(signal.is_annotation for signal in header.signals)


def _blocks(path: Path, header: EdfHeader) -> Iterator[bytes]:
    """The bytes of each annotation signal in each whole record."""
    signals = [signal for signal in header.signals if signal.is_annotation and signal.samples]
    if not signals:
        return
    present = (path.stat().st_size - header.size) // header.record_bytes
    if present < header.stated_records and _annotations_only(header):
        raise SleepnetError(f"{path}: the file is cut off. Export or download it again.")
    with path.open("rb", buffering=0) as file:
        for record in range(present):
            for signal in signals:
                file.seek(header.size + record * header.record_bytes + signal.offset)
                yield file.read(signal.samples * header.sample_bytes)
