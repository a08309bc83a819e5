from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import welch

from sleepnet.core import Stage
from sleepnet.data.simulate.varied import SITES, draw_study, record
from sleepnet.data.simulate.varied.course import draw_course, score


def a_night(seed, sites=("central",), sfreq=100):
    rng = np.random.default_rng(seed)
    course = draw_course(rng, 0.3, 1800, 4 * 3600, 60)
    return rng, replace(draw_study(rng), age=0.3, course=course, sites=sites, sfreq=sfreq)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from([10.0, 20.0, 30.0]))
def test_a_seed_gives_one_finite_recording_of_the_epochs_asked_for(seed, seconds):
    def made():
        rng = np.random.default_rng(seed)
        study = draw_study(rng)
        return study, *record(rng, study, np.arange(3, 15), seconds)

    (study, recording, scored), (_, again, _) = made(), made()
    assert recording.read().shape == (len(study.sites), 12 * seconds * study.sfreq)
    assert len(scored) == 12 and scored.scored.all()
    assert np.isfinite(recording.read()).all()
    np.testing.assert_array_equal(recording.read(), again.read())


def test_every_site_gives_its_type_of_channel():
    rng, study = a_night(0, tuple(SITES), sfreq=50)
    recording, _ = record(rng, study, np.arange(4))
    assert {channel.type for channel in recording.channels} == {"eeg", "seeg", "eog", "emg"}
    assert recording.read().std(axis=1).min() > 0


def test_studies_run_from_wake_alone_to_whole_days():
    rng = np.random.default_rng(0)
    studies = [score(rng, draw_study(rng).course, 30) for _ in range(40)]
    hours = [len(stages) / 120 for stages in studies]
    assert min(hours) < 2 and max(hours) > 16
    assert any((stages == Stage.W).all() for stages in studies)
    shares = np.bincount(np.concatenate([x for x in studies if 6 < len(x) / 120 < 11]))
    # Adults spend about these shares of the time in bed in W, N1, N2, N3 and REM.
    np.testing.assert_allclose(shares / shares.sum(), [0.18, 0.06, 0.45, 0.15, 0.16], atol=0.06)


@pytest.mark.parametrize("site", ["central", "intracranial"])
def test_stages_differ_as_in_the_textbook_and_people_from_each_other(site):
    contrasts = []
    for seed in range(6):
        rng, study = a_night(seed, (site,))
        recording, scored = record(rng, study, np.arange(0, 540, 4))
        hz, power = welch(recording.read().reshape(len(scored), -1), 100, nperseg=200)
        slow, fast = (
            np.log(power[:, (hz >= a) & (hz <= b)]).mean(1) for a, b in [(1, 2), (20, 30)]
        )
        wake, light, deep = (scored.stages == x for x in (Stage.W, Stage.N2, Stage.N3))
        pairs = [(slow, deep, light), (slow, light, wake), (fast, wake, deep)]
        contrasts.append([np.median(x[more]) - np.median(x[less]) for x, more, less in pairs])
    assert (np.median(contrasts, axis=0) > 0.3).all()
    assert (np.ptp(contrasts, axis=0) > 0.3).all()
