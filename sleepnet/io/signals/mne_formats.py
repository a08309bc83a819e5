"""`mne.io.Raw` objects, and the file formats that MNE reads for us."""

import io
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import redirect_stdout
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError
from sleepnet.io.channels.units import microvolts_per
from sleepnet.io.extras import explained
from sleepnet.io.signals import brainvision
from sleepnet.io.signals.stored import StoredChannel, StoredSignals, report_loss

MNE_SUFFIXES = (".fif", ".vhdr", ".ahdr", ".set", ".gdf", ".cnt", ".mff", ".eeg", ".lay", ".nedf")
_TYPES = {kind: kind for kind in ("eeg", "ecog", "seeg", "eog", "emg", "ecg", "resp")}
_TYPES["dbs"] = "seeg"
_FIFF_VOLT = 107


def read_with_mne(path: Path) -> StoredSignals:
    import mne

    # MNE logs to stdout, and some of its readers do so at any log level.
    with explained(path, "MNE") as caught, redirect_stdout(io.StringIO()):
        raw = mne.io.read_raw(path, verbose="warning")
    # MNE converts these two to volts, but `--unit` speaks of the numbers in the file.
    units = {
        ".set": dict.fromkeys(raw.ch_names, "uV"),
        ".vhdr": getattr(raw, "_orig_units", {}),
    }.get(path.suffix.lower(), {})
    stored = _signals(raw, str(path), units)
    stored.files = [path, *(Path(name) for name in raw.filenames if name)]
    present = _readable_samples(stored, int(raw.n_times))
    cut = present < raw.n_times or any("Invalid tag" in str(each.message) for each in caught)
    if path.suffix.lower() == ".vhdr":
        cut |= brainvision.is_cut_off(path, stored.files[1], len(stored.channels), present)
    if cut:
        stored.duration = present / float(raw.info["sfreq"])
        stored.gaps = [gap for gap in stored.gaps if gap[1] <= stored.duration]
        problem = f"The file is cut off. Reading its first {stored.duration:g} s."
        report_loss(stored.problems, path, problem)
    return stored


def _readable_samples(stored: StoredSignals, stated: int) -> int:
    """MNE opens a cut-off file, and fails only on reaching the missing part."""

    def is_missing(sample: int) -> bool:
        try:
            stored.reader([0], sample, sample + 1)
        except SleepnetError:
            return True
        return False

    stored.reader([0], 0, 1)  # fails with MNE's reason when there is nothing at all
    return bisect_left(range(stated), True, key=is_missing) if is_missing(stated - 1) else stated


def from_raw(raw: Any) -> tuple[StoredSignals, str, str]:
    """The signals of a Raw, its name and what messages call it."""
    file = next((Path(name) for name in raw.filenames if name), None)
    source = str(file or "Raw")
    name = Path(file.name.removesuffix(".gz")).stem if file else "recording"
    return _signals(raw, source, {}), name, source


def _signals(raw: Any, source: str, units: dict[str, str]) -> StoredSignals:
    sfreq = float(raw.info["sfreq"])
    channels, factors = [], []
    for info, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        name = info["ch_name"]
        unit, factor = units.get(name, ""), 1.0
        if info["unit"] == _FIFF_VOLT and kind != "stim":
            unit = unit if microvolts_per(unit) else "V"
            factor = 1e6 / (microvolts_per(unit) or 1e6)
        stated = _TYPES.get(kind, "misc")
        channels.append(StoredChannel(name, sfreq, unit, None, stated, name in raw.info["bads"]))
        factors.append(factor)
    if all(channel.type == "misc" for channel in channels):  # mne.create_info's default
        for channel in channels:
            channel.type, channel.unit = None, channel.unit or "V"
    gaps = _skipped(raw)

    def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        if first >= last:
            return np.empty((len(rows), 0), np.float32)
        # Setting MNE's log level takes as long as a read from memory, which logs nothing.
        verbose = None if raw.preload else "error"
        with explained(source, "MNE"):
            values = raw.get_data(list(rows), first, last, verbose=verbose)
        scaled = np.empty(values.shape, np.float32)
        return np.multiply(values, np.array(factors)[list(rows), None], scaled, casting="unsafe")

    start = raw.info["meas_date"]
    if start is not None:
        start = start.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
    duration = int(raw.n_times) / sfreq
    stored = StoredSignals(channels, duration, read, start=start, gaps=gaps)
    if times := _joins(raw):
        problem = (
            f"It is marked as spliced at {times[0]:g} s ({len(times)} in all), and read as "
            "continuous. If time is missing there, later times and a hypnogram's fit are wrong."
        )
        report_loss(stored.problems, source, problem)
    return stored


def _joins(raw: Any) -> list[float]:
    """Seconds at which pieces were put together. EEGLAB also marks a trimmed start or end."""
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    return [
        float(onset)
        for onset, text in zip(notes.onset - raw.first_time, notes.description, strict=True)
        if 0 < round(onset * sfreq) < raw.n_times - 1
        and text.lower().startswith(("new segment", "boundary", "edge boundary"))
    ]


def _skipped(raw: Any) -> list[tuple[float, float]]:
    """Stretches that MNE filled in because nothing was acquired."""
    notes, end = raw.annotations, int(raw.n_times) / raw.info["sfreq"]
    spans = [
        (max(float(onset), 0.0), min(float(onset + length), end))
        for onset, length, text in zip(
            notes.onset - raw.first_time, notes.duration, notes.description, strict=True
        )
        if text.upper() == "BAD_ACQ_SKIP"
    ]
    return sorted((start, stop) for start, stop in spans if stop > start)
