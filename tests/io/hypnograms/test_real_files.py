"""Every real hypnogram against MNE, or against a direct reading of its lines."""

import csv
from collections import Counter
from datetime import datetime

import edfio
import mne
import numpy as np
import pytest

from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.io.hypnograms import read_hypnogram
from sleepnet.io.hypnograms.edf import read_annotations
from sleepnet.io.signals import read_recording

RK = {"W": "W", "1": "N1", "2": "N2", "3": "N3", "4": "N3", "R": "REM"}
SC4001 = "nights/sleep-edf/SC4001EC-Hypnogram.edf"


def files(folder, pattern, count):
    found = sorted(folder.glob(pattern))
    assert len(found) == count
    return found


def rows(path, delimiter=",", encoding="utf-8"):
    with path.open(encoding=encoding, newline="") as stream:
        return list(csv.reader(stream, delimiter=delimiter, skipinitialspace=True))


def test_sleep_edf(real_data):
    for path in files(real_data, "**/*-Hypnogram.edf", 4):
        events = mne.read_annotations(path)
        expected = np.full(int((events.onset + events.duration).max() / 30), "?", dtype=object)
        for event in events:
            first, count = int(event["onset"] / 30), int(event["duration"] / 30)
            expected[first : first + count] = RK.get(event["description"][-1], "?")
        assert read_hypnogram(path).labels == list(expected)
        assert read_hypnogram(events).labels == list(expected)


def test_ucd(real_data):
    names = ["W", "REM", "N1", "N2", "N3", "N3", "?", "?", "?"]
    for path in files(real_data, "**/ucddb*_stage.txt", 3):
        assert read_hypnogram(path).labels == [names[code] for code in np.loadtxt(path, int)]


def test_dreams(real_data):
    names = ["N3", "N3", "N2", "N1", "REM", "W"]
    for path in files(real_data, "spindles/Hypnogram_*", 5):
        expected = [names[code] for code in np.loadtxt(path, int, skiprows=1)]
        assert read_hypnogram(path, epoch_seconds=5).labels == expected
        assert read_hypnogram(path, epoch_seconds=20).labels == expected[::4]
        majority = [Counter(expected[at : at + 6]).most_common(1)[0][0] for at in range(0, 360, 6)]
        assert read_hypnogram(path).labels == majority


def test_word_lists(real_data):
    for path in [*files(real_data, "ieeg/p*.txt", 42), real_data / "nights/dynamo/segment.txt"]:
        recording = read_recording(path.with_suffix(".edf"))
        assert read_hypnogram(path, recording=recording).labels == path.read_text().split()


def test_hmc(real_data):
    path = real_data / "formats/hmc/SN001_sleepscoring.txt"
    words = [row[4].split()[-1] for row in rows(path) if row[4].startswith("Sleep stage")]
    assert read_hypnogram(path).labels == [word.replace("R", "REM") for word in words]


def test_noxturnal(real_data):
    (path,) = files(real_data, "formats/noxturnal_csv/*", 1)
    expected = {}
    for start, _, event, *_ in rows(path, encoding="utf-16")[2:]:
        if event in ("Éveil", "N1", "N2", "N3", "REM"):
            since = datetime.strptime(start, "%d/%m/%Y %H:%M:%S") - datetime(2016, 1, 15, 22, 30)
            expected[since.seconds // 30] = event.replace("Éveil", "W")
    assert read_hypnogram(path).labels == [expected.get(i, "?") for i in range(max(expected) + 1)]


def test_bids_with_levels(real_data):
    names = {"1": "W", "2": "REM", "3": "N1", "4": "N2", "5": "N3", "6": "?"}
    for path in files(real_data, "**/ds005207/**/*Scoring_events.tsv", 2):
        assert read_hypnogram(path).labels == [names[row[2]] for row in rows(path, "\t")[1:]]
    with pytest.raises(SleepnetError, match="no sleep stages"):
        read_hypnogram(*files(real_data, "**/ds005207/**/*PSG_events.tsv", 1))


@pytest.mark.parametrize(("name", "column"), [("psg", "stage_hum"), ("headband", "stage_ai")])
def test_bids_without_levels(real_data, name, column):
    (path,) = files(real_data, f"**/ds005555/**/*{name}_events.tsv", 1)
    with pytest.raises(SleepnetError, match="mapping="):
        read_hypnogram(path)
    names = {"0": "W", "1": "N1", "2": "N2", "3": "N3", "4": "REM"}
    with pytest.warns(SleepnetWarning, match="unknown stage '(8|-2)'"):
        labels = read_hypnogram(path, column=column, mapping=names).labels
    assert labels == [names.get(row[5], "?") for row in rows(path, "\t")[1:]]


def test_fitting_to_the_real_recordings(real_data):
    recording = read_recording(real_data / "nights/sleep-edf/SC4001E0-PSG.edf")
    stages = read_hypnogram(real_data / SC4001, recording=recording)
    assert (len(stages), stages.scored.all()) == (2650, True)
    recording = read_recording(real_data / "nights/ucd/ucddb018.rec")
    assert (
        read_hypnogram(
            real_data / "nights/ucd/ucddb018_stage.txt", recording=recording
        ).scored.sum()
        == 822
    )


@pytest.mark.parametrize(
    ("hypnogram", "recording"),
    [
        ("formats/sleep_edf/SC4441EC-Hypnogram.edf", "sleep-edf/SC4001E0-PSG.edf"),
        ("formats/ucddb/ucddb002_stage.txt", "ucd/ucddb018.rec"),
        ("nights/ucd/ucddb018_stage.txt", "dynamo/segment.edf"),
        ("nights/dynamo/segment.txt", "sleep-edf/SC4001E0-PSG.edf"),
        (SC4001, "ucd/ucddb018.rec"),
        (SC4001, "dynamo/segment.edf"),
    ],
)
def test_another_nights_hypnogram_is_refused(real_data, hypnogram, recording):
    signals = read_recording(real_data / "nights" / recording)
    with pytest.raises(SleepnetError, match="does not belong"):
        read_hypnogram(real_data / hypnogram, recording=signals)


def test_other_files_are_not_taken_for_hypnograms(real_data):
    names = [
        "formats/signals/*",
        "spindles/Visual*",
        "**/*icense.txt",
        "**/*.json",
        "*/manifest.csv",
    ]
    for path in (path for pattern in names for path in real_data.glob(pattern)):
        with pytest.raises(SleepnetError, match=path.name):
            read_hypnogram(path)


@pytest.mark.filterwarnings("ignore::UserWarning:edfio")
def test_annotations_agree_with_edfio(real_data):
    for path in files(real_data, "formats/s*/*.?df", 9):
        expected = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path).annotations
        events, _ = read_annotations(path)
        found = sorted((round(event.onset, 6), event.text) for event in events)
        assert found == sorted(
            (round(event.onset, 6), event.text) for event in expected if event.text
        )
