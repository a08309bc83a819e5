"""What one epoch of one channel looks like. Powers are natural logs."""

from itertools import pairwise

import torch
from torch import Tensor
from torch.nn import functional

from sleepnet.core import SleepnetError

# The first columns are the markers that the textbook model reads.
SLOW, SPINDLE, FAST, ALPHA, QUIET, EARLY_BURST, LATE_BURST = range(7)
N_MARKERS = 7
MIN_EPOCH_SECONDS = 4.0
MIN_TOP_HZ = 20.0

_EDGES = (0.5, 1, 1.5, 2.5, 4, 5.5, 7, 8.5, 10, 11.5, 13, 14.5, 16, 19, 23, 28, 35)
_BROAD_EDGES = (0.5, 2.5, 4, 8, 11.5, 16, 25, 35)
_FRAME_SECONDS, _HOP_SECONDS = 2.0, 0.5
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
    """(epochs, features) of (epochs, samples) whose content ends at `top_hz`."""
    size = round(_FRAME_SECONDS * sfreq)
    frames = epochs.unfold(-1, size, round(_HOP_SECONDS * sfreq))
    window = torch.hann_window(size, dtype=epochs.dtype, device=epochs.device)
    spectrum = torch.fft.rfft((frames - frames.mean(-1, keepdim=True)) * window)
    power = (spectrum.real.square() + spectrum.imag.square()).mT
    hz = torch.fft.rfftfreq(size, 1 / sfreq, device=epochs.device)

    narrow = _bands(power, hz, list(pairwise(_EDGES)), top_hz)
    broad = _bands(power, hz, list(pairwise(_BROAD_EDGES)), top_hz).log()
    slow, _, theta, alpha, sigma, beta, gamma = broad.unbind(1)
    below, above = _bands(power, hz, [(6, 10), (17, 30)], top_hz).unbind(1)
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


def _bands(power: Tensor, hz: Tensor, bands: list[tuple[float, float]], top_hz: float) -> Tensor:
    """(epochs, bands, frames). A band beyond the signal's content takes its highest 3 Hz."""
    inside = torch.stack(
        [(hz >= min(low, top_hz - 3)) & (hz < min(high, top_hz)) for low, high in bands]
    ).to(power)
    return (inside / inside.sum(-1, keepdim=True).clamp(min=1) @ power).clamp(min=_TINY)


def _smooth(values: Tensor, frames: int) -> Tensor:
    return functional.avg_pool1d(values, frames, 1, padding=frames // 2, count_include_pad=False)


def _quantiles(values: Tensor, *shares: float) -> Tensor:
    """(..., shares) over the last axis."""
    return values.sort(-1).values[..., [round(q * (values.shape[-1] - 1)) for q in shares]]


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
    z = centred / centred.std(-1, keepdim=True).clamp(min=_TINY)
    columns = [z.square().square().mean(-1).clamp(min=_TINY).log(), (z**3).mean(-1).asinh()]
    for seconds in (0.01, 0.02, 0.04, 0.08, 0.16):
        lag = max(1, round(seconds * sfreq))
        rising = z[:, lag:] > z[:, :-lag]
        columns.append((rising[:, lag:] != rising[:, :-lag]).to(z).mean(-1))
    return torch.stack(columns, dim=1)
