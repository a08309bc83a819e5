import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import sleepnet
from sleepnet.core import Recording, SleepnetWarning
from sleepnet.data.preprocess import Preprocessor, chunks, iter_chunks, non_eeg, prepare
from sleepnet.data.preprocess.non_eeg import Fault, Screen, survey
from sleepnet.data.settings import Preprocessing
from sleepnet.data.simulate import simulate_night
from sleepnet.io.signals import pick_channels, read_recording

pytestmark = pytest.mark.filterwarnings("ignore:.*Not EEG but")
EPOCH = 3000


def noise(t, exponent=0):
    hz = np.fft.rfftfreq(len(t), t[1]).clip(min=0.02)
    white = np.fft.rfft(np.random.default_rng(1).normal(size=len(t)))
    values = np.fft.irfft(white * hz ** (-exponent / 2), len(t))
    return values / values.std()


def hum(t, hz):
    return np.sin(2 * np.pi * hz * t + 3 * np.sin(t / 30) + 1) * (1 + 0.3 * np.sin(t / 17))


FAULTS = {
    "white": (noise, Fault.NOISE),
    "pink": (lambda t: 20 * noise(t, 1), Fault.NOISE),
    "blue": (lambda t: 500 * noise(t, -1), Fault.NOISE),
    "50 Hz": (lambda t: 80 * hum(t, 50), Fault.HUM),
    "60 Hz over noise": (lambda t: 80 * hum(t, 60) + noise(t, 1), Fault.HUM),
    "drift": (lambda t: 300 * np.sin(t / 3) + 5 * t, Fault.DRIFT),
    "drift over noise": (lambda t: 300 * np.sin(t / 3) + noise(t), Fault.DRIFT),
    "saturation": (lambda t: (3000 * noise(t, 1)).clip(-200, 200), Fault.SATURATION),
}


def seconds(epochs, sfreq=100):
    return np.arange(round(epochs * 30 * sfreq)) / sfreq


def faults_of(values, sfreq=100, kind="eeg"):
    screen = Screen(Recording.from_array(values, sfreq, types=[kind]))
    return screen.faults(0, screen.n_blocks)[0]


@pytest.fixture(scope="module")
def eeg():
    return simulate_night(seed=3, n_epochs=60)[0].read()[0]


def spoiled(eeg, name, first=20, last=40):
    values = eeg.copy()
    values[first * EPOCH : last * EPOCH] = FAULTS[name][0](seconds(last - first))
    return values


@pytest.mark.parametrize("sfreq", [100, 128, 199.98])
@pytest.mark.parametrize("name", FAULTS)
def test_a_whole_recording_of_one_fault_is_found_and_named(name, sfreq):
    make, fault = FAULTS[name]
    found = faults_of(make(seconds(20.5, sfreq)), sfreq)
    assert len(found) == 21 and (found > 0).all() and np.bincount(found).argmax() == fault


@pytest.mark.parametrize("name", FAULTS)
def test_a_stretch_is_left_out_with_a_notice_and_the_eeg_beside_it_stays(eeg, name):
    with pytest.warns(SleepnetWarning, match="Not EEG but .*C3"):
        night = prepare(Recording.from_array(spoiled(eeg, name), 100, ["C3"]), Preprocessing())
    assert np.flatnonzero(~night.has_signal).tolist() == list(range(20, 40))
    assert night.notices and all(text.startswith("Not EEG") for text in night.notices)


@settings(max_examples=15)
@given(st.sampled_from(list(FAULTS)), st.integers(-40, 25))
def test_gain_changes_nothing(eeg, name, doublings):
    values = spoiled(eeg, name)
    assert (faults_of(values * 2.0**doublings) == faults_of(values)).all()


@pytest.mark.parametrize(
    "overlay", [lambda t: 500 * hum(t, 50), lambda t: 500 * hum(t, 60), np.sin]
)
def test_eeg_under_hum_or_drift_stays(eeg, overlay):
    assert not faults_of(eeg + 2 * overlay(seconds(60)) + 1000 * np.sin(seconds(60) / 5)).any()


def test_a_minute_of_noise_is_found_by_its_colour_or_its_size(eeg):
    values = spoiled(eeg, "white", 20, 22)
    values[40 * EPOCH : 42 * EPOCH] = 0.3 * noise(seconds(2), 1)
    assert np.flatnonzero(faults_of(values)).tolist() == [20, 21, 40, 41]


@pytest.mark.parametrize("gain", [1e-6, 1])
def test_the_round_off_of_hum_sampled_at_its_zeros_is_left_out(eeg, gain):
    values = eeg.copy()
    values[10 * EPOCH : 50 * EPOCH] = 50 * np.sin(2 * np.pi * 50 * seconds(40))
    night = prepare(Recording.from_array(values * gain, 100), Preprocessing())
    assert np.flatnonzero(~night.has_signal).tolist() == list(range(10, 50))
    assert "fainter than the rest" in night.notices[-1]


def test_a_recording_without_eeg_is_a_night_without_signal():
    with pytest.warns(SleepnetWarning, match="not EEG"):
        night = prepare(Recording.from_array(noise(seconds(10)), 100), Preprocessing())
    assert not night.has_signal.any() and "EEG1 (5 min)" in night.notices[0]


def test_a_loose_lead_stays_out_of_the_common_average(eeg):
    good = np.stack([eeg, np.roll(eeg, 777)])
    averaged = Preprocessing(reference="average")
    with pytest.warns(SleepnetWarning, match="throughout: EEG3"):
        night = prepare(Recording.from_array([*good, 900 * noise(seconds(60))], 100), averaged)
    expected = prepare(Recording.from_array(good, 100), averaged)
    np.testing.assert_allclose(night.signal[:2], expected.signal, atol=1e-4)


def test_emg_may_be_noise_but_gives_no_stage_by_itself(eeg):
    values = [spoiled(eeg, "50 Hz"), noise(seconds(60))]
    night = prepare(Recording.from_array(values, 100, types=["eeg", "emg"]), Preprocessing())
    assert (night.usable[1] == night.usable[0]).all() and night.has_signal.sum() == 40


@pytest.mark.parametrize("window", [14, 30, 60])
def test_windows_of_any_length_in_chunks_of_any_size(monkeypatch, eeg, window):
    recording = Recording.from_array(spoiled(eeg, "pink"), 100)
    (whole,) = iter_chunks(recording, Preprocessing(), window)
    middles = (np.arange(whole.usable.shape[1]) + 0.5) * window
    assert whole.usable[0].tolist() == ((middles < 600) | (middles > 1200)).tolist()
    monkeypatch.setattr(chunks, "_SAMPLES_PER_CHUNK", 1)
    parts = [part.usable for part in iter_chunks(recording, Preprocessing(), window)]
    assert torch.cat(parts, 1).equal(whole.usable)


def test_coloured_noise_can_be_kept_as_a_background_for_events(eeg):
    values = spoiled(spoiled(eeg, "pink"), "50 Hz", 50, 52)
    recording = Recording.from_array(values, 100)
    (chunk,) = Preprocessor(recording, Preprocessing(), 30, keep_coloured_noise=True)
    assert np.flatnonzero(~chunk.usable[0]).tolist() == [50, 51]


def test_gaps_and_lost_samples_are_neither_faults_nor_hide_one(eeg):
    values = spoiled(eeg, "white") + 5000
    values[::1000], values[5 * EPOCH : 6 * EPOCH + 2000] = np.nan, 0
    screen = Screen(replace(Recording.from_array(values, 100), gaps=((150, 200),)))
    assert np.flatnonzero(screen.faults(0, 60)[0]).tolist() == list(range(20, 40))


def test_a_survey_gives_minutes_or_the_share_of_a_sample(monkeypatch, eeg):
    recording = Recording.from_array([eeg, spoiled(eeg, "50 Hz", 0, 30)], 100, ["C3", "C4"])
    assert survey(recording.subset([0])) == []
    assert "hum" in survey(recording)[0] and survey(recording)[0].endswith(": C4 (15 min).")
    monkeypatch.setattr(non_eeg.screen, "_SURVEY_SAMPLES", 1)
    assert "C4 (50% of the sampled signal)" in survey(recording)[0]


@pytest.mark.filterwarnings("ignore:.*which this model was adapted to")
@pytest.mark.parametrize("model", ["network", "forest", "rules", "svm_q", "few_label"])
def test_every_stored_model_leaves_it_out_and_ignores_a_bad_channel(eeg, model):
    model = sleepnet.load_model(Path(__file__).parents[2] / "stagers/saved/format-1" / model)
    values = spoiled(eeg, "50 Hz", 10, 14)[: 24 * EPOCH]
    alone = sleepnet.predict(model, Recording.from_array(values, 100, ["C3"]))
    assert np.flatnonzero(~alone.hypnogram.scored).tolist() == [10, 11, 12, 13]
    assert "mains hum" in alone.notices[0]
    rows = [20 * noise(seconds(24), 1), values, 0 * values]
    with pytest.warns(SleepnetWarning, match="throughout: F3, O1"):
        beside = sleepnet.predict(model, Recording.from_array(rows, 100, ["F3", "C3", "O1"]))
    expected = alone.hypnogram.probabilities
    np.testing.assert_allclose(beside.hypnogram.probabilities, expected, atol=1e-4)


@pytest.mark.slow
def test_it_loads_no_torch():
    code = f"import sys, {non_eeg.__name__}; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["nights/*/*PSG.edf", "wake-deep/*.edf", "ieeg/*.edf"])
def test_real_eeg_stays(real_data, pattern):
    screens = [Screen(pick_channels(read_recording(path))) for path in real_data.glob(pattern)]
    lost = np.concatenate([screen.faults(0, screen.n_blocks).ravel() for screen in screens]) > 0
    assert len(lost) > 3000 and lost.mean() < 0.002
