import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepnet.core import Hypnogram, SleepnetError

codes = st.lists(st.integers(-1, 4), min_size=1, max_size=40).map(np.array)


@given(codes, st.integers(1, 6))
def test_a_finer_grid_and_back_is_the_same(stages, parts):
    hypnogram = Hypnogram(stages)
    np.testing.assert_array_equal(hypnogram.regrid(30 / parts).regrid(30).stages, stages)


@given(st.lists(st.tuples(st.integers(1, 50), st.integers(-1, 4)), min_size=1, max_size=12))
def test_intervals_equal_a_vote_per_second(runs):
    durations, stages = np.array(runs).T
    found = Hypnogram.from_intervals(durations.cumsum() - durations, durations, stages).stages
    seconds = np.repeat(stages, durations)
    assert len(found) == (len(seconds) + 15) // 30
    for epoch, stage in enumerate(found):
        scored = [code for code in seconds[30 * epoch :][:30] if code >= 0]
        assert stage == (max(scored, key=scored.count) if len(scored) >= 15 else -1)


def test_merging_adds_probabilities_and_cannot_be_undone():
    hypnogram = Hypnogram.from_probabilities(np.array([[0.1, 0.4, 0.2, 0.1, 0.2], [np.nan] * 5]))
    merged = hypnogram.merged(3)
    assert merged.labels == ["NREM", "?"] and merged.confidence[0] == pytest.approx(0.7)
    with pytest.raises(SleepnetError, match="only 3 stages"):
        merged.merged(5)


def test_placing_and_looking_up_by_time():
    hypnogram = Hypnogram(np.array([0, 2, 4]))
    assert hypnogram.placed(1, 3).labels == ["?", "W", "N2"]
    assert hypnogram.placed(-2, 2).labels == ["REM", "?"]
    assert hypnogram.stage_at([-1, 0, 30, 89.9, 90]).tolist() == [-1, 0, 2, 4, -1]


def test_an_absurd_onset_is_refused_at_once():
    with pytest.raises(SleepnetError, match="366 days"):
        Hypnogram.from_intervals([1.7e9], [30], [0])


def test_lights_follow_the_epochs():
    moved = Hypnogram(np.zeros(4, int), lights_off=45.0).regrid(10).placed(3, 20)
    assert (moved.lights_off, moved.lights_on) == (75.0, None)
