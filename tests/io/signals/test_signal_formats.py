import os
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from sleepnet.core import Recording, SleepnetError, SleepnetWarning
from sleepnet.io.signals import pick_channels, read_recording
from tests.signal_files import noise, write_edf, write_ncs

X = noise(3, 1000)


def make_raw(names=("C3", "C4", "EOG1"), types="eeg"):
    info = mne.create_info(list(names), 100.0, types)
    return mne.io.RawArray(X * 1e-6, info, verbose="error")


@pytest.mark.parametrize("name", ["a_raw.fif", "a_raw.fif.gz", "a.vhdr", "a.set"])
def test_formats_that_mne_reads(tmp_path, name):
    raw, path = make_raw(), tmp_path / name
    (raw.save if "fif" in name else raw.export)(path, verbose="error")
    recording = read_recording(path)
    assert recording.name == name.split(".")[0]
    assert [channel.type for channel in recording.channels] == ["eeg", "eeg", "eog"]
    np.testing.assert_allclose(recording.read(), X, atol=1e-3)
    np.testing.assert_allclose(recording.read([2, 0], 10, 20), X[[2, 0], 10:20], atol=1e-3)
    stored_in = "V" if "fif" in name else "uV"
    np.testing.assert_allclose(read_recording(path, unit=stored_in).read(), X, atol=1e-3)


def test_brainvision_companions(tmp_path):
    make_raw().export(tmp_path / "a.vhdr", verbose="error")
    assert read_recording(tmp_path / "a.eeg").duration == 10
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(SleepnetError, match=r"a.vhdr.*companion"):
        read_recording(tmp_path / "a.vhdr")


def test_a_cut_off_fif_gives_its_whole_buffers(tmp_path):
    path = tmp_path / "a_raw.fif"
    make_raw().save(path, verbose="error")
    os.truncate(path, path.stat().st_size - 3001)
    with pytest.warns(SleepnetWarning, match="cut off"):
        recording = read_recording(path)
    np.testing.assert_allclose(recording.read(), X[:, :700], atol=1e-3)


def write_brainvision(folder, *, points=None, marker=None, by_channel=False):
    header = folder / "a.vhdr"
    make_raw().export(header, verbose="error")
    layout = "DataOrientation=" + ("VECTORIZED" if by_channel else "MULTIPLEXED")
    layout += f"\nDataPoints={points}" if points else ""
    text = header.read_text("utf-8").replace("DataOrientation=MULTIPLEXED", layout)
    header.write_text(text, "utf-8")
    data = folder / "a.eeg"
    if by_channel:
        np.fromfile(data, "<f4").reshape(-1, 3).T.tofile(data)
    if marker:
        with (folder / "a.vmrk").open("a") as markers:
            markers.write(f"Mk9=Comment,stop,{marker},1,0\n")
    return header, data


@pytest.mark.parametrize(
    ("clue", "stray_bytes"), [({"points": 1000}, 0), ({"marker": 1001}, 0), ({}, 5)]
)
def test_a_cut_off_brainvision_file_gives_its_whole_samples(tmp_path, clue, stray_bytes):
    header, data = write_brainvision(tmp_path, **clue)
    assert read_recording(header).problems == ()
    os.truncate(data, 700 * 3 * 4 + stray_bytes)
    with pytest.warns(SleepnetWarning, match="cut off. Reading its first 7 s"):
        recording = read_recording(header)
    np.testing.assert_allclose(recording.read(), X[:, :700], atol=1e-3)


@pytest.mark.parametrize("samples", [700, 1100])
def test_brainvision_stored_by_channel_must_have_its_stated_size(tmp_path, samples):
    header, data = write_brainvision(tmp_path, points=1000, by_channel=True)
    np.testing.assert_allclose(read_recording(header).read(), X, atol=1e-3)
    os.truncate(data, samples * 3 * 4)
    with pytest.raises(SleepnetError, match="channels would be mixed up"):
        read_recording(header)


def test_splices_get_a_warning_but_trimmed_ends_do_not():
    raw = mne.concatenate_raws([make_raw(), make_raw()], verbose="error")
    with pytest.warns(SleepnetWarning, match="spliced at 10 s.*later times"):
        assert "spliced at 10 s" in read_recording(raw).problems[0]
    trimmed = make_raw().set_annotations(mne.Annotations([0, 9.99], 0, "boundary"))
    assert read_recording(trimmed).problems == ()


def test_files_without_start_times_in_a_shells_order_get_a_warning(tmp_path):
    paths = [tmp_path / f"block{number}.npy" for number in (1, 2, 10)]
    for path in paths:
        np.save(path, X)
    assert read_recording(paths, sfreq=100).problems == ()
    with pytest.warns(SleepnetWarning, match="block10 comes before block2"):
        read_recording(sorted(paths), sfreq=100)


def test_a_raw_keeps_its_types_bads_start_and_skips():
    raw = make_raw(["LA1", "LA2", "G1"], ["seeg", "seeg", "ecog"])
    raw.info["bads"] = ["LA2"]
    raw.set_meas_date(datetime(2021, 3, 2, 22, 30, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([5], [2], ["BAD_ACQ_SKIP"]))
    recording = pick_channels(read_recording(raw.crop(2)))
    assert [(c.name, c.type) for c in recording.channels] == [("LA1", "seeg"), ("G1", "ecog")]
    assert (recording.start, recording.gaps) == (datetime(2021, 3, 2, 22, 30, 2), ((3, 5),))
    np.testing.assert_allclose(recording.read(), X[[0, 2], 200:], atol=1e-4)
    assert read_recording(raw, channels=["LA2"]).names == ["LA2"]


def test_an_odd_name_is_eeg_where_types_were_set_on_purpose():
    names = ["C3", "implant", "chest"]
    assert pick_channels(read_recording(make_raw(names))).names == ["C3"]
    assert pick_channels(read_recording(make_raw(names, ["eeg", "eeg", "ecg"]))).names == names[:2]


def test_an_untyped_raw_is_typed_by_name():
    recording = pick_channels(read_recording(make_raw(types="misc")))
    np.testing.assert_allclose(recording.read(), X[:2], atol=1e-4)


def test_a_recording_can_be_given_another_unit():
    original = Recording.from_array(X, 100, ["a", "b", "c"], ["seeg", "eog", "eeg"])
    recording = read_recording(original, unit="mV", channels=["B"])
    assert recording.channels[0].type == "eog"
    np.testing.assert_array_equal(recording.read(), X[1:2] * 1000)
    np.testing.assert_array_equal(original.read(), X)


@pytest.mark.parametrize("stored", [X, X.T, X.astype(">i2"), np.asfortranarray(X), X[0]])
def test_npy_in_any_layout(tmp_path, stored):
    np.save(tmp_path / "a.npy", stored)
    recording = pick_channels(read_recording(tmp_path / "a.npy", sfreq=207))
    np.testing.assert_array_equal(recording.read(), X[: len(recording.channels)])
    assert recording.duration == 1000 / 207
    with pytest.raises(SleepnetError, match="sfreq="):
        read_recording(tmp_path / "a.npy")


@pytest.mark.parametrize("stored", [np.zeros((2, 3, 4)), np.array([{}]), np.zeros(0), X + 1j])
def test_npy_that_is_no_signal(tmp_path, stored):
    np.save(tmp_path / "a.npy", stored)
    with pytest.raises(SleepnetError, match=r"a\.npy"):
        read_recording(tmp_path / "a.npy", sfreq=100)


def test_neuralynx_folder(tmp_path):
    samples = noise(4, 512)
    write_ncs(tmp_path / "LA10.ncs", samples, inverted=True)
    write_ncs(tmp_path / "LA2.ncs", samples)
    write_ncs(tmp_path / "LA3.ncs", samples[:0])
    recording = pick_channels(read_recording(tmp_path))
    assert recording.names == ["LA2", "LA10"] and "LA3" in recording.problems[0]
    assert (recording.channels[0].sfreq, recording.start) == (2000, datetime(2021, 3, 2, 22, 30))
    np.testing.assert_array_equal(recording.read(), np.outer([0.25, -0.25], samples))


def test_neuralynx_matches_mne(tmp_path):
    pytest.importorskip("neo", reason="MNE reads Neuralynx through neo")
    for seed, name in enumerate(("LA1", "LA2")):
        write_ncs(tmp_path / f"{name}.ncs", noise(4, 512, seed), inverted=True)
    expected = mne.io.read_raw_neuralynx(tmp_path, verbose="error").get_data() * 1e6
    np.testing.assert_allclose(read_recording(tmp_path).read(), expected, atol=1e-4)


def test_neuralynx_pauses_keep_true_time(tmp_path):
    samples = noise(4, 512)
    stamps = 10**9 + np.array([0, 256_000, 1_000_000, 1_256_000])
    path = write_ncs(tmp_path / "A1.ncs", samples, microseconds=stamps, valid=[512, 88, 512, 512])
    recording = read_recording(path)
    expected = np.concatenate([samples.ravel()[:600], np.zeros(1400), samples[2:].ravel()])
    np.testing.assert_array_equal(recording.read()[0], expected / 4)
    assert recording.gaps == ((0.3, 1.0),)


def test_a_neuralynx_channel_goes_on_in_its_next_file(tmp_path):
    samples, stamps = noise(4, 512), np.arange(4) * 256_000
    later = write_ncs(tmp_path / "A1.ncs", samples[2:], microseconds=stamps[2:])
    later.rename(tmp_path / "A1_0001.ncs")
    write_ncs(tmp_path / "A1.ncs", samples[:2], microseconds=stamps[:2])
    np.testing.assert_array_equal(read_recording(tmp_path).read(), samples.reshape(1, -1) / 4)


def test_neuralynx_clock_overrules_the_nominal_rate(tmp_path):
    path = write_ncs(tmp_path / "A1.ncs", noise(50, 512), microseconds=np.arange(50) * 256_100)
    recording = read_recording(path)
    assert recording.duration == pytest.approx(50 * 0.2561) and not recording.gaps


def block(folder, name, values, time, **header):
    return write_edf(folder / name, {"C3": values}, time=time, **header)


def test_consecutive_files_are_placed_by_their_clocks(tmp_path):
    files = [
        block(tmp_path, "c.edf", X[2], "00.00.15", date="03.03.21"),
        block(tmp_path, "a.edf", X[0], "23.59.50"),
        block(tmp_path, "b.edf", X[1], "00.00.00", date="03.03.21"),
    ]
    recording = read_recording(files)
    assert (recording.name, recording.gaps) == ("a", ((20, 25),))
    expected = np.concatenate([X[0], X[1], np.zeros(500), X[2]])
    np.testing.assert_array_equal(recording.read()[0], expected)
    np.testing.assert_array_equal(recording.read([0], 990, 2600)[0], expected[990:2600])


@pytest.mark.parametrize("times", [("00.00.00", "00.00.00"), ("23.59.50", "00.00.00")])
def test_anonymised_files_follow_in_the_order_given(tmp_path, times):
    files = [block(tmp_path, f"{9 - i}.edf", X[i], times[i], date="01.01.85") for i in range(2)]
    np.testing.assert_array_equal(read_recording(files).read()[0], X[:2].ravel())


def test_files_that_overlap_repeat_or_differ(tmp_path):
    first = block(tmp_path, "a.edf", X[0], "22.00.00")
    with pytest.warns(SleepnetWarning, match="first 2 s"):
        joined = read_recording([first, block(tmp_path, "b.edf", X[1], "22.00.08")])
    np.testing.assert_array_equal(joined.read()[0], np.append(X[0], X[1, 200:]))
    with pytest.raises(SleepnetError, match="does not continue"):
        read_recording([first, block(tmp_path, "b.edf", X[1], "22.00.01")])
    with pytest.raises(SleepnetError, match="listed twice"):
        read_recording([first, os.fspath(first)])
    with pytest.raises(SleepnetError, match="b has C3 at 200 Hz"):
        read_recording([first, block(tmp_path, "b.edf", X[1], "22.00.10", sfreq=200)])


def test_joined_channels_are_matched_by_name(tmp_path):
    first = write_edf(tmp_path / "a.edf", {"C3": X[0], "C4": X[1]})
    second = write_edf(tmp_path / "b.edf", {"O1": X[0], "C4": X[0], "C3": X[2]}, time="22.30.10")
    with pytest.warns(SleepnetWarning, match="O1"):
        recording = read_recording([first, second])
    np.testing.assert_array_equal(recording.read(), np.hstack([X[:2], X[[2, 0]]]))


def test_bids_table_gives_types_units_and_status(tmp_path):
    names = ["LA1", "LA2", "G1", "PSG_EOG", "PSG_THOR", "B1"]
    path = write_edf(tmp_path / "sub-1_task-x_ieeg.edf", dict.fromkeys(names, X[0]), units="")
    kinds = ["SEEG", "SEEG", "ECOG", "EEG", "EEG", "TRIG"]
    rows = [
        f"{name}\t{kind}\tmV\t{'bad' if name == 'LA2' else 'good'}"
        for name, kind in zip(names, kinds, strict=True)
    ]
    table = "\n".join(["name\ttype\tunits\tstatus", *rows])
    (tmp_path / "sub-1_task-x_channels.tsv").write_text(table, encoding="utf-16")
    recording = read_recording(path)
    assert [c.type for c in recording.channels] == ["seeg", "seeg", "ecog", "eog", "resp", "misc"]
    assert pick_channels(recording).names == ["LA1", "G1"]
    np.testing.assert_array_equal(recording.read([0])[0], X[0] * 1000)


@pytest.mark.parametrize("names", ["C3,C4", "C3; C4", ["C3,C4"]])
def test_a_list_in_one_string_is_no_derivation(names):
    np.testing.assert_allclose(read_recording(make_raw(), channels=names).read(), X[:2], atol=1e-4)
    assert read_recording(make_raw(["C3", "C4", "C3,C4"]), channels="c3,c4").names == ["C3,C4"]


def test_a_raw_refuses_another_rate():
    with pytest.raises(SleepnetError, match="own rate"):
        read_recording(make_raw(), sfreq=200)


def test_a_raw_whose_gaps_mne_closed_gets_a_warning(tmp_path):
    path = tmp_path / "a.edf"
    write_edf(path, {"C3": X[0, :300]}, onsets=[0, 1, 60])
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    with pytest.warns(SleepnetWarning, match="closed the gaps.*first at 2 s"):
        read_recording(raw)
    path.unlink()
    assert read_recording(raw).duration == 3


def test_a_long_raw_in_memory_is_read_whole_and_in_order():
    volts = 1e-5 * np.random.default_rng(0).standard_normal((3, 200_000))
    raw = mne.io.RawArray(volts, mne.create_info(3, 100, "eeg"), verbose="error")
    values = read_recording(raw).read([2, 0], 7, 300_000)
    np.testing.assert_allclose(values, 1e6 * volts[[2, 0], 7:], rtol=1e-6)
