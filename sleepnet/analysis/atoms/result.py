"""The result of `atoms`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from numpy.typing import NDArray

from sleepnet.core import Recording, SleepnetError, Table
from sleepnet.data.preprocess import Preprocessor
from sleepnet.data.settings import Preprocessing
from sleepnet.dsp.pursuit.atoms import Atoms, reconstruct
from sleepnet.dsp.pursuit.classes import CLASSES
from sleepnet.io.output import print_csv
from sleepnet.report.result import Files, Result, write_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

SFREQ = 100
SETTINGS = Preprocessing(sfreq=SFREQ, lowpass=None, scaling="none")
COLUMNS = (
    *("channel", "epoch", "rank", "time", "frequency", "width", "phase", "amplitude"),
    *("peak_to_peak", "duration", "energy", "class"),
)


@dataclass(frozen=True, eq=False)
class AtomList(Result):
    """The atoms of every epoch and channel.

    Attributes
    ----------
    recording : Recording
        The channels that were decomposed.
    epoch_seconds : float
        The length of an epoch.
    atoms : Atoms
        Each field is (channels, epochs, atoms), with times from the epoch's start.
    classes : ndarray (channels, epochs, atoms)
        Indices into `sleepnet.dsp.pursuit.classes.CLASSES`.
    usable : ndarray (channels, epochs)
        False for flat or missing epochs, whose atoms have no amplitude.
    residual_energy : ndarray (channels, epochs)
        The sum of the squared samples that the atoms leave, in µV².
    notices : list of str
        What to know before relying on the result.
    """

    recording: Recording
    epoch_seconds: float
    atoms: Atoms
    classes: NDArray[np.int64]
    usable: NDArray[np.bool_]
    residual_energy: NDArray[np.float32]
    notices: Sequence[str] = ()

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
        """The atoms of one epoch and channel, both counted from 0."""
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

    def summary(self) -> dict[str, Any]:
        """The number of atoms, the share of energy that they explain, and `counts`."""
        return {
            "atoms": int(self.usable.sum()) * self.classes.shape[-1],
            "explained": self.explained(),
            "channels": self.counts(),
            "notices": list(self.notices),
        }

    def plot(self, epoch: int | None = None, channel: int = 0) -> "Figure":
        """An epoch's signal over its atoms in time and frequency; or else the classes over time."""
        from sleepnet.analysis.atoms.report import course_figure, epoch_figure

        return course_figure(self) if epoch is None else epoch_figure(self, epoch, channel)

    def report(self, epochs: Sequence[int] = ()) -> "Page":
        """Draws `epochs`, or else the best example of each class of atom."""
        from sleepnet.analysis.atoms.report import atom_page

        return atom_page(self, epochs)

    def save(self, out: str | Path, epochs: Sequence[int] = ()) -> Path:
        """Write STEM.atoms.csv, whose path is returned, and a report that draws `epochs`."""
        return write_files(out, self._files(epochs))

    def _headline(self) -> str:
        return f"{self.summary()['atoms']:,} atoms of {self.recording.name}"

    def _tables(self) -> dict[str, Table]:
        return {"atoms": Table.from_rows(COLUMNS, self.rows())}

    def _files(self, epochs: Sequence[int] = ()) -> Files:
        def write_rows(path: Path) -> None:  # one by one, for there may be millions
            with path.open("w", encoding="utf-8", newline="") as stream:
                print_csv(stream, COLUMNS, self.rows())

        stem = f"{self.recording.name}.atoms"
        return {f"{stem}.csv": write_rows, f"{stem}.html": self.report(epochs).html()}


def check_epoch(epoch: int, n_epochs: int, source: str) -> None:
    if not 0 <= epoch < n_epochs:
        raise SleepnetError(f"{source}: has no epoch {epoch}. Give 0 to {n_epochs - 1}.")
