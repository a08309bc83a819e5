"""Formats that the field's libraries read. Their own writers make the files, if any."""

import json
import struct
import sys
from datetime import datetime, timedelta, timezone

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.io.signals import pick_channels, read_recording
from sleepnet.io.signals.finding import find_recordings
from tests.signal_files import noise

START = datetime(2021, 3, 2, 22, 30)
VALUES = noise(3, 1000)
ZONE = timezone(timedelta(hours=2))


def check(recording, names, values=VALUES, sfreq=100):
    assert recording.names == names
    assert {channel.sfreq for channel in recording.channels} == {sfreq}
    np.testing.assert_allclose(recording.read(), values, atol=1e-3)
    np.testing.assert_allclose(recording.read([2, 0], 333, 777), values[[2, 0], 333:777], atol=1e-3)
    assert recording.read(start=5, stop=5).shape == (3, 0)
    assert all(file.is_file() for file in recording.files)


def with_gap(values, at, samples):
    return np.hstack([values[:, :at], np.zeros((len(values), samples)), values[:, at:]])


def write_challenge_record(folder, name="tr03-0005"):
    """As in the PhysioNet Challenge of 2018: a version 4 .mat behind a WFDB header."""
    savemat(
        folder / f"{name}.mat", {"val": np.add(VALUES, [[0], [10], [0]]).astype("<i2")}, format="4"
    )
    signals = (("1/uV", "C4-M1"), ("1(10)/uV", "E1-M2"), ("1000/mV", "ECG"))
    lines = [f"{name}.mat 16+24 {gain} 16 0 0 0 0 {label}\n" for gain, label in signals]
    (folder / f"{name}.hea").write_text(f"{name} 3 100 1000\n" + "".join(lines))
    return folder / f"{name}.hea"


def test_wfdb_by_its_header_or_its_data_file(tmp_path):
    path = write_challenge_record(tmp_path)
    for name in (path, path.with_suffix(".mat")):
        check(read_recording(name), ["C4-M1", "E1-M2", "ECG"])
    assert find_recordings(tmp_path) == [path]
    path.write_text(path.read_text().replace(" 1000\n", "\n", 1))
    check(read_recording(path), ["C4-M1", "E1-M2", "ECG"])


def test_wfdb_that_is_cut_off(tmp_path):
    data = write_challenge_record(tmp_path).with_suffix(".mat")
    data.write_bytes(data.read_bytes()[: 24 + 6 * 400 + 3])
    with pytest.warns(SleepnetWarning, match="first 4 s"):
        np.testing.assert_allclose(read_recording(data).read(), VALUES[:, :400], atol=1e-3)


def test_wfdb_with_several_samples_to_a_frame(tmp_path):
    import wfdb

    signals = [VALUES[0].astype(int), VALUES[1, :250].astype(int)]
    wfdb.wrsamp(
        "a",
        25,
        ["uV", "%"],
        ["C3", "SpO2"],
        e_d_signal=signals,
        samps_per_frame=[4, 1],
        fmt=["212"] * 2,
        adc_gain=[2, 1],
        baseline=[0, 0],
        base_datetime=START,
        write_dir=str(tmp_path),
    )
    recording = read_recording(tmp_path / "a.hea")
    assert ([c.sfreq for c in recording.channels], recording.start) == ([100, 25], START)
    np.testing.assert_array_equal(recording.read([0], 7, 901)[0], VALUES[0, 7:901] / 2)


def write_trc(path, parts=()):
    """By the layout of Micromed's System 98. parts: (true sample, stored sample) pairs."""
    inputs = [(b"C3", b"A2", 0), (b"LH1", b"G2", 0), (b"ECG+", b"ECG-", 1)]
    electrodes = b"".join(
        struct.pack("<2x6s6s5ih8xH", name, ground, 0, 65535, 32768, -16384, 16384, unit, 1).ljust(
            128, b"\0"
        )
        for name, ground, unit in inputs
    )
    zones = dict.fromkeys(["ORDER", "LABCOD", "NOTE", "FLAGS", "TRONCA", "IMPED_B", "IMPED_E"], b"")
    zones |= dict.fromkeys(["MONTAGE", "COMPRESS", "AVERAGE", "HISTORY", "DVIDEO", "EVENT A"], b"")
    zones |= {"EVENT B": b"", "TRIGGER": b"", "ORDER": struct.pack("<3H", 0, 1, 2)}
    zones |= {"LABCOD": electrodes, "TRONCA": np.array(parts, "<u4").tobytes()}
    header = bytearray(b"* MICROMED  Brain-Quick file *".ljust(640, b"\0"))
    struct.pack_into("<6b", header, 128, 2, 3, 121, 22, 30, 0)
    struct.pack_into("<I4H", header, 138, 640 + 528 * len(zones), 3, 6, 100, 2)
    header[175] = 4
    for n, name in enumerate(zones):
        struct.pack_into("<8s2I", header, 176 + 16 * n, name.ljust(8).encode(), 640 + 528 * n, 528)
    body = b"".join(zone.ljust(528, b"\0") for zone in zones.values())
    path.write_bytes(header + body + (2 * VALUES.T + 32768).astype("<u2").tobytes())
    return path


def test_micromed_whole_and_reduced(tmp_path):
    names, microvolts = ["C3-A2", "LH1", "ECG+"], VALUES * [[1], [1], [1000]]
    whole = read_recording(write_trc(tmp_path / "a.TRC"))
    check(whole, names, microvolts)
    assert (whole.start, pick_channels(whole).names) == (START, names[:2])
    reduced = read_recording(write_trc(tmp_path / "b.trc", [(6000, 0), (6900, 400)]))
    check(reduced, names, with_gap(microvolts, 400, 500))
    assert (reduced.gaps, reduced.start) == (((4, 9),), START + timedelta(minutes=1))


def write_mef(path, password=""):
    from pymef.mef_session import MefSession

    session = MefSession(str(path), password, False, True)
    origin = int(START.replace(tzinfo=ZONE).timestamp() * 1e6)
    keys = (password, password * 2)
    for row, name in enumerate(["LH2", "LH10", "ECG"]):
        for segment, (first, last, onset) in enumerate([(0, 400, 0), (400, 1000, 9)]):
            begin = origin + onset * 10**6
            about = {"sampling_frequency": 100.0, "units_conversion_factor": 0.5}
            about |= {"units_description": b"uV", "acquisition_channel_number": row}
            about |= {"start_sample": first}
            span = (begin, begin + (last - first) * 10**4)
            zone = {"GMT_offset": 7200, "recording_time_offset": 0}
            session.write_mef_ts_segment_metadata(name, segment, *keys, *span, about, zone)
            counts = (2 * VALUES[row, first:last]).astype(np.int32)
            session.write_mef_ts_segment_data(name, segment, *keys, 100, counts)
    return path


def test_mef_keeps_true_time_and_the_order_of_acquisition(tmp_path):
    recording = read_recording(write_mef(tmp_path / "a.mefd"))
    check(recording, ["LH2", "LH10", "ECG"], with_gap(VALUES, 400, 500))
    assert (recording.name, recording.start, recording.gaps) == ("a", START, ((4, 9),))
    assert pick_channels(recording).names == ["LH2", "LH10"]
    next(tmp_path.rglob("*.tidx")).unlink()
    with pytest.raises(SleepnetError, match=r"tidx: is missing"):
        read_recording(tmp_path / "a.mefd")


def test_mef_with_a_password(tmp_path):
    with pytest.raises(SleepnetError, match="encrypted"):
        read_recording(write_mef(tmp_path / "a.mefd", "key"))


@pytest.mark.slow
@pytest.mark.parametrize("stamped", [False, True])
def test_nwb_applies_both_conversions(stamped, tmp_path):
    import pynwb

    file = pynwb.NWBFile("night", "id", START.replace(tzinfo=ZONE))
    group = file.create_electrode_group("shaft", "", "brain", file.create_device("amplifier"))
    file.add_electrode_column("label", "")
    file.add_electrode_column("bad", "")
    for number in range(4):
        file.add_electrode(group=group, location="x", label=f"LH{number}", bad=number == 1)
    times = 60 + np.r_[0:400, 900:1500] / 100
    series = pynwb.ecephys.ElectricalSeries(
        name="ieeg",
        data=((VALUES.T - 5) * [2, 1, 4]).astype(np.int16),
        electrodes=file.create_electrode_table_region([3, 1, 2], ""),
        conversion=1e-6,
        channel_conversion=[0.5, 1.0, 0.25],
        offset=5e-6,
        **({"timestamps": times} if stamped else {"rate": 100.0, "starting_time": 60.0}),
    )
    if stamped:
        wrapped = pynwb.ecephys.LFP()
        file.create_processing_module("ecephys", "").add(wrapped)
        wrapped.add_electrical_series(series)
    else:
        file.add_acquisition(series)
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as io:
        io.write(file)
    recording = read_recording(tmp_path / "a.nwb")
    check(recording, ["LH3", "LH1", "LH2"], with_gap(VALUES, 400, 500 * stamped))
    assert recording.start == START + timedelta(minutes=1)
    assert pick_channels(recording).names == ["LH3", "LH2"]


@pytest.mark.slow
def test_mff(tmp_path, capsys):
    from mffpy import Writer
    from mffpy.bin_writer import BinWriter

    values = noise(33, 1000).astype(np.float32)
    writer, block = Writer(str(tmp_path / "a.mff")), BinWriter(sampling_rate=250, data_type="EEG")
    block.add_block(values)
    writer.addxml("fileInfo", recordTime=START.replace(tzinfo=ZONE))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(block)
    writer.write()
    recording = read_recording(tmp_path / "a.mff")
    np.testing.assert_allclose(recording.read(), values, atol=1e-3)
    assert pick_channels(recording).names[:32] == [f"E{n}" for n in range(1, 33)]
    assert all(file.is_file() for file in recording.files)
    assert (recording.start, capsys.readouterr().out) == (START, "")


def test_dreem_and_dcsm_layouts_of_hdf5(tmp_path):
    paths = ["signals/eeg/C3_M2", "signals/emg/ECG", "signals/eog/EOG1"]
    with h5py.File(tmp_path / "dod.h5", "w") as dreem, h5py.File(tmp_path / "b.h5", "w") as other:
        dreem.attrs["description"] = json.dumps([{"path": path, "fs": 100} for path in paths])
        dreem["hypnogram"], other.attrs["sample_rate"] = [0, 1], 100
        for path, row in zip(paths, VALUES, strict=True):
            dreem[path] = other[f"channels/{path.split('/')[2]}"] = row
    for name in ("dod.h5", "b.h5"):
        recording = read_recording(tmp_path / name)
        check(recording, ["C3_M2", "ECG", "EOG1"])
        assert [channel.type for channel in recording.channels] == ["eeg", "ecg", "eog"]


def save_v73(path, variables):
    """As MATLAB does: axes reversed, text as UTF-16 codes, cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, item in value.items():
                put(node, key, item)
        elif isinstance(value, list):
            refs = group.file.require_group("#refs#")
            cells = [[put(refs, f"r{len(refs)}", item).ref] for item in value]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], np.uint16)
            node, kind = group.create_dataset(name, data=codes), "char"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T * 1.0), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def save_v5(path, variables):
    def convert(value):
        if isinstance(value, list):
            cells = np.empty(len(value), object)
            for index, item in enumerate(value):
                cells[index] = item
            return cells
        return {k: convert(v) for k, v in value.items()} if isinstance(value, dict) else value

    savemat(path, convert(variables))


LABELS, TIME = ["C3", "C4", "EOG"], np.arange(1000) / 100
FIELDTRIP = {"trial": [VALUES], "time": [TIME], "label": LABELS, "fsample": 100, "hdr": {"Fs": 512}}


@pytest.mark.parametrize("save", [save_v5, save_v73])
@pytest.mark.parametrize(
    "variables",
    [
        {"data": FIELDTRIP},
        {"x": VALUES.T / 1e3, "Fs": 100, "channel_names": LABELS, "unit": "mV", "t": TIME},
        {"EEG": {"data": VALUES, "srate": 100, "nbchan": 3, "chanlocs": {"labels": LABELS}}},
        dict(zip(LABELS, VALUES, strict=True)) | {"fs": 100, "stages": np.ones(200)},
    ],
)
def test_matlab(save, variables, tmp_path):
    save(tmp_path / "a.mat", variables)
    check(read_recording(tmp_path / "a.mat"), LABELS)


@pytest.mark.parametrize("save", [save_v5, save_v73])
@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"data": FIELDTRIP | {"trial": [VALUES, VALUES[:, :500]]}}, r"data\.trial\.2.*continuous"),
        ({"raw": VALUES, "clean": VALUES, "fs": 100}, "one continuous matrix"),
        ({"x": VALUES.reshape(3, 200, 5), "fs": 100}, r"x \(3, 200, 5\)"),
        ({"x": VALUES}, "does not state its sampling rate"),
        ({"fs": 100}, "no long array"),
    ],
)
def test_matlab_never_guesses(save, variables, message, tmp_path):
    save(tmp_path / "a.mat", variables)
    with pytest.raises(SleepnetError, match=message):
        read_recording(tmp_path / "a.mat")


@pytest.mark.slow
def test_eeglab_saved_as_version_73(tmp_path):
    from eeglabio.raw import export_set

    export_set(str(tmp_path / "a.set"), VALUES * 1e-6, 100, LABELS, fmt="v7.3")
    check(read_recording(tmp_path / "a.set"), LABELS)


NEEDS = [
    ("a.hea", b"junk", "wfdb"),
    ("a.trc", b"junk", "neo.rawio"),
    pytest.param("a.nwb", b"junk", "pynwb", marks=pytest.mark.slow),
    ("a.mefd", None, "pymef.mef_session"),
    pytest.param("a.mff", None, "mffpy", marks=pytest.mark.slow),
    ("a.h5", b"\x89HDF\r\n\x1a\n", "h5py"),
    ("a.mat", b"MATLAB 7.3", "h5py"),
    ("a.set", b"MATLAB 7.3", "pymatreader"),
]


@pytest.mark.parametrize(("name", "content", "module"), NEEDS)
def test_a_damaged_file_and_a_missing_library_are_explained(
    name, content, module, tmp_path, monkeypatch
):
    path = tmp_path / name
    path.write_bytes(content) if content else path.mkdir()
    with pytest.raises(SleepnetError, match=f"{name}: .*(cannot read it|holds no)"):
        read_recording(path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SleepnetError, match=r"pip install 'sleepnet\[formats\]'"):
        read_recording(path)
