"""Simulated nights as files, so that they take the same path as real ones."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import edfio
import numpy as np

from sleepnet.core import Recording, SleepnetError
from sleepnet.data.cache_folder import default_folder
from sleepnet.data.simulate.night import check_size, simulate_night
from sleepnet.data.source import NightSource
from sleepnet.io.hypnograms import write_hypnogram
from sleepnet.io.output import atomic
from sleepnet.io.progress import track

EPOCH_SECONDS = 30.0
SFREQ = 100.0
MAX_NIGHTS = 10_000
_RANGE_MICROVOLTS = 1000.0


def simulated_corpus(
    *,
    subjects: int = 4,
    nights: int = 2,
    hours: float = 3.0,
    seed: int = 0,
    channels: Sequence[str] = ("EEG C3-M2",),
    root: str | Path | None = None,
) -> list[NightSource]:
    """Write simulated nights as EDFs and hypnograms, unless they are there already.

    Parameters
    ----------
    subjects, nights : int
        People, and nights for each.
    hours : float
        Length of a night.
    seed : int
        The same seed gives the same files.
    channels : sequence of str
        As in `simulate_night`.
    root : str or Path, optional
        The files go into a folder under it that is named after the settings; by default under
        the cache folder.

    Returns
    -------
    list of NightSource
        The files of each night.

    Examples
    --------
    >>> [night.id for night in simulated_corpus(subjects=2, nights=1, hours=0.25, root="nights")]
    ['sim01-night1', 'sim02-night1']
    """
    names = (channels,) if isinstance(channels, str) else tuple(channels)
    _check(subjects, nights, hours, seed, names)
    n_epochs = round(hours * 3600 / EPOCH_SECONDS)
    check_size(n_epochs, SFREQ, len(names), EPOCH_SECONDS)
    folder = Path(root or default_folder()).expanduser().resolve() / _folder_name(
        n_epochs, seed, names
    )
    sources = []
    pairs = [(person, night) for person in range(subjects) for night in range(nights)]
    for person, night in track(pairs, "Simulating nights"):
        subject = f"sim{person + 1:02d}"
        name = f"{subject}-night{night + 1}"
        signal_file, stage_file = folder / f"{name}.edf", folder / f"{name}.hypnogram.csv"
        if not (signal_file.exists() and stage_file.exists()):
            recording, hypnogram = simulate_night(
                seed=night,
                subject_seed=seed * MAX_NIGHTS + person,
                n_epochs=n_epochs,
                sfreq=SFREQ,
                channels=names,
            )
            write_hypnogram(hypnogram, stage_file)
            _write_edf(recording, signal_file)
        sources.append(
            NightSource(
                id=name,
                subject=subject,
                corpus="simulated",
                recording=(signal_file,),
                hypnogram=stage_file,
                channels=names,
                simulated=True,
            )
        )
    return sources


def _check(subjects: int, nights: int, hours: float, seed: int, names: Sequence[str]) -> None:
    for key, value, least in (("subjects", subjects, 1), ("nights", nights, 1), ("seed", seed, 0)):
        if not isinstance(value, int) or value < least:
            raise SleepnetError(f"data.{key} is {value!r}. Give a whole number from {least} up.")
    if subjects * nights > MAX_NIGHTS:
        raise SleepnetError(f"A simulated corpus holds up to {MAX_NIGHTS} nights. Ask for fewer.")
    if not isinstance(hours, int | float) or not 0 < hours < np.inf:
        raise SleepnetError(f"data.hours is {hours!r}. Give a positive number, such as 3.")
    fit = all(isinstance(name, str) and name.isascii() and 0 < len(name) <= 16 for name in names)
    if not fit or len(set(names)) < len(names):
        raise SleepnetError(
            f"data.channels is {list(names)}. Give distinct names of 1 to 16 ASCII characters."
        )


def _folder_name(n_epochs: int, seed: int, names: Sequence[str]) -> str:
    # The simulator's own source is part of the key, so a changed one never meets old files.
    digest = hashlib.sha256(repr((n_epochs, seed, names)).encode())
    for module in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(module.read_bytes())
    return f"simulated-{digest.hexdigest()[:12]}"


def _write_edf(recording: Recording, path: Path) -> None:
    limits = (-_RANGE_MICROVOLTS, _RANGE_MICROVOLTS)
    signals = [
        edfio.EdfSignal(
            values.clip(*limits).astype(np.float64),
            SFREQ,
            label=name,
            physical_dimension="uV",
            physical_range=limits,
        )
        for name, values in zip(recording.names, recording.read(), strict=True)
    ]
    with atomic(path) as draft:
        edfio.Edf(signals).write(draft)
