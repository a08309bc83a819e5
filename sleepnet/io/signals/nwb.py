"""Neurodata Without Borders (.nwb) files, read by pynwb."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError
from sleepnet.io.extras import explained, require
from sleepnet.io.signals.hdf5 import DatasetReader, text_of
from sleepnet.io.signals.stored import StoredChannel, StoredSignals, side_by_side
from sleepnet.io.signals.timeline import Stretch, stretches_from_times

# The standard has no column for an electrode's name; converters add one of these.
_NAME_COLUMNS = ("label", "channel_name", "origchannel_name", "electrode_name", "name")


def read_nwb(path: Path) -> StoredSignals:
    """The acquired electrical series, or else the processed ones, and single acquired signals."""
    pynwb = require("pynwb", path)
    with explained(path, "pynwb"), pynwb.NWBHDF5IO(str(path), "r") as io:
        file = io.read()
        acquired, processed = (
            [child for top in place.values() for child in top.all_children()]
            for place in (file.acquisition, file.processing)
        )

        def electrical(found: list[Any]) -> list[Any]:
            kinds = pynwb.ecephys
            continuous = (s for s in found if not isinstance(s, kinds.SpikeEventSeries))
            return [s for s in continuous if isinstance(s, kinds.ElectricalSeries)]

        plain = [s for s in acquired if type(s) is pynwb.TimeSeries and s.rate and s.data.ndim == 1]
        series = [s for s in (electrical(acquired) or electrical(processed)) if s.data.ndim < 3]
        if not series + plain:
            raise SleepnetError(
                f"{path}: holds no continuous ElectricalSeries. Give a file with the signals."
            )
        groups = [_series(one) for one in sorted(series, key=lambda s: s.name) + plain]
        start = file.timestamps_reference_time.replace(tzinfo=None)
    return side_by_side(path, groups, start)


def _series(series: Any) -> tuple[list[StoredChannel], list[Stretch]]:
    count = series.data.shape[1] if series.data.ndim == 2 else 1
    per_channel = getattr(series, "channel_conversion", None)
    gains = series.conversion * (np.ones(count) if per_channel is None else per_channel[:])
    stored, offset = DatasetReader.of(series.data), series.offset

    def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        return (stored(rows, first, last) * gains[list(rows), None] + offset).astype(np.float32)

    if series.rate:
        sfreq = float(series.rate)
        stretches = [Stretch(float(series.starting_time), len(series.data) / sfreq, read)]
    else:
        times = series.timestamps[:]
        steps = np.diff(times)
        sfreq = float(f"{1 / steps[steps < 2 * np.median(steps)].mean():.7g}")
        stretches = stretches_from_times(read, sfreq, np.arange(len(times) + 1), times)
    channels = [
        StoredChannel(label, sfreq, series.unit, bad=bad) for label, bad in _labels(series, count)
    ]
    return channels, stretches


def _labels(series: Any, count: int) -> list[tuple[str, bool]]:
    """Each column's name, and whether it is marked bad."""
    if not hasattr(series, "electrodes"):
        return [(series.name, False)]
    table, rows = series.electrodes.table, list(series.electrodes.data[:])
    if len(rows) != count:
        raise ValueError(f"{series.name} has {count} columns of data for {len(rows)} electrodes")

    def column(*names: str) -> list[Any] | None:
        name = next((name for name in names if name in table.colnames), None)
        return [table[name][row] for row in rows] if name else None

    labels = column(*_NAME_COLUMNS)
    if labels is None:
        groups = column("group_name") or []
        numbers: Counter[str] = Counter()
        labels = []
        for prefix in groups if len(set(groups)) > 1 else [series.name] * count:
            numbers[prefix] += 1
            labels.append(f"{prefix}{'_' * prefix[-1:].isdigit()}{numbers[prefix]}")
    bad = column("bad") or [not good for good in column("good") or [True] * count]
    return [(text_of(label), bool(flag)) for label, flag in zip(labels, bad, strict=True)]
