import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sleepnet.api.config import compose, config_folder
from sleepnet.core import SleepnetError
from sleepnet.stagers.loading import build_stager
from sleepnet.stagers.network.schedule import Schedule


@pytest.mark.parametrize(
    ("override", "hint"),
    [
        ("model=forrest", "Did you mean 'forest'"),
        ("head=transformr", "Did you mean 'transformer'"),
        ("experiment=sleep_edf20", "Did you mean 'sleep_edf_20'"),
        ("trainer.max_epoch=3", "Did you mean 'trainer.max_epochs'"),
        ("max_epochs=3", "Did you mean 'trainer.max_epochs'"),
        ("modle=forest", "Did you mean 'model'"),
        ("+head.hiden=3", "Did you mean 'hidden'"),
        ("trainer.lr=fast", "trainer.lr=fast"),
        ("trainer.precision=7", "trainer cannot start"),
        ("frontend=raw", "frontend=gabor"),
        ("encoder=tinysleepnet", "frontend=raw"),
        ("model.freeze=[encoder]", "init=MODEL"),
        ("init=nowhere", "no model here"),
        ("model.crf=no", "true or false"),
        ("frontend.learnable=off", "true or false"),
        ("trainer.compile=no", "true or false"),
        ("trainer.lightning.max_stepz=1", "max_stepz"),
        ("trainer.optimizer=adam", "Did you mean 'adamw'"),
        ("callbacks=[3]", "pytorch_lightning.Callback"),
        ("trainer.devices=two", "a list such as"),
        ("pretrained=no", "auto, true or false"),
        ("trust=no", "true or false"),
        ("data.skip_bad=no", "true or false"),
        ("trainer.precision=64", "bf16-mixed"),
        ("model.montage=3", "no list"),
        ("encoder.widths=[]", "encoder cannot be built"),
        ("n_stages=5.0", "5, 4, 3 or 2"),
        ("seed=-1", "whole number"),
        ("train", "key=value"),
    ],
)
def test_a_bad_setting_gets_a_cure(run, tmp_path, override, hint):
    corpus = ("data.subjects=1", "data.hours=0.2", "pretrained=false")
    outcome = run("train", *corpus, override, f"out={tmp_path}")
    assert outcome.code == 2 and hint in outcome.err


@settings(max_examples=15)
@given(st.text("a1 é,=[]()'\\${}:", min_size=1).map("x{}".format))
def test_paths_stay_text(path):
    assert compose("train", [f"out={path}"])["out"] == path


def test_a_mistyped_keyword_gets_a_suggestion():
    with pytest.raises(SleepnetError, match="Did you mean 'seed'"):
        compose("train", options={"sed": 1})


def test_a_tilde_is_the_home_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert compose("train", options={"out": "~/run"})["out"] == str(tmp_path / "run")


def test_the_schedules_defaults_are_those_of_the_config():
    assert Schedule.of(compose("train")["trainer"]) == Schedule()


@pytest.mark.parametrize("name", sorted(p.stem for p in (config_folder() / "trainer").iterdir()))
def test_trainer_presets_are_valid(name):
    schedule = build_stager(compose("train", [f"trainer={name}"])).schedule
    assert (schedule.accelerator == "gpu") == (name not in ("default", "sgd"))
