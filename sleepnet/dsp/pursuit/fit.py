"""The fine step of matching pursuit: move an atom off the grid, then project onto it."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from sleepnet.dsp.pursuit.atoms import gaussian

MIN_WIDTH, MAX_WIDTH = 0.015, 5.0
_STEPS = 3
_DAMPING = 1e-4
_LONGEST_STEP = 0.8


class Fit(NamedTuple):
    """shape: (epochs, 3) time, frequency, width. weights: (epochs, 2) of its cosine and sine."""

    shape: Tensor
    weights: Tensor
    energy: Tensor
    waveform: Tensor


def refine(x: Tensor, shape: Tensor, times: Tensor, low: float, high: float) -> Fit:
    """Gauss-Newton steps from `shape`; one that takes less energy from x is undone and halved."""
    best, step = _project(x, _bounded(shape, times, low, high), times, with_step=True)
    for remaining in reversed(range(_STEPS)):
        moved = _bounded(_moved(best.shape, step), times, low, high)
        trial, next_step = _project(x, moved, times, with_step=remaining > 0)
        better = (trial.energy > best.energy)[:, None]
        best = Fit(
            torch.where(better, trial.shape, best.shape),
            torch.where(better, trial.weights, best.weights),
            torch.maximum(trial.energy, best.energy),
            torch.where(better, trial.waveform, best.waveform),
        )
        step = torch.where(better, next_step, step / 2)
    return best


def _moved(shape: Tensor, step: Tensor) -> Tensor:
    """A step is in the atom's own units: widths, bandwidths, and the logarithm of its width."""
    time, frequency, width = shape.unbind(-1)
    later, higher, wider = step.unbind(-1)
    return torch.stack(
        [time + later * width, frequency + higher / (2 * math.pi * width), width * wider.exp()], -1
    )


def _bounded(shape: Tensor, times: Tensor, low: float, high: float) -> Tensor:
    time, frequency, width = shape.unbind(-1)
    frequency = frequency.clamp(low, high)
    # Below one cycle the sine atom vanishes, and its weight would grow without bound.
    width = torch.maximum(width.clamp(MIN_WIDTH, MAX_WIDTH), 1 / (2 * math.pi * frequency))
    return torch.stack([time.clamp(times[0], times[-1]), frequency, width], -1)


def _project(x: Tensor, shape: Tensor, times: Tensor, with_step: bool) -> tuple[Fit, Tensor]:
    """The least-squares fit of this shape at any phase, and the step to a better shape."""
    time, frequency, width = shape[..., None].unbind(-2)
    deviations = (times - time) / width
    envelope, phase = gaussian(deviations), deviations * (2 * math.pi * frequency * width)
    cosine, sine = envelope * phase.cos(), envelope * phase.sin()
    weights = _least_squares([cosine, sine], x, damping=1e-7)
    even, odd = weights[..., None].unbind(-2)
    waveform = torch.addcmul(even * cosine, odd, sine)
    fit = Fit(shape, weights, waveform.square().sum(-1), waveform)
    if not with_step:
        return fit, torch.zeros_like(shape)
    shifted = deviations * waveform
    detuned = deviations * torch.addcmul(odd * cosine, -even, sine)
    slopes = [cosine, sine, shifted, detuned, deviations * shifted]
    step = _least_squares(slopes, x - waveform, _DAMPING)[:, 2:]
    return fit, step / (step.abs().amax(-1, keepdim=True) / _LONGEST_STEP).clamp(min=1)


def _least_squares(columns: list[Tensor], target: Tensor, damping: float) -> Tensor:
    """(epochs, columns) weights; a column of zeros gets none."""
    stacked = torch.stack([*columns, target], 1)
    products = stacked @ stacked.mT
    gram, right = products[:, :-1, :-1], products[:, :-1, -1]
    ridge = damping * gram.diagonal(dim1=-2, dim2=-1) + 1e-20
    return torch.linalg.solve_ex(gram + torch.diag_embed(ridge), right).result.nan_to_num(0, 0, 0)
