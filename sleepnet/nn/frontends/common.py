"""What the spectral front-ends share."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

import torch
from torch import Tensor, nn
from torch.nn import functional

from sleepnet.core import SleepnetError

# The floor under the log follows the epoch's own power, so a gain only shifts the result.
# The absolute part keeps values and gradients finite on flat signal.
_RELATIVE_FLOOR = 1e-7
_ABSOLUTE_FLOOR = 1e-24


def checked_frequencies(frequencies: Sequence[float], sfreq: float) -> Tensor:
    values = torch.tensor([float(frequency) for frequency in frequencies])
    if len(values) < 2 or values[0] <= 0 or values[-1] >= sfreq / 2 or (values.diff() <= 0).any():
        raise SleepnetError(
            f"frontend.frequencies={list(frequencies)} cannot be used at {sfreq:g} Hz. "
            f"Give two or more rising values between 0 and {sfreq / 2:g} Hz."
        )
    return values


def spacing(frequencies: Tensor) -> Tensor:
    """(F,) Hz between each frequency and its neighbours."""
    return torch.gradient(frequencies)[0]


def keep(module: nn.Module, name: str, value: Tensor, learnable: bool) -> None:
    """Store `value` as a parameter or a buffer, under one name in either case."""
    if learnable:
        module.register_parameter(name, nn.Parameter(value))
    else:
        module.register_buffer(name, value)


def full_precision(like: Tensor) -> AbstractContextManager[None]:
    """Spectra span many decades, more than half precision holds, so autocast pauses for them."""
    kind = like.device.type
    if torch.amp.is_autocast_available(kind) and torch.is_autocast_enabled(kind):
        return torch.autocast(kind, enabled=False)
    return nullcontext()


def log_power(power: Tensor, average: int) -> Tensor:
    """Log of (..., F, times) power after averaging each `average` neighbouring times."""
    if average > 1:
        rows = power.reshape(-1, *power.shape[-2:]).unsqueeze(-2)
        power = functional.avg_pool2d(rows, (1, average)).reshape(*power.shape[:-1], -1)
    floor = _RELATIVE_FLOOR * power.mean((-2, -1), keepdim=True) + _ABSOLUTE_FLOOR
    return (power + floor).log()
