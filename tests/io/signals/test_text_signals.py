import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.io.signals import read_recording

NAN = np.nan


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.txt").write_bytes(text.encode(encoding))
    return read_recording(tmp_path / "a.txt", sfreq=100)


@given(
    values=st.lists(st.tuples(*[st.integers(-9999, 9999)] * 2), min_size=3, max_size=6),
    style=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " .", " ,", "|."]),
    title=st.sampled_from(["", "Export of 2 March, room 4, bed 1\n\n", "# 100 Hz\n"]),
    ending=st.sampled_from(["\n", "\r\n", "\n\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_tables_as_spreadsheets_save_them(tmp_path, values, style, title, ending, encoding):
    expected = np.array([(5, -5), *values]) / 8
    rows = [style[0].join(f"{v:.3f}".replace(".", style[1]) for v in row) for row in expected]
    text = title + ending.join([style[0].join(["C3(µV)", "C4"]), *rows, ""])
    recording = read(tmp_path, text, encoding)
    assert recording.names == ["C3", "C4"]
    np.testing.assert_array_equal(recording.read(), expected.T)


@pytest.mark.parametrize(
    ("text", "names", "values"),
    [
        ("[C3-A1]\n  -0.5\n 2\n", ["C3-A1"], [[-0.5, 2]]),
        ("[C3-A1]\n-0,5\n2,25\n", ["C3-A1"], [[-0.5, 2.25]]),
        ('[C3-A1]\n"-0,5"\n"2,25"\n', ["C3-A1"], [[-0.5, 2.25]]),
        ("[C3-A1];\n-0,5;\n;\n2;\n", ["C3-A1"], [[-0.5, 2]]),
        ("EEG Fpz-Cz\n1e1\n-2\n", ["EEG Fpz-Cz"], [[10, -2]]),
        ("1\n3\n2\n", ["EEG1"], [[1, 3, 2]]),
        ("a,b\n3,2\n1,4\n", ["a", "b"], [[3, 1], [2, 4]]),
        ("time (s),C3\n0,5\n0.01,\n0.02,NaN\n0.03,1\n", ["C3"], [[5, NAN, NAN, 1]]),
        (",0,1\n0,5.0,1\n1,4,2\n", ["EEG1", "EEG2"], [[5, 4], [1, 2]]),
        ("C3,stage,time\n5.5,W,0\n4,N2,0.01\n", ["C3"], [[5.5, 4]]),
        ('C3\nN/A\n""\n2\n1\n', ["C3"], [[NAN, NAN, 2, 1]]),
        ("C3,C4\n-,-\n2.5,1\n1,2\n", ["C3", "C4"], [[2.5, 1], [1, 2]]),
        ("# C3 C4\n2 1\n1 2\n", ["C3", "C4"], [[2, 1], [1, 2]]),
        (",C3\n0,5\n1,4\n", ["C3"], [[5, 4]]),
        ("Time,C3\n2021-03-02 22:30:00.00,5\n2021-03-02 22:30:00.01,4\n", ["C3"], [[5, 4]]),
        ("t\tC3\ns\tmV\n0\t1\n0.01\t-2\n", ["C3"], [[1000, -2000]]),
        ("Time,C3\n2 Mar 2021 22:30:00.00,5\n2 Mar 2021 22:30:00.01,4\n", ["C3"], [[5, 4]]),
        (
            'Event, C3, C4\n, 5, 1\n"blink", "", ""\n, 4, 0\n, 6, 2\n',
            ["C3", "C4"],
            [[5, 4, 6], [1, 0, 2]],
        ),
        ("C3 [V]\n0.000002\n", ["C3"], [[2]]),
        (",".join(["1", "2"] * 50), ["EEG1"], [[1, 2] * 50]),
    ],
)
def test_layouts(tmp_path, text, names, values):
    recording = read(tmp_path, text)
    assert recording.names == names
    np.testing.assert_allclose(recording.read(), values, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("W\nN1\nN2\n", "no rows of numbers"),
        ("1,5\n2,5\n", "decimal comma, or two"),
        ("oops,2.5,1.5\n1,2,3\n3,1,2\n", "line 1"),
        ("C3\n1\n2\noops\n", "line 4"),
        ("a;b\n1;2\n3;4\n5;6\n3\n", "line 5"),
        ("a,b\n#DIV/0!,2.5\n1,2\n3,4\n", "line 2"),
        ("a\n#DIV/0!\n1\n3\n", "line 2"),
        ("a\tb\n1.5\t2\n1,234\t2\n", "line 3.*thousands"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(SleepnetError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("times", "message"), [((0, 0.005, 0.01), "does not fit"), ((0, 0.01, 0.02, 9), "jumps")]
)
def test_a_time_column_checks_the_rate(tmp_path, times, message):
    with pytest.warns(SleepnetWarning, match=message):
        read(tmp_path, "time,C3\n" + "".join(f"{time},1\n" for time in times))


@pytest.mark.parametrize(
    ("line", "sfreq"),
    [
        ("# Sampling rate: 200 Hz", 200),
        ("fs=128.5", 128.5),
        ("Sample Rate (Hz),512", 512),
        ("% sampling_frequency = 0,5 kHz", 500),
        ("title:x, sampling rate:eeg_128;mot_32, version:2", 128),
        ("Sampling rate: 1,000 Hz", None),
        ("Sampling rate: 4 ms", None),
        ("fs: 100\nfs: 10", None),
    ],
)
def test_a_rate_above_the_table(tmp_path, line, sfreq):
    (tmp_path / "a.csv").write_text(f"{line}\nC3,C4\n" + "1.5,2\n0.5,1\n" * 5)
    if sfreq:
        assert read_recording(tmp_path / "a.csv").channels[0].sfreq == sfreq
    else:
        with pytest.raises(SleepnetError, match="does not state its sampling rate"):
            read_recording(tmp_path / "a.csv")


def test_names_that_do_not_fit_are_not_dropped_in_silence(tmp_path):
    with pytest.warns(SleepnetWarning, match="'C3,C4,O1' does not give each column"):
        read(tmp_path, "C3,C4,O1\n2.5,1\n1.5,2\n3.5,1\n")


def test_a_last_row_that_is_cut_off_is_left_out(tmp_path):
    with pytest.warns(SleepnetWarning, match="last row is cut off"):
        assert read(tmp_path, "a;b\n5;2\n3;4\n5;6\n3").n_samples() == 3


def test_channels_in_rows_keep_their_names(tmp_path):
    rows = (f"{name},{','.join(['1.5', '-2.5'] * 50)}" for name in ("C3", "EOG", "ECG"))
    (tmp_path / "s.csv").write_text("\n".join(rows))
    channels = read_recording(tmp_path / "s.csv", sfreq=100).channels
    assert [(c.name, c.type) for c in channels] == [("C3", "eeg"), ("EOG", "eog"), ("ECG", "ecg")]


def test_physionets_export_gives_names_and_units(tmp_path):
    head = "'Elapsed time','EEG Fpz-Cz','EOG'\n'hh:mm:ss.mmm','mV','uV'\n"
    (tmp_path / "s.csv").write_text(head + "'0:00.000',0.5,1.0\n'0:00.010',0.25,2.0\n")
    recording = read_recording(tmp_path / "s.csv", sfreq=100)
    assert (recording.names, recording.read().tolist()) == (
        ["EEG Fpz-Cz", "EOG"],
        [[500, 250], [1, 2]],
    )


def test_rows_that_are_not_one_sample_each_do_not_pass(tmp_path):
    path, values = tmp_path / "s.csv", np.random.default_rng(0).normal(0, 30, (3, 600)).round(1)
    np.savetxt(path, values, delimiter=",")
    with pytest.warns(SleepnetWarning, match="epochs of one channel"):
        read_recording(path, sfreq=20)
    path.write_text(
        "time,value\n" + "".join(f"{n // 2 / 100},{v}\n" for n, v in enumerate(values[0]))
    )
    with pytest.warns(SleepnetWarning, match="does not fit a rate of 100"):
        read_recording(path, sfreq=100)
    assert read_recording(path, sfreq=200).duration == 3  # as rounded times, they fit
    path.write_text("channel,value\nC3,1.5\nC4,2.5\nC3,0.5\nC4,1.0\n")
    with pytest.raises(SleepnetError, match="a column of its own"):
        read_recording(path, sfreq=100)
