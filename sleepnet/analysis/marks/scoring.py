"""Detected events against scorers' marks, and scorers against each other."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Events, SleepnetError, Table, did_you_mean, option, plain
from sleepnet.core.hypnogram import MAX_SECONDS
from sleepnet.core.intervals import TOLERANCE, Indices, intersection, overlaps, union
from sleepnet.metrics.agreement import lin_ccc
from sleepnet.report.result import Files, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

COMBINATIONS = ("union", "intersection")
_PAGE_SECONDS = 30.0
_COUNT_SECONDS = 60.0


@dataclass(frozen=True, kw_only=True)
class Matching:
    """How events are compared with marks.

    combine: the reference from several scorers, "union" or "intersection".
    overlap: seconds that a pair must share. iou: if given, the least intersection over union,
        in place of `overlap`.
    span: (start, stop) seconds that were scored. By default from 0 to the end of the 30 s page
        with the last mark of the scorer who stops first.
    """

    combine: str = "union"
    overlap: float = 0.25
    iou: float | None = None
    span: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.combine not in COMBINATIONS:
            choices = did_you_mean(self.combine, COMBINATIONS)
            raise SleepnetError(f"Cannot combine scorers by '{self.combine}'. {choices}")
        if not 0 <= self.overlap < math.inf:
            raise SleepnetError(f"An overlap of {self.overlap:g} s is not usable. Try 0.25.")
        if self.iou is not None and not 0 < self.iou <= 1:
            raise SleepnetError(f"An IoU of {self.iou:g} is not above 0 and up to 1. Try 0.2.")
        if self.span is not None and not (len(self.span) == 2 and 0 <= self.span[0] < self.span[1]):
            raise SleepnetError(
                f"{self.span} is no span. Give a start and a later stop, in seconds."
            )


@dataclass(frozen=True)
class Tally:
    """Counts of marks, detections and matched pairs. A ratio of nothing is NaN.

    agreed, agreed_found: marks that every scorer made, and how many of those were detected.
    count_ccc: Lin's concordance of the counts per minute; once pooled, per recording.
    """

    marks: int
    detected: int
    matched: int
    agreed: int
    agreed_found: int
    count_ccc: float

    @property
    def sensitivity(self) -> float:
        return _share(self.matched, self.marks)

    @property
    def ppv(self) -> float:
        return _share(self.matched, self.detected)

    @property
    def f1(self) -> float:
        return _share(2 * self.matched, self.marks + self.detected)

    @property
    def agreement_rate(self) -> float:
        return _share(self.agreed_found, self.agreed)

    def as_dict(self) -> dict[str, float]:
        names = ("marks", "detected", "matched", "sensitivity", "ppv", "f1", "agreement_rate")
        return {name: getattr(self, name) for name in (*names, "count_ccc")}


@dataclass(frozen=True, eq=False)
class MarkScore(Result):
    """Events against marks. `save` writes mark_score.csv, .json and .html.

    Attributes
    ----------
    matching : Matching
        The rule that paired events with marks.
    span : (float, float)
        The seconds that were compared.
    reference : Events
        The scorers' combined marks that start within `span`.
    overall : Tally
        Counts and ratios against `reference`.
    by_scorer : dict of Tally
        Against each scorer.
    between_scorers : dict of Tally
        For each pair of scorers, the second against the first.
    notices : list of str
        What to know before relying on the result.
    """

    matching: Matching
    span: tuple[float, float]
    reference: Events
    overall: Tally
    by_scorer: Mapping[str, Tally]
    between_scorers: Mapping[tuple[str, str], Tally]
    notices: Sequence[str] = ()

    def table(self, name: str | None = None) -> list[dict[str, Any]]:
        """A row per comparison; the first is `overall`. A ratio of nothing is NaN."""
        if name is not None:
            return super().table(name)
        tallies = {(name, "detections"): tally for name, tally in self.by_scorer.items()}
        if len(tallies) > 1:
            combined = (f"{self.matching.combine} of scorers", "detections")
            tallies = {combined: self.overall, **tallies, **self.between_scorers}
        return [
            {"reference": reference, "compared": compared, **tally.as_dict()}
            for (reference, compared), tally in tallies.items()
        ]

    def as_dict(self) -> dict[str, Any]:
        """The figures, the rules of matching and each comparison, as JSON values."""
        settings = {**vars(self.matching), "span": self.span}
        return {**self.overall.as_dict(), **settings, "comparisons": self.table()}

    def summary(self) -> dict[str, Any]:
        return plain(self.as_dict())

    def rule(self) -> str:
        """How events were matched, in a sentence."""
        iou, overlap = self.matching.iou, self.matching.overlap
        rule = f"an IoU of {iou:g}" if iou else f"{overlap:g} s of overlap"
        guessed = f", as far as every scorer's marks reach; {option('span')} sets it"
        return (
            f"Matched one to one at {rule} or more, "
            f"from {self.span[0]:g} to {self.span[1]:g} s{'' if self.matching.span else guessed}."
        )

    def plot(self) -> "Figure":
        from sleepnet.analysis.marks.report import score_figure

        return score_figure(self)

    def report(self) -> "Page":
        from sleepnet.analysis.marks.report import score_page

        return score_page(self)

    def _headline(self) -> str:
        tally = self.overall
        return f"{tally.matched} of {tally.marks} marks among {tally.detected} events"

    def _tables(self) -> dict[str, Table]:
        return {"comparisons": Table.from_records(self.table())}

    def _files(self) -> Files:
        return {
            "mark_score.csv": self._tables()["comparisons"],
            "mark_score.json": self.summary(),
            "mark_score.html": self.report().html(),
        }


def match(marks: Events, detected: Events, matching: Matching) -> tuple[Indices, Indices]:
    """Indices of as many one-to-one pairs as the rule allows, so order cannot matter."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    rows, columns, shared = overlaps(marks, detected)
    if matching.iou is None:
        close = shared >= matching.overlap - TOLERANCE
    else:
        joint = marks.duration[rows] + detected.duration[columns] - shared
        close = shared >= matching.iou * joint - TOLERANCE
    links = (rows[close].astype(np.int32), columns[close].astype(np.int32))
    graph = csr_array((np.ones(close.sum()), links), shape=(len(marks), len(detected)))
    partners = maximum_bipartite_matching(graph, perm_type="column").astype(np.int64)
    return np.flatnonzero(partners >= 0), partners[partners >= 0]


def score_events(
    detected: Events, scorers: Mapping[str, Events], matching: Matching, duration: float = math.inf
) -> MarkScore:
    """Compare the events that start in the scored span of a recording of `duration` seconds."""
    if not scorers:
        raise SleepnetError("There are no marks to score against. Give at least one scorer's.")
    everyone = list(scorers.values())
    span = _scored_span(detected, everyone, matching, duration)
    reference = agreed = everyone[0]
    if len(everyone) > 1:
        agreed = _agreed(everyone, matching)
        reference = union(everyone) if matching.combine == "union" else agreed

    def tally(marks: Events, found: Events, common: Events) -> Tally:
        marks, found, common = (_within(events, span) for events in (marks, found, common))
        matched, common_found = (len(match(part, found, matching)[0]) for part in (marks, common))
        ccc = lin_ccc(_counts(marks, span), _counts(found, span))
        return Tally(len(marks), len(found), matched, len(common), common_found, ccc)

    return MarkScore(
        matching,
        span,
        _within(reference, span),
        tally(reference, detected, agreed),
        {name: tally(marks, detected, marks) for name, marks in scorers.items()},
        {(a, b): tally(scorers[a], scorers[b], scorers[a]) for a, b in combinations(scorers, 2)},
    )


def pool(tallies: Sequence[Tally]) -> Tally:
    """Add up the scores of several recordings.

    Parameters
    ----------
    tallies : list of Tally
        The `overall` of each recording's score.

    Returns
    -------
    Tally
        The sums and their ratios. Its `count_ccc` compares the counts per recording.

    Examples
    --------
    >>> import sleepnet
    >>> detected = sleepnet.Events(onset=[10, 20, 25], duration=[1, 1, 1])
    >>> marks = sleepnet.Events(onset=[10.2, 20.1], duration=[1, 1])
    >>> from sleepnet.events.scoring import pool
    >>> scores = [sleepnet.score_marks(events, marks) for events in (detected, marks)]
    >>> pool([score.overall for score in scores]).ppv
    0.8
    """
    names = ("marks", "detected", "matched", "agreed", "agreed_found")
    totals = {name: sum(getattr(tally, name) for tally in tallies) for name in names}
    counts = ([tally.marks for tally in tallies], [tally.detected for tally in tallies])
    return Tally(**totals, count_ccc=lin_ccc(*counts))


def _agreed(scorers: Sequence[Events], matching: Matching) -> Events:
    """The common time of all scorers, without slivers that nothing could match."""
    common = intersection(scorers)
    return common.select(common.duration >= matching.overlap - TOLERANCE)


def _scored_span(
    detected: Events, scorers: Sequence[Events], matching: Matching, duration: float
) -> tuple[float, float]:
    stops = [_last_page_end(marks) for marks in scorers if len(marks)]
    start, stop = matching.span or (0.0, min(stops, default=math.inf))
    stop = min(stop, duration)
    if stop > MAX_SECONDS:
        stop = max([_last_page_end(detected), *stops])
    if start >= stop:
        raise SleepnetError(
            f"The scored span starts at {start:g} s, after the end at {stop:g} s. "
            f"Correct {option('span')}."
        )
    return float(start), float(stop)


def _last_page_end(events: Events) -> float:
    return math.ceil(events.end.max(initial=1.0) / _PAGE_SECONDS) * _PAGE_SECONDS


def _within(events: Events, span: tuple[float, float]) -> Events:
    return events.select((events.onset >= span[0]) & (events.onset < span[1]))


def _counts(events: Events, span: tuple[float, float]) -> NDArray[np.int64]:
    minutes = ((events.onset - span[0]) // _COUNT_SECONDS).astype(np.int64)
    return np.bincount(minutes, minlength=math.ceil((span[1] - span[0]) / _COUNT_SECONDS))


def _share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
