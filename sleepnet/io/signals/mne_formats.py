"""`mne.io.Raw` objects, and the file formats that MNE reads for us."""

import io
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.io.channels.units import microvolts_per
from sleepnet.io.extras import explained, require
from sleepnet.io.signals import brainvision
from sleepnet.io.signals.matlab import VERSION_73
from sleepnet.io.signals.stored import StoredChannel, StoredSignals, keep_readable_part, report_loss
from sleepnet.io.text import read_start

MNE_SUFFIXES = (".fif", ".vhdr", ".ahdr", ".set", ".gdf", ".cnt", ".mff", ".eeg", ".lay", ".nedf")
_TYPES = {kind: kind for kind in ("eeg", "ecog", "seeg", "eog", "emg", "ecg", "resp")}
_TYPES["dbs"] = "seeg"
_VALUES_IN_CACHE = 2**18  # MNE hands out a float64 copy of what is asked for
_FIFF_VOLT = 107
_ONE_THREAD_REDIRECTS = threading.RLock()


@contextmanager
def _silence() -> Iterator[None]:
    """MNE logs to stdout, and some readers print there at any log level."""
    with _ONE_THREAD_REDIRECTS, redirect_stdout(io.StringIO()):
        yield


def read_with_mne(path: Path) -> StoredSignals:
    import mne

    suffix = path.suffix.lower()
    if suffix == ".mff":
        require("mffpy", path)
    elif suffix == ".set" and read_start(path, len(VERSION_73)) == VERSION_73:
        require("pymatreader", path)
    with explained(path, "MNE") as caught, _silence():
        raw = mne.io.read_raw(path, verbose="warning")
    # MNE converts these two to volts, but `--unit` speaks of the numbers in the file.
    units = {
        ".set": dict.fromkeys(raw.ch_names, "uV"),
        ".vhdr": getattr(raw, "_orig_units", {}),
    }.get(suffix, {})
    stored = _signals(raw, str(path), units)
    stored.files = [path, *(Path(name) for name in raw.filenames if name)]
    cut = any("Invalid tag" in str(each.message) for each in caught)
    if suffix == ".vhdr":
        cut |= brainvision.is_cut_off(path, stored.files[1], len(stored.channels), int(raw.n_times))
    keep_readable_part(stored, path, known_cut=cut)
    return stored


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
        stated = None if kind == "bio" else _TYPES.get(kind, "misc")
        channels.append(StoredChannel(name, sfreq, unit, None, stated, name in raw.info["bads"]))
        factors.append(factor)
    if all(channel.type == "misc" for channel in channels):  # mne.create_info's default
        for channel in channels:
            channel.type, channel.unit = None, channel.unit or "V"
    gaps = _skipped(raw)
    is_mff = ".mff" in source.lower()

    def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        if first >= last:
            return np.empty((len(rows), 0), np.float32)
        # Setting MNE's log level takes as long as a read from memory, which logs nothing.
        verbose = None if raw.preload else "error"
        step = max(_VALUES_IN_CACHE // max(len(rows), 1), 1) if raw.preload else last - first
        scaled = np.empty((len(rows), last - first), np.float32)
        gains = np.array(factors)[list(rows), None]
        with explained(source, "MNE"), _silence() if is_mff else nullcontext():
            for start in range(first, last, step):
                values = raw.get_data(list(rows), start, min(start + step, last), verbose=verbose)
                np.multiply(values, gains, scaled[:, start - first :][:, :step], casting="unsafe")
        return scaled

    start = raw.info["meas_date"]
    if start is not None:
        start = start.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
        # MNE turns an MFF's local time into UTC, but scorers write down the local clock.
        if is_mff and (zone := raw.info.get("utc_offset")):
            start += datetime.strptime(zone, "%z").utcoffset() or timedelta()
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
