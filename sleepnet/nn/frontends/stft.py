import torch
from torch import Tensor, nn

from sleepnet.core import SleepnetError
from sleepnet.dsp.gabor import gabor_power
from sleepnet.dsp.multitaper import multitaper_kernels
from sleepnet.nn.frontends import common


class STFT(nn.Module):
    """Log power density under a Hamming window: (n, samples) to (n, bins, times).

    Parameters
    ----------
    sfreq : float
        Sampling rate in Hz.
    window_seconds, hop_seconds : float
        Length of a frame, and the step between frames.
    bins : int
        Frequencies, evenly spaced above 0 Hz up to Nyquist: those of an FFT of twice as many
        points.

    Examples
    --------
    >>> STFT(100.0)(torch.randn(2, 3000)).shape
    torch.Size([2, 128, 30])
    """

    frequencies: Tensor
    kernels: Tensor

    def __init__(
        self, sfreq: float, window_seconds: float = 2.0, hop_seconds: float = 1.0, bins: int = 128
    ) -> None:
        super().__init__()
        if bins < 2 or window_seconds * sfreq < 2:
            raise SleepnetError("Give frontend.bins=2 or more, and a window of several samples.")
        self.stride = max(1, round(hop_seconds * sfreq))
        window = torch.hamming_window(round(window_seconds * sfreq), dtype=torch.float64)
        frequencies = torch.arange(1, bins + 1, dtype=torch.float64) * sfreq / (2 * bins)
        kernels = multitaper_kernels((window / window.norm())[None], frequencies, sfreq)
        self.register_buffer("frequencies", frequencies.float())
        self.register_buffer("kernels", kernels.float())

    def responses(self, n_fft: int) -> Tensor:
        """(bins, n_fft // 2 + 1) power gain of each output from 0 Hz to Nyquist."""
        spectrum = torch.fft.fft(torch.complex(*self.kernels), n_fft)
        return spectrum[:, : n_fft // 2 + 1].abs().square()

    def forward(self, signal: Tensor) -> Tensor:
        with common.full_precision(signal):
            power = gabor_power(signal.to(self.kernels.dtype), self.kernels, self.stride)
            return common.log_power(power, average=1)
