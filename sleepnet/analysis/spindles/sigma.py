"""Gabor measurements of one channel at 100 Hz: its spindle-band envelope, and single bursts."""

import math
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from sleepnet.analysis.spindles.rules import BAND, SpindleRules
from sleepnet.core.intervals import Indices
from sleepnet.dsp.gabor import gabor_kernels, gabor_power, gabor_sigmas

SFREQ = 100
FRAME_RATE = 20
_STRIDE = SFREQ // FRAME_RATE
_WIDTH_SECONDS, _KERNEL_SECONDS = 0.15, 1.0
_MARGIN = round(_KERNEL_SECONDS / 2 * FRAME_RATE)  # frames

# All bands end below 25 Hz, so that a 50 Hz recording is judged like any other.
_WIDE, _RIVALS, _MUSCLE = (4.5, 23.0), (8.0, 20.0), (19.0, 23.0)
_BLOCK = 30 * FRAME_RATE
_BACKGROUND_BLOCKS = 11
_CHUNK_BLOCKS = 20
_BURSTS_AT_ONCE = 128
# A burst lasts while above this share of its peak amplitude.
EDGE_OF_PEAK = 1 / 3

Floats = NDArray[np.float64]


class Bursts(NamedTuple):
    """Each (bursts,).

    amplitude: peak to peak. frequency: Hz. share: of the 4.5-23 Hz power that is in the band.
    sustained: seconds for which the unsmoothed envelope is near its peak.
    is_peak: whether the largest power of 8-20 Hz is in the band.
    over_muscle: dB of the band's largest power over the mean of 19-23 Hz.
    """

    amplitude: Floats
    frequency: Floats
    sustained: Floats
    share: Floats
    is_peak: NDArray[np.bool_]
    over_muscle: Floats


def spectrogram(
    x: Tensor,
    band: tuple[float, float],
    kernel_seconds: float = _KERNEL_SECONDS,
    cycles: tuple[float, float] | None = None,
) -> tuple[Tensor, Tensor]:
    """Frequencies by 0.5 Hz, and the squared amplitude (..., frequencies, frames) of x.

    kernel_seconds, cycles: as in `SpindleRules`.
    """
    hz = torch.arange(band[0], band[1] + 0.25, 0.5, device=x.device, dtype=x.dtype)
    sigmas = torch.full_like(hz, _WIDTH_SECONDS)
    if cycles is not None:
        sigmas = gabor_sigmas(hz, hz.new_tensor(np.geomspace(*cycles, len(hz)).tolist()))
    kernels = gabor_kernels(hz, sigmas, SFREQ, kernel_seconds)
    return hz, gabor_power(x, kernels, _STRIDE)


def band_envelope(
    x: Tensor, valid: NDArray[np.bool_], rules: SpindleRules
) -> tuple[Floats, Floats]:
    """Per frame: the largest power in the spindle band, and the usual power around that time.

    Both come from `valid` frames only. The usual power is a median over 5.5 minutes, which
    neither spindles nor artefacts can move far.
    """
    margin = math.ceil(rules.kernel_seconds / 2 * FRAME_RATE)
    n_blocks = -(-len(valid) // _BLOCK)
    wanted = torch.tensor(np.pad(valid, (0, n_blocks * _BLOCK - len(valid))), device=x.device)
    padded = functional.pad(x, (margin * _STRIDE, (len(wanted) + margin) * _STRIDE - len(x)))
    peaks, levels = [], []
    for first in range(0, len(wanted), _CHUNK_BLOCKS * _BLOCK):
        keep = wanted[first : first + _CHUNK_BLOCKS * _BLOCK]
        piece = padded[first * _STRIDE : (first + len(keep) + 2 * margin) * _STRIDE]
        power = spectrogram(piece, BAND, rules.kernel_seconds, rules.cycles)[1][:, margin:-margin]
        peaks.append(power.amax(0).nan_to_num(0, 0) * keep)  # wild samples overflow
        # Neighbouring frames are nearly alike, so every third one gives the same median.
        sampled = power[:, ::3].masked_fill(~keep[::3], math.nan).unflatten(-1, (-1, _BLOCK // 3))
        levels.append(sampled.nanmedian(-1).values.log().mean(0).exp())
    half = _BACKGROUND_BLOCKS // 2
    nearby = functional.pad(torch.cat(levels), (half, half), value=math.nan)
    nearby = nearby.unfold(0, _BACKGROUND_BLOCKS, 1)
    # The mean of the two middle values. `nanquantile` would compute its ranks in float64.
    usual = (nearby.nanmedian(-1).values - (-nearby).nanmedian(-1).values) / 2
    background = usual.nan_to_num(math.inf).clamp(min=1e-30).repeat_interleave(_BLOCK)
    return _to_numpy(torch.cat(peaks)[: len(valid)]), _to_numpy(background[: len(valid)])


def measure_bursts(x: Tensor, starts: Indices, stops: Indices) -> Bursts:
    """Measure the stretches of x from frames `starts` up to frames `stops`."""
    values = np.zeros((len(Bursts._fields), len(starts)))
    # Bursts of like length go together, so that little is computed beyond their ends.
    order = np.argsort(stops - starts)
    for first in range(0, len(order), _BURSTS_AT_ONCE):
        batch = order[first : first + _BURSTS_AT_ONCE]
        pieces, inside = _cut_out(x, starts[batch], stops[batch])
        measures = [*_oscillation(pieces, inside), *_spectral_shape(pieces, inside[:, ::_STRIDE])]
        values[:, batch] = _to_numpy(torch.stack(measures))
    amplitude, frequency, sustained, share, is_peak, over_muscle = values
    return Bursts(amplitude, frequency, sustained, share, is_peak > 0, over_muscle)


def _cut_out(x: Tensor, starts: Indices, stops: Indices) -> tuple[Tensor, Tensor]:
    """(bursts, samples) pieces with a margin, zero beyond it, and where the burst itself is."""
    first, length = (torch.tensor(v * _STRIDE, device=x.device) for v in (starts, stops - starts))
    margin = _MARGIN * _STRIDE
    lag = torch.arange(-margin, int(length.max()) + margin, device=x.device)
    pieces = x[(first[:, None] + lag).clamp(0, len(x) - 1)]
    beyond = torch.maximum(-lag, lag - length[:, None] + 1)
    # Only the margin's outer half fades, where the kernels hardly reach.
    fade = (math.pi / 2 * (2 - 2 * beyond / margin).clamp(0, 1)).sin().square()
    return pieces * fade, beyond <= 0


def _oscillation(pieces: Tensor, inside: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Amplitude, frequency and sustained seconds, from the band's analytic signal."""
    size = 2 ** math.ceil(math.log2(pieces.shape[-1] + SFREQ / 2))
    hz = torch.fft.fftfreq(size, 1 / SFREQ, device=pieces.device)
    outside = torch.maximum(BAND[0] - 0.5 - hz, hz - BAND[1] - 0.5)
    passed = (math.pi / 4 * outside.clamp(0, 2)).cos().square()
    analytic = torch.fft.ifft(torch.fft.fft(pieces, size) * 2 * passed)
    analytic = analytic[:, : pieces.shape[-1]] * inside
    turn = (analytic[:, 1:] * analytic[:, :-1].conj()).sum(-1).angle()
    envelope = analytic.abs()
    peak = envelope.amax(-1)
    sustained = (envelope > EDGE_OF_PEAK * peak[:, None]).sum(-1) / SFREQ
    return 2 * peak, turn * SFREQ / (2 * math.pi), sustained


def _spectral_shape(pieces: Tensor, inside: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    hz, power = spectrogram(pieces, _WIDE)
    spectrum = (power * inside[:, None]).sum(-1).clamp(min=1e-30)
    band, rivals, muscle = (
        spectrum[:, (hz >= low) & (hz <= high)] for low, high in (BAND, _RIVALS, _MUSCLE)
    )
    return (
        band.sum(-1) / spectrum.sum(-1),
        (band.amax(-1) >= rivals.amax(-1)).to(spectrum),
        10 * (band.amax(-1) / muscle.mean(-1)).log10(),
    )


def _to_numpy(values: Tensor) -> Floats:
    return values.cpu().numpy().astype(np.float64)
