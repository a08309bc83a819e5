"""Real Gabor atoms: their parameters, their waveforms and their time-frequency energy."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

# Gaussian tails are cut here: further out, their products become denormal and slow a CPU down.
_SMALLEST_EXPONENT = -18.0


class Atoms(NamedTuple):
    """amplitude × exp(-(t - time)² / 2 width²) × cos(2π frequency (t - time) + phase).

    Every field is (..., atoms), in the order found. time, width: seconds; frequency: Hz;
    phase: radians; amplitude, peak_to_peak: the signal's unit; energy: the sum of the
    waveform's squared samples.
    """

    time: Tensor
    frequency: Tensor
    width: Tensor
    phase: Tensor
    amplitude: Tensor
    peak_to_peak: Tensor
    energy: Tensor

    @property
    def duration(self) -> Tensor:
        """Seconds for which the envelope is above about a third of its peak."""
        return 3 * self.width


def gaussian(deviations: Tensor) -> Tensor:
    exponent = -0.5 * deviations.square()
    return exponent.clamp(min=_SMALLEST_EXPONENT).exp()


def waveforms(atoms: Atoms, n_samples: int, sfreq: float) -> Tensor:
    """(..., atoms, samples): each atom as a signal."""
    times = torch.arange(n_samples, device=atoms.time.device, dtype=atoms.time.dtype) / sfreq
    lag = times - atoms.time[..., None]
    carrier = (2 * math.pi * atoms.frequency[..., None] * lag + atoms.phase[..., None]).cos()
    return atoms.amplitude[..., None] * gaussian(lag / atoms.width[..., None]) * carrier


def reconstruct(atoms: Atoms, n_samples: int, sfreq: float) -> Tensor:
    """The sum of atoms as a signal.

    Parameters
    ----------
    atoms : Atoms
        From `matching_pursuit`; each field is (..., atoms).
    n_samples : int
        The length of the signal.
    sfreq : float
        The sampling rate in Hz.

    Returns
    -------
    Tensor (..., samples)
        In the unit of the atoms' amplitudes.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.dsp.pursuit import matching_pursuit
    >>> seconds = torch.arange(500) / 100
    >>> x = torch.exp(-2 * (seconds - 2) ** 2) * torch.cos(2 * torch.pi * 12 * seconds)
    >>> atoms, residual = matching_pursuit(x, 100, n_atoms=1)
    >>> from sleepnet.dsp.pursuit.atoms import reconstruct
    >>> torch.allclose(reconstruct(atoms, 500, 100) + residual, x, atol=1e-3)
    True
    """
    return waveforms(atoms, n_samples, sfreq).sum(-2)


def energy_map(atoms: Atoms, times: Tensor, frequencies: Tensor) -> Tensor:
    """(..., frequencies, times) sum of the atoms' Wigner distributions, without cross terms.

    Its integral over seconds and Hz is the atoms' energy.
    """
    width = atoms.width[..., None] * math.sqrt(2)
    in_time = gaussian(2 * (times - atoms.time[..., None]) / width)
    in_frequency = gaussian(2 * math.pi * width * (frequencies - atoms.frequency[..., None]))
    return (2 * atoms.energy[..., None] * in_frequency).mT @ in_time
