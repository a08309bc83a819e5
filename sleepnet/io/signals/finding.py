"""The recordings in a folder."""

from pathlib import Path

from sleepnet.core import SleepnetError
from sleepnet.io.signals.edf_header import read_header
from sleepnet.io.signals.reading import EDF_SUFFIXES, LIBRARY_READERS

_SUFFIXES = {*EDF_SUFFIXES, *LIBRARY_READERS, ".npy", ".h5"}


def find_recordings(folder: Path) -> list[Path]:
    """Signal files in and below `folder`; a folder of Neuralynx channels is one recording.

    Text and MATLAB files are left out, since most are scorings and notes.
    """
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    if any(path.suffix.lower() == ".ncs" for path in entries):
        return [folder]
    found = []
    for path in entries:
        if path.name.lower().removesuffix(".gz").endswith(tuple(_SUFFIXES)):
            found += [] if _is_companion(path) else [path]
        elif path.is_dir() and not path.is_symlink():
            found += find_recordings(path)
    return found


def _is_companion(path: Path) -> bool:
    """A data file, a second copy, or an EDF of annotations alone. A broken file is none."""
    if path.suffix.lower() in (".h5", ".hea"):
        return any(path.with_suffix(suffix).exists() for suffix in EDF_SUFFIXES)
    if path.suffix.lower() == ".eeg":
        return path.with_suffix(".vhdr").exists()
    try:
        return path.suffix.lower() in EDF_SUFFIXES and _only_annotations(path)
    except (SleepnetError, OSError):
        return False


def _only_annotations(path: Path) -> bool:
    return all(signal.is_annotation for signal in read_header(path).signals)
