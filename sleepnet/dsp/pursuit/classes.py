"""Naming atoms after the sleep waves whose definitions they meet."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from sleepnet.dsp.pursuit.atoms import Atoms


class Wave(NamedTuple):
    hz: tuple[float, float]
    seconds: tuple[float, float]
    microvolts: float  # least peak-to-peak size


# The first definition that an atom meets names it. The spindle is Zapata's; the rest was set by
# hand after the scoring manuals' descriptions, and not checked against marks.
WAVES = {
    "spindle": Wave((11, 16), (0.5, 2.5), 13),
    "k_complex": Wave((0, 2), (0.5, 2.0), 75),
    "slow_wave": Wave((0, 4), (0.5, math.inf), 75),
    "alpha": Wave((8, 13), (0.5, math.inf), 10),
    "theta": Wave((4, 8), (0.5, math.inf), 20),
}
CLASSES = (*WAVES, "other")
_NEIGHBOUR_SECONDS = (1.5, 5.0)
_STANDS_OUT = 2.0


def classify(atoms: Atoms) -> Tensor:
    """(..., atoms) indices into CLASSES, for the atoms of signals in µV."""
    classes = torch.full_like(atoms.time, len(WAVES), dtype=torch.int64)
    for index, (name, wave) in reversed(list(enumerate(WAVES.items()))):
        meets = _within(atoms.frequency, wave.hz) & _within(atoms.duration, wave.seconds)
        meets &= atoms.peak_to_peak >= wave.microvolts
        if name == "k_complex":
            meets &= _isolated(atoms)
        classes = classes.masked_fill(meets, index)
    return classes


def _within(values: Tensor, bounds: tuple[float, float]) -> Tensor:
    return (values >= bounds[0]) & (values <= bounds[1])


def _isolated(atoms: Atoms) -> Tensor:
    """True for atoms well above the slow atoms before and after them, as in N2 and not in N3."""
    apart = (atoms.time[..., :, None] - atoms.time[..., None, :]).abs()
    slow_size = atoms.peak_to_peak * _within(atoms.frequency, WAVES["slow_wave"].hz)
    neighbours = (slow_size[..., None, :] * _within(apart, _NEIGHBOUR_SECONDS)).amax(-1)
    return atoms.peak_to_peak >= _STANDS_OUT * neighbours
