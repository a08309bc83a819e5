"""Fitbit sleep logs (JSON), whose `light` is N1 or N2."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sleepnet.core import Recording, SleepnetError
from sleepnet.io.hypnograms.scoring import EPOCH_SECONDS, Request, Scoring, ScoringFile
from sleepnet.io.hypnograms.words import stage_labels
from sleepnet.io.text import parse_json

_CODES = {"restless": "W"}


class _Span(NamedTuple):
    start: datetime
    stop: datetime
    level: str


def read(file: ScoringFile, request: Request) -> Scoring:
    path = file.path
    document = parse_json(file.text, str(path))
    try:
        entries = document.get("sleep", [document]) if isinstance(document, dict) else document
        # Monthly exports repeat the log at their border.
        logs = list(dict.fromkeys(filter(None, (_spans(entry["levels"]) for entry in entries))))
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise SleepnetError(
            f"{path}: not a Fitbit sleep log ({error!r}). It needs sleep[].levels.data[] with "
            "dateTime, level and seconds."
        ) from error
    logs = [log for log in logs if _overlaps(log, request.recording)] or logs
    spans = sorted(span for log in logs for span in log)
    labels = stage_labels([span.level for span in spans], {**_CODES, **request.codes}, str(path))
    scoring = Scoring.from_labels(
        str(path),
        [(span.start - spans[0].start).total_seconds() for span in spans],
        [(span.stop - span.start).total_seconds() for span in spans],
        labels,
    )
    n_stages = min(scoring.n_stages, 4)
    return replace(
        scoring,
        n_stages=n_stages,
        start=spans[0].start,
        timing="dates",
        epoch_seconds=EPOCH_SECONDS,
    )


def _span(item: dict[str, Any]) -> _Span:
    start = datetime.fromisoformat(item["dateTime"]).replace(tzinfo=None)
    return _Span(start, start + timedelta(seconds=float(item["seconds"])), str(item["level"]))


def _spans(levels: dict[str, Any]) -> tuple[_Span, ...]:
    """One log's stages, with its short awakenings cut into them."""
    spans = [_span(item) for item in levels["data"]]
    for short in map(_span, levels.get("shortData") or []):
        before = [span._replace(stop=min(span.stop, short.start)) for span in spans]
        after = [span._replace(start=max(span.start, short.stop)) for span in spans]
        spans = [span for span in (*before, short, *after) if span.stop > span.start]
    return tuple(sorted(spans))


def _overlaps(log: tuple[_Span, ...], recording: Recording | None) -> bool:
    if recording is None or recording.start is None:
        return True
    start = recording.start.replace(tzinfo=None)
    return log[0].start < start + timedelta(seconds=recording.duration) and log[-1].stop > start
