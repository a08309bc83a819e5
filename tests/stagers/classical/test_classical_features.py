from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy import stats

from sleepnet.stagers.channel_features import extract
from sleepnet.stagers.classical import wavelet_features as wavelets
from sleepnet.stagers.classical.band_scores import band_scores
from sleepnet.stagers.classical.gabor_features import FREQUENCIES, gabor_and_muscle
from sleepnet.stagers.classical.muscle import combined_muscle, muscle_movement
from sleepnet.stagers.classical.rows import RowLayout
from sleepnet.stagers.temperature import fit_temperature, temper
from tests.nights import make_night

TIME = torch.arange(3000) / 100


@pytest.fixture(scope="module")
def night():
    return make_night(0, n_epochs=40)


@pytest.mark.parametrize("limit", [None, 30.0])
def test_band_statistics_agree_with_scipy(limit):
    x = torch.randn(1, 3000, generator=torch.Generator().manual_seed(0))
    x[0, 1000:1100] += 100
    centres = wavelets.wavelet_centres(100, None)
    power = wavelets.wavelet_power(x, centres, 100, limit)
    found = wavelets.band_statistics(power, centres, 100).reshape(6, 5)
    kept = power[0].double().numpy()[:, power[0, 0].isfinite()]
    assert kept.shape[1] == (290 if limit else 300)
    for column, (low, high) in zip(found.T, wavelets.BANDS, strict=True):
        band = kept[(centres >= low) & (centres < high)].mean(axis=0)
        expected = [
            *np.log([band.mean(), band.var()]),
            stats.skew(band),
            stats.kurtosis(band, fisher=False),
            stats.entropy(band),
            (band > 1.5 * np.median(kept)).sum() / 10,
        ]
        np.testing.assert_allclose(column, expected, rtol=5e-3, atol=1e-3)
    assert (found[0, 0] < 0) == bool(limit)


def test_muscle_movement_is_the_rms_above_15_hz():
    x = 50 * torch.sin(2 * torch.pi * 3 * TIME) + 2 * torch.sin(2 * torch.pi * 25 * TIME)
    assert muscle_movement(x[None], 100) == pytest.approx(2 / np.sqrt(2), rel=1e-3)


def test_combined_muscle_is_that_of_the_difference_in_microvolts(night):
    common, own = (torch.sin(2 * torch.pi * hz * TIME).numpy() for hz in (20, 25))
    usable = np.ones((2, 40), dtype=bool)
    usable[1, 5] = False
    pair = replace(
        night,
        signal=np.tile(np.stack([8 * common + 2 * own, 2 * common])[:, None], (1, 40, 1)),
        scale=np.array([1.0, 4.0]),
        usable=usable,
    )
    expected = np.where(usable[1], np.sqrt(2), np.nan)
    np.testing.assert_allclose(combined_muscle(pair, [0, 1], usable[0], 0.5), expected, rtol=1e-3)


@pytest.mark.parametrize("paper", [False, True])
def test_gabor_power_peaks_at_a_sine(night, paper):
    sine = (4 * torch.sin(2 * torch.pi * 12 * TIME)).numpy()
    made = replace(night, signal=np.tile(sine, (1, 40, 1)))
    power = gabor_and_muscle(made, 0, np.array([3]), paper=paper)[0, :30]
    assert FREQUENCIES[power.argmax()] == 12
    assert power.max() == pytest.approx(16, rel=0.02)


def test_a_day_of_wake_does_not_move_the_band_scores():
    night = make_night(1, n_epochs=200)

    def with_wake(count):
        order = np.r_[np.arange(count) % 6, np.arange(200)]
        longer = replace(night, spectra=night.spectra[:, order], usable=night.usable[:, order])
        return band_scores(longer, 0)[count:]

    assert np.abs(with_wake(480) - with_wake(120)).mean() < 0.1


def test_features_are_computed_once_and_never_for_another_signal(night):
    asked = []

    def first_sample(night, channel, epochs):
        asked.append(epochs.tolist())
        return night.signal[channel, epochs, :1]

    extract(first_sample, "probe", night, 0, np.arange(40) < 2)
    values = extract(first_sample, "probe", night.without_labels(), 0, np.arange(40) < 3)
    flipped = extract(
        first_sample, "probe", replace(night, signal=-night.signal), 0, values[:, 0] < 9
    )
    assert asked == [[0, 1], [2], [0, 1, 2]]
    np.testing.assert_array_equal(values[:3], night.signal[0, :3, :1])
    np.testing.assert_array_equal(flipped, -values)


def test_context_is_one_before_and_two_after(night):
    def own_number(night, channel, wanted):
        return np.where(wanted & (np.arange(40) != 21), np.arange(40.0), np.nan)[:, None]

    chosen = np.isin(np.arange(40), [0, 10, 20, 39])
    [(_, rows)] = RowLayout((1, 2), (), {}).rows(night, chosen, own_number)
    assert rows.tolist() == [[0, 0, 1, 2], [9, 10, 11, 12], [19, 20, 20, 22], [38, 39, 39, 39]]


def test_a_known_temperature_is_recovered():
    rng = np.random.default_rng(0)
    votes = rng.dirichlet(np.full(5, 0.4), 4000)
    classes = rng.multinomial(1, temper(votes, 2.0)).argmax(axis=1)
    assert fit_temperature(votes, classes) == pytest.approx(2.0, rel=0.1)
