import json
import shutil

import numpy as np
import pytest

from sleepnet.core import Recording
from sleepnet.io.signals import pick_channels, read_recording
from sleepnet.io.signals.picking import announcing_channels, can_pick
from tests.signal_files import noise, write_edf

N = 5000
NO_ELECTRODE = {
    "counter": np.arange(N) % 256,
    "short counter": np.arange(N) % 16,
    "flag": noise(1, N, seed=3)[0] > 0,
    "clock": np.arange(N) // 3,
    "band power": np.repeat(noise(1, N // 25)[0], 25),
    "accelerometer between zeros": noise(1, N)[0] * (np.arange(N) % 10 == 0),
    "accelerometer in g": 1 + noise(1, N, seed=5)[0] / 3000,
}


@pytest.mark.parametrize("kind", NO_ELECTRODE)
def test_samples_rule_out_what_names_cannot(kind, tmp_path):
    np.save(tmp_path / "a.npy", [NO_ELECTRODE[kind], *noise(2, N)])
    recording = read_recording(tmp_path / "a.npy", sfreq=250)
    assert pick_channels(recording).names == ["EEG2", "EEG3"]
    assert "EEG1" in recording.problems[0]


def test_dead_coarse_and_drifting_contacts_stay_brain_channels(tmp_path):
    signals = {
        "LA1": np.zeros(N),
        "LA2": np.rint(noise(1, N)[0] / 30),
        "LA3": noise(1, N)[0] + np.arange(N),
        "LA4": np.repeat(noise(1, N // 2)[0], 2),
    }
    recording = read_recording(write_edf(tmp_path / "a.edf", signals, sfreq=250))
    assert pick_channels(recording).names == list(signals)


def test_a_counter_does_not_hide_a_signal_of_unknown_name(tmp_path):
    signals = {"seq1": np.arange(N), "wave": noise(1, N)[0], "flag": np.ones(N)}
    recording = read_recording(write_edf(tmp_path / "a.edf", signals, sfreq=250))
    assert pick_channels(recording).names == ["wave"]


def test_every_real_intracranial_channel_is_used(real_data):
    for path in (real_data / "ieeg").glob("*.edf"):
        recording = read_recording(path)
        assert pick_channels(recording).names == recording.names


def test_a_real_sidecar_that_calls_everything_eeg(real_data, tmp_path):
    (table,) = (real_data / "formats/bids_events/ds004348").rglob("*_channels.tsv")
    shutil.copy(table, tmp_path)
    labels = [line.split("\t")[0] for line in table.read_text().splitlines()[1:]]
    path = tmp_path / table.name.replace("channels.tsv", "eeg.edf")
    write_edf(path, dict(zip(labels, noise(len(labels), 400), strict=True)))
    ears = {name for name in labels if name[:2] in ("EL", "ER")}
    scalp = {"C3", "C4", "O1", "O2", "F3", "F4", "A1", "A2"}
    assert len(ears) == 14
    assert set(pick_channels(read_recording(path)).names) == ears | scalp


def recording_of(name, *labels):
    types = ["eog" if label == "EOG" else "eeg" for label in labels]
    return Recording.from_array(noise(len(labels), 50), 100, labels, types, name)


def test_the_choice_is_said_once_and_only_when_asked(capsys):
    recording = recording_of("night", "C3", "C\x1b4", "EOG")
    pick_channels(recording)
    with announcing_channels():
        assert can_pick(recording, "EOG") and not can_pick(recording, "O1")
        pick_channels(recording)
        pick_channels(recording)
    assert capsys.readouterr() == ("", "night: using C3, C 4; not EOG.\n")


def test_a_command_says_its_channels_and_spare_inputs_are_none_of_them(run, tmp_path):
    scalp = ["F3-M2", "F4-M1", "C3-M2", "C4-M1", "O1-M2", "O2-M1"]
    others = ["CHIN1", "LAT1", "LAT2", "RAT1", "RAT2", "DIF1", "DIF2", "DIF3", "DIF4"]
    signals = dict(zip([*scalp, *others], noise(15, 3000), strict=True))
    outcome = run("spindles", write_edf(tmp_path / "a.edf", signals), "--out", tmp_path)
    assert f"a: using {', '.join(scalp)}; not {', '.join(others)}.\n" in outcome.err


def test_a_long_corpus_is_named_only_where_its_channels_change(capsys):
    with announcing_channels():
        for number in range(100):
            pick_channels(recording_of(f"n{number}", "C3" if number < 70 else "C4"))
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 12
    assert lines[-1] == "n70: using C4."


def test_a_few_missing_values_are_counted_as_such(run, tmp_path):
    values = [f"{v:g}" if n % 500 else "null" for n, v in enumerate(noise(1, 15000)[0], 1)]
    (tmp_path / "a.csv").write_text("\n".join(["Raw_Wave", *values]))
    found = json.loads(run("inspect", tmp_path / "a.csv", "--sfreq", 500, "--json").out)
    assert found["channels"][0]["amplitude"] == pytest.approx(30, rel=0.05)
    assert "Missing values in part of the sampled signal: Raw_Wave (0.2%)." in found["problems"]


def test_a_talkative_reader_leaves_json_alone(run, tmp_path):
    noise(1, 3000).astype("<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.lay").write_text(
        "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=100\nHeaderLength=0\n"
        "Calibration=0.5\nWaveformCount=1\nDataType=0\n[Patient]\nFirst=\nLast=\nSex=f\nHand=l\n"
        "ID=\nBirthDate=//\nTestDate=01/02/2021\nTestTime=22:00:00\n[ChannelMap]\nC4=1\n[Comments]\n"
    )
    (channel,) = json.loads(run("inspect", tmp_path / "a.lay", "--json").out)["channels"]
    assert (channel["name"], channel["amplitude"]) == ("C4", pytest.approx(15, rel=0.1))
