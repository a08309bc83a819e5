"""The continuous wavelet transform with generalised Morse wavelets."""

import math

import torch
from torch import Tensor
from torch.nn import functional

# Responses below e^-30 become exact zeros, since denormals are slow.
_SMALLEST_EXPONENT = -30.0


def morse_frequencies(low: float, high: float, voices: int = 10) -> Tensor:
    """Centre frequencies that are evenly spaced in octaves.

    Parameters
    ----------
    low, high : float
        The first, and the limit of the last, in Hz.
    voices : int
        Frequencies in each octave.

    Returns
    -------
    Tensor (centres,)
        Hz.

    Examples
    --------
    >>> from sleepnet.dsp.morse import morse_frequencies
    >>> morse_frequencies(1, 8, voices=1)
    tensor([1., 2., 4., 8.])
    """
    count = math.floor(voices * math.log2(high / low) + 1e-9) + 1
    return low * 2 ** (torch.arange(count) / voices)


def morse_response(
    hz: Tensor, centres: Tensor, *, gamma: float = 3.0, time_bandwidth: float = 60.0
) -> Tensor:
    """The gain ω^β·exp(-ω^γ) of generalised Morse wavelets, scaled to peak at 2.

    Parameters
    ----------
    hz : Tensor (frequencies,)
        Where to evaluate it, in Hz.
    centres : Tensor (centres,)
        The wavelets' peak frequencies in Hz.
    gamma : float
        The wavelet's symmetry; 3 is the least skewed.
    time_bandwidth : float
        β × γ. More resolves frequency better, and time worse.

    Returns
    -------
    Tensor (centres, frequencies)
        The gain of each wavelet.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.dsp.morse import morse_response
    >>> morse_response(torch.tensor([0.0, 10.0]), centres=torch.tensor([10.0]))
    tensor([[0., 2.]])
    """
    beta = time_bandwidth / gamma
    ratio = (hz / centres[:, None]).clamp(min=1e-6)
    exponent = beta * ratio.log() - beta / gamma * (ratio**gamma - 1)
    return 2 * exponent.clamp(min=_SMALLEST_EXPONENT).exp() * (exponent > _SMALLEST_EXPONENT)


def morse_transform(
    x: Tensor,
    centres: Tensor,
    sfreq: float,
    stride: int = 1,
    *,
    gamma: float = 3.0,
    time_bandwidth: float = 60.0,
) -> Tensor:
    """The continuous wavelet transform with generalised Morse wavelets, mirrored at the ends.

    Parameters
    ----------
    x : Tensor (..., samples)
        Signals in any unit.
    centres : Tensor (centres,)
        The wavelets' peak frequencies in Hz.
    sfreq : float
        The sampling rate in Hz.
    stride : int
        Output t is at sample t × stride.
    gamma : float
        The wavelet's symmetry; 3 is the least skewed.
    time_bandwidth : float
        β × γ. More resolves frequency better, and time worse.

    Returns
    -------
    Tensor (..., centres, times)
        Complex coefficients. A sine of amplitude A at a centre has magnitude A.

    References
    ----------
    Gangstad et al. (2019). Automatic sleep stage classification based on subcutaneous EEG in
    patients with epilepsy.

    Examples
    --------
    >>> import torch
    >>> from sleepnet.dsp.morse import morse_transform
    >>> x = 5 * torch.sin(2 * torch.pi * 10 * torch.arange(400) / 100)
    >>> round(morse_transform(x, torch.tensor([10.0]), 100)[0, 200].abs().item(), 2)
    5.0
    """
    samples = x.shape[-1]
    reach = math.sqrt(time_bandwidth) / (2 * float(centres.min())) * sfreq
    margin = min(math.ceil(reach / stride), (samples - 1) // stride)
    mirrored = functional.pad(x.reshape(-1, 1, samples), (margin * stride,) * 2, mode="reflect")
    width = 32 * math.ceil(mirrored.shape[-1] / stride / 32)
    spectrum = torch.fft.rfft(mirrored, width * stride)
    hz = torch.fft.rfftfreq(width * stride, 1 / sfreq, dtype=x.dtype, device=x.device)
    response = morse_response(hz, centres.to(hz), gamma=gamma, time_bandwidth=time_bandwidth)
    # Keeping every stride-th sample is the same as folding the spectrum onto `width` bins.
    folded = spectrum.new_zeros(len(spectrum), len(centres), width)
    for part, gains in zip(spectrum.split(width, -1), response.split(width, -1), strict=True):
        active = gains.any(-1)
        folded[:, active, : part.shape[-1]] += part * (gains[active] / stride)
    times = -(-samples // stride)
    coefficients = torch.fft.ifft(folded)[..., margin : margin + times]
    return coefficients.reshape(*x.shape[:-1], len(centres), times)
