"""The kinds of fault, and the sentences that name them."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

_NAMES_SHOWN = 6


class Fault(IntEnum):
    NONE = 0
    NOISE = 1
    HUM = 2
    DRIFT = 3
    SATURATION = 4
    FAINT = 5


_WORDS = {
    Fault.NOISE: "noise, as from a loose lead",
    Fault.HUM: "mains hum",
    Fault.DRIFT: "drift",
    Fault.SATURATION: "saturation",
    Fault.FAINT: "a trace 10,000 times fainter than the rest",
}


def describe(names: Sequence[str], faults: NDArray[np.uint8], each: float, unit: str) -> list[str]:
    """A sentence for each kind of fault in (channels, blocks), where a block is `each` `unit`."""
    sentences = []
    for fault, words in _WORDS.items():
        amounts = (faults == fault).sum(1) * each
        found = [f"{n} ({_short(a)}{unit})" for n, a in zip(names, amounts, strict=True) if a > 0]
        more = f" and {len(found) - _NAMES_SHOWN} more" if len(found) > _NAMES_SHOWN else ""
        if found:
            sentences.append(
                f"Not EEG but {words}, so left out: {', '.join(found[:_NAMES_SHOWN])}{more}."
            )
    return sentences


def _short(amount: float) -> str:
    return f"{amount:.0f}" if amount >= 10 else f"{amount:.2g}"
