"""What one epoch of one channel looks like. Powers are natural logs."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from sleepnet.core import SleepnetError
from sleepnet.dsp.welch import frame_spectra

# The first columns are the markers that the textbook model reads.
SLOW, SPINDLE, FAST, ALPHA, QUIET, EARLY_BURST, LATE_BURST = range(7)
N_MARKERS = 7
MIN_EPOCH_SECONDS = 4.0
MIN_TOP_HZ = 20.0

_EDGES = (0.5, 1, 1.5, 2.5, 4, 5.5, 7, 8.5, 10, 11.5, 13, 14.5, 16, 19, 23, 28, 35)
_BROAD_EDGES = (0.5, 2.5, 4, 8, 11.5, 16, 25, 35)
_BANDS = (tuple(pairwise(_EDGES)), tuple(pairwise(_BROAD_EDGES)), ((6, 10), (17, 30)))
_FRAME_SECONDS, _HOP_SECONDS = 2.0, 0.5
_EPOCHS_IN_CACHE = 32
_TINY = 1e-12


def check_settings(epoch_seconds: float, sfreq: float, lowpass: float | None) -> None:
    top_hz = min(lowpass or sfreq, sfreq / 2)
    if epoch_seconds < MIN_EPOCH_SECONDS or top_hz < MIN_TOP_HZ:
        raise SleepnetError(
            f"Fitting to a recording needs epochs of {MIN_EPOCH_SECONDS:g} s or more and signal "
            f"up to {MIN_TOP_HZ:g} Hz, not {epoch_seconds:g} s and {top_hz:g} Hz. Use the default "
            "preprocessing."
        )


def describe(epochs: Tensor, sfreq: float, top_hz: float) -> Tensor:
    """(epochs, features) of (epochs, samples) on the CPU, whose content ends at `top_hz`."""
    size = round(_FRAME_SECONDS * sfreq)
    window = torch.hann_window(size, dtype=epochs.dtype, device=epochs.device)
    hop, weights = round(_HOP_SECONDS * sfreq), _band_weights(size, sfreq, top_hz).to(epochs)
    spectra = (frame_spectra(part, window, hop) for part in epochs.split(_EPOCHS_IN_CACHE))
    power = torch.cat([torch.view_as_real(x).square_().flatten(-2) @ weights for x in spectra])
    power.clamp_(min=_TINY)
    narrow, broad, flanks = power.mT.contiguous().split([len(bands) for bands in _BANDS], 1)
    broad, (below, above) = broad.log(), flanks.unbind(1)
    slow, _, theta, alpha, sigma, beta, gamma = broad.unbind(1)
    contrasts = [sigma - (beta + gamma) / 2, alpha - theta, sigma - (below + 4 * above).log()]
    ratios = _smooth(torch.stack(contrasts, dim=1), 2)
    fast = _smooth(((beta + gamma) / 2)[:, None], 5)[:, 0]
    swing = _quantiles(_slow_swing(epochs, sfreq), 0.5, 0.7, 0.85, 0.97).log()
    levels, ratio_peaks = _quantiles(broad, 0.1, 0.5, 0.9, 1), _quantiles(ratios, 0.9, 1)
    half = slow.shape[-1] // 2
    markers = [
        levels[:, 0, 1] / 2 + swing[:, 1],
        (ratio_peaks[:, 0, 0] + ratios[:, 0].mean(-1)) / 2,
        levels[:, -1, 1],
        ratios[:, 1].mean(-1),
        _quantiles(fast, 0.25)[:, 0],
        fast[:, :half].amax(-1),
        fast[:, half:].amax(-1),
    ]
    spectral = [narrow.log().mean(-1), narrow.mean(-1).log(), levels, ratio_peaks, ratios.mean(-1)]
    course = [broad.std(-1), broad[..., :half].mean(-1), broad[..., half:].mean(-1)]
    parts = [torch.stack(markers, dim=1), *spectral, *course, swing, _shape(epochs, sfreq)]
    return torch.cat([part.flatten(1) for part in parts], dim=1)


@lru_cache(maxsize=8)
def _band_weights(size: int, sfreq: float, top_hz: float) -> Tensor:
    """(real and imaginary part of each bin, bands) for the mean power in each of `_BANDS`.

    A band beyond the signal's content takes its highest 3 Hz.
    """
    hz = torch.fft.rfftfreq(size, 1 / sfreq, device="cpu")[:, None]
    low, high = torch.tensor([band for bands in _BANDS for band in bands], device="cpu").T
    inside = (hz >= low.clamp(max=top_hz - 3)) & (hz < high.clamp(max=top_hz))
    return (inside / inside.sum(0).clamp(min=1)).repeat_interleave(2, 0)


def _smooth(values: Tensor, frames: int) -> Tensor:
    return functional.avg_pool1d(values, frames, 1, padding=frames // 2, count_include_pad=False)


def _quantiles(values: Tensor, *shares: float) -> Tensor:
    """(..., shares) over the last axis."""
    ordered = torch.from_numpy(np.sort(values.numpy()))  # many times as fast as torch's own
    return ordered[..., [round(q * (values.shape[-1] - 1)) for q in shares]]


def _slow_swing(epochs: Tensor, sfreq: float) -> Tensor:
    """Peak-to-peak size of 0.4-2.5 Hz waves in a sliding second: what N3 is scored on."""
    hz = torch.fft.rfftfreq(epochs.shape[-1], 1 / sfreq, device=epochs.device)
    kept = (torch.fft.rfft(epochs) * (hz > 0.4))[:, hz < 2.5]
    waves = torch.fft.irfft(kept, round(20 * epochs.shape[-1] / sfreq))[:, None]
    swing = functional.max_pool1d(waves, 20, 2) + functional.max_pool1d(-waves, 20, 2)
    return swing[:, 0].clamp(min=_TINY)


def _shape(epochs: Tensor, sfreq: float) -> Tensor:
    """Log kurtosis, skewness, and how often the wave turns at five time scales."""
    centred = epochs - epochs.mean(-1, keepdim=True)
    squares = centred.square()
    variance = (squares.sum(-1) / (epochs.shape[-1] - 1)).clamp(min=_TINY**2)
    squares /= variance[:, None]
    skewness = (squares * centred).mean(-1) / variance.sqrt()
    columns = [squares.square().mean(-1).clamp(min=_TINY).log(), skewness.asinh()]
    values = centred.numpy()
    for seconds in (0.01, 0.02, 0.04, 0.08, 0.16):
        lag = max(1, round(seconds * sfreq))
        rising = values[:, lag:] > values[:, :-lag]
        turns = rising[:, lag:] != rising[:, :-lag]
        count = np.bitwise_count(np.packbits(turns, axis=-1)).sum(-1)
        columns.append(torch.from_numpy(count / turns.shape[-1]).to(epochs))
    return torch.stack(columns, dim=1)
