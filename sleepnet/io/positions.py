"""Electrode tables (BIDS electrodes.tsv, or CSV): where each channel lies."""

import os
from collections.abc import Sequence

import numpy as np

from sleepnet.core import SleepnetError, warn
from sleepnet.io.channels import names
from sleepnet.io.channels.matching import ChannelFinder
from sleepnet.io.tables import read_table

_NAME = ("name", "channel", "electrode", "contact", "label")


def read_positions(
    path: str | os.PathLike[str], channels: Sequence[str]
) -> dict[str, tuple[float, ...]]:
    """(x, y) or (x, y, z), in the table's unit, of each of `channels` that it places.

    A bipolar channel lies between its contacts, or at the first if the second is not listed.
    """
    table = read_table(os.fspath(path), (*_NAME, "x", "y", "z"))
    columns = [table.numbers(axis, missing=True) for axis in "xy"]
    if table.find("z") and np.isfinite(z := table.numbers("z", missing=True)).any():
        columns.append(z)
    places, labels = np.stack(columns, axis=1), table.column(*_NAME)
    first_rows: dict[str, int] = {}
    for row, label in enumerate(labels):
        earlier = places[first_rows.setdefault(label, row)]
        if label and not np.array_equal(earlier, places[row], equal_nan=True):
            raise table.error(row, f"{label} is listed twice, at different places. Keep one row.")
    finder, found = ChannelFinder(labels, table.source), {}
    for channel in channels:
        spellings = (channel, *(first for first, _ in names.halves(channel)))
        if known := next(filter(finder.has, spellings), None):
            place = places[list(finder.derivations(known)[0])].mean(axis=0)
            if np.isfinite(place).all():
                found[channel] = tuple(place.tolist())
    if not found:
        raise SleepnetError(
            f"{path}: places none of the channels. It has {names.listed(labels) or 'no rows'}; the "
            f"recording has {names.listed(channels)}. Use the recording's names, with x and y."
        )
    if missing := [channel for channel in channels if channel not in found]:
        warn(f"{path}: does not place {names.listed(missing)}, which the map leaves out.")
    return found
