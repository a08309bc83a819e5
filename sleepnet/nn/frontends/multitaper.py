from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from sleepnet.dsp.gabor import gabor_power
from sleepnet.dsp.multitaper import dpss_tapers, multitaper_kernels, multitaper_spectrogram
from sleepnet.dsp.threads import in_parallel
from sleepnet.nn.frontends import common

_SAMPLES_AT_ONCE = 2**17  # whose frames stay in the processor's cache


class Multitaper(nn.Module):
    """Log DPSS multitaper power density: (..., samples) to (..., F, times).

    Parameters
    ----------
    sfreq : float
        Sampling rate in Hz.
    frequencies : sequence of float
        Centres in Hz of the triangular filters that pool the spectrum, rising.
    window_seconds, hop_seconds : float
        Length of a frame, whose inverse is the spectrum's step, and the time between frames.
    time_bandwidth : float
        NW, the half bandwidth times the window's length.
    n_tapers : int, optional
        By default 2 NW - 1.
    learnable : bool
        Train the taper weights and the filters.

    Examples
    --------
    >>> Multitaper(100.0, [2, 6, 13])(torch.randn(4, 2, 3000)).shape
    torch.Size([4, 2, 3, 60])
    """

    frequencies: Tensor
    kernels: Tensor
    tapers: Tensor
    taper_logits: Tensor
    bank_logits: Tensor

    def __init__(
        self,
        sfreq: float,
        frequencies: Sequence[float],
        window_seconds: float = 2.0,
        time_bandwidth: float = 1.5,
        n_tapers: int | None = None,
        hop_seconds: float = 0.5,
        learnable: bool = False,
    ) -> None:
        super().__init__()
        self.sfreq, self.stride = sfreq, max(1, round(hop_seconds * sfreq))
        self._on_fft_bins = float(window_seconds * sfreq).is_integer()
        centres = common.checked_frequencies(frequencies, sfreq)
        widths = common.spacing(centres).clamp(min=1 / window_seconds)
        top = min(float(centres[-1] + widths[-1]), sfreq / 2)
        bins = torch.arange(1, top * window_seconds, dtype=torch.float64) / window_seconds
        tapers, _ = dpss_tapers(round(window_seconds * sfreq), time_bandwidth, n_tapers)
        triangles = 1 - (bins.float() - centres[:, None]).abs() / widths[:, None]
        self.register_buffer("frequencies", centres)
        self.register_buffer("kernels", multitaper_kernels(tapers, bins, sfreq).float())
        self.register_buffer("tapers", tapers.float(), persistent=False)
        common.keep(self, "taper_logits", torch.zeros(len(tapers)), learnable)
        # Sleep spectra fall by decades, so a filter's skirts must start very low.
        common.keep(self, "bank_logits", triangles.clamp(min=1e-9).log(), learnable)

    def weights(self) -> Tensor:
        """(F, tapers × bins) share of each eigenspectrum bin in each output; rows sum to 1."""
        return (
            self.taper_logits.softmax(0)[:, None] * self.bank_logits.softmax(1)[:, None]
        ).flatten(1)

    def responses(self, n_fft: int) -> Tensor:
        """(F, n_fft // 2 + 1) power gain of each output from 0 Hz to Nyquist."""
        spectrum = torch.fft.fft(torch.complex(*self.kernels), n_fft)
        return self.weights() @ spectrum[:, : n_fft // 2 + 1].abs().square()

    def forward(self, signal: Tensor) -> Tensor:
        signal = signal.to(self.kernels.dtype)
        if self._on_fft_bins and signal.is_cpu and not self._traced(signal):
            rows = signal.reshape(-1, signal.shape[-1])
            blocks = rows.split(max(_SAMPLES_AT_ONCE // rows.shape[1], 1))
            power = torch.cat(in_parallel(self._by_fft, blocks))
            return power.reshape(*signal.shape[:-1], *power.shape[1:])
        with common.full_precision(signal):
            power = gabor_power(signal, self.kernels, self.stride)
            pooled = power.transpose(-1, -2) @ self.weights().T
            return common.log_power(pooled.transpose(-1, -2), average=1)

    def _traced(self, signal: Tensor) -> bool:
        """Exports and gradients go through the kernels, which need real operations only."""
        learning = signal.requires_grad or self.bank_logits.requires_grad
        return torch.compiler.is_compiling() or (learning and torch.is_grad_enabled())

    def _by_fft(self, rows: Tensor) -> Tensor:
        """What the kernels give, in a fraction of their time on a CPU."""
        samples, window = rows.shape[1], self.tapers.shape[1]
        last_onset = (samples - 1) // self.stride * self.stride
        padded = functional.pad(rows, (window // 2, last_onset + window - window // 2 - samples))
        with common.full_precision(rows):
            shares, bank = self.taper_logits.softmax(0), self.bank_logits.softmax(1)
            power = multitaper_spectrogram(padded, self.tapers, self.sfreq, self.stride, shares)
            pooled = power.mT[..., 1 : 1 + bank.shape[1]] @ bank.T
            return common.log_power(pooled.mT, average=1)
