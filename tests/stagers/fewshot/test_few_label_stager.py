from dataclasses import replace

import numpy as np
import pytest

from benchmarks import real_nights
from sleepnet.core import Hypnogram, SleepnetError, SleepnetWarning, Stage
from sleepnet.data.preprocess import prepare
from sleepnet.data.settings import Preprocessing
from sleepnet.data.simulate import simulate_night
from sleepnet.metrics.agreement import agreement
from sleepnet.stagers.classical.rules import RuleStager
from sleepnet.stagers.fewshot import FewLabelStager
from sleepnet.stagers.loading import load_model
from tests.nights import make_night

SHOWN = slice(5, None, 10)


@pytest.fixture(scope="module")
def night():
    return make_night(0, n_epochs=240, subject="a")


@pytest.fixture(scope="module")
def next_night():
    return make_night(1, n_epochs=120, subject="a")


def kappa(stager, night):
    return agreement(night.hypnogram, stager.predict(night)).kappa


def test_stages_the_rest_and_the_next_night_also_after_saving(night, next_night, tmp_path):
    stager = FewLabelStager().fit([night.keep_labels(SHOWN)])
    loaded = load_model(stager.save(tmp_path / "model"))
    for one in (night, next_night):
        assert kappa(stager, one) > 0.85
        np.testing.assert_allclose(
            loaded.predict(one).probabilities, stager.predict(one).probabilities, atol=1e-9
        )


def test_labels_hold_on_their_own_recording_only(night):
    stages = night.keep_labels(SHOWN).hypnogram.stages.copy()
    odd = np.flatnonzero(stages == Stage.N3)[1]
    stages[odd] = Stage.W
    stager = FewLabelStager().fit([night.with_hypnogram(Hypnogram(stages))])
    np.testing.assert_array_equal(stager.predict(night).stages[SHOWN], stages[SHOWN])
    assert stager.predict(make_night(1, n_epochs=240, subject="a")).confidence.max() < 1


def test_labels_overrule_the_textbook(night):
    renamed = night.with_hypnogram(Hypnogram(np.array([2, 1, 4, 0, 3])[night.hypnogram.stages]))
    assert kappa(FewLabelStager().fit([renamed.keep_labels(SHOWN)]), renamed) > 0.8


def test_meaningless_labels_give_low_confidence(night):
    noise = night.with_hypnogram(Hypnogram(np.random.default_rng(0).integers(5, size=240)))
    stager = FewLabelStager().fit([noise.keep_labels(slice(0, None, 3))])
    assert stager.fitted.held_out_accuracy < 0.4
    assert stager.predict(night).confidence[1::3].mean() < 0.5


@pytest.mark.parametrize("stage", [Stage.W, Stage.N3])
def test_a_missing_stage_is_named_and_still_found(night, stage):
    shown = night.keep_labels(SHOWN)
    stager = FewLabelStager().fit([shown.keep_labels(shown.hypnogram.stages != stage)])
    assert stage.name in stager.missing_stages
    assert (stager.predict(night).stages[night.hypnogram.stages == stage] == stage).mean() > 0.5


def test_one_label_is_enough_to_run(night):
    first = np.flatnonzero(night.hypnogram.stages == Stage.N2)[10:11]
    assert kappa(FewLabelStager().fit([night.keep_labels(first)]), night) > 0.5


@pytest.mark.parametrize("n_stages", [2, 3, 4])
def test_merged_stages(night, n_stages):
    merged = night.with_hypnogram(night.hypnogram.merged(n_stages))
    assert kappa(FewLabelStager(n_stages=n_stages).fit([merged.keep_labels(SHOWN)]), merged) > 0.7


def test_several_nights_teach_together(night, next_night):
    early = night.keep_labels(np.isin(night.hypnogram.stages, [0, 1, 2]))
    late = next_night.keep_labels(next_night.hypnogram.stages > 2)
    stager = FewLabelStager().fit([early.keep_labels(SHOWN), late.keep_labels(SHOWN)])
    assert kappa(stager, night) > 0.8


def test_many_channels_with_dead_noisy_and_absent_ones():
    names = [*(f"C{number}" for number in range(10)), "EOG", "EMG"]
    night = make_night(3, n_epochs=90, channels=names)
    signal, usable = night.signal.copy(), night.usable.copy()
    signal[:2] = np.random.default_rng(0).normal(size=signal[:2].shape)
    usable[4], usable[5, 20:60], usable[:, 70] = False, False, False
    night = replace(night, signal=signal, usable=usable)
    stager = FewLabelStager().fit([night.keep_labels(slice(2, None, 4))])
    assert len(stager.groups) == 10
    assert stager.fitted.trust.groups[0] < 0.1 * stager.fitted.trust.groups.max()
    assert np.flatnonzero(~stager.predict(night).scored).tolist() == [70]
    assert kappa(stager, night) > 0.8
    with pytest.warns(SleepnetWarning, match="lacks C0"):
        assert kappa(stager, make_night(4, 90, channels=("C8", "C9"), subject="s3")) > 0.7


@pytest.mark.parametrize(
    "settings", [Preprocessing(scaling="none"), Preprocessing(sfreq=207, epoch_seconds=10)]
)
def test_blind_to_gain_under_other_preprocessing(settings):
    recording, scored = simulate_night(seed=0, n_epochs=90, epoch_seconds=settings.epoch_seconds)
    louder = replace(recording, reader=lambda *span: 1000 * recording.reader(*span))
    night = prepare(recording, settings).with_hypnogram(scored)
    stager = FewLabelStager(settings).fit([night.keep_labels(slice(2, None, 4))])
    assert agreement(scored, stager.predict(prepare(louder, settings))).kappa > 0.8


def test_a_starting_model_counts_as_far_as_it_is_right(night, next_night):
    def weight(start):
        stager = FewLabelStager(init=start).fit([night.keep_labels(slice(0, None, 2))])
        return stager.fitted.trust.experts[2]

    good = FewLabelStager().fit([next_night])
    wrong = FewLabelStager().fit(
        [next_night.with_hypnogram(Hypnogram(4 - next_night.hypnogram.stages))]
    )
    assert weight(wrong) < 0.15
    assert weight(good) > 0.3


def test_a_coarser_starting_model_brings_its_preprocessing():
    settings = Preprocessing(epoch_seconds=20)
    night = make_night(0, n_epochs=90, preprocessing=settings)
    stager = FewLabelStager(init=RuleStager(settings, n_stages=3).fit([night]))
    assert stager.preprocessing == settings
    assert kappa(stager.fit([night.keep_labels(slice(2, None, 5))]), night) > 0.7


def test_too_short_epochs_are_refused():
    with pytest.raises(SleepnetError, match="4 s or more"):
        FewLabelStager(Preprocessing(epoch_seconds=1))


def test_five_percent_of_the_real_nights(real_data):
    kappas = []
    for pair in real_nights.real_nights(real_data).values():
        night = real_nights.as_night(*pair)
        shown = night.keep_labels(slice(10, None, 20))
        hidden = night.keep_labels(~shown.hypnogram.scored)
        kappas.append(kappa(FewLabelStager().fit([shown]), hidden))
    assert np.mean(kappas) >= 0.86
