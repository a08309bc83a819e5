import warnings
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.data.inspect.signal_checks import sample_channels
from sleepnet.io.signals import read_recording, require_microvolts
from tests.signal_files import noise, write_edf

X = noise(3, 1000)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.edf"


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_units_are_per_channel_and_headers_in_either_encoding(path, encoding):
    units = {"V": 1e6, "mV": 1e3, "uV": 1, "µV": 1, "UV": 1, "nV": 1e-3, "": 1, "Ohm": 1}
    signals = {f"Tête {index}": X[0] for index in range(len(units))}
    recording = read_recording(write_edf(path, signals, units=list(units), encoding=encoding))
    assert recording.names == list(signals)
    assert [channel.unit for channel in recording.channels] == ["uV"] * 6 + ["", "Ohm"]
    np.testing.assert_allclose(recording.read(), np.outer(list(units.values()), X[0]), rtol=1e-6)


def test_unit_option_overrules_voltages_only(path):
    write_edf(path, {"C3": X[0], "C4": X[1], "Temp": X[2]}, units=["V", "", "degC"])
    recording = read_recording(path, unit="mV")
    np.testing.assert_array_equal(recording.read(), X * [[1000], [1000], [1]])
    with pytest.raises(SleepnetError, match="Use V, mV, uV"):
        read_recording(path, unit="volume")


def test_microvolts_labelled_as_volts_are_noticed(path):
    write_edf(path, {"C3": X[0]}, units="V")
    with pytest.raises(SleepnetError, match=r"night.edf.*C3 \(.*e\+07\).*unit="):
        require_microvolts(read_recording(path))
    with pytest.warns(SleepnetWarning, match="implausible"):
        require_microvolts(read_recording(path, unit="mV"))
    require_microvolts(read_recording(path, unit="uV"))


def test_an_inverted_range_inverts_and_a_broken_one_is_reported(path):
    inverted = read_recording(write_edf(path, {"C3": X[0]}, physical=("32768,0", -32767)))
    np.testing.assert_array_equal(inverted.read()[0], -X[0])
    broken = read_recording(write_edf(path, {"C3": X[0]}, physical=(0, 0)))
    assert broken.channels[0].unit == "" and "range is not valid" in broken.problems[0]


def test_mixed_rates_keep_their_own(path):
    write_edf(path, {"C3": X[0], "EMG": X[1, :10], "C4": X[2, :500]}, sfreq=[100, 1, 50])
    recording = read_recording(path, channels=["C4", "EMG"])
    assert [channel.sfreq for channel in recording.channels] == [50, 1]
    np.testing.assert_array_equal(recording.read([0])[0], X[2, :500])
    np.testing.assert_array_equal(recording.read([1], 3, 7)[0], X[1, 3:7])


def test_one_channel_of_wide_records_is_read_alone(path):
    wide = noise(3, 60_000)
    write_edf(path, dict(zip("ABC", wide, strict=True)), sfreq=20_000)
    part = read_recording(path).read([1], 19_000, 41_000)
    np.testing.assert_array_equal(part[0], wide[1, 19_000:41_000])


@given(st.integers(-5, 1800), st.integers(-5, 1800))
def test_any_span_of_a_file_with_gaps_is_at_its_true_time(path, start, stop):
    onsets = [0.5 + t for t in (0, 1, 2, 5.25, 6.25, 7.25, 8.25, 14, 15, 16)]
    recording = read_recording(write_edf(path, {"C3": X[0]}, onsets=onsets))
    expected = np.zeros(1700)
    expected[:300], expected[525:925], expected[1400:] = np.split(X[0], [300, 700])
    assert recording.gaps == ((3, 5.25), (9.25, 14))
    assert recording.start == datetime(2021, 3, 2, 22, 30, 0, 500_000)
    values = recording.read([0], start, stop)[0]
    np.testing.assert_array_equal(values, expected[max(start, 0) : max(stop, 0)])


def test_time_stamps_that_cannot_be_right(path):
    with pytest.raises(SleepnetError, match="record 3 starts at 0 s"):
        read_recording(write_edf(path, {"C3": X[0, :300]}, onsets=[0, 1, 0]))
    with pytest.raises(SleepnetError, match="366 days"):
        read_recording(write_edf(path, {"C3": X[0, :300]}, onsets=[0, 1, 10**9]))
    with pytest.warns(SleepnetWarning, match="marked continuous"):
        read_recording(write_edf(path, {"C3": X[0, :300]}, onsets=[0, 1, 50], kind="EDF+C"))


@pytest.mark.parametrize("records", [10, -1])
def test_a_cut_off_file_gives_its_whole_records(path, records):
    write_edf(path, {"C3": X[0], "C4": X[1]}, records=records)
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.warns(SleepnetWarning, match="cut off"):
        recording = read_recording(path)
    np.testing.assert_array_equal(recording.read(), X[:2, :800])


def test_the_file_size_settles_the_record_count(path):
    assert read_recording(write_edf(path, {"C3": X[0]}, records=-1)).duration == 10
    with pytest.warns(SleepnetWarning, match="header states 4"):
        assert read_recording(write_edf(path, {"C3": X[0]}, records=4)).duration == 10


@pytest.mark.parametrize(
    ("date", "time", "start"),
    [
        ("31.02.21", "22.30.00", datetime(1985, 1, 1, 22, 30)),
        ("", "22:30:00", datetime(1985, 1, 1, 22, 30)),
        ("02/03/99", " 4. 5. 6", datetime(1999, 3, 2, 4, 5, 6)),
        ("02.03.21", "25.61.00", None),
    ],
)
def test_bad_dates_do_not_stop_a_read(path, date, time, start):
    recording = read_recording(write_edf(path, {"C3": X[0]}, date=date, time=time))
    assert recording.start == start
    np.testing.assert_array_equal(recording.read()[0], X[0])


@pytest.mark.parametrize("padding", [0, 256])
def test_a_header_of_another_stated_size(path, padding):
    content = write_edf(path, {"C3": X[0]}).read_bytes()
    header = content[:184] + b"768     " + content[192:512]
    path.write_bytes(header + b" " * padding + content[512:])
    np.testing.assert_array_equal(read_recording(path).read()[0], X[0])


def test_duplicate_names_stay_apart(path):
    write_edf(path, dict(enumerate(X)), labels=["EEG", "EEG", ""])
    assert read_recording(path).names == ["EEG#1", "EEG#2", "ch3"]
    np.testing.assert_array_equal(read_recording(path, channels=["eeg"]).read(), X[:2])
    np.testing.assert_array_equal(read_recording(path, channels=["EEG#2"]).read(), X[1:2])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.edf", None, "no such file"),
        ("a.edf", b"", "is empty"),
        ("a.edf", b"<html>404</html>" * 40, "not a readable EDF"),
        ("a.edf", b"\x1f\x8b...", "Unpack"),
        ("a.xyz", b"abc", "not in a known signal format"),
        ("a.fif", b"abc", "MNE cannot read"),
    ],
)
def test_files_that_are_no_recording(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(SleepnetError, match=f"{name}.*{message}"):
        read_recording(tmp_path / name)


def test_a_rate_that_contradicts_the_file_is_refused(path):
    write_edf(path, {"C3": X[0]})
    assert read_recording(path, sfreq=100).duration == 10
    with pytest.raises(SleepnetError, match=r"its own rate \(100 Hz\)"):
        read_recording(path, sfreq=200)


@settings(max_examples=300)
@given(
    st.sampled_from([168, 176, 184, 236, 244, 248, *range(544, 664, 8), *range(904, 928, 8)]),
    st.sampled_from(["", "0", "-1", "nan", "1e99", "1e-9", "99999999", "0.5", "x", "1e30", "7"]),
)
def test_a_damaged_header_reads_or_is_explained(path, position, text):
    content = write_edf(path, {"C3": X[0], "C4": X[1]}, onsets=range(10)).read_bytes()
    path.write_bytes(content[:position] + text.encode().ljust(8) + content[position + 8 :])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SleepnetWarning)
        try:
            recording = read_recording(path)
        except SleepnetError as error:
            assert "night.edf" in str(error)
        else:
            assert len(sample_channels(recording)) == len(recording.channels)
