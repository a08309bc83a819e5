import csv
import json

import edfio
import mne
import numpy as np
import pytest
from scipy.signal import resample_poly

from sleepnet.analysis.marks.scoring import pool
from sleepnet.analysis.spindles.call import spindles
from sleepnet.core import Events, Hypnogram, Recording, SleepnetError, SleepnetWarning
from tests.bursts import background, with_bursts

ONSETS = [10, 40, 50, 70, 100]
DREAMS_RATES = {1: 100, 3: 50, 4: 200, 6: 200, 7: 200}


def write_edf(path, **channels):
    signals = [
        edfio.EdfSignal(x, 100, label=k, physical_dimension="uV") for k, x in channels.items()
    ]
    edfio.Edf(signals).write(path)
    return path


def read_csv(path):
    with path.open() as stream:
        return list(csv.DictReader(stream))


def test_the_command_writes_every_output(run, tmp_path):
    path = write_edf(tmp_path / "a.b.edf", F3=with_bursts(ONSETS), P3=with_bursts(ONSETS, seed=1))
    (tmp_path / "stages.txt").write_text("W\nN2\nN3\nREM\n")
    (tmp_path / "one.txt").write_text("[marks]\n40 1\n60 1\n70 1\n")
    (tmp_path / "two.csv").write_text("onset,duration\n40,1\n80,1\n")
    marks = [tmp_path / "one.txt", tmp_path / "two.csv"]
    options = ["--hypnogram", tmp_path / "stages.txt", "--marks", marks[0], "--marks", marks[1]]
    outcome = run("spindles", path, *options, "--out", tmp_path)
    assert outcome.code == 0 and "union of scorers" in outcome.out

    table = read_csv(tmp_path / "a.b.spindles.csv")
    assert list(table[0])[:5] == ["onset", "duration", "frequency", "amplitude", "channels"]
    assert [round(float(row["onset"])) for row in table] == [40, 50, 70]
    assert {(r["channels"], r["kind"], r["region"]) for r in table} == {("F3;P3", "fast", "global")}
    summary = json.loads((tmp_path / "a.b.spindles.json").read_text())
    assert [row["per_minute"] for row in summary["density"]] == [3, 4, 2]
    assert summary["score"]["f1"] == pytest.approx(4 / 7)
    assert (tmp_path / "a.b.spindles.html").read_text().count("<img") == 3
    annotations = tmp_path / "a.b.spindles-annot.txt"
    assert mne.read_annotations(annotations).onset.round().tolist() == [40, 50, 70]

    for found in (tmp_path / "a.b.spindles.csv", annotations):
        again = run("score-marks", found, *marks, "--json")
        assert json.loads(again.out) == summary["score"]


def test_no_spindles_is_an_empty_table(run, tmp_path):
    outcome = run("spindles", write_edf(tmp_path / "a.edf", EEG=background(60)), "--out", tmp_path)
    assert outcome.code == 0
    assert (tmp_path / "a.spindles.csv").read_text().startswith("onset,duration,frequency,")
    assert read_csv(tmp_path / "a.spindles.csv") == []
    assert "No spindles were found" in (tmp_path / "a.spindles.html").read_text()


def test_annotations_of_a_cropped_raw_point_at_the_spindles():
    raw = mne.io.RawArray(
        with_bursts(ONSETS)[None] * 1e-6, mne.create_info(["Cz"], 100, "eeg"), verbose="error"
    )
    raw.set_meas_date(0).crop(30)
    found = spindles(raw)
    assert [round(row["onset"]) for row in found.table()] == [10, 20, 40, 70]
    assert (
        raw.set_annotations(found.annotations(raw)).annotations.onset.round().tolist() == ONSETS[1:]
    )


def test_values_that_are_not_microvolts():
    recording = Recording.from_array(with_bursts(ONSETS) * 1e-6 + 1e-4, 100)
    with pytest.warns(SleepnetWarning, match=r"--unit|unit="):
        assert len(spindles(recording)) == len(ONSETS)
    with pytest.raises(SleepnetError, match=r"--unit|unit="):
        spindles(recording, preset="paper")


def test_spindles_lost_to_the_amplitude_rule_get_a_notice():
    signal = with_bursts(ONSETS)
    assert not spindles(Recording.from_array(signal, 100)).notices
    low = Recording.from_array([signal, 0.1 * signal], 100, ["C3", "C4"])
    with pytest.warns(SleepnetWarning, match=r"5 of the 5 spindles in C4 .* min_amplitude=0"):
        found = spindles(low)
    assert len(found) == 0 and "under 13 µV" in found.summary()["notices"][0]
    assert len(spindles(low, min_amplitude=0)) == len(ONSETS)


def test_chosen_and_merged_stages():
    recording, scored = (
        Recording.from_array(with_bursts(ONSETS), 100),
        Hypnogram(np.array([0, 1, 3, 4])),
    )
    assert len(spindles(recording, hypnogram=scored, stages="w, R")) == 2
    assert len(spindles(recording, hypnogram=scored, stages=["NREM"])) == 3
    merged = spindles(recording, hypnogram=scored.merged(3))
    assert [row["stage"] for row in merged.table()] == ["NREM"] * 3
    with pytest.warns(SleepnetWarning, match="no N2"):
        assert not len(spindles(recording, hypnogram=scored, stages="N2"))


def test_channel_names_stay_text_in_the_report():
    recording = Recording.from_array(with_bursts(ONSETS[:1], seconds=30), 100, ["<b>$\\x$"])
    assert "&lt;b&gt;" in spindles(recording).report().html()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--stages", "N2"], "--hypnogram"),
        (["--iou", "0.2"], "--marks"),
        (["--min-channels", "2"], "--min-channels"),
        (["--threshold", "nan"], "threshold"),
        (["--marks", "absent.txt"], "absent.txt"),
        (["--device", "abacus"], "abacus"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(run, tmp_path, options, message):
    path = write_edf(tmp_path / "a.edf", EEG=background(30))
    outcome = run("spindles", path, *options, "--out", tmp_path / "out")
    assert outcome.code == 2 and message in outcome.err
    assert not (tmp_path / "out").exists()


def test_agreement_with_the_dreams_scorers(real_data):
    folder, tallies = real_data / "spindles", []
    for number, sfreq in DREAMS_RATES.items():
        marks = sorted(folder.glob(f"Visual_scoring?_excerpt{number}.txt"))
        found = spindles(folder / f"excerpt{number}.txt", sfreq=sfreq, marks=marks, span=(0, 1000))
        tallies.append(found.score.overall)
    assert pool(tallies).f1 >= 0.65


def test_counts_do_not_depend_on_the_rate(real_data):
    signal = np.loadtxt(real_data / "spindles" / "excerpt6.txt", skiprows=1)
    counts = [
        len(spindles(Recording.from_array(resample_poly(signal, rate, 200), rate)))
        for rate in (100, 200, 500)
    ]
    assert 50 < max(counts) <= 1.05 * min(counts)


@pytest.mark.parametrize("onsets", [[], [20, 75]])
def test_the_plot_shows_each_spindle(onsets):
    figure = spindles(Recording.from_array(with_bursts(onsets), 100)).plot()
    dots = figure.axes[0].collections[-1].get_offsets()
    assert list(dots[:, 0] * 60) == pytest.approx(onsets, abs=0.3)


@pytest.mark.parametrize(
    ("preset", "mark"), [("default", "1 s from their"), ("paper", "1.6 s from 0.4 s before")]
)
def test_a_mark_without_a_duration_has_the_presets(preset, mark):
    recording = Recording.from_array(with_bursts([10], seconds=30, peak_to_peak=100), 100)
    with pytest.warns(SleepnetWarning, match=f"taken to last {mark}"):
        found = spindles(recording, preset=preset, marks=Events([11], [0]))
    assert found.score.overall.f1 == (preset == "paper")
