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

from sleepnet.core import SleepnetError
from sleepnet.core.hypnogram import MAX_SECONDS
from sleepnet.io.hypnograms.events import from_events
from sleepnet.io.hypnograms.scoring import Request, Scoring, ScoringFile
from sleepnet.io.signals.edf_header import EdfHeader, looks_like_edf, read_header
from sleepnet.io.text import decode, read_start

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
    scoring = from_events(
        str(path),
        [event.onset for event in events],
        [event.duration or 0.0 for event in events],
        [event.text for event in events],
        request,
    )
    return replace(scoring, start=start, timing="header")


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
