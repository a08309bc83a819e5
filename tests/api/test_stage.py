import csv
import subprocess
import sys
from functools import cache

import mne
import numpy as np
import pytest
import torch

import sleepnet
from sleepnet.api.predict import BUILTIN_MODEL, SIMULATED_MODEL
from sleepnet.core import Recording, SleepnetError, SleepnetWarning
from sleepnet.data.preprocess import chunks
from sleepnet.data.simulate import simulate_night
from sleepnet.stagers.network import inference
from tests.networks import untrained
from tests.signal_files import write_edf

NAMES, EPOCH = ["C3", "O1", "EOG"], 3000


@cache
def samples():
    return simulate_night(seed=7, n_epochs=40, channels=NAMES)[0].read()


def recording(values=None):
    values = samples() if values is None else values
    return Recording.from_array(values, 100, NAMES, ["eeg", "eeg", "eog"])


@pytest.fixture(scope="module")
def staged():
    return sleepnet.stage(recording())


def test_it_is_the_builtin_model_refitted_on_the_brain_channels(staged):
    assert staged.summary()["channels"] == ["C3", "O1"] and len(set(staged.hypnogram.labels)) > 2
    assert "40 of 40 epochs staged from C3, O1" in repr(staged)
    assert sleepnet.predict("builtin", recording(), refit=True).table() == staged.table()
    plain = sleepnet.predict("builtin", recording()).table()
    assert sleepnet.stage(recording(), refit=False).table() == plain != staged.table()


def test_eog_is_used_on_request_but_not_alone(staged):
    result = sleepnet.stage(recording(), channels=NAMES)
    assert result.summary()["channels"] == NAMES and result.table() != staged.table()
    with pytest.raises(SleepnetError, match="EEG channel with channels="):
        sleepnet.stage(recording(), channels=["EOG"])


@pytest.mark.parametrize("gains", [[1e-6], [3e4], [0.02, 700, 1]])
def test_gain_and_offset_change_nothing(staged, gains):
    volts = (samples() + 300.0) * np.array(gains)[:, None] * 1e-6
    raw = mne.io.RawArray(volts, mne.create_info(NAMES, 100, ["eeg", "eeg", "eog"]), verbose=False)
    found = sleepnet.stage(raw).hypnogram
    assert found.labels == staged.hypnogram.labels
    np.testing.assert_allclose(found.probabilities, staged.hypnogram.probabilities, atol=2e-3)


def test_threads_and_pieces_change_nothing(staged, two_threads, monkeypatch):
    monkeypatch.setattr(chunks, "_SAMPLES_PER_SPAN", 7 * EPOCH)
    monkeypatch.setattr(chunks, "_SAMPLES_PER_PIECE", 1)
    monkeypatch.setattr(inference, "_CPU_CHANNEL_EPOCHS", 14)
    found = sleepnet.stage(recording()).hypnogram.probabilities
    np.testing.assert_allclose(found, staged.hypnogram.probabilities, atol=1e-3)
    assert torch.get_num_threads() == 2


@pytest.mark.filterwarnings("ignore:.*Not EEG but")
def test_a_loose_lead_gets_no_stage_and_leaves_the_other_channel_alone():
    values = samples().copy()
    values[1] = np.random.default_rng(0).normal(size=40 * EPOCH)
    values[0, 10 * EPOCH : 14 * EPOCH] = values[1, : 4 * EPOCH]
    with pytest.warns(SleepnetWarning, match="throughout: O1"):
        both, none = (sleepnet.stage(recording(values), channels=c) for c in (None, ["O1"]))
    alone = sleepnet.stage(recording(values), channels=["C3"]).hypnogram
    assert np.flatnonzero(~both.hypnogram.scored).tolist() == [10, 11, 12, 13]
    np.testing.assert_allclose(both.hypnogram.probabilities, alone.probabilities, atol=1e-3)
    assert set(none.hypnogram.labels) == {"?"} and "loose lead" in none.report().html()
    assert none.summary()["staged"] == 0


def test_only_the_builtin_model_and_its_copies_point_to_its_card(staged, tmp_path):
    copy = sleepnet.export("builtin", out=tmp_path)
    assert staged.notices[-1] == sleepnet.predict(copy, recording()).notices[-1] == BUILTIN_MODEL
    assert sleepnet.predict(untrained(), recording(), refit=True).notices[-1] == SIMULATED_MODEL


def test_the_command_says_its_channels_and_can_skip_the_report(run, tmp_path):
    path = write_edf(tmp_path / "a.edf", dict(zip(NAMES, 10 * samples(), strict=True)))
    outcome = run("stage", path, "--out", tmp_path)
    assert outcome.code == 0 and outcome.out.strip() == str(tmp_path / "a.stages.csv")
    assert outcome.err.count("using C3, O1; not EOG") == outcome.err.count("docs/builtin.md") == 1
    assert "docs/builtin.md" in (tmp_path / "a.report.html").read_text()
    first = (tmp_path / "a.stages.csv").read_text()
    assert [row["stage"] for row in csv.DictReader(first.split())] == (
        sleepnet.stage(path).hypnogram.labels
    )
    assert run("predict", "builtin", path, "--refit", "--no-report", "--out", tmp_path).code == 0
    assert (tmp_path / "a.stages.csv").read_text() == first
    assert not (tmp_path / "a.report.html").exists()


def test_builtin_explains_but_does_not_stream(tmp_path):
    result = sleepnet.explain("builtin", recording(samples()[:, : 4 * EPOCH]))
    assert list(result.summary()["strongest_frequency"]) == [s.stage for s in result.stages]
    assert "docs/builtin.md" in result.save(tmp_path).read_text()
    with pytest.raises(SleepnetError, match=r"builtin cannot stream.*model\.causal=true"):
        sleepnet.Stream("builtin", sfreq=100, channels=["C3"])


@pytest.mark.slow
def test_the_command_loads_no_library_that_it_can_do_without(tmp_path):
    write_edf(tmp_path / "a.edf", {"C3": 10 * samples()[0]})
    code = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
        "from sleepnet.cli.main import main; main(['stage', 'a.edf', '--no-report'])"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    heavy = [
        "hydra",
        "matplotlib",
        "mne",
        "pandas",
        "pytorch_lightning",
        "scipy",
        "sklearn",
        "sympy",
        "torchaudio",
    ]
    assert "torch" in loaded and not {*heavy} & {*loaded}
