"""Starting from the built-in model, for which a tiny untrained network stands in."""

import json
from dataclasses import replace

import numpy as np
import pytest
import torch

import sleepnet
from sleepnet import SleepnetError, SleepnetWarning, load_model
from sleepnet.api.config import compose
from sleepnet.stagers import builtin
from sleepnet.stagers.loading import build_stager, pretraining_notice
from sleepnet.stagers.network import blending
from sleepnet.stagers.network.module import Staging
from sleepnet.stagers.network.schedule import Schedule
from tests.networks import (
    FEW_STEPS,
    TINY_CORPUS,
    TINY_NETWORK,
    make_stager,
    same_weights,
    untrained,
)
from tests.nights import make_night


@pytest.fixture(autouse=True)
def stand_in(tmp_path, monkeypatch):
    stager = untrained(*TINY_NETWORK)
    monkeypatch.setattr(builtin, "FOLDER", stager.save(tmp_path / "stand-in"))
    return stager.network


@pytest.fixture(scope="module")
def nights():
    return [make_night(0, 30)]


def tiny(*overrides):
    return build_stager(compose("train", [*TINY_NETWORK, *overrides]))


def test_the_name_outranks_a_folder_and_says_so(stand_in, tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    assert run("export", "builtin", "--out", "builtin").code == 0
    other = untrained(*TINY_NETWORK, "seed=1")
    other.save("builtin")
    with pytest.warns(SleepnetWarning, match="For the one in this folder"):
        model = load_model("builtin")
    assert same_weights(model.network, stand_in) and model.pretrained == "builtin"
    assert same_weights(load_model(tmp_path / "builtin").network, other.network)


@pytest.mark.parametrize("setting", ["seed=3", "n_stages=3", "model.augment=null", "trainer=sgd"])
def test_its_design_starts_from_it(stand_in, setting):
    stager = tiny(setting)
    assert stager.pretrained == "builtin" and same_weights(stager.network.encoder, stand_in.encoder)


@pytest.mark.parametrize(
    "choice",
    ["head.hidden=3", "model.crf=true", "model.causal=true", "preprocessing.lowpass=30"],
)
def test_another_choice_is_never_replaced(choice):
    stager, scratch = tiny(choice), tiny(choice, "pretrained=false")
    assert stager.pretrained is None and stager.description() == scratch.description()
    with pytest.raises(SleepnetError, match="pretrained=auto"):
        tiny(choice, "pretrained=true")


@pytest.mark.parametrize(
    ("people", "overrides", "passes", "share"),
    [
        (None, [], 20, 0),
        (1, [], 10, 0.5),
        (6, [], 10, 0.25),
        (10, [], 20, 0),
        (2, ["trainer.max_epochs=20", "trainer.start_share=0"], 20, 0),
    ],
)
def test_few_people_decide_what_the_settings_leave_open(people, overrides, passes, share):
    schedule = Schedule.of(compose("train", overrides)["trainer"], tuned_on=people)
    assert (schedule.max_epochs, schedule.start_share) == (passes, share)


@pytest.mark.parametrize(
    ("accuracies", "share"),
    [((0.9, 0.85), 0.5), ((0.9, 0.5, 0.85), 0.25), ((0.9, 0.5, 0.6, 0.7), 0)],
)
def test_the_start_keeps_a_share_unless_validation_objects(
    stand_in, nights, tmp_path, monkeypatch, accuracies, share
):
    count = Staging._count

    def ever_better(self, scores, classes):
        loss = 9 if self.trainer.sanity_checking else 2 - self.current_epoch
        count(self, 0.01 * torch.eye(5)[classes] - loss, classes)

    monkeypatch.setattr(Staging, "_count", ever_better)
    tuned = tiny(*FEW_STEPS, "trainer.start_share=0").fit(nights).network
    assert not same_weights(tuned.classifier, stand_in.classifier)
    remaining = list(accuracies)
    monkeypatch.setattr(blending, "_accuracy", lambda *_: remaining.pop(0))
    first, again = (tiny(*FEW_STEPS).fit(nights, tmp_path / "run") for _ in range(2))
    expected = share * stand_in.classifier.weight + (1 - share) * tuned.classifier.weight
    for stager in (first, again, load_model(tmp_path / "run/checkpoints/best.ckpt")):
        torch.testing.assert_close(stager.network.classifier.weight, expected)
    assert (f"{share:.0%} those of the start" in pretraining_notice(again)) == bool(share)


def test_a_choice_that_init_replaces_is_told(tmp_path):
    other = untrained(*TINY_NETWORK, "head.hidden=3", "model.crf=true").save(tmp_path / "other")
    assert tiny(f"init={other}").options["crf"] and tiny(f"init={other}", "head.hidden=3")
    with pytest.warns(SleepnetWarning, match="its own head, preprocessing, so"):
        tiny(f"init={other}", "head.hidden=4", "preprocessing.lowpass=30")


@pytest.mark.parametrize(
    ("losses", "right", "kept"),
    [((1, 3, 2), True, True), ((1, 1.03, 2), True, False), ((1, 0.5, 0.4), False, True)],
)
def test_the_start_stays_until_a_pass_beats_it(
    stand_in, nights, tmp_path, monkeypatch, losses, right, kept
):
    count, step, crashes = Staging._count, Staging.training_step, [ZeroDivisionError]

    def scripted(self, scores, classes):
        loss = losses[0 if self.trainer.sanity_checking else self.current_epoch + 1]
        classes = torch.arange(len(classes)) % 2
        guessed = classes if right or self.trainer.sanity_checking else 1 - classes
        count(self, 0.01 * torch.eye(5)[guessed] - loss, classes)

    def crash_once(self, batch, index):
        if self.current_epoch == 1 and crashes:
            raise crashes.pop()
        return step(self, batch, index)

    monkeypatch.setattr(Staging, "_count", scripted)
    monkeypatch.setattr(Staging, "training_step", crash_once)
    with pytest.raises(ZeroDivisionError):
        tiny(*FEW_STEPS).fit(nights, tmp_path / "run")
    stager = load_model(tiny(*FEW_STEPS).fit(nights, tmp_path / "run").save(tmp_path / "model"))
    assert same_weights(stager.network.encoder, stand_in.encoder) == kept
    assert ("no pass beat builtin" in pretraining_notice(stager)) == kept


@pytest.mark.slow
def test_a_run_records_its_start(tmp_path):
    sleepnet.train(*TINY_CORPUS, *FEW_STEPS, *TINY_NETWORK, out=tmp_path / "run")
    metrics = json.loads((tmp_path / "run/metrics.json").read_text())
    assert metrics["model"]["pretrained"] == load_model(tmp_path / "run").pretrained == "builtin"
    assert "on top of builtin" in (tmp_path / "run/report.html").read_text(encoding="utf-8")


def test_fine_tuning_on_shuffled_clips_drops_the_context_and_says_so():
    night = make_night(0, 160)
    order = np.random.default_rng(0).permutation(160)
    arrays = {key: getattr(night, key)[:, order] for key in ("signal", "usable", "spectra")}
    clips = replace(night, hypnogram=sleepnet.Hypnogram(night.hypnogram.stages[order]), **arrays)
    stager = make_stager(*TINY_NETWORK)
    stager.start_from(untrained(*TINY_NETWORK))
    with pytest.warns(SleepnetWarning, match="in no order"):
        assert stager.fit([clips]).description()["options"]["context"] == 1
    assert stager.fit([night]).network.context == 4
