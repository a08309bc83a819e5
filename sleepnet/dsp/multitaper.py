"""Slepian (DPSS) tapers and multitaper spectra."""

import math

import torch
from torch import Tensor

from sleepnet.core import SleepnetError

# Frames are transformed this many numbers at a time, so that they stay in the CPU's cache.
_CPU_BLOCK = 1 << 19


def dpss_tapers(
    n_samples: int, time_bandwidth: float, n_tapers: int | None = None, *, periodic: bool = False
) -> tuple[Tensor, Tensor]:
    """Slepian tapers.

    Parameters
    ----------
    n_samples : int
        Their length.
    time_bandwidth : float
        NW, the half bandwidth times the duration.
    n_tapers : int, optional
        K; by default 2 NW - 1.
    periodic : bool
        Give symmetric ones less their last sample, as MNE has them.

    Returns
    -------
    tapers, shares : Tensor
        (K, n_samples) of unit energy, and (K,) the share of it inside the band; float64.

    Examples
    --------
    >>> dpss_tapers(200, 2)[0].shape
    torch.Size([3, 200])
    """
    from scipy.signal.windows import dpss

    count = n_tapers or max(1, int(2 * time_bandwidth) - 1)
    if not (0 < time_bandwidth < n_samples / 2 and 0 < count <= n_samples):
        raise SleepnetError(
            f"{count} tapers with NW = {time_bandwidth} do not fit {n_samples} samples. "
            "Use a longer window or a smaller time-bandwidth product, such as 2."
        )
    tapers, shares = dpss(n_samples, time_bandwidth, count, not periodic, return_ratios=True)
    return torch.from_numpy(tapers.copy()), torch.from_numpy(shares.copy())


def multitaper_spectrogram(
    x: Tensor, tapers: Tensor, sfreq: float, stride: int, weights: Tensor | None = None
) -> Tensor:
    """The multitaper spectrum of each frame of a signal.

    Parameters
    ----------
    x : Tensor, shape (..., samples)
        Frame t starts at sample t × stride and has its mean removed.
    tapers : Tensor, shape (K, window)
        From `dpss_tapers`.
    sfreq : float
        Sampling rate in Hz.
    stride : int
        Samples between frames.
    weights : Tensor, shape (K,), optional
        The tapers' shares of the estimate; equal by default.

    Returns
    -------
    Tensor, shape (..., window // 2 + 1, frames)
        One-sided power density in unit²/Hz.

    Examples
    --------
    >>> multitaper_spectrogram(torch.randn(3000), dpss_tapers(200, 2)[0], 100, 100).shape
    torch.Size([101, 29])
    """
    count, window = tapers.shape
    shares = tapers.new_ones(count) if weights is None else weights
    weighted = (tapers * (2 / sfreq * shares / shares.sum()).sqrt()[:, None]).to(x)
    frames = x.unfold(-1, window, stride)
    if not x.is_cpu or frames.numel() <= 2 * _CPU_BLOCK:
        power = _summed_power(frames, weighted)
    else:
        blocks = frames.reshape(-1, window).split(max(1, _CPU_BLOCK // window))
        power = torch.cat([_summed_power(block, weighted) for block in blocks])
    # 0 Hz and Nyquist have no mirror image to fold in.
    power[..., :: window // 2 if window % 2 == 0 else window] *= 0.5
    return power.reshape(*frames.shape[:-1], -1).transpose(-1, -2)


def _summed_power(frames: Tensor, tapers: Tensor) -> Tensor:
    centred = frames - frames.mean(-1, keepdim=True)
    spectra = (torch.view_as_real(torch.fft.rfft(centred * taper)) for taper in tapers)
    squares = next(spectra).square()
    for spectrum in spectra:
        squares.addcmul_(spectrum, spectrum)
    return squares[..., 0] + squares[..., 1]


def multitaper_kernels(tapers: Tensor, frequencies: Tensor, sfreq: float) -> Tensor:
    """`multitaper_spectrogram` as a filter bank: real operations only, which every export has.

    Parameters
    ----------
    tapers : Tensor, shape (K, window)
        From `dpss_tapers`.
    frequencies : Tensor, shape (F,)
        In Hz.
    sfreq : float
        Sampling rate in Hz.

    Returns
    -------
    Tensor, shape (2, K × F, window)
        Kernels with which `gabor_power` gives each taper's power density.

    Examples
    --------
    >>> multitaper_kernels(dpss_tapers(200, 2)[0], torch.tensor([10.0, 13.0]), 100).shape
    torch.Size([2, 6, 200])
    """
    times = torch.arange(tapers.shape[-1], device=tapers.device, dtype=tapers.dtype) / sfreq
    phase = 2 * math.pi * frequencies[:, None] * times
    waves = torch.stack([phase.cos(), phase.sin()])
    kernels = (waves[:, None] * tapers[None, :, None]).flatten(1, 2) * math.sqrt(2 / sfreq)
    return kernels - kernels.mean(-1, keepdim=True)
