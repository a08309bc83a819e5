import json
from dataclasses import replace

import numpy as np
import pytest

import sleepnet
from sleepnet.api.adapt_learner import Learner
from sleepnet.core import Hypnogram, SleepnetError, Stage
from sleepnet.data.simulate import simulate_night
from sleepnet.stagers.fewshot import FewLabelStager, refit
from sleepnet.stagers.fewshot.depth import DepthRule
from sleepnet.stagers.fewshot.refitting import near_sleep
from tests.nights import make_night


@pytest.fixture(scope="module")
def night():
    return make_night(3, 240)


def guess(stages, sure=0.6):
    return Hypnogram.from_probabilities(sure * np.eye(5)[stages] + (1 - sure) / 5)


def test_the_recording_corrects_a_model_that_errs_at_random(night):
    truth, rng = night.hypnogram.stages, np.random.default_rng(0)
    noisy = np.where(rng.random(240) < 0.3, rng.integers(5, size=240), truth)
    assert np.mean(refit(night, guess(noisy)).stages != truth) < np.mean(noisy != truth) / 2


def test_the_labels_of_the_night_play_no_part(night):
    first = guess(night.hypnogram.stages)
    found = [refit(x, first).probabilities for x in (night, night.without_labels())]
    np.testing.assert_array_equal(*found)


def test_no_sleep_is_invented_in_wake(night):
    awake = night.hypnogram.stages == Stage.W
    only_wake = replace(night, usable=night.usable & awake)
    found = refit(only_wake, guess(np.zeros(240, int), sure=0.95))
    assert (found.stages[awake] == Stage.W).all() and not found.scored[~awake].any()


@pytest.mark.parametrize("n_stages", [2, 3, 4])
def test_merged_stages_without_probabilities_stay_merged(night, n_stages):
    merged = night.hypnogram.merged(n_stages)
    found = refit(night, merged)
    assert found.n_stages == n_stages and np.mean(found.stages == merged.stages) > 0.9


def test_too_narrow_a_band_is_refused(night):
    with pytest.raises(SleepnetError, match="up to 20 Hz"):
        refit(night, night.hypnogram, lowpass=12)


def test_the_relative_depth_rule_keeps_the_amount_of_n3_and_gives_it_to_the_deepest():
    rng = np.random.default_rng(0)
    depth, stages = rng.normal(0, 1, 200), rng.dirichlet(np.full(5, 9.0), 200)
    found = DepthRule(0.0, relative=True).apply(depth, stages)
    np.testing.assert_allclose(found.sum(axis=0), stages.sum(axis=0), atol=1e-4)
    deep = found[:, Stage.N3] > found[:, Stage.N2]
    assert depth[deep].min() > np.quantile(depth[~deep], 0.95)


def test_before_any_label_the_learner_gives_what_refitting_gives():
    recording, _ = simulate_night(seed=1, n_epochs=60)
    model = sleepnet.load_model("builtin")
    learner = Learner(recording, model, picked=False)
    np.testing.assert_allclose(
        learner.predict(Hypnogram(np.full(60, -1))).probabilities,
        refit(learner.night, model.predict(learner.night)).probabilities,
        atol=1e-5,
    )


@pytest.mark.filterwarnings("ignore::sleepnet.SleepnetWarning")
def test_adapt_starts_from_the_built_in_model_on_any_page_length_unless_told_not_to(tmp_path):
    recording, scored = simulate_night(seed=1, n_epochs=90, epoch_seconds=20)
    few = replace(scored, stages=np.where(np.arange(90) % 9, -1, scored.stages))
    result = sleepnet.adapt(recording, few)
    assert result.summary()["pretrained"] == "builtin" and result.hypnogram.epoch_seconds == 20
    again = sleepnet.load_model(result.model.save(tmp_path / "model")).predict(result.night)
    np.testing.assert_allclose(again.probabilities, result.hypnogram.probabilities, atol=1e-5)
    assert sleepnet.adapt(recording, few, pretrained=False).model.start is None


def test_a_model_stored_without_the_refit_takes_its_start_as_it_is(night, tmp_path):
    stager = FewLabelStager(init="builtin").fit([night.keep_labels(slice(0, None, 20))])
    path = stager.save(tmp_path / "model") / "model.json"
    description = json.loads(path.read_text())
    del description["state"]["refits_start"]
    path.write_text(json.dumps(description))
    stored = sleepnet.load_model(path)
    expected = np.log(stored.start.predict(night).probabilities + 0.01)
    np.testing.assert_allclose(stored._described(night)[1], expected)
    assert not np.allclose(stager._described(night)[1], expected, atol=0.01)


@pytest.mark.parametrize("places", [[0], [299], [3, 4, 40, 250]])
def test_wake_weighs_less_the_further_it_is_from_sleep(places):
    index = np.arange(300)
    minutes = np.abs(index[:, None] - places).min(axis=1) / 3
    expected = np.maximum(np.exp(-minutes / 10), 0.01)
    np.testing.assert_allclose(near_sleep(np.isin(index, places), 20), expected)
    assert near_sleep(index < 0, 20).tolist() == [1] * 300
