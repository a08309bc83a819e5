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
    """Fit `n_atoms` Gabor atoms to every epoch of a path, a Raw or a Recording.

    preset: "default" (0.5-40 Hz) or "paper" (1-40 Hz).
    plot_epochs: the epochs, counted from 0, that the saved report draws.
    out: the folder for STEM.atoms.csv and STEM.atoms.html.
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
    reader = Preprocessor(recording, SETTINGS, epoch_seconds)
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
            f"{recording.source}: every epoch is flat or missing. Pick other channels."
        )
    return AtomList(recording, epoch_seconds, Atoms(*fields), classes, usable, left, notices)
