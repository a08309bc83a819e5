"""What `adapt` returns: epochs to score first, or a night staged from the scored ones."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sleepnet.api.adapt_labels import keep_scoring
from sleepnet.api.adapt_report import adaptation_page, proposal_page, review_table
from sleepnet.core import Hypnogram, Table, plain
from sleepnet.data.night import Night
from sleepnet.io.hypnograms import hypnogram_table
from sleepnet.metrics.sleep import sleep_measures
from sleepnet.report.night_figure import night_figure
from sleepnet.report.numbers import counted
from sleepnet.report.page import Page
from sleepnet.report.result import Files, Result, write_files
from sleepnet.stagers.fewshot import FewLabelStager


@dataclass(frozen=True, eq=False)
class Proposal(Result):
    """What `adapt` returns without labels.

    Attributes
    ----------
    night : Night
        The preprocessed recording.
    review : numpy.ndarray
        The indices of the epochs to score first, in time order. `table()` has a row for each.
    """

    night: Night
    review: NDArray[np.int64]
    notices: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """How many epochs there are, and which to score."""
        return {"epochs": self.night.n_epochs, "review": self.review.tolist()}

    def plot(self) -> Figure:
        """The spectrogram, with a mark at each epoch to score."""
        figure = night_figure(self.night, self.night.hypnogram)
        axes, places = figure.axes[0], (self.review + 0.5) / self.night.n_epochs
        axes.plot(places, np.ones(len(places)), "kv", transform=axes.transAxes, clip_on=False)
        return figure

    def report(self) -> Page:
        return proposal_page(self.night, self.review, self.notices)

    def save(self, out: str | Path) -> Path:
        """Write STEM.review.csv and STEM.review.html; return the first."""
        files = self._files()
        keep_scoring(Path(out), self.night.id, ())
        return write_files(out, files)

    def _headline(self) -> str:
        return (
            f"{self.night.id}: score {len(self.review)} of {counted(self.night.n_epochs, 'epoch')}"
        )

    def _tables(self) -> dict[str, Table]:
        return {"review": Table.from_rows(*review_table(self.night, self.review))}

    def _files(self) -> Files:
        stem = f"{self.night.id}.review"
        return {f"{stem}.csv": self._tables()["review"], f"{stem}.html": self.report().html()}


@dataclass(frozen=True, eq=False)
class Adaptation(Result):
    """What `adapt` returns with labels.

    Attributes
    ----------
    hypnogram : Hypnogram
        Every epoch, with probabilities, and with the scorer's `labels` as given.
    night : Night
        The preprocessed recording.
    labels : Hypnogram
        What the scorer gave.
    model : FewLabelStager
        Stages this person's other nights.
    review : numpy.ndarray
        The indices of the epochs to score next, the most useful first.
    label_files : tuple of Path
        Where the labels came from.

    Notes
    -----
    `table()` has a row per epoch, and `table("review")` one per epoch to score next.
    """

    hypnogram: Hypnogram
    night: Night
    labels: Hypnogram
    model: FewLabelStager
    review: NDArray[np.int64]
    notices: tuple[str, ...] = ()
    label_files: tuple[Path, ...] = ()

    def summary(self) -> dict[str, Any]:
        """Counts of labels and stages, the model's start and check, and the sleep measures."""
        return plain(
            {
                "labels": self.labels.counts(),
                "stages": self.hypnogram.counts(),
                "pretrained": self.model.pretrained,
                "held_out_accuracy": self.model.fitted.held_out_accuracy,
                "sleep_measures": sleep_measures(self.hypnogram),
            }
        )

    def plot(self) -> Figure:
        """The spectrogram, the labels, the stages and their probabilities."""
        return night_figure(self.night, self.hypnogram, self.labels)

    def report(self) -> Page:
        return adaptation_page(
            self.night, self.hypnogram, self.labels, self.model, self.review, self.notices
        )

    def save(self, out: str | Path) -> Path:
        """Write model/ and the three STEM files; return the path of STEM.stages.csv."""
        files = self._files()
        self.model.save(Path(out) / "model")
        keep_scoring(Path(out), self.night.id, self.label_files)
        return write_files(out, files)

    def _headline(self) -> str:
        epochs, labels = len(self.hypnogram), int(self.labels.scored.sum())
        return f"{self.night.id}: {counted(epochs, 'epoch')} from {counted(labels, 'label')}"

    def _tables(self) -> dict[str, Table]:
        return {
            "stages": Table.from_rows(*hypnogram_table(self.hypnogram)),
            "review": Table.from_rows(*review_table(self.night, self.review, self.hypnogram)),
        }

    def _files(self) -> Files:
        tables = {f"{self.night.id}.{name}.csv": rows for name, rows in self._tables().items()}
        return {**tables, f"{self.night.id}.report.html": self.report().html()}
