"""Any events against scorers' marks. Needs no signal and no torch."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from sleepnet.analysis.marks.scoring import MarkScore, Matching, score_events
from sleepnet.core import Events, Recording
from sleepnet.io.channels.names import unique
from sleepnet.io.marks import NOMINAL, MarkSource, read_marks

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
    """Match events, such as spindles, one to one with the marks of one or more scorers.

    Parameters
    ----------
    detected : path, mne.Annotations, mne.io.Raw or Events
        The events of any detector or scorer. A file is DREAMS text, EDF+ annotations or a table.
    marks : the same, or a list or dict of them
        Each scorer's marks.
    combine : str
        How several scorers make one reference: "union" or "intersection".
    overlap : float
        Seconds that an event and its mark must share.
    iou : float, optional
        The least intersection over union of a pair, in place of `overlap`.
    span : (float, float), optional
        The start and stop, in seconds, of what was scored. By default from 0 to the end of the 30 s
        page with the last mark of the scorer who stops first.
    mark_label : str, optional
        Text in the names of the events to take, where a file holds several kinds; "*" takes all. By
        default "spindle".

    Returns
    -------
    MarkScore
        Sensitivity, PPV, F1, agreement rate and concordance of counts, overall and by scorer.

    References
    ----------
    Zapata (2023). Multi-method approaches for sleep EEG analysis and sleep stage classification.
    PhD thesis, University of Southern Queensland.

    Examples
    --------
    >>> import sleepnet
    >>> detected = sleepnet.Events(onset=[10, 20, 25], duration=[1, 1, 1])
    >>> marks = sleepnet.Events(onset=[10.2, 20.1], duration=[1, 1])
    >>> score = sleepnet.score_marks(detected, marks)
    >>> score, score.overall.f1
    (<MarkScore: 2 of 2 marks among 3 events>, 0.8)
    """
    matching = Matching(combine=combine, overlap=overlap, iou=iou, span=span)
    found = read_marks(detected, label=mark_label)
    return score_events(found, read_scorers(marks, mark_label), matching)


def read_scorers(
    marks: Scorers,
    label: str | None,
    recording: Recording | None = None,
    nominal: tuple[float, float] = NOMINAL,
) -> dict[str, Events]:
    """Each scorer's marks, under the name of the file."""
    if not isinstance(marks, Mapping):
        sources = list(marks) if isinstance(marks, list | tuple) else [marks]
        names = [
            Path(source).name if isinstance(source, str | os.PathLike) else f"scorer {number}"
            for number, source in enumerate(sources, start=1)
        ]
        marks = dict(zip(unique(names), sources, strict=True))
    return {
        name: read_marks(own, label=label, recording=recording, nominal=nominal)
        for name, own in marks.items()
    }
