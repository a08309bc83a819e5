"""Where the channels of a sweep lie."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sleepnet.analysis.scalp import measured_locations, scalp_positions
from sleepnet.core import Recording
from sleepnet.io.positions import read_positions


@dataclass(frozen=True)
class Places:
    """by_channel: (x, y) or (x, y, z). on_scalp: these are the places of `scalp_positions`."""

    by_channel: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    on_scalp: bool = False


def find_places(recording: Recording, electrodes: str | Path | None, info: Any) -> Places:
    """From the table; else from an mne.Info or from scalp names, whichever places more."""
    if electrodes is not None:
        return Places(read_positions(electrodes, recording.names))
    measured = {} if info is None else measured_locations(info)
    inside = {
        channel.name: tuple((1000 * measured[channel.name]).tolist())
        for channel in recording.channels
        if channel.type in ("ecog", "seeg") and channel.name in measured
    }
    outside = scalp_positions(recording.channels, info)
    return Places(inside) if len(inside) > len(outside) else Places(outside, on_scalp=True)
