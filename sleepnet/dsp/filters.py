"""Zero-phase FIR filters on (..., time) tensors. Ends are extended by their last value."""

import math
from functools import lru_cache

import torch
from torch import Tensor

from sleepnet.core import SleepnetError

_HAMMING_LENGTH = 3.3  # seconds of kernel for a transition of 1 Hz
_NARROWEST_TOP_BAND = 0.5
_NOTCH_HALF_WIDTH = 1.0
_SAMPLES_AT_ONCE = 2**17  # so that a batch of FFTs stays in the processor's cache


def bandpass(x: Tensor, sfreq: float, low: float | None, high: float | None) -> Tensor:
    """Filter with the zero-phase FIR that `mne.filter.create_filter` designs.

    Parameters
    ----------
    x : Tensor, shape (..., time)
        On any device; gradients pass.
    sfreq : float
        Sampling rate in Hz.
    low, high : float or None
        The band to keep, in Hz. None, or a `high` at or past Nyquist, leaves that side open.

    Returns
    -------
    Tensor, shape (..., time)
        The filtered signal.

    Examples
    --------
    >>> float(bandpass(torch.full((3000,), 500.0), 100, 0.3, 35).abs().max())
    0.0
    """
    return _filter(x, bandpass_kernel(sfreq, low, high))


def notch(x: Tensor, sfreq: float, mains: float) -> Tensor:
    """Remove mains hum and its harmonics, each with 0.5 Hz on either side.

    Parameters
    ----------
    x : Tensor, shape (..., time)
        On any device; gradients pass.
    sfreq, mains : float
        The sampling rate and the mains frequency, in Hz.

    Returns
    -------
    Tensor, shape (..., time)
        The filtered signal.

    Examples
    --------
    >>> hum = torch.sin(2 * torch.pi * 50 * torch.arange(4000) / 200)
    >>> bool(notch(hum, 200, 50)[1000:3000].abs().max() < 0.01)
    True
    """
    return _filter(x, notch_kernel(sfreq, mains))


@lru_cache(maxsize=32)
def bandpass_kernel(sfreq: float, low: float | None, high: float | None) -> Tensor:
    """(taps,) float64, as `mne.filter.create_filter` designs it. With `low` it sums to zero."""
    nyquist = sfreq / 2
    if low and not 0 < low < min(high or nyquist, nyquist):
        raise SleepnetError(
            f"A pass band from {low:g} Hz is empty at {sfreq:g} Hz. "
            f"Start it below {min(high or nyquist, nyquist):g} Hz."
        )
    kernel = _impulse()
    if high and high <= nyquist - _NARROWEST_TOP_BAND:
        width = min(max(high / 4, 2.0), nyquist - high)
        kernel = _lowpass(sfreq, high + width / 2, width)
    if low:
        width = min(max(low / 4, 2.0), low)
        kernel = _centred_sum(kernel, -_lowpass(sfreq, low - width / 2, width))
    return kernel


@lru_cache(maxsize=32)
def notch_kernel(sfreq: float, mains: float) -> Tensor:
    """(taps,) float64 that sums to one."""
    if not mains > 2 * _NOTCH_HALF_WIDTH:
        raise SleepnetError(f"{mains!r} Hz is not a mains frequency. Use 50 or 60.")
    kernel = _impulse()
    for harmonic in range(1, math.floor(sfreq / 2 / mains) + 1):
        below, above = (harmonic * mains + side * _NOTCH_HALF_WIDTH for side in (-1, 1))
        upper = _lowpass(sfreq, above, 1.0) if above < sfreq / 2 else _impulse()
        kernel = _centred_sum(kernel, _centred_sum(_lowpass(sfreq, below, 1.0), -upper))
    return kernel


def convolve(x: Tensor, kernel: Tensor) -> Tensor:
    """(..., time - taps + 1): the outputs that need no padding, by overlap-save FFTs."""
    taps = len(kernel)
    if taps == 1:
        return x * kernel.to(x)
    length = x.shape[-1] - taps + 1
    size = 2 ** math.ceil(math.log2(min(max(6 * taps, 1024), x.shape[-1])))
    hop = size - taps + 1
    padded = torch.nn.functional.pad(x.reshape(-1, x.shape[-1]), (0, -length % hop))
    response = torch.fft.rfft(kernel, size).to(x.device, x.dtype.to_complex())
    blocks = padded.unfold(-1, size, hop)
    result = x.new_empty(*blocks.shape[:2], hop)
    step = max(_SAMPLES_AT_ONCE // size, 1)
    rows = max(step // blocks.shape[1], 1)
    for row in range(0, len(blocks), rows):
        for block in range(0, blocks.shape[1], step):
            part = (slice(row, row + rows), slice(block, block + step))
            spectrum = torch.fft.rfft(blocks[part]) * response
            result[part] = torch.fft.irfft(spectrum, size)[..., taps - 1 :]
    return result.flatten(1)[:, :length].reshape(*x.shape[:-1], length)


def extend(x: Tensor, before: int, after: int) -> Tensor:
    """Repeat the first and last value of (..., time)."""
    if not before and not after:
        return x
    lead = x.shape[:-1]
    return torch.cat([x[..., :1].expand(*lead, before), x, x[..., -1:].expand(*lead, after)], -1)


def _filter(x: Tensor, kernel: Tensor) -> Tensor:
    if not x.numel():
        return x
    # Without its mean, a large offset cannot swamp the signal in float32 round-off.
    offset = x.mean(-1, keepdim=True)
    half = len(kernel) // 2
    return convolve(extend(x - offset, half, half), kernel) + offset * round(float(kernel.sum()))


def _impulse() -> Tensor:
    return torch.ones(1, dtype=torch.float64, device="cpu")


def _lowpass(sfreq: float, cutoff: float, transition: float) -> Tensor:
    taps = round(_HAMMING_LENGTH * sfreq / transition) | 1
    window = torch.hamming_window(taps, periodic=False, dtype=torch.float64, device="cpu")
    times = torch.arange(taps, dtype=torch.float64, device="cpu") - taps // 2
    kernel = window * torch.sinc(2 * cutoff / sfreq * times)
    return kernel / kernel.sum()


def _centred_sum(a: Tensor, b: Tensor) -> Tensor:
    short, long = sorted((a, b), key=len)
    margin = (len(long) - len(short)) // 2
    return long + torch.nn.functional.pad(short, (margin, margin))
