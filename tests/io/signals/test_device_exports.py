from datetime import datetime, timedelta

import numpy as np
import pytest

from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.io.signals import pick_channels, read_recording, text
from tests.signal_files import noise

START = datetime(2021, 3, 2, 23, 59, 57)


def clock(seconds):
    return f"{START + timedelta(seconds=float(seconds)):%Y-%m-%d %H:%M:%S.%f}"[:-3]


def openbci(path, eeg, version, seconds=None):
    """Samples arrive, and are stamped, ten at a time."""
    seconds = np.arange(eeg.shape[1]) // 10 / 25 if seconds is None else seconds
    lines = ["%OpenBCI Raw EEG Data", "%" if version < 3 else f"%Number of channels = {len(eeg)}"]
    lines += ["%Sample Rate = 250.0 Hz"]
    if version < 5:
        lines += ["%First Column = SampleIndex", *["%Last Column = Timestamp "] * (version > 1)]
        lines += ["%Other Columns = EEG data in microvolts, followed by Accel Data (in G)"]
    else:
        names = [f"EXG Channel {n}" for n in range(len(eeg))]
        names += [*(f"Accel Channel {n}" for n in range(3)), "Other", "Other", "Analog Channel 0"]
        lines += [", ".join(["Sample Index", *names, "Timestamp", "Timestamp (Formatted)"])]
    for n, (row, time) in enumerate(zip(eeg.T, seconds, strict=True)):
        motion = [f"{0.02 * (n % 7 + axis):.3f}" if n % 10 == 0 else "0.000" for axis in range(3)]
        unix = 1.6e9 + time
        stamps = {
            1: [],
            2: [clock(time)[11:]],
            3: [f"{unix * 1000:.0f}"],
            4: [clock(time)[11:], f"{unix * 1000:.0f}"],
            5: ["192.0", "0.0", "0.0", f"{unix:.12E}", clock(time)],
        }[version]
        lines.append(", ".join([str(n % 256), *map(str, row), *motion, *stamps]))
    path.write_text("\n".join([*lines, ""]))
    return path


@pytest.mark.parametrize(("version", "count"), [(1, 8), (2, 4), (3, 2), (4, 16), (5, 8)])
def test_openbci_gives_its_eeg_at_its_own_rate(version, count, tmp_path):
    eeg = noise(count, 1000) + 40000
    picked = pick_channels(read_recording(openbci(tmp_path / "a.txt", eeg, version)))
    np.testing.assert_array_equal(picked.read(), eeg)
    assert {(c.sfreq, c.unit) for c in picked.channels} == {(250, "uV")}
    assert picked.problems == ()


def test_a_given_rate_overrules_the_header_and_the_clock_objects(tmp_path):
    with pytest.warns(SleepnetWarning) as caught:
        recording = read_recording(openbci(tmp_path / "a.txt", noise(2, 1000), 3), sfreq=125)
    assert recording.duration == 8
    assert [
        "states 250 Hz" in str(caught[0].message),
        "rows a second" in str(caught[1].message),
    ] == [True] * 2


def test_late_samples_that_catch_up_are_no_gap(tmp_path):
    seconds = np.arange(3000) / 250
    seconds[1000:1750] = 7
    assert read_recording(openbci(tmp_path / "a.txt", noise(2, 3000), 3, seconds)).gaps == ()


def mind_monitor(path, eeg, seconds, ending=""):
    lines = ["TimeStamp,Delta_TP9,Gamma_AF7,RAW_TP9,RAW_AF7,AUX_RIGHT,HeadBandOn,HSI_TP9,Elements"]
    for n, (row, time) in enumerate(zip(eeg.T, seconds, strict=True)):
        if n % 400 == 0:
            lines.append(f"{clock(time)},,,,,,,,/muse/elements/jaw_clench")
        lines.append(
            f"{clock(time)},0.{n // 26},-Infinity,{row[0]},{row[1]},{n % 9}.5,1,2.0{ending}"
        )
    path.write_text("\n".join([*lines, ""]))
    return path


@pytest.mark.parametrize("ending", ["", ","])
def test_mind_monitor_passes_over_its_events(ending, tmp_path):
    eeg = noise(2, 1280) + 800
    path = mind_monitor(tmp_path / "a.csv", eeg, np.arange(1280) / 256, ending)
    picked = pick_channels(read_recording(path, sfreq=256))
    assert (picked.names, picked.start) == (["RAW_TP9", "RAW_AF7"], START)
    assert picked.problems == ("Rows that hold an event and no samples are passed over: 4.",)
    np.testing.assert_array_equal(picked.read(), eeg)
    with pytest.raises(SleepnetError, match="clock gives about 256 Hz"):
        read_recording(path)


def test_a_lost_connection_keeps_true_time(tmp_path):
    eeg, seconds = noise(2, 2048), np.arange(2048) / 256
    seconds[1024:] += 60
    recording = read_recording(mind_monitor(tmp_path / "a.csv", eeg, seconds), sfreq=256)
    np.testing.assert_allclose(recording.gaps, [(4, 64)], atol=0.01)
    np.testing.assert_array_equal(pick_channels(recording).read()[:, -1024:], eeg[:, 1024:])


def test_a_row_a_second_is_refused_with_the_setting_to_change(tmp_path):
    with pytest.raises(SleepnetError, match=r"1 rows a second.*Constant"):
        read_recording(mind_monitor(tmp_path / "a.csv", noise(2, 600), range(600)), sfreq=256)


def test_a_large_file_is_read_in_blocks_alike(tmp_path, monkeypatch):
    path = mind_monitor(tmp_path / "a.csv", noise(2, 1280), np.arange(1280) / 256)
    whole = read_recording(path, sfreq=256)
    monkeypatch.setattr(text, "_WHOLE_BYTES", 10_000)
    monkeypatch.setattr(text, "_BLOCK_BYTES", 7_000)
    np.testing.assert_array_equal(read_recording(path, sfreq=256).read(), whole.read())
    with path.open("a") as file:
        file.write("oops\n")
    with pytest.raises(SleepnetError, match="line 1286"):
        read_recording(path, sfreq=256)
