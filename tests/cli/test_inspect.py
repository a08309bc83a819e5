import json
import subprocess
import sys

import numpy as np
import pytest

import sleepnet
from sleepnet.data.simulate import simulate_night
from tests.layouts import write_layout
from tests.signal_files import noise, write_edf

X = np.rint(
    simulate_night(seed=0, n_epochs=4, channels=[f"E{n}" for n in range(8)], sfreq=200)[0].read()
)


@pytest.fixture
def night(tmp_path):
    (tmp_path / "a.txt").write_text("W\nN2\nN2\nREM\n")
    signals = {"EEG C3-M2": X[0], "EOG left": X[1], "SpO2": X[2, :120]}
    return write_edf(tmp_path / "a.edf", signals, sfreq=[200, 200, 1], units=["uV", "mV", "%"])


def test_json_of_a_sound_recording(run, night):
    outcome = run("inspect", night, "--json", "--hypnogram", night.with_suffix(".txt"))
    result = json.loads(outcome.out)
    assert (outcome.code, result["duration"], result["problems"]) == (0, 120, [])
    assert [[c[key] for key in ("name", "type", "sfreq", "unit")] for c in result["channels"]] == [
        ["EEG C3-M2", "eeg", 200, "uV"],
        ["EOG left", "eog", 200, "uV"],
        ["SpO2", "misc", 1, "%"],
    ]
    assert result["channels"][0]["amplitude"] == pytest.approx(
        np.median(X[0].reshape(-1, 200).std(axis=1)), rel=0.01
    )
    assert result["stages"] == {"W": 1, "N1": 0, "N2": 2, "N3": 0, "REM": 1, "?": 0}
    assert "Roe" not in outcome.out and "2021" not in outcome.out.replace(str(night), "")


def test_every_kind_of_signal_problem_is_named(run, tmp_path):
    hum = 200 * np.sin(2 * np.pi * 60 * np.arange(X.shape[1]) / 200)
    signals = {"A1": X[0], "A2": X[0], "A3": X[1] * 0, "A4": X[2].clip(-30, 30)}
    signals |= {"A5": X[3] + hum, "A6": X[4], "A7": X[5]}
    path = write_edf(
        tmp_path / "a.edf",
        signals,
        sfreq=200,
        units=["uV"] * 5 + ["V", ""],
        onsets=[*range(60), *range(100, 160)],
        records=130,
        date="99.99.99",
    )
    outcome = run("inspect", path)
    assert (outcome.code, outcome.err) == (0, "")
    for expected in (
        "start date",
        "cut off",
        "1 gap of 40 s",
        "Identical signals: A1, A2.",
        "Flat: A3",
        "Clipped: A4",
        "60 Hz mains hum is stronger than the EEG: A5.",
        "--unit where µV matters: A6",
        "off the other channels: A6.",
        "(see --unit): A7.",
    ):
        assert outcome.out.count(expected) == 1, expected


def test_a_corpus_shows_every_problem_of_every_night(run, night, tmp_path):
    (tmp_path / "broken.edf").write_bytes(b"not an EDF" * 50)
    (tmp_path / "copy.edf").write_bytes(night.read_bytes())
    (tmp_path / "numbers.txt").write_text("0\n1\n2\n2\n")
    (tmp_path / "copy.txt").write_text("W\nN2\nN2\nREM\n")
    rows = ["Recording;Hypnogram;Subject", "a.edf;a.txt;1", "broken.edf;numbers.txt;2"]
    rows += ["absent.edf;absent.txt;3", "copy.edf;copy.txt;4"]
    (tmp_path / "list.csv").write_text("\n".join(rows), encoding="utf-16")
    result = json.loads(run("inspect", tmp_path / "list.csv", "--json").out)
    assert result["unusable"] == ["broken", "absent"] and result["stages"]["N2"] == 4
    assert [len(each["problems"]) for each in result["nights"]] == [0, 2, 2, 1]
    text = run("inspect", tmp_path / "list.csv").out
    assert "Nights: 4 (2 unusable)" in text and "copy: Its signals look like a copy" in text


def test_a_folder_and_data_settings_give_the_same(night):
    found = sleepnet.inspect(night.parent)
    configured = sleepnet.inspect("data=folder", f"data.root='{night.parent}'")
    assert found.as_dict() == configured.as_dict()
    assert (found.layout, found.stages["N2"], found.problems) == ("folder", 2, [])


def test_a_database_is_known_by_its_file_names(real_data):
    result = sleepnet.inspect(real_data / "nights/sleep-edf")
    assert (result.layout, result.problems) == ("sleep_edf", [])
    assert sum(result.stages.values()) - result.stages["?"] == 841


def test_bad_input_exits_2(run, night, tmp_path):
    (tmp_path / "empty").mkdir()
    for arguments, message in (
        ([night, "--channels", "O1"], "EEG C3-M2, EOG left, SpO2"),
        ([tmp_path / "absent.edf"], "no such file"),
        ([tmp_path / "empty"], "found no recording"),
        ([night, "data=ucd"], "not both"),
    ):
        outcome = run("inspect", *arguments)
        assert outcome.code == 2 and message in outcome.err


def test_it_loads_neither_torch_nor_mne(night):
    code = (
        "import sys, sleepnet, sleepnet.api.inspect_report; path, folder = sys.argv[1:];"
        "sleepnet.inspect(path), sleepnet.inspect(folder);"
        "sleepnet.inspect('data=folder', f'data.root={folder!r}');"
        "assert not {'torch', 'mne', 'scipy.signal'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, night, night.parent], check=True)


def test_an_inspection_is_a_result_and_keeps_its_released_table(tmp_path):
    write_layout("ucd", tmp_path / "ucd", subjects=2, n_epochs=4)
    corpus = sleepnet.inspect(tmp_path / "ucd")
    night = sleepnet.inspect(tmp_path / "ucd/ucddb002.rec")
    assert night.table == night.table() == night.channels
    assert [row["night"] for row in corpus.table("channels")] == ["ucddb002", "ucddb003"]
    assert repr(night) == "<Inspection: ucddb002, 120 s, 1 of 1 channels used>"
    for result in (night, corpus):
        saved = result.save(tmp_path / "out")
        assert json.loads(saved.read_text()) == result.summary()
        assert "C3A2" in saved.with_suffix(".html").read_text()


def test_nights_of_one_length_and_amplitude_are_no_copies(tmp_path):
    for name, values in (("a", X[0]), ("b", -X[0]), ("c", X[0])):
        write_edf(tmp_path / f"{name}.edf", {"C3": values}, sfreq=200)
    copies = [problem for problem in sleepnet.inspect(tmp_path).problems if "copy" in problem]
    assert copies == ["c: Its signals look like a copy of those of a."]


def test_a_loose_lead_is_named(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": X[0], "C4": noise(1, 24000)[0]}, sfreq=200)
    (problem,) = sleepnet.inspect(path).problems
    assert "loose lead" in problem and "C4" in problem and "C3" not in problem
