"""A recording as a list of time-frequency atoms, by matching pursuit."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.analysis.atoms.decomposition import COLUMNS, Decomposition, check_epoch, decompose
from sleepnet.core import SleepnetError, did_you_mean, warn
from sleepnet.dsp.pursuit import BANDS
from sleepnet.io.output import write_csv, write_text
from sleepnet.io.signals import SignalSource, pick_channels, read_recording, require_microvolts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page


@dataclass(frozen=True, eq=False)
class AtomList(Decomposition):
    """A `Decomposition` that can be drawn and saved."""

    notices: Sequence[str] = ()

    def table(self) -> list[dict[str, Any]]:
        """A row per atom, as in STEM.atoms.csv."""
        return [dict(zip(COLUMNS, row, strict=True)) for row in self.rows()]

    def plot(self, epoch: int, channel: int = 0) -> "Figure":
        """An epoch's signal and reconstruction over its atoms in time and frequency."""
        from sleepnet.analysis.atoms.report import epoch_figure

        return epoch_figure(self, epoch, channel)

    def report(self, epochs: Sequence[int] = ()) -> "Page":
        """Draws `epochs`, or else the best example of each class of atom."""
        from sleepnet.analysis.atoms.report import atom_page

        return atom_page(self, epochs, self.notices)

    def save(self, out: str | Path, epochs: Sequence[int] = ()) -> None:
        stem, html = f"{Path(out) / self.recording.name}.atoms", self.report(epochs).html()
        write_csv(f"{stem}.csv", COLUMNS, self.rows())
        write_text(f"{stem}.html", html)


def atoms(
    source: SignalSource,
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
    if preset not in BANDS:
        raise SleepnetError(f"There is no preset '{preset}'. {did_you_mean(preset, BANDS)}")
    recording = pick_channels(read_recording(source, sfreq=sfreq, unit=unit), channels)
    for epoch in plot_epochs if epoch_seconds >= 1 else ():  # `decompose` refuses the rest
        check_epoch(epoch, int(recording.duration / epoch_seconds + 1e-9), recording.source)
    notices = []
    try:
        require_microvolts(recording)
    except SleepnetError as error:
        notice = f"{error} Until then the atoms hold, but their classes do not."
        warn(notice)
        notices.append(notice.removeprefix(f"{recording.source}: "))
    found = decompose(recording, n_atoms, BANDS[preset], epoch_seconds, device)
    result = AtomList(**vars(found), notices=notices)
    if out is not None:
        result.save(out, plot_epochs)
    return result
