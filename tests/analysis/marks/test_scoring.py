import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from sleepnet.analysis.marks.scoring import Matching, match, pool, score_events
from sleepnet.core import Events, SleepnetError
from sleepnet.core.intervals import intersection, union
from sleepnet.core.runs import run_bounds


def events(*pairs):
    return Events(*np.reshape(pairs, (-1, 2)).T)


tenths = st.lists(st.tuples(st.integers(0, 100), st.integers(1, 25)), max_size=12)
any_events = tenths.map(lambda pairs: events(*(np.reshape(pairs, (-1, 2)) / 10)))


def cover(found):
    times = np.arange(130) / 10 + 0.05
    return ((times > found.onset[:, None]) & (times < found.end[:, None])).sum(axis=0)


@given(any_events, any_events)
def test_union_and_intersection_cover_what_masks_do(first, second):
    either, both = cover(first) + cover(second) > 0, cover(first) * cover(second) > 0
    np.testing.assert_array_equal(cover(union([first, second])), either)
    np.testing.assert_array_equal(cover(intersection([first, second])), both)


def test_runs_close_short_gaps_only():
    starts, stops = run_bounds(np.array([1, 0, 0, 1, 0, 0, 0, 1, 1], dtype=bool), bridge=2)
    assert (starts.tolist(), stops.tolist()) == ([0, 7], [4, 9])


@given(any_events, any_events, st.sampled_from([None, 0.23]))
def test_matching_is_one_to_one_and_as_large_as_possible(marks, found, iou):
    shared = np.minimum(marks.end[:, None], found.end) - np.maximum(
        marks.onset[:, None], found.onset
    )
    joint = marks.duration[:, None] + found.duration - shared
    close = shared >= (0.25 if iou is None else iou * joint)
    rows, columns = match(marks, found, Matching(iou=iou))
    assert close[rows, columns].all()
    assert len(set(rows)) == len(set(columns)) == close[linear_sum_assignment(close, True)].sum()


FIRST = events((10, 1), (20, 1), (70, 1), (130, 1))
SECOND = events((10.5, 1), (40, 1), (70, 1), (140, 1), (400, 1))
FOUND = events((10.6, 0.8), (20.9, 1), (40, 1), (100, 1), (300, 1), (400, 1))


def test_union_within_the_span_that_both_scored():
    score = score_events(FOUND, {"a": FIRST, "b": SECOND}, Matching())
    tally = score.overall
    assert score.span == (0, 150)
    assert (tally.marks, tally.detected, tally.matched) == (6, 4, 2)
    assert (tally.sensitivity, tally.ppv, tally.f1) == pytest.approx((1 / 3, 1 / 2, 0.4))
    assert tally.agreement_rate == 0.5
    # Per minute: 3, 1, 2 marks and 3, 1, 0 detections.
    assert tally.count_ccc == pytest.approx(2 * (2 / 3) / (2 / 3 + 14 / 9 + 4 / 9))
    assert score.by_scorer["a"].matched == 1
    assert score.between_scorers["a", "b"].f1 == 0.5
    assert len(score.table()) == 4


def test_intersection_and_a_given_span():
    matching = Matching(combine="intersection", span=(0, 60))
    tally = score_events(FOUND, {"a": FIRST, "b": SECOND}, matching).overall
    assert (tally.marks, tally.detected, tally.matched) == (1, 3, 1)


def test_nothing_detected_and_nothing_marked():
    missed = score_events(events(), {"a": FIRST}, Matching()).overall
    assert missed.f1 == 0 and math.isnan(missed.ppv)
    unmarked = score_events(FOUND, {"a": events()}, Matching()).overall
    assert unmarked.detected == 6 and unmarked.ppv == 0 and math.isnan(unmarked.sensitivity)


def test_pooling_adds_counts_and_compares_them_across_recordings():
    pooled = pool([score_events(own, {"a": own}, Matching()).overall for own in (FIRST, SECOND)])
    assert (pooled.matched, pooled.f1, pooled.count_ccc) == (9, 1, pytest.approx(1))


@pytest.mark.parametrize(
    "options", [{"combine": "both"}, {"overlap": -1}, {"iou": 20}, {"span": (9, 3)}]
)
def test_impossible_settings_are_refused(options):
    with pytest.raises(SleepnetError):
        Matching(**options)
