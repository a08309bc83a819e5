"""Where scalp channels lie, and which part of the head a set of them covers."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Channel
from sleepnet.io.channels.names import scalp_electrodes

Position = tuple[float, float]

_EARS = ("a1", "a2", "m1", "m2")
# Metres in MNE's head frame: the centre of the sphere that the 10-20 rows are drawn on.
_HEAD_CENTRE = np.array([0.0, 0.02, 0.03])
_CENTRAL_WITHIN = 0.14  # between the C row and the FC or CP row, in units of the map


def scalp_positions(channels: Sequence[Channel], info: Any = None) -> dict[str, Position]:
    """Places on a map of the head seen from above: x right, y forward, 1 at the Fpz-Oz ring.

    They come from an mne.Info that has them, or else from 10-05 names. A bipolar channel lies
    between its electrodes. Intracranial contacts get none, even if named like C3.
    """
    measured = {} if info is None else measured_locations(info)
    positions = {}
    for channel in (channel for channel in channels if channel.type == "eeg"):
        names = [name for name in scalp_electrodes(channel.name) if name not in _EARS]
        if channel.name in measured:
            positions[channel.name] = _on_map(measured[channel.name])
        elif names and all(name in _standard() for name in names):
            x, y = np.mean([_on_map(_standard()[name]) for name in names], axis=0)
            positions[channel.name] = (float(x), float(y))
    return positions


def region(names: Iterable[str], positions: Mapping[str, Position]) -> str:
    """anterior, posterior, global (both), central (neither), or blank without any position."""
    forward = [positions[name][1] for name in names if name in positions]
    if not forward:
        return ""
    front, back = max(forward) > _CENTRAL_WITHIN, min(forward) < -_CENTRAL_WITHIN
    if front and back:
        return "global"
    return "anterior" if front else "posterior" if back else "central"


def measured_locations(info: Any) -> dict[str, NDArray[np.float64]]:
    """(x, y, z) in metres of the channels that an mne.Info places."""
    places = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    return {name: xyz for name, xyz in places.items() if np.isfinite(xyz).all() and xyz.any()}


@cache
def _standard() -> dict[str, NDArray[np.float64]]:
    import mne

    # MNE 1.13 gave this montage a new name.
    known = mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage(
        "colin27_1005" if "colin27_1005" in known else "standard_1005"
    )
    to_head = mne.channels.compute_native_head_t(montage)
    places = montage.get_positions()["ch_pos"]
    return {name.lower(): mne.transforms.apply_trans(to_head, xyz) for name, xyz in places.items()}


def _on_map(xyz: NDArray[np.float64]) -> Position:
    x, y, z = xyz - _HEAD_CENTRE
    radius, bearing = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    return float(radius * np.cos(bearing)), float(radius * np.sin(bearing))
