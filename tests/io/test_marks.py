from dataclasses import replace
from datetime import datetime

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepnet.core import Recording, SleepnetError, SleepnetWarning
from sleepnet.io.marks import read_marks

EXPECTED = [[12.5, 0.75], [1282.24, 1.5]]
RECORDING = Recording.from_array(np.zeros(1800), 1)


def rows(marks):
    return np.c_[marks.onset, marks.duration].round(3).tolist()


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8", **options):
        (tmp_path / "marks.txt").write_bytes(text.encode(encoding))
        return rows(read_marks(tmp_path / "marks.txt", **options))

    return call


@pytest.mark.parametrize(
    "text",
    [
        "[vis1_Spindles/C3-A1]\n   12.5000\t    0.7500\n 1282.2400\t    1.5000\n",
        "1282.24 1.5\r\n\r\n12.5 0.75\r\n",
        "12,5;0,75\n1282,24;1,5",
        "12,5 0,75\n1282,24 1,5",
        "12.5, 0.75\n1282.24, 1.5",
        "2024 study\n[marks]\n12.5\t0.75\n1282.24\t1.5",
        "onset,duration\n12.5,0.75\n1282.24,1.5\n",
        "Night 1\n\nDURATION;Onset\n0,75;12,5\n;\n1,5;1282,24\n",
        "Start,Peak,End,Duration\n12.5,13,13.25,0.75\n1282.24,1283,1283.74,1.5\n",
        "start,end\n12.5,13.25\n1282.24,1283.74\n",
        "onset [ms],duration [ms]\n12500,750\n1282240,1500\n",
        "onset\tduration\ttrial_type\n0\t30\tN2\n12.5\t0.75\tSpindle\n1282.24\t1.5\tfast_spindle\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_layouts(read, text, encoding):
    assert read(text, encoding) == EXPECTED


@pytest.mark.parametrize("text", ["[vis1_Spindles/C3-A1]\n", "onset,duration,frequency\n"])
def test_a_header_alone_means_no_marks(read, text):
    assert read(text) == []


def test_edf_annotations_and_a_cropped_raw(tmp_path):
    events = [(0, 30, "Sleep stage 2"), (5, 1, "K-complex")]
    events += [(onset, duration, "SpindleE1") for onset, duration in EXPECTED]
    edfio.Edf([], annotations=[edfio.EdfAnnotation(*e) for e in events]).write(tmp_path / "a.edf")
    assert rows(read_marks(tmp_path / "a.edf", recording=RECORDING)) == EXPECTED
    assert rows(read_marks(tmp_path / "a.edf", label="k complex")) == [[5, 1]]
    raw = mne.io.RawArray(np.zeros((1, 13000)), mne.create_info(1, 10), verbose="error")
    raw.set_annotations(mne.Annotations(*zip(*events, strict=True)))
    assert rows(read_marks(raw.annotations)) == EXPECTED
    assert rows(read_marks(raw.crop(10))) == [[2.5, 0.75], [1272.24, 1.5]]


def test_clock_times_need_the_recordings_start(read):
    text = "time,duration\n23:59:12.5,0.75\n00:20:22.24,1.5\n"
    assert read(text, recording=replace(RECORDING, start=datetime(2020, 1, 1, 23, 59))) == EXPECTED
    with pytest.raises(SleepnetError, match="clock"):
        read(text, recording=RECORDING)


def test_marks_without_a_duration_last_a_second(read):
    with pytest.warns(SleepnetWarning, match="no duration"):
        assert read("onset\n4\n") == [[4, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no marks"),
        ("[Hypnogram]\n5\n5\n", "one column"),
        ("[x]\n1 1\n2 oops\n", "line 3"),
        ("[x]\n1 1\n2O 1\n", "line 3"),
        ("[x]\nNaN 1\n2 1\n", "line 2"),
        ("Anfang,duration\n5,1\n", "no column 'onset'"),
        ("onset,duration\n5,-1\n", "lasts -1"),
        ("100 101\n", "onset and end"),
        ("onset,duration,stage\n0,30,N2\n", "lasts 30"),
        ("onset,duration,event\n1,1,arousal\n5,1,apnea\n", "mark_label="),
        ("onset,duration\n90000,1\n", "recording"),
    ],
)
def test_bad_files_are_named(read, text, message):
    with pytest.raises(SleepnetError, match=rf"marks\.txt.*{message}"):
        read(text, recording=RECORDING)


@given(
    st.lists(st.tuples(st.integers(0, 10**6), st.integers(1, 300)), min_size=1, max_size=5),
    st.sampled_from(["\t", " ", "   ", ",", ";", " \t"]),
)
def test_any_marks_read_back(read, pairs, separator):
    marks = [[onset / 100, duration / 100] for onset, duration in pairs]
    text = "\n".join(f"{onset:.2f}{separator}{duration:.2f}" for onset, duration in marks)
    assert sorted(read(text)) == sorted(marks)


def test_dreams_files_read_as_numpy_reads_them(real_data):
    paths = sorted((real_data / "spindles").glob("Visual_scoring*"))
    assert paths
    for path in paths:
        assert rows(read_marks(path)) == sorted(np.loadtxt(path, skiprows=1).round(3).tolist())
