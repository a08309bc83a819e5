"""Matching pursuit over a whole recording, epoch by epoch."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from sleepnet.analysis.spindles.sigma import SFREQ
from sleepnet.analysis.spindles.signals import SETTINGS
from sleepnet.core import Recording, SleepnetError
from sleepnet.data.preprocess import Preprocessor
from sleepnet.dsp.device import resolve_device
from sleepnet.dsp.pursuit import check_atom_count, matching_pursuit
from sleepnet.dsp.pursuit.atoms import Atoms, reconstruct
from sleepnet.dsp.pursuit.classes import CLASSES, classify
from sleepnet.io.progress import track

MAX_EPOCH_SECONDS = 300.0
COLUMNS = (
    *("channel", "epoch", "rank", "time", "frequency", "width", "phase", "amplitude"),
    *("peak_to_peak", "duration", "energy", "class"),
)
_SECONDS_AT_ONCE = 3000


@dataclass(frozen=True, eq=False)
class Decomposition:
    """atoms: each field is (channels, epochs, atoms), with times from the epoch's start.

    classes: (channels, epochs, atoms) indices into CLASSES.
    usable: (channels, epochs); flat or missing epochs have atoms of no amplitude.
    residual_energy: (channels, epochs) the sum of the squared samples that the atoms leave.
    """

    recording: Recording
    epoch_seconds: float
    atoms: Atoms
    classes: NDArray[np.int64]
    usable: NDArray[np.bool_]
    residual_energy: NDArray[np.float32]

    @property
    def sfreq(self) -> float:
        return float(SFREQ)

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """COLUMNS for each atom of each usable epoch. Times count from the recording's start."""
        atoms = self.atoms
        values = torch.stack([*atoms[:-1], atoms.duration, atoms.energy / SFREQ], -1)
        for channel, epoch in np.argwhere(self.usable).tolist():
            name, start = self.recording.names[channel], epoch * self.epoch_seconds
            for rank, (time, *others) in enumerate(values[channel, epoch].tolist()):
                kind = CLASSES[self.classes[channel, epoch, rank]]
                yield name, epoch, rank, start + time, *others, kind

    def explained(self) -> float:
        """The median share of an epoch's energy that its atoms take."""
        taken = self.atoms.energy.sum(-1).numpy()[self.usable]
        return float(np.median(taken / (taken + self.residual_energy[self.usable] + 1e-38)))

    def counts(self) -> list[dict[str, Any]]:
        """A row per channel: its minutes of signal, and its atoms of each class."""
        rows = []
        for name, classes, usable in zip(
            self.recording.names, self.classes, self.usable, strict=True
        ):
            counts = np.bincount(classes[usable].ravel(), minlength=len(CLASSES)).tolist()
            minutes = int(usable.sum()) * self.epoch_seconds / 60
            rows.append(
                {"channel": name, "minutes": minutes, **dict(zip(CLASSES, counts, strict=True))}
            )
        return rows

    def epoch_atoms(self, epoch: int, channel: int = 0) -> Atoms:
        check_epoch(epoch, self.usable.shape[1], self.recording.source)
        return Atoms(*(values[channel, epoch] for values in self.atoms))

    def signal(self, epoch: int, channel: int = 0) -> NDArray[np.float32]:
        """(samples,) the epoch as it was decomposed: high-passed at 0.3 Hz, at 100 Hz."""
        check_epoch(epoch, self.usable.shape[1], self.recording.source)
        reader = Preprocessor(self.recording.subset([channel]), SETTINGS, self.epoch_seconds)
        return reader.read(epoch, 1).signal.flatten().numpy()

    def reconstruction(self, epoch: int, channel: int = 0) -> NDArray[np.float32]:
        """(samples,) the sum of the epoch's atoms, at 100 Hz."""
        samples = round(self.epoch_seconds * SFREQ)
        return reconstruct(self.epoch_atoms(epoch, channel), samples, SFREQ).numpy()


def check_epoch(epoch: int, n_epochs: int, source: str) -> None:
    if not 0 <= epoch < n_epochs:
        raise SleepnetError(f"{source}: has no epoch {epoch}. Give 0 to {n_epochs - 1}.")


def decompose(
    recording: Recording,
    n_atoms: int,
    band: tuple[float, float],
    epoch_seconds: float,
    device: torch.device | str = "cpu",
) -> Decomposition:
    """Fit `n_atoms` atoms to every whole epoch of every channel."""
    check_atom_count(n_atoms)
    device = resolve_device(device)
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
        signal = (chunk.signal * chunk.usable[..., None]).to(device)
        atoms, residual = matching_pursuit(signal, SFREQ, n_atoms, band=band)
        fields[:, :, span] = torch.stack(atoms).cpu()
        classes[:, span], usable[:, span] = classify(atoms).cpu().numpy(), chunk.usable.numpy()
        left[:, span] = residual.square().sum(-1).cpu().numpy()
    if not usable.any():
        raise SleepnetError(
            f"{recording.source}: every epoch is flat or missing. Pick other channels."
        )
    return Decomposition(recording, epoch_seconds, Atoms(*fields), classes, usable, left)
