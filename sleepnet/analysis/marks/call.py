"""Any events against scorers' marks. Needs no signal and no torch."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from sleepnet.analysis.marks.scoring import MarkScore, Matching, score_events
from sleepnet.core import Events, Recording
from sleepnet.io.channels.names import unique
from sleepnet.io.marks import MarkSource, read_marks

Scorers: TypeAlias = "MarkSource | Sequence[MarkSource] | Mapping[str, MarkSource]"


def score_marks(
    detected: MarkSource,
    marks: Scorers,
    *,
    combine: str = "union",
    overlap: float = 0.25,
    iou: float | None = None,
    span: tuple[float, float] | None = None,
    mark_label: str | None = None,
) -> MarkScore:
    """Match `detected` one to one with the marks of one scorer, or of a list or dict of them.

    Each is a file (DREAMS text, EDF+ annotations or a table), `mne.Annotations`, a Raw or
    `Events`. `detected` may be another scorer's marks.

    combine: "union" or "intersection" of several scorers.
    overlap: seconds that a pair must share. iou: a least intersection over union instead.
    span: (start, stop) seconds that were scored; by default up to the page with the last mark
        of the scorer who stops first.
    mark_label: the name of the events, in files that hold several kinds.
    """
    matching = Matching(combine=combine, overlap=overlap, iou=iou, span=span)
    found = read_marks(detected, label=mark_label)
    return score_events(found, read_scorers(marks, mark_label), matching)


def read_scorers(
    marks: Scorers, label: str | None, recording: Recording | None = None
) -> dict[str, Events]:
    """Each scorer's marks, under the name of the file."""
    if not isinstance(marks, Mapping):
        sources = list(marks) if isinstance(marks, list | tuple) else [marks]
        names = [
            Path(source).name if isinstance(source, str | os.PathLike) else f"scorer {number}"
            for number, source in enumerate(sources, start=1)
        ]
        marks = dict(zip(unique(names), sources, strict=True))
    return {name: read_marks(own, label=label, recording=recording) for name, own in marks.items()}
