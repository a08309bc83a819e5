"""The released path of `sleepnet.analysis.spindles.scoring`."""

from sleepnet.analysis.spindles.scoring import MarkScore, Matching, Tally, pool, score_events

__all__ = ["MarkScore", "Matching", "Tally", "pool", "score_events"]
