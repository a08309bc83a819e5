import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from scipy import signal

from sleepnet.core import Recording, SleepnetError, SleepnetWarning
from sleepnet.data.preprocess import Preprocessor, chunks, iter_chunks, prepare
from sleepnet.data.preprocess import whole as preprocess
from sleepnet.data.settings import Preprocessing
from sleepnet.dsp.resample import rate_ratio
from sleepnet.io.signals import pick_channels, read_recording
from tests.signal_files import write_edf
from tests.waves import waves

DEFAULT = Preprocessing()
UNSCALED = Preprocessing(scaling="none")


def scipy_chain(x, sfreq):
    """The default preprocessing of one channel before scaling, at 100 Hz."""
    up, down = rate_ratio(sfreq, 100)
    periods = 1000 // up + 1
    padded = np.pad(x - np.median(x), periods * down, mode="edge")
    resampled = signal.resample_poly(padded, up, down)
    resampled /= signal.resample_poly(np.ones_like(padded), up, down)
    kernel = np.pad(signal.firwin(39, 39.375, fs=100), 531) - signal.firwin(1101, 0.15, fs=100)
    return signal.fftconvolve(resampled, kernel, "same")[periods * up : -periods * up]


def recording_of(values, sfreq=100, names=None, types=None):
    return Recording.from_array(values, sfreq, names, types)


@pytest.mark.parametrize("sfreq", [100, 50, 128, 207, 199.98, 1000 / 3.9, 2000])
def test_the_default_chain_matches_scipy(sfreq):
    x = waves(1, round(95 * sfreq))[0] + 500
    night = prepare(recording_of(x, sfreq), DEFAULT)
    assert night.signal.shape == (1, 3, 3000) and night.usable.all() and not night.suspect.any()
    microvolts = night.signal.ravel() * night.scale[0]
    np.testing.assert_allclose(microvolts, scipy_chain(x, sfreq)[:9000], atol=2e-4)


@pytest.mark.parametrize("sfreq", [100, 207, 199.98])
@pytest.mark.parametrize(
    "settings",
    [
        DEFAULT,
        Preprocessing(notch=50, reference="average", artefacts="gangstad"),
        Preprocessing(highpass=None, lowpass=None, sfreq=250, artefacts="luster"),
    ],
)
def test_chunked_equals_whole(monkeypatch, sfreq, settings):
    x = waves(3, round(150 * sfreq)) + np.linspace(0, 200, round(150 * sfreq))
    x[0, 2990:3050] = x[1, 6000:9900] = x[2, 5999] = np.nan
    recording = replace(recording_of(x, sfreq), gaps=((101.5, 128.0),))
    (whole,) = iter_chunks(recording, settings, 10)
    monkeypatch.setattr(chunks, "_SAMPLES_PER_CHUNK", 1)
    parts = list(iter_chunks(recording, settings, 10))
    assert [part.first_window for part in parts] == list(range(15))
    for name in ("signal", "usable", "suspect"):
        joined = torch.cat([getattr(part, name) for part in parts], 1)
        torch.testing.assert_close(joined, getattr(whole, name), atol=3e-4, rtol=0)


def test_a_large_night_is_mapped_from_disk_and_leaves_no_file(monkeypatch, tmp_path):
    recording = recording_of(waves(2, 9000) * [[1], [7]])
    expected = prepare(recording, DEFAULT)
    monkeypatch.setattr(preprocess, "_LARGEST_IN_MEMORY_BYTES", 0)
    monkeypatch.setenv("SLEEPNET_CACHE", str(tmp_path))
    night = prepare(recording, DEFAULT)
    np.testing.assert_array_equal(night.signal, expected.signal)
    assert isinstance(night.signal.base, np.memmap) and not list(tmp_path.iterdir())


def test_a_window_depends_on_nothing_past_the_look_ahead():
    x = waves(1, 128 * 120)
    whole = Preprocessor(recording_of(x, 128), DEFAULT, 30)
    arrived = recording_of(x[:, : round((60 + whole.look_ahead) * 128)], 128)
    assert whole.look_ahead < 12
    assert Preprocessor(arrived, DEFAULT, 30).read(1, 1).signal.equal(whole.read(1, 1).signal)


@pytest.mark.parametrize(("gain", "offset"), [(0.01, 0), (1000, 0), (1e-6, 0), (1e6, 0), (1, 1e6)])
def test_gain_and_offset_change_nothing(gain, offset):
    x = waves(1, 128 * 150)
    x[0, :3840] = 7
    x[0, 3840:7680] = x[0, 3840:7680].clip(-30, 30)
    expected, night = (prepare(recording_of(v, 128), DEFAULT) for v in (x, x * gain + offset))
    np.testing.assert_allclose(night.signal, expected.signal, atol=1e-5)
    assert night.usable.tolist() == [[False, True, True, True, True]]
    assert night.suspect.tolist() == [[False, True, False, False, False]]


def test_missing_samples_and_gaps_do_not_spread():
    x = waves(1, 21_000) + 5000
    clean = prepare(recording_of(x), UNSCALED)
    x[0, 100], x[0, 200], x[0, 9000:15_000] = np.nan, np.inf, 0
    night = prepare(replace(recording_of(x), gaps=((90, 150),)), UNSCALED)
    assert night.usable[0].tolist() == [True, True, True, False, False, True, True]
    assert night.suspect[0].tolist() == [True] + [False] * 6
    assert np.abs(night.signal).max() < 150 and not night.signal[0, 3, 20:].any()
    np.testing.assert_allclose(night.signal[0, [1, 6]], clean.signal[0, [1, 6]], atol=1e-3)


@pytest.mark.parametrize("hertz", [4, 10, 25])
def test_a_test_tone_is_neither_flat_nor_clipped(hertz):
    tone = np.rint(3000 * np.sin(2 * np.pi * hertz * np.arange(6000) / 100))
    night = prepare(recording_of(tone), DEFAULT)
    assert night.usable.all() and not night.suspect.any()


@pytest.mark.filterwarnings("ignore:.*Not EEG but")
def test_dead_and_outlying_channels():
    x = waves(5, 6000)
    x[0] = np.sign(x[0]) * 0.1  # the last bit of a disconnected input
    x[1] *= 100
    with pytest.warns(SleepnetWarning, match="throughout: EEG1"):
        night = prepare(recording_of(x), DEFAULT)
    assert night.usable.all(1).tolist() == [False, True, True, True, True]
    assert night.suspect.all(1).tolist() == [False, True, False, False, False]


@pytest.mark.parametrize(
    ("values", "message"),
    [(np.zeros(6000), "flat"), (np.full(6000, np.nan), "flat"), (np.ones(99), "less than one")],
)
def test_recordings_without_an_epoch_of_signal(values, message):
    with pytest.raises(SleepnetError, match=message):
        prepare(recording_of(values), DEFAULT)


def test_channels_of_other_rates_stay_aligned_and_an_envelope_keeps_its_level(tmp_path):
    def wave(sfreq):
        return 1000 * np.sin(2 * np.pi * 3.1 * np.arange(90 * sfreq) / sfreq)

    envelope = np.repeat([400, 400, 100], 30) + np.tile([0, 1, 2], 30)
    signals = {"EMG chin": envelope, "C3": wave(256), "EOG": wave(50)}
    path = write_edf(tmp_path / "a.edf", signals, sfreq=[1, 256, 50])
    night = prepare(read_recording(path), DEFAULT)
    assert night.channel_types == ("emg", "eeg", "eog") and night.usable.all()
    microvolts = night.signal * night.scale[:, None, None]
    np.testing.assert_allclose(microvolts[1:, 1], [wave(100)[3000:6000]] * 2, atol=8)
    np.testing.assert_allclose(night.signal[0].mean(-1), [1, 1, 0.25], atol=0.03)


def test_the_notch_works_before_the_hum_can_alias():
    x = waves(1, 500 * 90)
    hum = 1000 * np.sin(2 * np.pi * 50 * np.arange(x.size) / 500 + 1)
    settings = replace(UNSCALED, lowpass=None, notch=50)
    clean, hummed = (prepare(recording_of(v, 500), settings).signal[0, 1] for v in (x, x + hum))
    assert np.abs(hummed - clean).max() < 5


@pytest.mark.parametrize(
    ("names", "picked", "reference", "weights"),
    [
        (("C3", "C4", "EOG"), 3, "average", {"C3": (0.5, -0.5, 0), "C4": (-0.5, 0.5, 0)}),
        (("LA2", "LA1", "LB3"), 3, "bipolar", {"LA1-LA2": (-1, 1, 0)}),
        (("C1", "C2", "C3"), 3, "bipolar", {"C1-C2": (1, -1, 0), "C2-C3": (0, 1, -1)}),
        (("C3", "F3", "O1"), 3, "bipolar", {"F3-C3": (-1, 1, 0), "C3-O1": (1, 0, -1)}),
        (("C3", "A1", "A2"), 1, "M1+M2", {"C3-M1+M2": (1, -0.5, -0.5)}),
        (("C3", "EOG", "M2"), 3, "m2", {"C3-m2": (1, 0, -1)}),
    ],
)
def test_references(names, picked, reference, weights):
    x = waves(3, 6000)
    types = ["eog" if name == "EOG" else "eeg" for name in names]
    if "EOG" in names:
        weights = weights | {"EOG": np.eye(3)[names.index("EOG")]}
    recording = pick_channels(recording_of(x, 100, names, types), names[:picked])
    night = prepare(recording, replace(UNSCALED, reference=reference))
    assert night.channel_names == tuple(weights)
    expected = prepare(recording_of(np.array(list(weights.values())) @ x), UNSCALED)
    np.testing.assert_allclose(night.signal, expected.signal, atol=1e-3)


@pytest.mark.parametrize(
    ("reference", "message"),
    [("average", "fewer than two"), ("bipolar", "neighbours"), ("M2", "no channel 'M2'")],
)
def test_references_that_the_montage_cannot_give(reference, message):
    with pytest.raises(SleepnetError, match=message):
        prepare(recording_of(waves(1, 3000), 100, ["C3"]), Preprocessing(reference=reference))


def test_lusters_rules_reject_windows_then_channels_and_need_microvolts():
    x = waves(2, 250 * 50)
    x[0, 3000] = x[1, [1000, 6000, 11_000]] = 5000
    settings = Preprocessing(sfreq=250, epoch_seconds=10, lowpass=100, artefacts="luster")
    with pytest.warns(SleepnetWarning, match="EEG2"):
        night = prepare(recording_of(x, 250), settings)
    assert night.usable.tolist() == [[True, False, True, True, True], [False] * 5]
    with pytest.raises(SleepnetError, match="unit="):
        prepare(recording_of(x * 1e-6, 250), settings)


def test_gangstads_rule_blanks_and_flags():
    x = waves(1, 9000)
    x[0, 4000:4020] = 900
    night = prepare(recording_of(x), replace(UNSCALED, artefacts="gangstad"))
    assert np.abs(night.signal).max() < 300 and night.suspect.tolist() == [[False, True, False]]


def test_ica_removes_eye_movements_seen_by_an_unpicked_eog():
    rng = np.random.default_rng(0)
    sources = signal.lfilter([1], [1, -0.9], rng.laplace(size=(4, 12_000)) ** 3)
    mixing = np.eye(4) + 0.3 * rng.uniform(size=(4, 4))
    x = np.vstack([mixing @ sources, sources[3]])
    recording = pick_channels(recording_of(x, types=["eeg"] * 4 + ["eog"]))
    cleaned = prepare(recording, replace(UNSCALED, ica=True)).signal
    expected = prepare(recording_of(mixing[:, :3] @ sources[:3]), UNSCALED).signal
    assert (cleaned - expected).std() < 0.05 * expected.std()
    with pytest.raises(SleepnetError, match="three or more"):
        prepare(recording.subset([0]), Preprocessing(ica=True))


def test_muscle_bursts_reject_their_epoch_on_their_channel():
    x = waves(2, 200 * 150)
    x[0, 200 * 70 : 200 * 73] *= 15
    night = prepare(recording_of(x, 200), Preprocessing(muscle=True))
    assert night.usable.tolist() == [[True, True, False, True, True], [True] * 5]


def test_settings_survive_json_and_match_their_config_files():
    settings = Preprocessing(sfreq=207, notch=50, reference="M1+M2", ica=True)
    assert Preprocessing(**json.loads(json.dumps(asdict(settings)))) == settings
    folder = Path(__file__).parents[3] / "conf/preprocessing"
    assert yaml.safe_load((folder / "default.yaml").read_text()) == asdict(DEFAULT)
    for name in ("gangstad", "luster"):
        preset = yaml.safe_load((folder / f"{name}.yaml").read_text())
        del preset["defaults"]
        assert Preprocessing(**preset).artefacts == name


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"sfreq": 0}, "sfreq=0"),
        ({"notch": True}, "notch=True"),
        ({"lowpass": "high"}, "null to switch it off"),
        ({"highpass": 40}, "below lowpass"),
        ({"artefacts": "lustre"}, "Did you mean 'luster'"),
        ({"epoch_seconds": 0.125}, "whole number"),
    ],
)
def test_unusable_settings(values, message):
    with pytest.raises(SleepnetError, match=message):
        Preprocessing(**values)


def test_a_marker_for_a_lost_sample_counts_as_missing():
    marked, missing = waves(1, 9000), waves(1, 9000)
    marked[0, 4000], missing[0, 4000] = 1e30, np.nan
    found, expected = (prepare(recording_of(x), DEFAULT) for x in (marked, missing))
    assert found.usable.all()
    np.testing.assert_array_equal(found.signal, expected.signal)
