import math

import numpy as np
import pytest
import torch

from sleepnet.core import SleepnetError
from sleepnet.dsp.pursuit import matching_pursuit
from sleepnet.dsp.pursuit.atoms import Atoms, energy_map, reconstruct, waveforms
from sleepnet.dsp.pursuit.classes import CLASSES, classify
from sleepnet.dsp.pursuit.search import best_on_grid, make_scales
from tests.bursts import background

# time, frequency, width, phase, amplitude; none of them on the search grid
PLANTED = [
    (3.317, 0.93, 0.47, 1.1, 90.0),
    (8.052, 13.21, 0.29, -2.0, 40.0),
    (8.5, 5.67, 0.61, 0.3, 20.0),
    (14.444, 31.9, 0.07, 2.9, 35.0),
]


def gabor(time, frequency, width, phase, amplitude, seconds=20, sfreq=100):
    lag = np.arange(seconds * sfreq) / sfreq - time
    return (
        amplitude * np.exp(-0.5 * (lag / width) ** 2) * np.cos(2 * np.pi * frequency * lag + phase)
    )


def noise(*shape):
    rows = [background(shape[-1] / 100, seed=seed) for seed in range(math.prod(shape[:-1]))]
    return torch.tensor(np.reshape(rows, shape), dtype=torch.float32)


@pytest.mark.parametrize("sfreq", [100, 207])
def test_planted_atoms_are_recovered(sfreq):
    x = torch.tensor(sum(gabor(*atom, sfreq=sfreq) for atom in PLANTED), dtype=torch.float32)
    atoms, residual = matching_pursuit(x, sfreq, 4)
    found = torch.stack(atoms[:5], -1)[atoms.time.argsort()].numpy()
    np.testing.assert_allclose(found[:, 0], np.array(PLANTED)[:, 0], atol=0.005)
    np.testing.assert_allclose(found[:, [1, 2, 4]], np.array(PLANTED)[:, [1, 2, 4]], rtol=0.01)
    np.testing.assert_allclose(found[:, 3], np.array(PLANTED)[:, 3], atol=0.05)
    assert residual.square().sum() < 1e-4 * x.square().sum()


@pytest.mark.parametrize("gain", [1e-6, 1.0, 1e4])
def test_energy_is_conserved_and_the_parts_add_up(gain):
    x = noise(2, 2, 1000) * gain
    atoms, residual = matching_pursuit(x, 100, 12)
    assert atoms.energy.shape == (2, 2, 12)
    torch.testing.assert_close(
        atoms.energy.sum(-1) + residual.square().sum(-1), x.square().sum(-1), rtol=1e-4, atol=0
    )
    torch.testing.assert_close(
        reconstruct(atoms, 1000, 100) + residual, x, atol=gain * 0.01, rtol=0
    )
    each = waveforms(atoms, 1000, 100)
    torch.testing.assert_close(each.square().sum(-1), atoms.energy, rtol=1e-3, atol=0)
    torch.testing.assert_close(each.amax(-1) - each.amin(-1), atoms.peak_to_peak, rtol=1e-3, atol=0)


def test_the_fft_search_finds_the_best_atom_of_the_explicit_dictionary():
    x = noise(1, 400).double() * torch.hann_window(400) ** 2
    scales = make_scales(x, 100, 2.0, 40.0)[:4]
    best = (0.0, None)
    for scale in scales:
        hz = np.arange(scale.bins.start, scale.bins.stop) * 100 / len(scale.window)
        for time in np.arange(0, 400, scale.hop) / 100:
            for frequency in hz:
                shape = (time, frequency, scale.width)
                pair = np.array([gabor(*shape, phase, 1, 4) for phase in (0, np.pi / 2)]).T
                fitted = pair @ np.linalg.lstsq(pair, x[0].numpy())[0]
                best = max(best, (fitted @ fitted, shape))
    np.testing.assert_allclose(best_on_grid(x, scales, 100)[0], best[1])


def test_a_batch_equals_its_epochs_alone():
    x = noise(3, 800).double()
    together, _ = matching_pursuit(x, 100, 5)
    alone, _ = matching_pursuit(x[1], 100, 5)
    torch.testing.assert_close(
        torch.stack(together)[:, 1], torch.stack(alone), atol=1e-5, rtol=1e-5
    )


def test_flat_signal_gives_finite_atoms_of_no_size():
    atoms, residual = matching_pursuit(torch.zeros(500), 100, 3)
    assert torch.stack(atoms).isfinite().all()
    assert not atoms.amplitude.any() and not residual.any()


def test_atoms_stay_in_the_band():
    atoms, _ = matching_pursuit(noise(1000), 100, 10, band=(4.0, 9.0))
    assert atoms.frequency.min() >= 4 and atoms.frequency.max() <= 9


def test_the_energy_map_peaks_at_an_atom_and_integrates_to_its_energy():
    atoms, _ = matching_pursuit(torch.tensor(gabor(*PLANTED[1])), 100, 1)
    times, hz = torch.arange(0, 20, 0.02).double(), torch.arange(0, 40, 0.05).double()
    energy = energy_map(atoms, times, hz)
    row, column = np.unravel_index(int(energy.argmax()), energy.shape)
    assert (float(hz[row]), float(times[column])) == pytest.approx((13.21, 8.052), abs=0.03)
    assert float(energy.sum()) * 0.02 * 0.05 == pytest.approx(float(atoms.energy), rel=0.01)


def names(*rows):
    """rows: time, frequency, duration, peak to peak."""
    time, frequency, duration, size = torch.tensor(rows).T
    atoms = Atoms(time, frequency, duration / 3, 0 * time, size / 2, size, 0 * time)
    return [CLASSES[index] for index in classify(atoms)]


@pytest.mark.parametrize(
    ("atom", "name"),
    [
        ((13.0, 1.0, 30.0), "spindle"),
        ((13.0, 0.2, 30.0), "other"),
        ((13.0, 1.0, 5.0), "other"),
        ((1.0, 1.0, 150.0), "k_complex"),
        ((1.0, 4.0, 150.0), "slow_wave"),
        ((1.0, 4.0, 40.0), "other"),
        ((10.0, 3.0, 30.0), "alpha"),
        ((6.0, 1.0, 30.0), "theta"),
        ((25.0, 1.0, 30.0), "other"),
    ],
)
def test_classes(atom, name):
    assert names((5.0, *atom)) == [name]


def test_a_wave_among_its_like_is_no_k_complex():
    found = names((5.0, 1.0, 1.0, 150.0), (8.0, 1.0, 1.0, 140.0), (20.0, 1.0, 1.0, 150.0))
    assert found == ["slow_wave", "slow_wave", "k_complex"]


@pytest.mark.parametrize("options", [{"n_atoms": 0}, {"n_atoms": 10**6}, {"band": (60.0, 80.0)}])
def test_impossible_settings_are_refused(options):
    with pytest.raises(SleepnetError):
        matching_pursuit(noise(500), 100, **options)


def test_runs_on_another_device_without_reading_values():
    atoms, residual = matching_pursuit(torch.zeros(2, 300, device="meta"), 100, 1)
    assert atoms.time.shape == (2, 1) and residual.device.type == "meta"


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs CUDA")
def test_cuda_agrees_with_the_cpu():
    x = torch.tensor(sum(gabor(*atom) for atom in PLANTED))
    on_cpu, on_gpu = (torch.stack(matching_pursuit(y, 100, 4)[0]).cpu() for y in (x, x.cuda()))
    torch.testing.assert_close(on_gpu, on_cpu, rtol=1e-3, atol=1e-3)
