"""Complex Gabor filter banks, computed only at the output times that are kept."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

# Gaussian tails below e^-30 become exact zeros: as denormals they slow a CPU many times over.
_SMALLEST_EXPONENT = -30.0
# Coefficients are squared this many at a time, while they are still in the CPU's cache.
_CPU_BLOCK = 1 << 21


def gabor_sigmas(frequencies: Tensor, cycles: Tensor | float) -> Tensor:
    """Widths in seconds of wavelets with this many cycles: σ = cycles / 2πf.

    Parameters
    ----------
    frequencies : Tensor (F,)
        Hz.
    cycles : float or Tensor (F,)
        Of all wavelets, or of each.

    Returns
    -------
    Tensor (F,)
        The standard deviation of each Gaussian window, in seconds.

    Examples
    --------
    >>> gabor_sigmas(torch.tensor([5.0, 10.0]), 6)
    tensor([0.1910, 0.0955])
    """
    return cycles / (2 * math.pi * frequencies)


def gabor_kernels(
    frequencies: Tensor,
    sigmas: Tensor,
    sfreq: float,
    kernel_seconds: float,
    *,
    zero_mean: bool = True,
) -> Tensor:
    """A bank of complex Gabor kernels.

    A sine of amplitude A at a kernel's frequency gives a coefficient of magnitude A.

    Parameters
    ----------
    frequencies : Tensor (F,)
        Hz.
    sigmas : Tensor (F,)
        The standard deviation of each Gaussian window, in seconds.
    sfreq : float
        The signal's rate in Hz.
    kernel_seconds : float
        The length at which the kernels are cut.
    zero_mean : bool
        Remove the response to a constant.

    Returns
    -------
    Tensor (2, F, taps)
        Real and imaginary parts. The number of taps is odd.

    Examples
    --------
    >>> hz = torch.tensor([5.0, 10.0, 20.0])
    >>> gabor_kernels(hz, gabor_sigmas(hz, 6), 100, 2.0).shape
    torch.Size([2, 3, 201])
    """
    half = round(kernel_seconds * sfreq / 2)
    times = torch.arange(-half, half + 1, device=sigmas.device, dtype=sigmas.dtype) / sfreq
    exponent = -0.5 * (times / sigmas[:, None]) ** 2
    window = exponent.clamp(min=_SMALLEST_EXPONENT).exp() * (exponent > _SMALLEST_EXPONENT)
    window = 2 * window / window.sum(-1, keepdim=True)
    phase = 2 * math.pi * frequencies[:, None] * times
    real, imaginary = window * phase.cos(), window * phase.sin()
    if zero_mean:
        real = real - window * real.sum(-1, keepdim=True) / 2
    return torch.stack([real, imaginary])


def gabor_transform(x: Tensor, kernels: Tensor, stride: int = 1) -> Tensor:
    """Convolve a signal with a bank of kernels.

    Parameters
    ----------
    x : Tensor (..., samples)
        The signal, which is taken to be zero beyond its ends.
    kernels : Tensor (2, F, taps)
        From `gabor_kernels`.
    stride : int
        Output t is centred on sample t × stride.

    Returns
    -------
    Tensor (..., 2, F, times)
        Real and imaginary parts, in the signal's unit.

    Examples
    --------
    >>> hz = torch.tensor([5.0, 10.0, 20.0])
    >>> kernels = gabor_kernels(hz, gabor_sigmas(hz, 6), 100, 2.0)
    >>> x = 3 * torch.sin(2 * torch.pi * 10 * torch.arange(400) / 100)
    >>> gabor_transform(x, kernels, stride=10).shape
    torch.Size([2, 3, 40])
    """
    samples, taps = x.shape[-1], kernels.shape[-1]
    times, blocks = -(-samples // stride), -(-taps // stride)
    right = (times + blocks - 1) * stride - samples - taps // 2
    # Each block of `stride` samples becomes one many-channel step, so the strided convolution
    # is a dense matrix product that needs no copy of overlapping frames.
    padded = functional.pad(x.reshape(-1, samples), (taps // 2, right))
    steps = padded.reshape(-1, 1, times + blocks - 1, stride).permute(0, 3, 1, 2)
    weights = functional.pad(kernels.flip(-1).flatten(0, 1), (0, blocks * stride - taps))
    weights = weights.reshape(-1, 1, blocks, stride).permute(0, 3, 1, 2)
    return functional.conv2d(steps, weights).reshape(*x.shape[:-1], 2, kernels.shape[1], times)


def gabor_power(x: Tensor, kernels: Tensor, stride: int = 1) -> Tensor:
    """The squared magnitude of `gabor_transform`.

    Parameters
    ----------
    x : Tensor (..., samples)
        The signal, which is taken to be zero beyond its ends.
    kernels : Tensor (2, F, taps)
        From `gabor_kernels`.
    stride : int
        Output t is centred on sample t × stride.

    Returns
    -------
    Tensor (..., F, times)
        In the signal's unit squared.

    Examples
    --------
    >>> hz = torch.tensor([5.0, 10.0, 20.0])
    >>> kernels = gabor_kernels(hz, gabor_sigmas(hz, 6), 100, 2.0)
    >>> x = 3 * torch.sin(2 * torch.pi * 10 * torch.arange(400) / 100)
    >>> gabor_power(x, kernels, stride=10)[:, 20].round()
    tensor([0., 9., 0.])
    """
    if torch.compiler.is_compiling() or not x.is_cpu or x.requires_grad or kernels.requires_grad:
        real, imaginary = gabor_transform(x, kernels, stride).unbind(-3)
        return torch.addcmul(real * real, imaginary, imaginary)
    rows, count, times = x.reshape(-1, x.shape[-1]), kernels.shape[1], -(-x.shape[-1] // stride)
    # NumPy asks the system for huge pages, which spares most of the page faults of a long result.
    memory = np.empty((len(rows), times, count), f"i{x.element_size()}")
    power = torch.from_numpy(memory).view(x.dtype).transpose(1, 2)  # the convolution's own layout
    block = max(1, _CPU_BLOCK // (2 * count * times))
    for part, result in zip(rows.split(block), power.split(block), strict=True):
        torch.add(*gabor_transform(part, kernels, stride).square_().unbind(-3), out=result)
    return power.reshape(*x.shape[:-1], count, times)
