"""Spectra of frames, Welch's mean of them, and the weights that turn them into band powers."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor


def frame_spectra(x: Tensor, window: Tensor, hop: int, size: int | None = None) -> Tensor:
    """Complex spectra (..., frames, size // 2 + 1) of (..., samples), a frame every `hop` samples.

    Each frame loses its mean, takes `window`, and is padded to `size` samples if that is given.
    """
    frames = x.unfold(-1, len(window), hop)
    return torch.fft.rfft((frames - frames.mean(-1, keepdim=True)).mul_(window), size)


def welch(x: Tensor, sfreq: float, segment: int) -> Tensor:
    """One-sided density (unit²/Hz) of (..., samples) at `torch.fft.rfftfreq(segment, 1 / sfreq)`.

    Segments of `segment` samples overlap by half, lose their mean and take a Hamming window.
    """
    window = torch.hamming_window(segment, dtype=x.dtype, device=x.device)
    squares = torch.view_as_real(frame_spectra(x, window, segment - segment // 2)).square().mean(-3)
    bins = torch.arange(squares.shape[-2], device=x.device)
    sides = torch.where((bins == 0) | (2 * bins == segment), 1.0, 2.0).to(x.dtype)
    return (squares[..., 0] + squares[..., 1]) * sides / (sfreq * window.square().sum())


def hertz_weights(frequencies: Tensor, top: int) -> Tensor:
    """(frequencies, top) weights that average a density around each of 1, 2, … `top` Hz."""
    centres = torch.arange(1, top + 1, device=frequencies.device)
    triangles = (1 - (frequencies[:, None] - centres).abs()).clamp_min(0)
    return triangles / triangles.sum(0)


def simpson_weights(frequencies: Tensor, bands: Sequence[tuple[float, float]]) -> Tensor:
    """(frequencies, bands) weights that integrate a density over each band by Simpson's rule."""
    from scipy.integrate import simpson

    grid = frequencies.cpu().double().numpy()
    weights = np.zeros((len(grid), len(bands)))
    for column, (low, high) in enumerate(bands):
        inside = (grid >= low - 1e-4) & (grid <= high + 1e-4)
        weights[inside, column] = simpson(np.eye(inside.sum()), x=grid[inside])
    return torch.from_numpy(weights).to(frequencies)
