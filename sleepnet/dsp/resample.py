"""Polyphase resampling between any two rates.

With up / down = `rate_ratio(sfreq, target)` the result is SciPy's

    resample_poly(x, up, down, padtype="edge") / resample_poly(ones, up, down, padtype="edge")

The division gives every phase a gain of exactly one at 0 Hz, so an offset causes no ripple.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor

from sleepnet.core import SleepnetError
from sleepnet.dsp.filters import extend
from sleepnet.dsp.torchaudio_import import load_torchaudio, torchaudio_loads

_ZERO_CROSSINGS = 10
_KAISER_BETA = 5.0
_LARGEST_TERM = 100_000
_LARGEST_MATRIX = 2**19
_OUTPUTS_PER_FRAME = 32
_VALUES_AT_ONCE = 2**18


def rate_ratio(sfreq: float, target: float) -> tuple[int, int]:
    """(up, down) in lowest terms, each at most 100 000, nearest to target / sfreq."""
    slow, fast = sorted((sfreq, target))
    if not 0 < fast <= slow * _LARGEST_TERM:
        raise SleepnetError(f"Cannot resample from {sfreq:g} Hz to {target:g} Hz. Check the rates.")
    small, large = Fraction(slow / fast).limit_denominator(_LARGEST_TERM).as_integer_ratio()
    return (small, large) if target <= sfreq else (large, small)


def reach(up: int, down: int) -> int:
    """How many input samples on either side of its own time an output depends on."""
    return 0 if up == down else math.ceil(_ZERO_CROSSINGS * max(up, down) / up)


def resample(x: Tensor, sfreq: float, target: float) -> Tensor:
    """Change a signal's rate, as SciPy's `resample_poly` does.

    Parameters
    ----------
    x : Tensor, shape (..., time)
        On any device; gradients pass.
    sfreq, target : float
        Its rate and the one wanted, in Hz.

    Returns
    -------
    Tensor, shape (..., ceil(time × target / sfreq))
        Its first sample lies at the same time as that of `x`.

    Notes
    -----
    The work is torchaudio's. `resample_span` gives the same where that is slow (long signals on
    the CPU, large ratios) or does not load.

    Examples
    --------
    >>> resample(torch.randn(2, 256), 256, 100).shape
    torch.Size([2, 100])
    """
    up, down = rate_ratio(sfreq, target)
    if up == down or not x.numel():
        return x
    offset = x.mean(-1, keepdim=True)
    length = -(-x.shape[-1] * up // down)
    long_on_cpu = x.is_cpu and x.shape[-1] > _VALUES_AT_ONCE
    if _fits_a_matrix(up, down) and not long_on_cpu and torchaudio_loads():
        return _by_torchaudio(x - offset, up, down, length) + offset
    return resample_span(x - offset, 0, up, down, 0, length) + offset


def resample_span(x: Tensor, start: int, up: int, down: int, first: int, last: int) -> Tensor:
    """Outputs `first` up to `last` of a signal, given its inputs from sample `start` on.

    Inputs outside `x` count as its nearest end, so chunks that overlap by `reach` join exactly.
    """
    if up == down:
        return _span(x, first - start, last - start)
    rows = x.reshape(-1, x.shape[-1])
    method = _by_matrix if _fits_a_matrix(up, down) else _by_gathering
    return method(rows, start, up, down, first, last).reshape(*x.shape[:-1], last - first)


def _fits_a_matrix(up: int, down: int) -> bool:
    return up * (down + 2 * reach(up, down)) <= _LARGEST_MATRIX


@lru_cache(maxsize=8)
def _torchaudio_resampler(up: int, down: int, device: torch.device, dtype: torch.dtype) -> Any:
    # A kernel made in inference mode could not be used for gradients later.
    with torch.inference_mode(False):
        resampler = load_torchaudio().transforms.Resample(
            down, up, "sinc_interp_kaiser", _ZERO_CROSSINGS, 1.0, _KAISER_BETA, dtype=torch.float64
        )
        resampler.kernel /= resampler.kernel.sum(-1, keepdim=True)
        return resampler.to(device, dtype)


def _by_torchaudio(x: Tensor, up: int, down: int, length: int) -> Tensor:
    # torchaudio pads with zeros, so the ends are extended first, by whole periods.
    periods = reach(up, down) // down + 1
    # It also rounds the output length in float32, which long signals need spare samples for.
    extended = extend(x, periods * down, (periods + 1 + length // 2**22) * down)
    resampled = _torchaudio_resampler(up, down, x.device, x.dtype)(extended)
    return resampled[..., periods * up : periods * up + length]


def _span(x: Tensor, first: int, last: int) -> Tensor:
    length = x.shape[-1]
    before = min(max(-first, 0), last - first - 1)
    inside = x[..., min(max(first, 0), length - 1) : max(min(last, length), 1)]
    return extend(inside, before, last - first - before - inside.shape[-1])


@lru_cache(maxsize=8)
def _phases(up: int, down: int) -> Tensor:
    """(up, taps): row p weighs the inputs around an output that lies p / up past one of them."""
    half, side = _ZERO_CROSSINGS * max(up, down), reach(up, down)
    window = torch.kaiser_window(
        2 * half + 1, periodic=False, beta=_KAISER_BETA, dtype=torch.float64, device="cpu"
    )
    inputs = torch.arange(-side, side + 1, device="cpu") * up
    lags = inputs - torch.arange(up, device="cpu")[:, None]
    taper = window[(lags + half).clamp(0, 2 * half)] * (lags.abs() <= half)
    weights = taper * torch.sinc(lags.double() / max(up, down))
    return weights / weights.sum(-1, keepdim=True)


@lru_cache(maxsize=8)
def _frame_matrix(up: int, down: int) -> Tensor:
    """(inputs, outputs): the filter for a whole number of periods, as one dense matrix."""
    phases = _phases(up, down)
    periods = -(-_OUTPUTS_PER_FRAME // up)
    positions = torch.arange(periods * up, device="cpu") * down
    columns = (positions // up)[:, None] + torch.arange(phases.shape[1], device="cpu")
    matrix = phases.new_zeros(periods * up, periods * down + phases.shape[1] - 1)
    return matrix.scatter(1, columns, phases[positions % up]).T.contiguous()


def _by_matrix(x: Tensor, start: int, up: int, down: int, first: int, last: int) -> Tensor:
    matrix = _frame_matrix(up, down).to(x)
    width, outputs = matrix.shape
    hop, side = outputs // up * down, reach(up, down)
    begin, end = first // outputs, -(-last // outputs)
    result = x.new_empty(len(x), end - begin, outputs)
    step = max(_VALUES_AT_ONCE // width, 1)
    rows = max(step // (end - begin), 1)
    for row in range(0, len(x), rows):
        for frame in range(begin, end, step):
            low, high = frame * hop - side, min(frame + step, end) * hop + side
            frames = _span(x[row : row + rows], low - start, high - start).unfold(-1, width, hop)
            result[row : row + rows, frame - begin :][:, :step] = frames.contiguous() @ matrix
    return result.flatten(1)[:, first - begin * outputs : last - begin * outputs]


def _by_gathering(x: Tensor, start: int, up: int, down: int, first: int, last: int) -> Tensor:
    """For ratios of large numbers, whose dense matrix would be nearly all zeros."""
    phases, side = _phases(up, down).to(x), reach(up, down)
    origin = first * down // up
    padded = _span(x, origin - side - start, last * down // up + side + 1 - start)
    around = padded.unfold(-1, 2 * side + 1, 1)
    positions = torch.arange(first, last, device=x.device) * down
    step = max(_VALUES_AT_ONCE // (len(x) * phases.shape[1]), 64)
    parts = [
        (around[:, part // up - origin] * phases[part % up]).sum(-1)
        for part in positions.split(step)
    ]
    return torch.cat(parts, -1)
