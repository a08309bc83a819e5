import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from sleepnet.dsp.gabor import gabor_kernels, gabor_power, gabor_sigmas
from sleepnet.nn.frontends import common

_WIDTH_PER_SPACING = 0.6
_KERNEL_SIGMAS = 5.0


class Gabor(nn.Module):
    """Log power density from a complex Gabor filter bank: (..., samples) to (..., F, times).

    Parameters
    ----------
    sfreq : float
        Sampling rate in Hz.
    frequencies : sequence of float
        The filters' centres in Hz, rising.
    cycles : float, optional
        Sets the widths, σ = cycles / 2πf. By default each filter is as wide as the gap to its
        neighbours.
    kernel_seconds, hop_seconds : float
        Length of a kernel, and the time between outputs.
    average : int
        Evaluations averaged into each output.
    zero_mean : bool
        Remove the response to an offset.
    learnable : bool
        Train the frequencies and widths.

    References
    ----------
    Zapata (2023), whose multitaper and convolution (MT&C) bank is `frontend=mtc`.

    Examples
    --------
    >>> Gabor(100.0, [2, 6, 13])(torch.randn(4, 2, 3000)).shape
    torch.Size([4, 2, 3, 60])
    """

    initial_frequencies: Tensor
    initial_sigmas: Tensor
    frequency_shift: Tensor
    log_width_factor: Tensor

    def __init__(
        self,
        sfreq: float,
        frequencies: Sequence[float],
        cycles: float | None = None,
        kernel_seconds: float = 2.0,
        hop_seconds: float = 0.5,
        average: int = 2,
        zero_mean: bool = True,
        learnable: bool = False,
    ) -> None:
        super().__init__()
        self.sfreq, self.kernel_seconds, self.zero_mean = sfreq, kernel_seconds, zero_mean
        self.stride, self.average = max(1, round(hop_seconds * sfreq / average)), average
        centres = common.checked_frequencies(frequencies, sfreq)
        if cycles is None:
            sigmas = 1 / (2 * math.pi * _WIDTH_PER_SPACING * common.spacing(centres))
            sigmas = sigmas.clamp(max=kernel_seconds / _KERNEL_SIGMAS)
        else:
            sigmas = gabor_sigmas(centres, cycles)
        self.register_buffer("initial_frequencies", centres)
        self.register_buffer("initial_sigmas", sigmas)
        common.keep(self, "frequency_shift", torch.zeros_like(centres), learnable)
        common.keep(self, "log_width_factor", torch.zeros_like(centres), learnable)

    @property
    def frequencies(self) -> Tensor:
        """(F,) Hz. A centre moves in units of its own bandwidth, so all learn at a like pace."""
        moved = self.initial_frequencies + self.frequency_shift / (2 * self.initial_sigmas)
        return moved.clamp(0.05, self.sfreq / 2)

    @property
    def sigmas(self) -> Tensor:
        """(F,) seconds."""
        return self.initial_sigmas * self.log_width_factor.exp()

    def kernels(self) -> Tensor:
        """(2, F, taps), scaled so that their power is a one-sided density."""
        kernels = gabor_kernels(
            self.frequencies, self.sigmas, self.sfreq, self.kernel_seconds, zero_mean=self.zero_mean
        )
        return kernels * (kernels.square().sum((0, 2), keepdim=True) * self.sfreq / 2).rsqrt()

    def responses(self, n_fft: int) -> Tensor:
        """(F, n_fft // 2 + 1) power gain of each filter from 0 Hz to Nyquist."""
        spectrum = torch.fft.fft(torch.complex(*self.kernels()), n_fft)
        return spectrum[:, : n_fft // 2 + 1].abs().square()

    def forward(self, signal: Tensor) -> Tensor:
        with common.full_precision(signal):
            power = gabor_power(signal.to(self.initial_sigmas.dtype), self.kernels(), self.stride)
            return common.log_power(power, self.average)
