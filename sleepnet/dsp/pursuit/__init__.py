"""Matching pursuit with Gabor atoms, batched over epochs."""

import torch
from torch import Tensor

from sleepnet.core import SleepnetError
from sleepnet.dsp.pursuit.atoms import Atoms
from sleepnet.dsp.pursuit.fit import refine
from sleepnet.dsp.pursuit.search import Scale, best_on_grid, make_scales

MAX_ATOMS = 1000
BANDS = {"default": (0.5, 40.0), "paper": (1.0, 40.0)}
# Batches bound memory, and on a CPU they keep the work in cache.
_CPU_BATCH_SAMPLES = 150_000
_GPU_BATCH_SAMPLES = 5_000_000


def check_atom_count(n_atoms: int) -> None:
    if isinstance(n_atoms, bool) or not isinstance(n_atoms, int) or not 1 <= n_atoms <= MAX_ATOMS:
        raise SleepnetError(f"Cannot fit {n_atoms!r} atoms an epoch. Give 1 to {MAX_ATOMS}.")


@torch.no_grad()
def matching_pursuit(
    x: Tensor, sfreq: float, n_atoms: int = 30, *, band: tuple[float, float] = BANDS["default"]
) -> tuple[Atoms, Tensor]:
    """Greedily split each epoch into Gabor atoms and a residual.

    The atoms' waveforms and the residual add up to `x`, and so do their energies.

    Parameters
    ----------
    x : Tensor (..., samples)
        Signals in any unit.
    sfreq : float
        The sampling rate in Hz.
    n_atoms : int
        Atoms in each epoch, from 1 to 1000.
    band : (float, float)
        The range of the atoms' frequencies in Hz; it ends at 0.45 × `sfreq` at most.

    Returns
    -------
    atoms : Atoms
        Time, frequency, width, phase, amplitude and more, each (..., n_atoms) in the order found.
    residual : Tensor (..., samples)
        What the atoms leave.

    References
    ----------
    Mallat and Zhang (1993). Matching pursuits with time-frequency dictionaries. IEEE Transactions
    on Signal Processing 41, 3397-3415.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.dsp.pursuit import matching_pursuit
    >>> seconds = torch.arange(500) / 100
    >>> x = torch.exp(-2 * (seconds - 2) ** 2) * torch.cos(2 * torch.pi * 12 * seconds)
    >>> atoms, residual = matching_pursuit(x, 100, n_atoms=1)
    >>> round(atoms.time.item(), 1), round(atoms.frequency.item(), 1)
    (2.0, 12.0)
    """
    check_atom_count(n_atoms)
    low, high = band[0], min(band[1], 0.45 * sfreq)
    scales = make_scales(x, sfreq, low, high) if 0 < low < high else []
    if not scales or x.shape[-1] < 4 or not x.numel():
        raise SleepnetError(
            f"No atom of {band[0]:g} to {band[1]:g} Hz fits {tuple(x.shape)} samples at "
            f"{sfreq:g} Hz. Give longer epochs, or a band below half the sampling rate."
        )
    epochs = x.reshape(-1, x.shape[-1])
    budget = _CPU_BATCH_SAMPLES if x.device.type == "cpu" else _GPU_BATCH_SAMPLES
    batches = epochs.split(max(1, budget // x.shape[-1]))
    parts = [_pursue(batch, scales, sfreq, n_atoms, low, high) for batch in batches]
    found, residual = (torch.cat(pieces) for pieces in zip(*parts, strict=True))
    return Atoms(*found.reshape(*x.shape[:-1], n_atoms, -1).unbind(-1)), residual.reshape(x.shape)


def _pursue(
    x: Tensor, scales: list[Scale], sfreq: float, n_atoms: int, low: float, high: float
) -> tuple[Tensor, Tensor]:
    """(epochs, atoms, the fields of `Atoms`) and the residual."""
    times = torch.arange(x.shape[-1], device=x.device, dtype=x.dtype) / sfreq
    # At unit size, volts and microvolts are equally far from underflow.
    size = x.abs().amax(-1).clamp(min=1e-30)
    residual, found = x / size[:, None], []
    for _ in range(n_atoms):
        fit = refine(residual, best_on_grid(residual, scales, sfreq), times, low, high)
        residual = residual - fit.waveform
        even, odd = fit.weights.unbind(-1)
        measures = [
            torch.atan2(-odd, even),
            size * torch.hypot(even, odd),
            size * (fit.waveform.amax(-1) - fit.waveform.amin(-1)),
            size.square() * fit.energy,
        ]
        found.append(torch.cat([fit.shape, torch.stack(measures, -1)], -1))
    return torch.stack(found, 1), residual * size[:, None]
