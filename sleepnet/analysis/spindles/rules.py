"""What counts as a spindle: the default rules and those of the thesis."""

import math
from dataclasses import dataclass

from sleepnet.core import SleepnetError

BAND = (11.0, 16.0)  # Hz
FAST_FROM = 13.0  # Hz


@dataclass(frozen=True, kw_only=True)
class SpindleRules:
    """scale: what `threshold` is measured against. With "background" it is the least strength
        of an event; with "range" it is a level between the channel's least (0) and greatest (1)
        root amplitude.
    edge: "background" only; an event lasts while its amplitude is this many backgrounds.
    min_amplitude: µV, peak to peak. min_duration, max_duration, max_gap: seconds.
    min_channels: how many must agree, where so many have signal.
    min_overlap: the share of the shorter event that two channels must have in common.
    """

    scale: str = "background"
    threshold: float = 1.8
    edge: float = 2.5
    min_amplitude: float = 13.0
    min_duration: float = 0.5
    max_duration: float = 2.5
    max_gap: float = 0.1
    min_channels: int = 2
    min_overlap: float = 0.25

    def __post_init__(self) -> None:
        scales = ("background", "range")
        if self.scale not in scales:
            raise SleepnetError(f"No spindle scale {self.scale!r}. Use {' or '.join(scales)}.")
        for name, (lowest, highest) in {
            "threshold": (0, 1 if self.scale == "range" else 1000),
            "edge": (1, 1000),
            "min_amplitude": (0, math.inf),
            "min_duration": (0.1, 10),
            "max_duration": (self.min_duration, 10),
            "max_gap": (0, 10),
            "min_channels": (1, math.inf),
            "min_overlap": (0, 1),
        }.items():
            value = getattr(self, name)
            if not (math.isfinite(value) and lowest <= value <= highest):
                upper = "up" if math.isinf(highest) else f"to {highest:g}"
                raise SleepnetError(
                    f"The spindle {name} cannot be {value:g}. Give {lowest:g} {upper}."
                )


PRESETS = {
    "default": SpindleRules(),
    "paper": SpindleRules(scale="range", threshold=0.5, min_duration=0.4, max_duration=2.0),
}
