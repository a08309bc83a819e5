"""Noxturnal event exports: start, end, event and duration, headed in the user's language."""

import re
from dataclasses import replace

import numpy as np

from sleepnet.core import SleepnetError
from sleepnet.io.hypnograms import clock
from sleepnet.io.hypnograms.events import from_events
from sleepnet.io.hypnograms.scoring import Request, Scoring, ScoringFile
from sleepnet.io.tables import parse_table

_STARTS = ("Start Time", "Heure de début", "Anfangszeit", "Startzeit", "Hora de inicio")
_ENDS = ("End Time", "Heure de fin", "Endzeit", "Hora de fin", "Hora de finalización")
_EVENTS = ("Event", "Événement", "Ereignis", "Evento")
_DURATIONS = ("Duration", "Durée", "Dauer", "Duración")
UNITS_ROW = r'^(?=.*\[\].*\[\])[\[\]s",;\t ]+$'


def read(file: ScoringFile, request: Request) -> Scoring:
    path = file.path
    names = (*_STARTS, *_ENDS, *_EVENTS, *_DURATIONS, *_local_names(file.text))
    table = parse_table(file.text, str(path), names)
    if table is None or not len(table) or len(table.header) < 3:
        raise SleepnetError(f"{path}: holds no start, end and event rows. Export it again.")
    # In a language not listed here, the export's own order of columns decides.
    starts = table.column(table.find(*_STARTS) or table.header[0])
    events = table.column(request.column or table.find(*_EVENTS) or table.header[2])
    near = request.recording.start if request.recording else None
    if stated := table.find(*_DURATIONS):
        start, onsets = clock.parse_stamps(starts, str(path), near=near)
        durations = table.numbers(stated, missing=True)
    else:
        ends = table.column(table.find(*_ENDS) or table.header[1])
        start, seconds = clock.parse_stamps([*starts, *ends], str(path), near=near)
        onsets, durations = seconds[: len(table)], np.diff(seconds.reshape(2, -1), axis=0)[0]
    scoring = from_events(str(path), onsets, durations, events, request)
    return replace(scoring, start=start, timing="dates").shifted(-scoring.onsets.min())


def _local_names(text: str) -> list[str]:
    """The cells of the line above the units row."""
    units = re.search(UNITS_ROW, text, re.MULTILINE)
    above = text[: units.start()].rstrip().rpartition("\n")[2] if units else ""
    return [name for name in re.split(r'[",;\t]', above) if name.strip()]
