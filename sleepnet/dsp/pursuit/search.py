"""The coarse step of matching pursuit: windowed FFTs stand in for the dictionary."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from sleepnet.dsp.pursuit.atoms import gaussian

GRID_WIDTHS = (0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_WINDOW_WIDTHS = 6.4
_HOP_WIDTHS = 1.3


class Scale(NamedTuple):
    """All atoms of one width. weights: (bins, 2), 1 / energy of the cosine and sine atoms."""

    width: float
    hop: int
    window: Tensor
    bins: slice
    weights: Tensor


def make_scales(like: Tensor, sfreq: float, low: float, high: float) -> list[Scale]:
    """The widths of the grid that have an atom of at least one cycle between `low` and `high`."""
    scales = []
    for width in GRID_WIDTHS:
        size = 2 * math.ceil(_WINDOW_WIDTHS * width * sfreq / 2 - 1e-6)
        first = max(1, round(max(low, 1 / (2 * math.pi * width)) * size / sfreq))
        last = min(size // 2 - 1, round(high * size / sfreq))
        if first > last:
            continue
        lag = torch.arange(size, device=like.device, dtype=like.dtype) - size // 2
        window = gaussian(lag / (width * sfreq))
        bins = torch.arange(first, last + 1, device=like.device, dtype=like.dtype)
        phase = 2 * math.pi * bins[:, None] * lag / size
        energies = (window * torch.stack([phase.cos(), phase.sin()], 1)).square().sum(-1)
        hop = max(1, round(_HOP_WIDTHS * width * sfreq))
        scales.append(Scale(width, hop, window, slice(first, last + 1), 1 / energies))
    return scales


def best_on_grid(x: Tensor, scales: list[Scale], sfreq: float) -> Tensor:
    """(epochs, 3) time, frequency and width of the grid atom that takes most energy from x."""
    energies, shapes = zip(*(_best_of_scale(x, scale, sfreq) for scale in scales), strict=True)
    winner = torch.stack(energies).argmax(0)
    return torch.stack(shapes)[winner, torch.arange(len(x), device=x.device)]


def _best_of_scale(x: Tensor, scale: Scale, sfreq: float) -> tuple[Tensor, Tensor]:
    size = len(scale.window)
    frames = functional.pad(x, (size // 2, size // 2)).unfold(-1, size, scale.hop)
    # The phase counts from the frame's start, half a window before the atom's centre. That
    # only flips signs, so the real and imaginary parts are the cosine and sine products.
    products = torch.view_as_real(torch.fft.rfft(frames * scale.window)[..., scale.bins])
    cosine, sine = (products.square() * scale.weights).unbind(-1)
    gains = cosine + sine
    frame = gains.amax(-1).argmax(-1)
    energy, index = gains[torch.arange(len(x), device=x.device), frame].max(-1)
    time = frame.to(x) * scale.hop / sfreq
    frequency = (index.to(x) + scale.bins.start) * sfreq / size
    return energy, torch.stack([time, frequency, torch.full_like(time, scale.width)], -1)
