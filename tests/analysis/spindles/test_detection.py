from dataclasses import replace

import mne
import numpy as np
import pytest
import torch
from scipy.signal import butter, sosfiltfilt

from sleepnet.analysis.scalp import region, scalp_positions
from sleepnet.analysis.spindles import sigma, signals
from sleepnet.analysis.spindles.detection import agreeing, detect_spindles
from sleepnet.analysis.spindles.rules import PRESETS
from sleepnet.core import Channel, Events, Hypnogram, Recording, SleepnetError, SleepnetWarning
from tests.bursts import add_burst, background, with_bursts

ONSETS = [10, 25.3, 47.7, 80, 101.1]


def detect(signal, sfreq=100, names=None, preset="default", **changes):
    recording = Recording.from_array(signal, sfreq, names)
    rules, positions = replace(PRESETS[preset], **changes), scalp_positions(recording.channels)
    return detect_spindles(recording, rules, positions=positions).events


def assert_onsets(found, onsets):
    assert found.onset.tolist() == pytest.approx(onsets, abs=0.2)


@pytest.mark.parametrize("sfreq", [50, 100, 207, 500])
@pytest.mark.parametrize(("hz", "kind"), [(11.6, "slow"), (14.8, "fast")])
def test_planted_spindles_are_found_and_measured(sfreq, hz, kind):
    burst = {"hz": hz, "duration": 1.2, "peak_to_peak": 80}
    found = detect(with_bursts(ONSETS, sfreq=sfreq, **burst), sfreq)
    band = butter(4, (9.5, 17.5), "bandpass", fs=500, output="sos")
    filtered = sosfiltfilt(band, with_bursts(ONSETS, sfreq=500, **burst))
    sizes = [np.ptp(filtered[round(500 * onset) :][:600]) for onset in ONSETS]
    assert_onsets(found, ONSETS)
    np.testing.assert_allclose(found.duration, 1.2, atol=0.15)
    np.testing.assert_allclose(found.columns["frequency"], hz, atol=0.15)
    np.testing.assert_allclose(found.columns["amplitude"], sizes, rtol=0.06)
    assert set(found.columns["kind"]) == {kind}


@pytest.mark.parametrize(
    "burst",
    [
        {"duration": 0.2, "peak_to_peak": 200},
        {"duration": 0.3, "peak_to_peak": 100},
        {"duration": 4.0},
        {"hz": 10.0, "peak_to_peak": 150},
        {"hz": 17.5, "peak_to_peak": 150},
    ],
)
def test_other_bursts_are_not_spindles(burst):
    assert not len(detect(with_bursts(ONSETS, **burst)))


def test_the_amplitude_rule():
    small = with_bursts(ONSETS) / 8
    assert not len(detect(small))
    assert_onsets(detect(small, min_amplitude=0), ONSETS)


def test_fragments_merge_across_short_gaps_only():
    signal = with_bursts([20, 20.7, 60, 61.4], duration=0.65, hz=1 / 0.07)
    assert_onsets(detect(signal), [20, 60, 61.4])
    assert len(detect(signal, max_gap=0.9, max_duration=4)) == 2


def test_noise_has_next_to_none():
    white = 30 * np.random.default_rng(0).normal(size=180_000)
    assert len(detect(white)) == 0
    assert len(detect(background(1800))) <= 2


def test_artefacts_upset_the_papers_threshold_but_not_the_default():
    signal = with_bursts(ONSETS, peak_to_peak=100)
    assert_onsets(detect(signal, preset="paper"), ONSETS)
    signal[6000:6100] += 3000 * np.random.default_rng(0).normal(size=100)
    signal[3500] += 5000
    signal[9000:] += 2000
    assert_onsets(detect(signal), ONSETS)
    assert not np.isclose(detect(signal, preset="paper").onset[:, None], ONSETS, atol=1).any()


def test_the_papers_kernels_have_log_spaced_cycles_over_two_seconds():
    rules, impulse = PRESETS["paper"], torch.eye(601)[300]
    hz, power = sigma.spectrogram(impulse, (11, 16), rules.kernel_seconds, rules.cycles)
    times = (np.arange(power.shape[1]) - 60) / 20
    envelope = power.sqrt().numpy()
    sigmas = np.sqrt(envelope @ times**2 / envelope.sum(1))
    cycles = 2 * np.pi * hz.numpy() * sigmas
    np.testing.assert_allclose(cycles, np.geomspace(5.5, 32, 11), rtol=0.02)
    assert np.ptp(times[envelope[-1] > 1e-7]) == pytest.approx(2)


def test_a_sample_whose_power_overflows_spoils_nothing_far_from_it():
    signal = with_bursts(ONSETS[:2], seconds=1500)
    signal[-100] = 1e30
    assert_onsets(detect(signal).select(slice(2)), ONSETS[:2])


def test_gaps_flat_and_missing_stretches_neither_count_nor_lower_the_background():
    signal = with_bursts([20, 590], seconds=600)
    signal[6000:20000], signal[20000:35000], signal[35000:54000] = 77.0, np.nan, 0.0
    recording = replace(Recording.from_array(signal, 100), gaps=((350.0, 540.0),))
    found = detect_spindles(recording, PRESETS["default"])
    assert_onsets(found.events, [20, 590])
    assert found.density()[0]["per_minute"] == pytest.approx(1.0)


@pytest.mark.parametrize("preset", PRESETS)
def test_flat_signal_gives_no_events(preset):
    with pytest.warns(SleepnetWarning, match="flat"):
        assert not len(detect(np.zeros(6000), preset=preset))


def test_cutting_the_work_into_pieces_changes_nothing(monkeypatch):
    signal = [with_bursts([29.5, 59.6, 100], seed=seed) for seed in range(3)]
    whole = detect(signal)
    monkeypatch.setattr(sigma, "_CHUNK_BLOCKS", 1)
    monkeypatch.setattr(sigma, "_BURSTS_AT_ONCE", 1)
    monkeypatch.setattr(signals, "_SAMPLES_AT_ONCE", 1)
    pieces = detect(signal)
    assert len(whole) == 3
    np.testing.assert_array_equal(pieces.onset, whole.onset)
    np.testing.assert_allclose(pieces.columns["amplitude"], whole.columns["amplitude"], rtol=0.01)


def test_two_channels_must_agree_and_name_the_region():
    onsets = {"F3": [10, 30, 70, 90], "Fz": [10.2, 90.95], "Pz": [30.1, 50], "O1": [50]}
    signal = [with_bursts(own, seed=seed) for seed, own in enumerate(onsets.values())]
    add_burst(signal[3], 50)
    found = detect(signal, names=list(onsets))
    assert found.columns["channels"].tolist() == ["F3;Fz", "F3;Pz", "Pz;O1"]
    assert found.columns["region"].tolist() == ["anterior", "global", "posterior"]
    assert found.columns["peak_channel"][2] == "O1"
    assert len(detect(signal, min_channels=1)) == 6
    assert len(detect(signal, min_channels=3)) == 0


def test_a_dead_channel_is_not_asked_to_agree():
    other = background(120, seed=1)
    other[6000:] = 0
    assert_onsets(detect([with_bursts(ONSETS), other]), ONSETS[3:])


def test_overlaps_do_not_chain_into_one_long_event():
    columns = {"channel": np.arange(6), "amplitude": np.array([1, 9, 1, 1, 9, 1])}
    found = Events(np.arange(6) * 0.6, np.ones(6), columns)
    groups = agreeing(found, np.full(6, 6), PRESETS["default"])
    assert [group.tolist() for group in groups] == [[1, 0, 2], [4, 3, 5]]


def test_a_hypnogram_restricts_the_search_and_gives_densities():
    recording = Recording.from_array(with_bursts([10, 29.5, 40, 50, 70, 100]), 100)
    found = detect_spindles(
        recording, PRESETS["default"], hypnogram=Hypnogram(np.array([0, 2, 3, 4]))
    )
    assert found.events.columns["stage"].tolist() == ["N2", "N2", "N3"]
    assert {row["stage"]: row["per_minute"] for row in found.density()} == {
        "all": 3,
        "N2": 4,
        "N3": 2,
    }


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("EEG Fpz-Cz", "anterior"),
        ("FC3", "anterior"),
        ("FT7", "anterior"),
        ("C3-A2", "central"),
        ("Cz", "central"),
        ("T3", "central"),
        ("CPz", "posterior"),
        ("o2m1", "posterior"),
        ("LA1", ""),
    ],
)
def test_regions_from_names(name, expected):
    assert region([name], scalp_positions([Channel(name, "eeg", 100)])) == expected


def test_positions_from_a_montage_and_none_for_depth_contacts():
    info = mne.create_info(["E11", "E75"], 100, "eeg").set_montage("GSN-HydroCel-128")
    channels = [Channel("E11", "eeg", 100), Channel("E75", "eeg", 100), Channel("F3", "seeg", 100)]
    positions = scalp_positions(channels, info)
    assert [region([c.name], positions) for c in channels] == ["anterior", "posterior", ""]


def test_too_slow_a_rate_is_refused():
    with pytest.raises(SleepnetError, match="25 Hz"):
        detect(np.ones(1000), 25)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs CUDA")
def test_cuda_agrees_with_the_cpu():
    recording = Recording.from_array(with_bursts(ONSETS), 100)
    assert_onsets(detect_spindles(recording, PRESETS["default"], device="cuda").events, ONSETS)
