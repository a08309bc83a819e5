"""Every real signal file against an independent reader."""

import edfio
import mne
import numpy as np
import pyedflib
import pytest

from sleepnet.core import SleepnetError
from sleepnet.io.signals import pick_channels, read_recording, require_microvolts

MICROVOLTS = {"V": 1e6, "mV": 1e3}


def recorded(recording, row):
    values = recording.read([row])[0]
    times = (np.arange(len(values)) + 0.5) / recording.channels[row].sfreq
    kept = np.ones(len(values), bool)
    for start, stop in recording.gaps:
        kept &= (times < start) | (times > stop)
    return values[kept]


@pytest.mark.filterwarnings("ignore::UserWarning:edfio")
def test_every_edf_and_bdf_matches_edfio(real_data):
    files = [f for f in real_data.rglob("*") if f.suffix in (".edf", ".bdf", ".rec")]
    files = [file for file in files if "Hypnogram" not in file.name]
    assert len(files) > 40
    for file in files:
        recording = read_recording(file)
        read = edfio.read_bdf if file.suffix == ".bdf" else edfio.read_edf
        signals = read(file, header_encoding="utf-8").signals
        assert recording.names == [signal.label for signal in signals]
        for row, signal in enumerate(signals):
            expected = signal.data * MICROVOLTS.get(signal.physical_dimension, 1)
            assert recording.channels[row].sfreq == pytest.approx(signal.sampling_frequency)
            largest = np.abs(recording.channels[row].limits).max()
            assert np.abs(recorded(recording, row) - expected).max() < 3e-7 * largest, file


def test_ucd_night_matches_edflib(real_data):
    path = real_data / "nights/ucd/ucddb018.rec"
    with pyedflib.EdfReader(str(path)) as reader:
        np.testing.assert_allclose(read_recording(path).read()[0], reader.readSignal(0), atol=1e-6)


def test_bdf_and_its_raw_match_mne(real_data):
    path = real_data / "formats/signals/test_bdf_stim_channel.bdf"
    raw = mne.io.read_raw_bdf(path, verbose="error")
    for source in (path, raw):
        recording = pick_channels(read_recording(source))
        assert recording.names == ["C3", "C4", "Cz"]
        np.testing.assert_allclose(recording.read(), raw.get_data("eeg") * 1e6, rtol=1e-6)


def test_spindle_excerpts_match_numpy(real_data):
    for file in sorted(real_data.glob("spindles/excerpt*.txt")):
        recording = read_recording(file, sfreq=200)
        expected = np.array(file.read_text().split()[1:], np.float32)
        assert recording.names[0] in ("C3-A1", "CZ-A1")
        assert (recording.channels[0].type, recording.channels[0].unit) == ("eeg", "uV")
        np.testing.assert_allclose(recording.read()[0], expected, rtol=1e-6)


def test_discontinuous_file_keeps_true_time(real_data):
    path = real_data / "formats/signals/edfPlusD.edf"
    recording = read_recording(path)
    records = np.frombuffer(path.read_bytes()[3328:], np.uint8).reshape(11, -1)
    for record in records:
        onset = int(float(record[4400:].tobytes().split(b"\x14")[0]) * 200)
        ramp = (record[400:800].view("<i2") + 32768.0) * 2000 / 65535 - 1000
        np.testing.assert_allclose(recording.read([1], onset, onset + 200)[0], ramp, atol=1e-3)
    assert recording.duration - sum(stop - start for start, stop in recording.gaps) == 11


def test_only_the_eeg_of_a_90_channel_polygraph_is_picked(real_data):
    recording = read_recording(real_data / "formats/signals/subject1.edf")
    assert "C3 Impédance" in recording.names
    assert set(pick_channels(recording).names) == {
        *("C3", "C4", "F3", "F4", "O1", "O2", "M1", "M2", "M1M2"),
        *("C3-M2", "C4-M1", "F3-M2", "F4-M1", "O1-M2", "O2-M1"),
    }
    electrodes = pick_channels(recording, ["C3", "M2"])
    computed = pick_channels(electrodes, ["c3a2"]).read()
    assert np.corrcoef(computed, pick_channels(recording, ["c3a2"]).read())[0, 1] > 0.999


def test_every_intracranial_contact_is_a_brain_channel_in_microvolts(real_data):
    for file in real_data.glob("ieeg/*.edf"):
        recording = read_recording(file)
        assert pick_channels(recording).names == recording.names
        require_microvolts(recording)


def test_a_night_that_is_not_in_microvolts_names_the_cure(real_data):
    path = real_data / "nights/ucd/ucddb018.rec"
    with pytest.raises(SleepnetError, match="unit="):
        require_microvolts(read_recording(path))
    require_microvolts(read_recording(path, unit="100uV"))
