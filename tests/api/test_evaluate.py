"""evaluate, benchmark and sweeps from the command line, on a few short simulated nights."""

import csv
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from hydra import compose, initialize_config_dir
from sklearn.metrics import cohen_kappa_score

import sleepnet
from sleepnet.api.config import config_folder
from sleepnet.api.model_lists import folder_names, split_entry, take_models
from sleepnet.data.simulate import simulated_corpus
from sleepnet.evaluation.fingerprint import settings_digest
from sleepnet.evaluation.leaderboard import training_text
from sleepnet.evaluation.pretrained import Yasa
from sleepnet.evaluation.protocols import cost_notice
from sleepnet.evaluation.reports.hypnograms import models_figure
from sleepnet.report.page import Page
from tests.evaluation.stagers import NearestEpoch

PLUGIN = """
_target_: tests.evaluation.stagers.NearestEpoch
bands: 40
refuse: false
"""


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    rows = ["recording,hypnogram,subject"]
    for n, source in enumerate(simulated_corpus(subjects=3, nights=1, hours=0.4, seed=1)):
        shutil.copy(source.recording[0], folder / f"n{n}.edf")
        sleepnet.write_hypnogram(sleepnet.read_hypnogram(source.hypnogram), folder / f"n{n}.csv")
        rows.append(f"n{n}.edf,n{n}.csv,p{n}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return folder


@pytest.fixture
def data(corpus, tmp_path, monkeypatch):
    """Overrides for a private copy of the corpus, with model=nearest on offer."""
    shutil.copytree(corpus, tmp_path / "data")
    conf = shutil.copytree(config_folder(), tmp_path / "conf")
    (conf / "model/nearest.yaml").write_text(PLUGIN)
    monkeypatch.setattr("sleepnet.api.config.config_folder", lambda: conf)
    # Drawing is most of the time here, and has tests of its own.
    for part in ("night_figure", "add_agreement", "add_measure_comparison"):
        monkeypatch.setattr(f"sleepnet.evaluation.reports.evaluation.{part}", lambda *_, **__: None)
    monkeypatch.setattr(Page, "figure", lambda *_: None)
    return ["data=manifest", f"data.path={tmp_path / 'data/manifest.csv'}", "model=nearest"]


def read(path):
    if path.suffix == ".json":
        return json.loads(path.read_text())
    return list(csv.DictReader(path.read_text().splitlines()))


def test_lono_writes_what_scripts_rely_on(run, data, tmp_path):
    out = tmp_path / "out"
    done = run("evaluate", *data, "protocol=lono", f"out={out}")
    metrics = read(out / "metrics.json")
    assert f"mean kappa {metrics['mean_kappa']:.3f}" in done.out
    assert {"accuracy", "macro_f1", "kappa"} <= set(metrics["pooled"])
    for night, fold in zip(metrics["nights"], read(out / "splits.json")["folds"], strict=True):
        assert (fold["test"], fold["test_subjects"]) == ([night["id"]], [night["subject"]])
        assert night["id"] not in fold["train"]
        staged = out / f"predictions/{night['id']}.stages.csv"
        rows = [(row["reference"], row["stage"]) for row in read(staged) if row["reference"] != "?"]
        assert night["kappa"] == pytest.approx(cohen_kappa_score(*zip(*rows, strict=True)))
        again = sleepnet.score(tmp_path / f"data/{night['id']}.csv", staged).metrics
        assert again["pooled"]["kappa"] == pytest.approx(night["kappa"])
    assert "Protocol: lono" in (out / "report.html").read_text()


def test_a_rerun_trains_only_after_a_change_and_clears_only_its_own_files(run, data, tmp_path):
    def reused(*more):
        return run("evaluate", *data, *more, f"out={tmp_path / 'out'}").err.count("finished before")

    assert [reused(), reused(), reused("model.bands=20")] == [0, 3, 0]
    labels = tmp_path / "data/n0.csv"
    labels.write_text(labels.read_text().replace("N3", "N2"))
    assert reused() == 0
    (tmp_path / "out/predictions/mine.csv").touch()
    assert reused("protocol.fold=1") == 1
    assert {p.name for p in tmp_path.glob("out/predictions/*")} == {"mine.csv", "n1.stages.csv"}
    assert "only 1 of 3 folds" in (tmp_path / "out/report.html").read_text()


def test_a_rerun_rewrites_its_files_only_if_one_was_touched(data, tmp_path, monkeypatch):
    out = tmp_path / "out"

    def rewrites(*more):
        before = (out / "report.html").stat().st_ino
        os.link(out / "report.html", tmp_path / str(before))  # keeps its number from reuse
        result = sleepnet.evaluate(*data, *more, out=out)
        assert (result.metrics, result.splits) == (first.metrics, first.splits)
        (tmp_path / str(before)).unlink()
        return (out / "report.html").stat().st_ino != before

    first = sleepnet.evaluate(*data, out=out)
    assert not rewrites()
    (out / "predictions/n1.stages.csv").unlink()
    assert rewrites() and (out / "predictions/n1.stages.csv").exists()
    (out / "metrics.json").write_text("{}")
    assert [rewrites(), rewrites(), rewrites("data.skip_bad=true")] == [True, False, True]
    monkeypatch.setattr("sleepnet.api.evaluate.source_digest", lambda _: "other code")
    assert rewrites("data.skip_bad=true")


def test_predictions_keep_the_onsets_of_a_scorer_off_the_grid(data, tmp_path):
    labels = tmp_path / "data/n0.csv"
    sleepnet.write_hypnogram(sleepnet.read_hypnogram(labels).placed(0, 40), labels, first_onset=12)
    sleepnet.evaluate(*data, "protocol.fold=0", out=tmp_path)
    written = [(r["onset"], r["reference"]) for r in read(tmp_path / "predictions/n0.stages.csv")]
    assert written[:40] == [(row["onset"], row["stage"]) for row in read(labels)]


def test_editing_a_users_class_or_starting_model_changes_the_recipe(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    code, weights = tmp_path / "my_own_head.py", tmp_path / "start/weights"
    weights.parent.mkdir()
    settings = {"head": {"_target_": "my_own_head.Head"}, "init": str(weights.parent)}
    digests = set()
    for width, content in [(1, "a"), (2, "a"), (2, "b"), (2, "b")]:
        code.write_text(f"class Head:\n    width = {width}")
        weights.write_text(content)
        digests.add(settings_digest(settings))
    assert len(digests) == 3


def test_a_recording_listed_twice_is_refused_before_anything_is_written(run, data, tmp_path):
    shutil.copy(tmp_path / "data/n0.edf", tmp_path / "data/twin.edf")
    with (tmp_path / "data/manifest.csv").open("a") as manifest:
        manifest.write("\ntwin.edf,n0.csv,another")
    refused = run("evaluate", *data, "protocol=loso", f"out={tmp_path / 'out'}")
    assert refused.code == 2
    assert "n0 and twin hold the same recording" in refused.err
    assert not (tmp_path / "out").exists()


def test_a_saved_model_brings_its_own_preprocessing_and_admits_what_it_saw(run, data, tmp_path):
    model = sleepnet.train(*data, "preprocessing.highpass=3", "n_stages=3").model
    model.save(tmp_path / "model")
    saved = ["protocol=holdout", f"protocol.model={tmp_path / 'model'}", "trust=true"]
    done = run("evaluate", *data, *saved, f"out={tmp_path / 'out'}")
    metrics = read(tmp_path / "out/metrics.json")
    assert (metrics["stages"], metrics["pooled"]["kappa"]) == (["W", "NREM", "REM"], 1)
    assert "was trained on n0, n1, n2" in done.err
    assert "overstate" in (tmp_path / "out/report.html").read_text()


def test_a_saved_model_is_an_entry_on_the_same_nights_and_marked(run, data, tmp_path):
    path, out = tmp_path / "my run/model", tmp_path / "out"
    sleepnet.train(*data, "data.exclude=[n1,n2]").model.save(path)
    command = ["benchmark", *data[:2], "trust=true", f"models=[nearest,{path}]", f"out={out}"]
    done = run(*command)
    rows = {row["model"]: row for row in read(out / "leaderboard.csv")}
    facts = ("pretrained", "trained_here", "seen_nights", "nights")
    assert [rows[str(path)][key] for key in facts] == [str(path), "False", "1", "3"]
    assert [rows["nearest"][key] for key in facts] == ["", "True", "0", "3"]
    for text in (done.out, (out / "report.html").read_text()):
        assert "pretrained, saw 1 of the test nights" in text and "from scratch" in text
    assert run(*command).err.count("finished before") == 6
    sleepnet.train(*data, "data.exclude=[n0,n2]").model.save(path)
    assert run(*command).err.count("finished before") == 3


@pytest.mark.slow
def test_yasa_is_an_entry_and_stages_as_it_does_on_the_file(data, tmp_path):
    yasa = pytest.importorskip("yasa")
    result = sleepnet.evaluate(*data[:2], "model=yasa", "protocol.fold=0")
    raw = mne.io.read_raw_edf(tmp_path / "data/n0.edf", preload=True, verbose="error")
    own = yasa.SleepStaging(raw, eeg_name=raw.ch_names[0]).predict().proba
    expected = own[["WAKE", "N1", "N2", "N3", "REM"]].to_numpy()
    assert result.predictions[0].probabilities == pytest.approx(expected, abs=0.02)
    model = result.metrics["model"]
    assert model["pretrained"].startswith("YASA") and not model["trained_here"]
    (night,) = result.nights
    faint = replace(night, id="faint", signal=night.signal / 100)
    long = replace(night, id="long", signal=np.tile(night.signal, (1, 40, 1)))
    _, too_long, unit = Yasa().notices_on([night, faint, long])
    assert "on long: it scales" in too_long and "on faint: the amplitude" in unit


def test_builtin_is_tested_as_stage_gives_it(data, tmp_path):
    staged = sleepnet.stage(tmp_path / "data/n0.edf").hypnogram.probabilities
    entry = sleepnet.evaluate(*data[:2], "model=builtin", "protocol.fold=0", out=tmp_path / "a")
    replay = sleepnet.evaluate(config=tmp_path / "a/config.yaml")
    saved = sleepnet.evaluate(*data[:2], "protocol=holdout", "protocol.model=builtin")
    for result in (entry, replay, saved):
        assert result.predictions[0].probabilities == pytest.approx(staged, abs=1e-5)


@pytest.mark.slow
def test_entries_say_whether_they_are_builtin_or_start_from_it(data, tmp_path):
    brief = ["trainer.max_epochs=1", "trainer.steps_per_epoch=1", "protocol.fold=0"]
    models = ["builtin", "network", "nearest"]
    result = sleepnet.benchmark(*data[:2], *brief, models=models, out=tmp_path)
    training = {row["model"]: training_text(row) for row in result.table()}
    assert [*map(training.get, models)] == ["pretrained", "fine-tuned from builtin", "from scratch"]
    assert "starts from the built-in model" in (tmp_path / "network/report.html").read_text()
    assert "starts from" not in (tmp_path / "nearest/report.html").read_text()


def test_a_pretrained_entry_cannot_be_trained(run, data, tmp_path):
    sleepnet.train(*data).model.save(tmp_path / "model")
    saved = ["model=saved", f"model.path={tmp_path / 'model'}", "trust=true"]
    refused = run("train", *data[:2], *saved, f"out={tmp_path / 'out'}")
    assert refused.code == 2 and "init=MODEL" in refused.err


def test_the_benchmark_report_draws_every_model_under_one_spectrogram(data):
    result = sleepnet.benchmark(*data[:2], models=["nearest model.bands=1", "nearest"])
    kappas = {row["id"]: row["kappa"] for row in result.metrics["nearest"]["nights"]}
    assert [example.night.id for example in result.examples] == sorted(kappas, key=kappas.get)
    spectrogram, *hypnograms = models_figure(result.examples[0]).axes[:4]
    titles = [axes.get_title("left") for axes in hypnograms]
    assert titles[:2] == ["Scored", f"nearest: κ {min(kappas.values()):.3f}"]
    assert titles[2].startswith("nearest model.bands=1: κ")
    assert spectrogram.images or spectrogram.collections
    assert "The models on one night" in result.report().html()


def test_folds_from_a_file_reach_the_stager_with_their_validation(data, tmp_path, monkeypatch):
    sides = []

    def fit(self, nights, validation, workdir):
        sides.append([[night.subject for night in side] for side in (nights, validation)])
        self._fit(nights, workdir)

    monkeypatch.setattr(NearestEpoch, "_fit_validated", fit)
    folds = tmp_path / "folds.csv"
    folds.write_text("fold,subject,role\n1,p0,test\n1,p1,val\n2,p2,test\n2,p0,val")
    sleepnet.evaluate(*data, "protocol=file", f"protocol.path={folds}", out=tmp_path / "out")
    assert sides == [[["p2"], ["p1"]], [["p1"], ["p0"]]]
    replay = ["protocol=file", f"protocol.path={tmp_path / 'out/splits.json'}"]
    sleepnet.evaluate(*data, *replay)
    assert sides[2:] == sides[:2]


def test_many_folds_are_told_before_any_night_is_read(data, monkeypatch):
    monkeypatch.setattr("sleepnet.evaluation.protocols._MANY_FOLDS", 2)
    sleepnet.evaluate(*data, "protocol.fold=0")
    monkeypatch.setattr("sleepnet.api.evaluate.nights_from", None)
    with pytest.raises(sleepnet.SleepnetWarning, match="trains 3 models, each on about 2 nights"):
        sleepnet.evaluate(*data)
    notice = cost_notice({"name": "lono"}, list(map(str, range(2001))))
    assert "500 times the work of protocol=kfold" in notice


def test_a_gpu_that_a_model_cannot_use_is_told(data):
    with pytest.warns(sleepnet.SleepnetWarning, match="runs on the CPU"):
        sleepnet.evaluate(*data[:2], "model=rules", "trainer=gpu", "protocol.fold=0")


@pytest.mark.slow
def test_a_network_cut_short_goes_on_and_then_stays_finished_anywhere(run, data, tmp_path):
    tiny = ["pretrained=false", "trainer.max_epochs=2", "trainer.steps_per_epoch=2"]
    command = ["evaluate", *data[:2], *tiny, "protocol.fold=0", f"out={tmp_path}"]
    cut = run(*command, "+trainer.lightning.max_time={microseconds:1}")
    assert "provisional" in cut.err and read(tmp_path / "metrics.json")["model"]["cut_short"] == [0]
    assert "finished before" not in run(*command).err
    assert read(tmp_path / "metrics.json")["model"]["cut_short"] == []
    assert len(list(tmp_path.glob("folds/*"))) == 1
    elsewhere = ["trainer.workers=2", "trainer.accelerator=cpu", "data.workers=2"]
    assert "finished before" in run(*command, *elsewhere).err


@pytest.mark.parametrize(("devices", "writes"), [(1, True), (2, False)])
def test_a_task_writes_unless_it_trains_with_a_first(data, tmp_path, monkeypatch, devices, writes):
    monkeypatch.setenv("SLURM_PROCID", "1")
    out = tmp_path / "out"
    sleepnet.benchmark(*data, f"trainer.devices={devices}", models=["nearest"], out=out)
    assert out.exists() == (out / "nearest/metrics.json").exists() == writes


def test_few_label_uses_the_adapt_model_and_reports_its_curve(data):
    few = ["protocol.shares=[0.1,0.3]", "protocol.share=0.1"]
    result = sleepnet.evaluate(*data[:2], "protocol=few_label", "protocol.fold=0", *few)
    assert result.metrics["model"]["name"] == "FewLabel"
    assert [point["labels_per_night"] for point in result.metrics["few_label"]] == [5, 14] * 2
    assert "actively chosen" in result.report().html()


def test_benchmark_ranks_reuses_and_survives_a_failing_model(run, data, tmp_path):
    out = tmp_path / "out"
    common = ["benchmark", *data[:2], "protocol=kfold", "protocol.folds=2", f"out={out}"]
    assert run(*common, "models=[nearest]").code == 0
    more = "models=[nearest model.bands=1 seed=5,nearest model.refuse=true,nearest]"
    done = run(*common, more)
    assert (done.code, done.err.count("finished before")) == (2, 2)
    assert "nearest model.refuse=true failed: told to refuse" in done.err
    best, worst = read(out / "leaderboard.csv")
    assert (best["model"], worst["model"]) == ("nearest", "nearest model.bands=1 seed=5")
    assert float(best["kappa"]) == pytest.approx(
        read(out / "nearest/metrics.json")["pooled"]["kappa"], abs=1e-6
    )
    assert int(best["parameters"]) == 40 * int(worst["parameters"])
    assert worst["p_against_best"] == read(out / "comparisons.csv")[0]["p"] != ""
    variant = out / "nearest_model.bands-1_seed-5"
    assert read(variant / "splits.json") == read(out / "nearest/splits.json")
    assert "cannot fall below 0.25" in (out / "report.html").read_text()


@pytest.mark.parametrize(
    ("models", "why"),
    [
        ("[nearest,forrest]", "Did you mean 'forest'"),
        ("[nearest,nearest]", "once"),
        ("[nearest protocol=loso]", "same splits"),
        ("[nearest forest]", "commas between entries"),
        ("[nearest", "unclosed"),
    ],
)
def test_a_bad_entry_is_refused_before_any_training(run, data, tmp_path, models, why):
    refused = run("benchmark", *data[:2], f"models={models}", f"out={tmp_path / 'out'}")
    assert refused.code == 2
    assert why in refused.err
    assert not (tmp_path / "out").exists()


def test_entries_keep_their_brackets_and_get_folders_of_their_own():
    _, entries = take_models(["models=[a, 'b c=[1, 2]', d e='x, y']"])
    assert [split_entry(entry) for entry in entries] == [
        ["model=a"],
        ["model=b", "c=[1, 2]"],
        ["model=d", "e='x, y'"],
    ]
    names = folder_names(["a b", "a/b", "A b", "../..", "x" * 300]).values()
    assert len({name.lower() for name in names}) == 5
    assert all(Path(name).name == name and len(name) < 100 for name in names)


def test_the_leaderboard_goes_to_wandb_when_asked(data, tmp_path):
    wandb = ["logger=wandb", "logger.offline=true"]
    result = sleepnet.benchmark(*data[:2], *wandb, models=["nearest"], out=tmp_path / "out")
    (table,) = tmp_path.glob("out/wandb/offline-run-*/files/media/table/leaderboard*.json")
    assert read(table)["data"][0][:2] == ["nearest", result.table()[0]["mean_kappa"]]


def test_swept_folds_merge_into_the_result_of_one_run(run, data, tmp_path):
    out = tmp_path / "out (é), 1"
    done = run("evaluate", "-m", *data, "protocol.fold=range(3)", "model.bands=1,40", f"out={out}")
    assert done.code == 0
    assert done.err.count("to train on") == 6
    assert read(out / "model.bands-40/jobs/fold-2/metrics.json")["protocol"]["folds_run"] == [2]
    merged, single = read(out / "model.bands-40/metrics.json"), sleepnet.evaluate(*data).metrics
    assert (merged["nights"], merged["notices"]) == (single["nights"], [])
    assert [row["model"][-2:] for row in read(out / "leaderboard.csv")] == ["40", "=1"]


def test_a_sweep_of_training_runs_goes_on_past_a_failed_job(run, data, tmp_path):
    done = run("train", "-m", *data, "model.refuse=true,false", f"out={tmp_path / 'out'}")
    assert done.code == 2
    assert "told to refuse" in done.err
    (row,) = read(tmp_path / "out/leaderboard.csv")
    assert (row["model"], row["protocol"]) == ("model.refuse=False", "training_epochs")
    assert (tmp_path / "out/model.refuse-False/model/model.json").exists()


def test_submitit_runs_folds_as_local_processes(run, corpus, tmp_path):
    pytest.importorskip("submitit")
    data = ["data=manifest", f"data.path={corpus / 'manifest.csv'}", "model=rules"]
    launcher = "hydra/launcher=submitit_local"
    done = run("evaluate", "-m", *data, "protocol.fold=0,2", launcher, f"out={tmp_path}")
    assert done.code == 0
    assert "to train on" not in done.err
    assert [night["id"] for night in read(tmp_path / "metrics.json")["nights"]] == ["n0", "n2"]


def test_the_slurm_preset_composes():
    pytest.importorskip("submitit")
    with initialize_config_dir(str(config_folder()), version_base="1.3"):
        config = compose(None, ["hydra/launcher=slurm"], return_hydra_config=True)
    assert config.hydra.launcher._target_.endswith("SlurmLauncher")
    assert config.hydra.launcher.gpus_per_node == 1
