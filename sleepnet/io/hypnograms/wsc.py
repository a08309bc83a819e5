"""The Wisconsin Sleep Cohort: a number per epoch (`.stg.txt`), or a log (`.allscore.txt`)."""

import re

import numpy as np

from sleepnet.core import SleepnetError, warn
from sleepnet.io.hypnograms import clock
from sleepnet.io.hypnograms.events import from_changes
from sleepnet.io.hypnograms.plain import Layout
from sleepnet.io.hypnograms.scoring import Request, Scoring, ScoringFile
from sleepnet.io.hypnograms.words import RK_CODES, UNSCORED, label_of

_BY_EPOCH = Layout(RK_CODES, columns="epoch from 1,stage,automatic", skip=r'^"?epoch\b.*')
_LOG_ROW = re.compile(r'^"?(\d\d?:\d\d:\d\d(?:\.\d+)?)"?[\t,; ]+"?([^\t\n"]*)', re.MULTILINE)


def read(file: ScoringFile, request: Request) -> Scoring:
    rows = [(clock.time_of_day(time), text.strip()) for time, text in _LOG_ROW.findall(file.text)]
    log = [(time, text) for time, text in rows if time is not None]
    return _from_log(str(file), log, request) if log else _BY_EPOCH(file, request)


def _from_log(source: str, log: list[tuple[float, str]], request: Request) -> Scoring:
    """log: (time of day, text), with a row where the stage changes."""
    first = next((row for row, (_, text) in enumerate(log) if text == "START RECORDING"), None)
    if first is None:
        raise SleepnetError(
            f"{source}: has no START RECORDING row, from which its times count. "
            "Add one with the time at which the EDF starts."
        )
    if early := sum(label_of(text) not in (None, UNSCORED) for _, text in log[:first]):
        warn(f"{source}: {early} stage(s) before START RECORDING are left out.")
    _, onsets = clock.unwrap([time for time, _ in log[first:]])
    texts = [text for _, text in log[first:]]
    # The EDF holds no samples for a pause, so the log's clock stands still in one.
    paused, recorded = False, np.zeros(len(texts))
    for row in range(1, len(texts)):
        paused = (paused or texts[row - 1] == "PAUSED") and texts[row - 1] != "RECORDING RESUMED"
        recorded[row] = recorded[row - 1] + (0 if paused else onsets[row] - onsets[row - 1])
    return from_changes(source, recorded, texts, float(recorded.max()), request)
