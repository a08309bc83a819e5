"""The one way in for signals: finds the format, joins files and picks channels."""

import math
import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Union

from sleepnet.core import Recording, SleepnetError, option, renamed
from sleepnet.io.signals.arrays import read_npy
from sleepnet.io.signals.bids import apply_channels_table
from sleepnet.io.signals.edf import read_edf
from sleepnet.io.signals.edf_header import looks_like_edf
from sleepnet.io.signals.hdf5 import HDF5_MAGIC, read_hdf5
from sleepnet.io.signals.joining import join
from sleepnet.io.signals.matlab import read_matlab
from sleepnet.io.signals.mef import read_mef
from sleepnet.io.signals.micromed import read_micromed
from sleepnet.io.signals.mne_formats import MNE_SUFFIXES, from_raw, read_with_mne
from sleepnet.io.signals.neuralynx import is_neuralynx, read_neuralynx
from sleepnet.io.signals.nwb import read_nwb
from sleepnet.io.signals.picking import pick_channels
from sleepnet.io.signals.stored import StoredChannel, StoredSignals, interpret, opened, report_loss
from sleepnet.io.signals.text import read_text_signals
from sleepnet.io.signals.wfdb_records import read_wfdb

if TYPE_CHECKING:
    from mne.io import BaseRaw

SignalSource: TypeAlias = Union[
    str, os.PathLike[str], Sequence[str | os.PathLike[str]], Recording, "BaseRaw"
]

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".asc", ".ascii")
FOLDER_SUFFIXES = (".mff", ".mefd")
# By suffix, the formats that state their rate and that a library of the field reads for us.
LIBRARY_READERS: dict[str, Callable[[Path], StoredSignals]] = {
    **dict.fromkeys(MNE_SUFFIXES, read_with_mne),
    ".hea": read_wfdb,
    ".mefd": read_mef,
    ".nwb": read_nwb,
    ".trc": read_micromed,
}
_ARCHIVE_MAGIC = (b"\x1f\x8b", b"PK\x03\x04", b"Rar!", b"7z\xbc\xaf")
# A data file stands for the header beside it.
_HEADERS_OF = {
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".dat": (".vhdr", ".hea", ".lay"),
    ".mat": (".hea",),
    ".fdt": (".set",),
}


@renamed(source="recording")
def read_recording(
    recording: SignalSource,
    *,
    channels: str | Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
) -> Recording:
    """Open a recording. Its samples are read on demand, with voltages in µV.

    Parameters
    ----------
    recording : path, list of paths, mne.io.Raw or Recording
        A signal file in any format of docs/recordings.md, or several consecutive ones.
    channels : str or list of str, optional
        Names or derivations in any spelling, such as "C3-M2". By default every channel is kept.
    sfreq : float, optional
        The sampling rate in Hz, for files that do not state it.
    unit : str, optional
        That of the stored values (V, mV, uV, 0.25uV), in place of what the file says.

    Returns
    -------
    Recording
        Its `channels`, each with a name, type, rate and unit; `duration` and `gaps` in seconds;
        the `problems` that were worked around; and `read()` for the samples.

    Examples
    --------
    >>> import numpy as np
    >>> import sleepnet
    >>> np.save("night.npy", np.random.default_rng(0).normal(0, 30, (2, 6000)))
    >>> recording = sleepnet.read_recording("night.npy", sfreq=100, channels="EEG1-EEG2")
    >>> recording.duration, recording.read(stop=3000).shape
    (60.0, (1, 3000))
    """
    if sfreq is not None and not 1e-3 <= sfreq <= 1e7:
        raise SleepnetError(
            f"{option('sfreq', sfreq)} is not a sampling rate. Give it in Hz, as in 200."
        )
    whole = _open(recording, sfreq, unit)
    return pick_channels(whole, channels) if channels else whole


def _open(source: SignalSource, sfreq: float | None, unit: str | None) -> Recording:
    if isinstance(source, Recording):
        return source if unit is None else _with_unit(source, unit)
    if isinstance(source, str | os.PathLike):
        return _open_file(Path(source), sfreq, unit)
    if hasattr(source, "get_data") and hasattr(source, "n_times"):
        return _open_raw(source, sfreq, unit)
    if isinstance(source, Sequence) and source and all(map(_is_path, source)):
        return join([_open_file(Path(path), sfreq, unit) for path in source])
    raise SleepnetError(
        f"Cannot read signals from this {type(source).__name__}. Give a path, a list of "
        "paths, an mne.io.Raw, or Recording.from_array(microvolts, sfreq)."
    )


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _with_unit(recording: Recording, unit: str) -> Recording:
    recording = opened(recording)
    channels = [
        StoredChannel(c.name, c.sfreq, c.unit, c.limits, c.type) for c in recording.channels
    ]
    signals = StoredSignals(channels, recording.duration, lambda *at: recording.reader(*at).copy())
    scaled = interpret(signals, recording.name, recording.source, unit)
    return replace(
        recording,
        channels=tuple(
            replace(old, unit=new.unit, limits=new.limits)
            for old, new in zip(recording.channels, scaled.channels, strict=True)
        ),
        reader=scaled.reader,
        unit_given=True,
        whole=recording.whole and _with_unit(recording.whole, unit),
    )


def _open_file(path: Path, sfreq: float | None, unit: str | None) -> Recording:
    path = path.expanduser()
    try:
        stored = _read_format(path, sfreq)
    except FileNotFoundError as error:
        raise SleepnetError(f"{path}: there is no such file. Check the path.") from error
    except OSError as error:
        raise SleepnetError(
            f"{path}: cannot be read: {error.strerror or error}. Check the path and its rights."
        ) from error
    _check_rate(stored, path, sfreq)
    apply_channels_table(stored, path)
    has_suffix = path.is_file() or path.suffix.lower() in FOLDER_SUFFIXES
    name = Path(path.name.removesuffix(".gz")).stem if has_suffix else path.resolve().name
    return interpret(stored, name, str(path), unit)


def _open_raw(raw: "BaseRaw", sfreq: float | None, unit: str | None) -> Recording:
    stored, name, source = from_raw(raw)
    _check_rate(stored, source, sfreq)
    suffix = Path(source).suffix.lower()
    if suffix in EDF_SUFFIXES and (gaps := _gaps_in_file(Path(source))):
        problem = (
            f"MNE has closed the gaps of this file, the first at {gaps[0][0]:g} s, so later times "
            "are wrong. Give the file's path in place of the Raw."
        )
        report_loss(stored.problems, source, problem)
    # Only FIF files and arrays have a first sample of their own; elsewhere it comes of cropping.
    cropped = 0.0 if suffix in ("", ".fif", ".gz") else float(raw.first_time)
    return replace(interpret(stored, name, source, unit), cropped=cropped)


def _gaps_in_file(path: Path) -> Sequence[tuple[float, float]]:
    with suppress(OSError, SleepnetError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return read_edf(path).gaps
    return ()  # a loaded Raw outlives its file


def _check_rate(stored: StoredSignals, source: object, sfreq: float | None) -> None:
    rates = sorted({channel.sfreq for channel in stored.channels})
    if sfreq is not None and not any(math.isclose(sfreq, rate, rel_tol=1e-3) for rate in rates):
        raise SleepnetError(
            f"{source}: states its own rate ({', '.join(f'{rate:g}' for rate in rates)} Hz), not "
            f"{sfreq:g} Hz. Leave out {option('sfreq')}, which is for files without one."
        )


def _read_format(path: Path, sfreq: float | None) -> StoredSignals:
    suffix = ".fif" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()
    if is_neuralynx(path):
        return read_neuralynx(path)
    for header in _HEADERS_OF.get(suffix, ()):
        if path.with_suffix(header).is_file():
            return LIBRARY_READERS[header](path.with_suffix(header))
    if suffix in LIBRARY_READERS and path.exists():
        return LIBRARY_READERS[suffix](path)
    if path.exists() and not path.is_file():
        raise SleepnetError(f"{path}: is not a signal file. Name a recording inside it.")
    with path.open("rb") as file:
        head = file.read(256)
    if not head:
        raise SleepnetError(f"{path}: is empty. Copy or export it again.")
    if head.startswith(_ARCHIVE_MAGIC):
        raise SleepnetError(f"{path}: is an archive or a workbook. Unpack it, or save it as CSV.")
    if head.startswith(b"\x93NUMPY"):
        return read_npy(path, sfreq)
    if head.startswith(HDF5_MAGIC):
        return read_hdf5(path, sfreq)
    if suffix == ".mat":
        return read_matlab(path, sfreq, head)
    if suffix in EDF_SUFFIXES or (suffix not in TEXT_SUFFIXES and looks_like_edf(head)):
        return read_edf(path)
    if suffix in TEXT_SUFFIXES:
        return read_text_signals(path, sfreq)
    known = ", ".join((*EDF_SUFFIXES, *LIBRARY_READERS, ".ncs", ".h5", ".mat", ".npy", ".csv"))
    raise SleepnetError(
        f"{path}: is not in a known signal format ({known}). Convert it to EDF, or open it with "
        "MNE and pass the Raw."
    )
