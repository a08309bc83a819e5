"""Per-recording scaling that does not depend on how much of the recording is wake."""

import math

import torch
from torch import Tensor

from sleepnet.dsp.welch import frame_spectra

SPECTRUM_FREQUENCIES = tuple(0.5 * step for step in range(1, 71))
_SEGMENT_SECONDS = 2.0
_EPOCHS_AT_ONCE = 64
_SLEEP_SHARE = 0.15


def _band(low: float, high: float) -> slice:
    return slice(round(2 * low) - 1, round(2 * high))


def epoch_spectra(epochs: Tensor, sfreq: float) -> Tensor:
    """(..., bands) natural log of the power density of (..., samples), at SPECTRUM_FREQUENCIES.

    It is the mean over abutting 2 s Hann segments. Bands past Nyquist repeat the last one.
    """
    size = round(_SEGMENT_SECONDS * sfreq)
    length = min(size, epochs.shape[-1])
    window = torch.hann_window(length, dtype=epochs.dtype, device=epochs.device)
    wanted = torch.tensor(SPECTRUM_FREQUENCIES, device=epochs.device) * size / sfreq
    bins = wanted.round().long().clamp(max=(size - 1) // 2)
    parts = []
    for block in epochs.reshape(-1, epochs.shape[-1]).split(_EPOCHS_AT_ONCE):
        spectrum = frame_spectra(block, window, length, size)
        parts.append(torch.view_as_real(spectrum).square().mean(1).sum(-1)[:, bins])
    density = torch.cat(parts) * (2 / (sfreq * window.square().sum()))
    return density.clamp(min=torch.finfo(density.dtype).tiny).log().reshape(*epochs.shape[:-1], -1)


def sleep_spectrum(spectra: Tensor, usable: Tensor) -> Tensor:
    """(channels, bands) typical NREM log spectrum, from (channels, epochs, bands), unlabelled.

    It is the median of the epochs with the most 1-15 Hz power relative to 20-30 Hz. NREM has
    those whether it fills a sixth of the recording or all of it, so the result holds still
    where a plain median would move with the amount of wake. Zero for a channel never usable.
    """
    depth = spectra[..., _band(1, 15)].mean(-1) - spectra[..., _band(20, 30)].mean(-1)
    typical = spectra.new_zeros(spectra.shape[0], spectra.shape[-1])
    for channel, kept in enumerate(usable):
        count = math.ceil(_SLEEP_SHARE * int(kept.sum()))
        if count:
            deepest = depth[channel].masked_fill(~kept, -math.inf).topk(count).indices
            typical[channel] = spectra[channel, deepest].median(0).values
    return typical


def robust_scale(spectra: Tensor, usable: Tensor) -> Tensor:
    """(channels,) divisor that brings the 4-30 Hz density of `sleep_spectrum` to a set level.

    The level is such that scalp sleep EEG comes out with a deviation near 1.
    """
    level = sleep_spectrum(spectra, usable)[:, _band(4, 30)].mean(-1)
    return torch.where(usable.any(-1), 25 * (level / 2).exp(), 1.0)
