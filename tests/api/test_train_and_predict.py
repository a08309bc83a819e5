import csv
import json
import signal
import subprocess
import sys
import time

import edfio
import mne
import numpy as np
import pytest

import sleepnet
from sleepnet.data.simulate import simulate_night
from tests.layouts import write_edf, write_layout
from tests.networks import QUICK, TINY_CORPUS

SLEEPNET = [sys.executable, "-m", "sleepnet"]
SETTINGS = (
    *TINY_CORPUS,
    "trainer.max_epochs=4",
    "trainer.steps_per_epoch=12",
    "trainer.batch_epochs=32",
)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    return sleepnet.train(*SETTINGS, out=out), out


@pytest.fixture(scope="module")
def values():
    return simulate_night(seed=7, n_epochs=40, sfreq=207)[0].read()


def rows_of(path):
    with path.open() as stream:
        return list(csv.DictReader(stream))


def test_train_writes_its_files_and_says_that_the_data_is_simulated(trained):
    result, out = trained
    written = {path.name for path in out.iterdir()}
    assert {"model", "checkpoints", "config.yaml", "metrics.json", "report.html"} <= written
    metrics = json.loads((out / "metrics.json").read_text())
    assert metrics["simulated"] and metrics["measured_on"] == "validation_blocks"
    assert "simulated" in (out / "report.html").read_text() and len(result.table()) == 2
    assert "val_loss" in rows_of(out / "logs/version_0/metrics.csv")[0]


def test_validation_blocks_are_not_passed_off_as_nights(trained):
    result, out = trained
    page = (out / "report.html").read_text()
    assert "pooled κ" in page and "mean κ per night" not in page and "Sleep measures" not in page
    assert "pooled kappa" in str(result) and "mean kappa" not in str(result)
    assert not any(night["sleep_measures"] for night in result.metrics["nights"])


def test_an_exported_checkpoint_gives_the_same_probabilities_in_a_new_process(
    trained, values, tmp_path, run
):
    result, out = trained
    write_edf(tmp_path / "night.edf", values, "LA1", sfreq=207)
    assert run("export", out / "checkpoints/best.ckpt", "--out", tmp_path / "bundle").code == 0
    subprocess.run([*SLEEPNET, "predict", "bundle", "night.edf"], cwd=tmp_path, check=True)
    rows = rows_of(tmp_path / "night.stages.csv")
    assert ",".join(rows[0]) == "onset,duration,stage,confidence,p_W,p_N1,p_N2,p_N3,p_REM"
    expected = sleepnet.predict(result.model, tmp_path / "night.edf").hypnogram.probabilities
    np.testing.assert_allclose(
        [[float(v) for v in list(r.values())[4:]] for r in rows], expected, atol=2e-6
    )
    assert "simulated data alone" in (tmp_path / "night.report.html").read_text()


def test_gain_offset_and_a_raw_change_no_stage(trained, values):
    model = trained[0].model
    expected = sleepnet.predict(model, sleepnet.Recording.from_array(values, 207)).hypnogram.labels
    assert len(set(expected)) >= 3
    for gain in (0.01, 1000):
        info = mne.create_info(["odd name"], 207, "seeg")
        raw = mne.io.RawArray((values + 300.0) * gain * 1e-6, info, verbose="error")
        assert [row["stage"] for row in sleepnet.predict(model, raw).table()] == expected


def test_a_folder_goes_on_past_a_bad_file_and_keeps_equal_names_apart(
    trained, values, tmp_path, run
):
    for patient in ("a", "b"):
        write_edf(tmp_path / "in" / patient / "night.edf", values[:, : 207 * 90], sfreq=207)
    (tmp_path / "in/0-broken.edf").write_bytes(b"no")
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "Sleep stage W")]).write(
        tmp_path / "in/h.edf"
    )
    outcome = run("predict", trained[1], tmp_path / "in", "--out", tmp_path / "out")
    assert outcome.code == 2 and "1 of 3" in outcome.err and "0-broken.edf" in outcome.err
    written = sorted(path.name for path in tmp_path.glob("out/*.csv"))
    assert written == ["a_night.stages.csv", "b_night.stages.csv"]


def test_eog_alone_is_refused_by_a_model_that_never_saw_it(trained, values):
    recording = sleepnet.Recording.from_array(values, 207, ["EOG"], ["eog"])
    with pytest.raises(sleepnet.SleepnetError, match="not trained on"):
        sleepnet.predict(trained[0].model, recording, channels=["EOG"])


def test_attributions_add_up_to_the_evidence(trained, values, tmp_path):
    result = sleepnet.explain(trained[1], sleepnet.Recording.from_array(values, 207), out=tmp_path)
    assert len(result.stages) >= 3
    for stage in result.stages:
        # The path is integrated in steps, which misses a few percent at the kinks of a ReLU.
        total = stage.attribution.sum((1, 2))
        np.testing.assert_allclose(total, stage.evidence, rtol=0.05, atol=0.1)
    assert max(stage.evidence.max() for stage in result.stages) > 0.5
    assert len(rows_of(tmp_path / "recording.attribution.csv")) == 24 * len(result.stages)
    assert (tmp_path / "recording.explanation.html").read_text().count("<img") == 2


def test_the_same_command_goes_on_after_kill_9(trained, tmp_path, run):
    arguments = ["train", *SETTINGS, f"out={tmp_path}"]
    with subprocess.Popen([*SLEEPNET, *arguments]) as process:
        while process.poll() is None and not (tmp_path / "checkpoints/last.ckpt").exists():
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -signal.SIGKILL and not (tmp_path / "metrics.json").exists()
    outcome = run(*arguments)
    assert outcome.code == 0 and "Resuming" in outcome.err and "Pass 1 of" not in outcome.err
    weights = [folder / "model/weights.safetensors" for folder in (tmp_path, trained[1])]
    assert weights[0].read_bytes() == weights[1].read_bytes()


def test_two_corpora_mix_in_one_run(tmp_path, run):
    for name in ("ucd", "cap"):
        write_layout(name, tmp_path / name, subjects=1, n_epochs=30)
    roots = [f"+data.corpora.{name}.root={tmp_path / name}" for name in ("ucd", "cap")]
    assert run("train", "data=mix", *roots, *QUICK, f"out={tmp_path / 'run'}").code == 0
    assert len(json.loads((tmp_path / "run/metrics.json").read_text())["corpora"]) == 2
