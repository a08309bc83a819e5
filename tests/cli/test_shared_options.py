"""Options mean the same in every file command."""

import csv
import json

import numpy as np
import pytest

from tests.bursts import with_bursts


@pytest.fixture
def blocks(tmp_path, monkeypatch):
    """Two minutes with a spindle in the second, whole and as two files."""
    monkeypatch.chdir(tmp_path)
    signal = with_bursts([75])
    np.save("whole.npy", signal)
    np.save("a.npy", signal[:6000])
    np.save("b.npy", signal[6000:])
    (tmp_path / "stages.txt").write_text("W\nN1\nN2\nN3\n")


@pytest.mark.parametrize("command", ["spindles", "atoms"])
def test_consecutive_files_give_the_result_of_the_whole(run, blocks, tmp_path, command):
    options = ["--sfreq", 100, *(["--atoms", 2] if command == "atoms" else [])]
    assert "2 files as consecutive parts" in run(command, "a.npy", "b.npy", *options).err
    assert run(command, "whole.npy", *options).err == "whole: using EEG1.\n"
    parts, whole = ((tmp_path / f"{stem}.{command}.csv").read_text() for stem in ("a", "whole"))
    assert parts == whole
    assert len(whole.splitlines()) > 1


def test_hypnograms_align_with_consecutive_files_that_state_no_rate(run, blocks):
    aligned = ["--recording", "a.npy", "--recording", "b.npy", "--sfreq", 100]
    rows = csv.DictReader(run("hypnogram", "stages.txt", *aligned).out.splitlines())
    assert [row["stage"] for row in rows] == ["W", "N1", "N2", "N3"]
    score = json.loads(run("score", "stages.txt", "stages.txt", "--json", *aligned).out)
    assert score["pooled"]["epochs"] == 4


@pytest.mark.parametrize("command", ["inspect", "sleepwake", "rem", "describe", "spindles"])
def test_a_format_needs_its_hypnogram(run, blocks, command):
    outcome = run(command, "whole.npy", "--sfreq", 100, "--format", "ucd")
    assert outcome.code == 2
    assert "Give one with --hypnogram" in outcome.err


@pytest.mark.parametrize("command", ["adapt", "sleepwake", "rem", "describe", "spindles", "atoms"])
def test_an_unknown_device_is_refused(run, blocks, tmp_path, command):
    outcome = run(command, "whole.npy", "--sfreq", 100, "--device", "abacus", "--out", "out")
    assert outcome.code == 2
    assert "device 'abacus'" in outcome.err
    assert not (tmp_path / "out").exists()


def test_repeated_channels_add_up(run, tmp_path):
    np.save(tmp_path / "three.npy", [with_bursts([], seed=seed) for seed in range(3)])
    picks = ["--channels", "EEG3", "--channels", "EEG1"]
    found = json.loads(run("inspect", tmp_path / "three.npy", "--sfreq", 100, *picks, "--json").out)
    assert [channel["name"] for channel in found["channels"]] == ["EEG3", "EEG1"]
