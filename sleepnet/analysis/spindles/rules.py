"""What counts as a spindle: the default rules and Zapata's."""

import math
from dataclasses import dataclass

import numpy as np

from sleepnet.core import SleepnetError

BAND = (11.0, 16.0)  # Hz, Zapata's
FAST_FROM = 13.0  # Hz, the usual line between slow and fast spindles


@dataclass(frozen=True, kw_only=True)
class SpindleRules:
    """What counts as a spindle.

    `threshold` and `edge` were tuned on five DREAMS excerpts; the other defaults are Zapata's.

    Parameters
    ----------
    scale : str
        What `threshold` is measured against: the channel's "background", or its "range".
    threshold : float
        With "background", the least strength of an event. With "range", a level between the
        channel's least (0) and greatest (1) root amplitude.
    edge : float
        With "background", an event lasts while its amplitude is this many backgrounds.
    min_amplitude : float
        µV, peak to peak.
    min_duration, max_duration : float
        Seconds.
    max_gap : float
        Bursts no more than this many seconds apart become one.
    min_channels : int
        How many must agree, where so many have signal.
    min_overlap : float
        The share of the shorter event that two channels must have in common.
    kernel_seconds : float
        The length of the Gabor kernels that give the envelope.
    cycles : (float, float), optional
        The cycles of the kernels at 11 and at 16 Hz, with log-spaced ones between. By default all
        kernels have one width, σ = 0.15 s.

    References
    ----------
    Zapata (2023). Multi-method approaches for sleep EEG analysis and sleep stage classification.
    PhD thesis, University of Southern Queensland.

    Examples
    --------
    >>> import numpy as np
    >>> import sleepnet
    >>> microvolts = np.random.default_rng(0).normal(0, 5, 3000)
    >>> microvolts[2000:2100] += 30 * np.sin(2 * np.pi * 13.5 * np.arange(100) / 100)
    >>> recording = sleepnet.Recording.from_array(microvolts, sfreq=100)
    >>> from sleepnet.events.spindle_rules import SpindleRules
    >>> len(sleepnet.spindles(recording, preset=SpindleRules(min_duration=2.0)))
    0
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
    kernel_seconds: float = 1.0
    cycles: tuple[float, float] | None = None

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
            "kernel_seconds": (0.5, 10),
        }.items():
            value = getattr(self, name)
            if not (math.isfinite(value) and lowest <= value <= highest):
                upper = "up" if math.isinf(highest) else f"to {highest:g}"
                raise SleepnetError(
                    f"The spindle {name} cannot be {value:g}. Give {lowest:g} {upper}."
                )
        if self.cycles is not None and not (
            np.shape(self.cycles) == (2,) and all(1 <= count <= 100 for count in self.cycles)
        ):
            raise SleepnetError(
                f"The spindle cycles cannot be {self.cycles}. Give two numbers from 1 to 100."
            )


PRESETS = {
    "default": SpindleRules(),
    # Zapata gives no cycles. These are those of the briefest slow and the longest fast spindle.
    "paper": SpindleRules(
        scale="range",
        threshold=0.5,
        min_duration=0.4,
        max_duration=2.0,
        kernel_seconds=2.0,
        cycles=(0.5 * BAND[0], 2.0 * BAND[1]),
    ),
}
