"""The released path of `sleepnet.analysis.marks.scoring`."""

from sleepnet.analysis.marks.scoring import MarkScore, Matching, Tally, pool, score_events

__all__ = ["MarkScore", "Matching", "Tally", "pool", "score_events"]
