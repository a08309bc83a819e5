"""--config and --config-dir."""

import json

import pytest
import yaml

import sleepnet
from sleepnet.api.config import compose, save_config
from sleepnet.core import SleepnetError, SleepnetWarning
from tests.networks import QUICK, TINY_CORPUS, TINY_NETWORK

RUNS = {
    "defaults": ("train",),
    "parts": ("train", "head=none", "frontend=multitaper", "trainer=sgd", "model.augment=null"),
    "preset": ("train", "model=tinysleepnet", "data=manifest", "data.path=a [1]${x}.csv"),
    "classical": ("evaluate", "experiment=gangstad", "protocol=kfold", "seed=3", "logger=wandb"),
    "own": ("evaluate", "protocol=few_label", "loss._target_=torch.nn.MultiMarginLoss"),
    "benchmark": ("benchmark", "models=[rules]", "head=tcn", "model.crf=true", "protocol=kfold"),
}


@pytest.fixture
def written(tmp_path):
    def write(content, name="settings.yaml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content) if isinstance(content, str) else save_config(content, path)
        return path

    return write


@pytest.mark.parametrize("run", RUNS)
def test_a_runs_file_gives_its_settings_and_takes_overrides(written, run):
    command, *words = RUNS[run]
    file = f"config={written(compose(command, words))}"
    more = ["seed=9", "trainer.lr=0.5"]
    assert compose(command, [file, *more]) == compose(command, [*words, *more])


@pytest.mark.parametrize("group", ["model=forest", "model=usleep", "trainer=default", "head=lstm"])
def test_a_group_on_the_command_line_replaces_the_files(written, group):
    file = f"config={written(compose('train', ['trainer=gpu', 'seed=4']))}"
    words = ["seed=4", group] if "trainer" in group else ["trainer=gpu", "seed=4", group]
    assert compose("train", [file, group]) == compose("train", words)


def test_a_benchmarks_file_is_shared_by_its_entries(written):
    shared = ["model.crf=true", "trainer.max_epochs=3", "data.subjects=2"]
    file = f"config={written(compose('benchmark', shared))}"
    for entry in ("model=network", "model=tinysleepnet"):
        assert compose("evaluate", [file, entry]) == compose("evaluate", [*shared, entry])


@pytest.mark.parametrize(
    "text",
    [
        "head: tcn\nprotocol: kfold\nprotocol.folds: 3\ntrainer: {lr: 1e-4}",
        "defaults: [evaluate, override /head: tcn, _self_]\nprotocol: {name: kfold, folds: 3}\n"
        "trainer.lr: 0.0001",
        "\ufeffhead:\r\n  _target_: sleepnet.nn.heads.TemporalConv\r\ntrainer:\r\n  lr: 1.0e-4\r\n"
        "protocol:\r\n  name: kfold\r\n  folds: 3\r\n",
    ],
)
def test_a_short_file_equals_its_overrides(written, text):
    words = ["head=tcn", "protocol=kfold", "protocol.folds=3", "trainer.lr=1e-4", "trainer=sgd"]
    found = compose("evaluate", ["trainer=sgd"], {"config": written(text)})
    assert found == compose("evaluate", words)


def test_an_older_runs_file_starts_from_scratch_with_its_own_network(written):
    old = compose("train")
    del old["pretrained"], old["model"]["normalise"], old["trainer"]["loss"]
    old["model"]["trainer"] = old["trainer"]
    found = compose("train", options={"config": written(old)})
    assert found["pretrained"] is False and "normalise" not in found["model"]
    assert found["model"]["trainer"] == compose("train")["trainer"]


def test_a_replay_never_writes_over_its_run_and_finds_files_beside_it(written, tmp_path):
    file = written(compose("train", options={"out": tmp_path}), "config.yaml")
    assert compose("train", options={"config": file})["out"] is None
    manifest = written("", "nights.csv")
    file = written("data: manifest\ndata.path: nights.csv\nout: 2024")
    found = compose("train", options={"config": file})
    assert (found["data"]["path"], found["out"]) == (str(manifest), "2024")


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("trainer: {max_epoch: 2}", "Did you mean 'trainer.max_epochs'"),
        ("sed: 1", "Did you mean 'seed'"),
        ("model: forrest", "Did you mean 'forest'"),
        ("seed: 1\nseed: 2", "duplicate key"),
        ("trainer:\n\tlr: 1", "not valid YAML"),
        ("trainer: 3", "Give a name, or settings"),
        ("- seed", "holds no settings"),
        ("", "settings.yaml"),
        ("encoder: {_object_: my.Encoder}", "Pass it again"),
    ],
)
def test_a_bad_file_gets_a_cure(written, run, text, hint):
    outcome = run("train", "--config", written(text))
    assert outcome.code == 2 and hint in outcome.err


def test_ones_own_groups_join_sleepnets(written, run, tmp_path):
    written("defaults: [gru, _self_]\nhidden: 3", "my [conf]/head/small.yaml")
    written("stop: {_target_: a.Stop}", "my [conf]/callbacks/careful.yaml")
    own = ("--config-dir", tmp_path / "my [conf]", "--cfg")
    model = yaml.safe_load(run("train", *own, "head=small", "+callbacks=careful").out)["model"]
    assert (model["head"]["cell"], model["head"]["hidden"]) == ("gru", 3)
    assert model["trainer"]["callbacks"] == {"stop": {"_target_": "a.Stop"}}
    assert "Did you mean 'small'" in run("train", *own, "head=smal").err
    assert "+callbacks=NAME" in run("train", *own, "callbacks=careful").err
    written("hidden: 3", "my [conf]/head/gru.yaml")
    with pytest.warns(SleepnetWarning, match="is not used"):
        compose("train", options={"config_dir": own[1]})
    with pytest.raises(SleepnetError, match="is no folder"):
        compose("train", options={"config_dir": tmp_path / "none"})


@pytest.mark.slow
def test_a_replay_ends_in_the_same_weights(run, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    sleepnet.train(*TINY_CORPUS, *QUICK, *TINY_NETWORK, "seed=5", out=first)
    assert run("train", "--config", first / "config.yaml", f"out={second}").code == 0
    weights = [(out / "model/weights.safetensors").read_bytes() for out in (first, second)]
    assert weights[0] == weights[1]
    outcome = run("train", "--config", first / "config.yaml", f"out={first}")
    assert "Resuming" in outcome.err and "Pass 1" not in outcome.err


@pytest.mark.slow
def test_a_sweep_takes_a_file_and_ones_own_groups(written, run, tmp_path):
    for name, delta in (("mine_low", 0.3), ("mine_high", 0.6)):
        written(f"defaults: [rules, _self_]\ndelta: {delta}", f"conf/model/{name}.yaml")
    file = written("data: {subjects: 2, nights: 1, hours: 0.5}")
    own = ("--config", file, "--config-dir", tmp_path / "conf")
    assert run("evaluate", "-m", *own, "model=glob(mine*)", f"out={tmp_path}/out").code == 0
    stored = yaml.safe_load((tmp_path / "out/model-mine_high/config.yaml").read_text())
    metrics = json.loads((tmp_path / "out/model-mine_low/metrics.json").read_text())
    assert stored["model"]["delta"] == 0.6 and len(metrics["nights"]) == 2
