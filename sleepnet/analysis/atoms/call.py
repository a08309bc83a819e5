"""A recording as a list of time-frequency atoms, by matching pursuit."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from sleepnet.analysis.atoms.result import SETTINGS, SFREQ, AtomList, check_epoch
from sleepnet.analysis.options import wants_paper
from sleepnet.core import (
    Recording,
    SleepnetError,
    renamed,
    warn,
)
from sleepnet.data.preprocess import Preprocessor
from sleepnet.dsp.device import resolve_device
from sleepnet.dsp.pursuit import BANDS, check_atom_count, matching_pursuit
from sleepnet.dsp.pursuit.atoms import Atoms
from sleepnet.dsp.pursuit.classes import classify
from sleepnet.io.progress import track
from sleepnet.io.signals import SignalSource, pick_channels, read_recording, require_microvolts

MAX_EPOCH_SECONDS = 300.0
_SECONDS_AT_ONCE = 3000  # of one channel; bounds memory


@renamed(source="recording")
def atoms(
    recording: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    n_atoms: int = 30,
    epoch_seconds: float = 30.0,
    preset: str = "default",
    plot_epochs: Sequence[int] = (),
    device: str = "cpu",
    out: str | Path | None = None,
) -> AtomList:
    """Describe each epoch as a few Gabor atoms in time and frequency, by matching pursuit.

    Parameters
    ----------
    recording : path, list of paths, mne.io.Raw or Recording
        A file, the consecutive files of one recording, or signals that are already open.
    channels : list of str, optional
        Channels or derivations such as "C3-M2". By default every EEG, ECoG or sEEG channel.
    sfreq : float, optional
        Sampling rate in Hz, for files that do not state one.
    unit : str, optional
        Unit of the stored values ("V", "mV" or "uV"), where the file's is missing or wrong.
    n_atoms : int
        Atoms in each epoch, from 1 to 1000.
    epoch_seconds : float
        The length of an epoch, from 1 to 300.
    preset : str
        The atoms' frequencies: "default" for 0.5-40 Hz, "paper" or "zapata" for 1-40 Hz.
    plot_epochs : list of int
        The epochs, counted from 0, that the saved report draws. By default an example of each class
        of atom.
    device : str
        A torch device, such as "cuda".
    out : str or Path, optional
        The folder for STEM.atoms.csv and STEM.atoms.html.

    Returns
    -------
    AtomList
        A row per atom, with time and width in seconds, frequency in Hz, amplitude in µV and the
        class of wave that it resembles.

    References
    ----------
    Mallat and Zhang (1993). Matching pursuits with time-frequency dictionaries. IEEE Transactions
    on Signal Processing 41, 3397-3415.

    Zapata (2023). Multi-method approaches for sleep EEG analysis and sleep stage classification.
    PhD thesis, University of Southern Queensland.

    Examples
    --------
    >>> import numpy as np
    >>> import sleepnet
    >>> microvolts = np.random.default_rng(0).normal(0, 5, 3000)
    >>> microvolts[2000:2100] += 30 * np.sin(2 * np.pi * 13.5 * np.arange(100) / 100)
    >>> recording = sleepnet.Recording.from_array(microvolts, sfreq=100)
    >>> first = sleepnet.atoms(recording, n_atoms=3).table()[0]
    >>> round(first["frequency"], 1), first["class"]
    (13.5, 'spindle')
    """
    band = BANDS["paper" if wants_paper(preset, "zapata") else "default"]
    picked = pick_channels(read_recording(recording, sfreq=sfreq, unit=unit), channels)
    for epoch in plot_epochs if epoch_seconds >= 1 else ():  # `_decompose` refuses the rest
        check_epoch(epoch, int(picked.duration / epoch_seconds + 1e-9), picked.source)
    notices = []
    try:
        require_microvolts(picked)
    except SleepnetError as error:
        notice = f"{error} Until then the atoms hold, but their classes do not."
        warn(notice)
        notices.append(notice.removeprefix(f"{picked.source}: "))
    result = _decompose(picked, n_atoms, band, epoch_seconds, device, notices)
    if out is not None:
        result.save(out, plot_epochs)
    return result


def _decompose(
    recording: Recording,
    n_atoms: int,
    band: tuple[float, float],
    epoch_seconds: float,
    device: str,
    notices: list[str],
) -> AtomList:
    """Fit `n_atoms` atoms to every whole epoch of every channel."""
    check_atom_count(n_atoms)
    where = resolve_device(device)
    if not 1 <= epoch_seconds <= MAX_EPOCH_SECONDS:
        raise SleepnetError(
            f"Cannot decompose epochs of {epoch_seconds:g} s. Give 1 to {MAX_EPOCH_SECONDS:g}."
        )
    reader = Preprocessor(recording, SETTINGS, epoch_seconds, keep_coloured_noise=True)
    shape = (len(reader.channels), reader.n_windows)
    fields = torch.empty(len(Atoms._fields), *shape, n_atoms, device="cpu")
    classes, usable = np.empty((*shape, n_atoms), np.int64), np.empty(shape, bool)
    left = np.empty(shape, np.float32)
    step = math.ceil(_SECONDS_AT_ONCE / (epoch_seconds * shape[0]))
    for first in track(range(0, shape[1], step), "Fitting atoms"):
        chunk, span = reader.read(first, min(step, shape[1] - first)), slice(first, first + step)
        signal = (chunk.signal * chunk.usable[..., None]).to(where)
        atoms, residual = matching_pursuit(signal, SFREQ, n_atoms, band=band)
        fields[:, :, span] = torch.stack(atoms).cpu()
        classes[:, span], usable[:, span] = classify(atoms).cpu().numpy(), chunk.usable.numpy()
        left[:, span] = residual.square().sum(-1).cpu().numpy()
    if not usable.any():
        raise SleepnetError(
            f"{recording.source}: every epoch is flat, missing or not EEG. Pick other channels."
        )
    for notice in reader.screen.notices:
        warn(f"{recording.source}: {notice}")
        notices.append(notice)
    return AtomList(recording, epoch_seconds, Atoms(*fields), classes, usable, left, notices)
