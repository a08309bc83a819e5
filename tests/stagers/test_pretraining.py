import json

import numpy as np
import pytest
import torch

import sleepnet
from sleepnet.api.config import compose
from sleepnet.core import SleepnetError
from sleepnet.stagers import builtin
from sleepnet.stagers.loading import build_stager
from sleepnet.stagers.pretraining import loop
from tests.networks import TINY_NETWORK, same_weights
from tests.nights import make_night

SHORT = ("pretraining.people=2", "pretraining.batch_epochs=16", "pretraining.workers=0")


def pretrain(*overrides, steps=9, **options):
    return sleepnet.pretrain(
        *TINY_NETWORK, *SHORT, f"pretraining.steps={steps}", *overrides, **options
    )


def test_the_shipped_model_is_small_and_comes_from_the_default_recipe():
    config = compose("pretrain")
    description = json.loads((builtin.FOLDER / "model.json").read_text())
    assert sum(path.stat().st_size for path in builtin.FOLDER.iterdir()) < 3e6
    assert build_stager(config).can_start_from(description)
    assert description["trained_on"]["nights"] == config["pretraining"]["people"]
    assert description["trained_on"]["simulated"] and not description["trained_on"]["recordings"]


def test_it_learns_and_writes_a_model_that_stages(tmp_path):
    result = pretrain("pretraining.lr=0.02", steps=80, out=tmp_path)
    losses = [row["loss"] for row in result.table()]
    assert np.mean(losses[-10:]) < 0.8 * np.mean(losses[:4])
    night = make_night(0, 30)
    np.testing.assert_array_equal(
        sleepnet.load_model(tmp_path).predict(night).probabilities,
        result.model.predict(night).probabilities,
    )
    assert "simulated people alone" in (tmp_path / "report.html").read_text()


def test_a_stopped_run_goes_on_to_the_same_weights(tmp_path, monkeypatch):
    whole, steps, real = pretrain(), [], loop._loss

    def stopping(*arguments):
        steps.append(None)
        if len(steps) == 5:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(loop, "_loss", stopping)
    with pytest.raises(KeyboardInterrupt):
        pretrain(out=tmp_path)
    resumed = pretrain(out=tmp_path)
    assert len(steps) == 10
    assert same_weights(resumed.model.network, whole.model.network)
    assert resumed.model.trained_on == whole.model.trained_on
    assert not same_weights(pretrain("seed=1", out=tmp_path).model.network, whole.model.network)


@pytest.mark.slow
def test_workers_change_no_person():
    alone, helped = pretrain(), pretrain("pretraining.workers=1")
    torch.testing.assert_close(
        alone.model.network.state_dict(), helped.model.network.state_dict(), atol=1e-3, rtol=0
    )


@pytest.mark.parametrize(
    "overrides",
    [
        (*TINY_NETWORK, "model.causal=true", "model.crf=true", "n_stages=3"),
        ("frontend=gabor_learnable", "head=none", "preprocessing.epoch_seconds=10"),
        ("model=usleep_small", "encoder.width=2", "model.context=4"),
    ],
)
def test_other_architectures_are_pretrained_alike(overrides):
    model = sleepnet.pretrain(
        *overrides, *SHORT, "pretraining.people=1", "pretraining.steps=2"
    ).model
    assert not same_weights(model.network, build_stager(compose("pretrain", overrides)).network)
    staged = model.predict(make_night(0, 30, preprocessing=model.preprocessing))
    assert staged.scored.all()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("pretraining.steps=0", "pretraining.steps is 0"),
        ("pretraining.people=1.5", "whole number"),
        ("model=forest", "Only a network"),
        ("model.montage=[C3]", "no fixed montage"),
    ],
)
def test_bad_settings_are_refused(override, message):
    with pytest.raises(SleepnetError, match=message):
        sleepnet.pretrain(override)
