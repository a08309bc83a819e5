"""The result of `sleepwake`, and how it compares with a scorer's."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sleepnet.analysis.sleepwake.places import Places
from sleepnet.analysis.sleepwake.recipes import Recipe
from sleepnet.analysis.sleepwake.segmentation import Segmentation
from sleepnet.analysis.sleepwake.spectra import Spectra
from sleepnet.core import Hypnogram, SleepnetError, Stage, Table
from sleepnet.core.runs import SLEEP, UNKNOWN, WAKE, Labels, count_transitions
from sleepnet.report.result import Files, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

STATE_NAMES = ("wake", "sleep", "?")


@dataclass(frozen=True, eq=False)
class SleepWakeResult(Result):
    """Sleep and wake by window. Its tables are "states" and, if asked for, "sweep" and "methods".

    Attributes
    ----------
    name : str
        The recording's name, which starts the names of the files.
    recipe : Recipe
        The method and its settings.
    channels : tuple of str
        Those that were used.
    segmentation : Segmentation
        The hidden states and the spectra behind `labels`.
    reference : ndarray (windows,) or None
        The scorer's labels, if given: 1 sleep, 0 wake, -1 unscored.
    sweep : dict of columns or None
        A row for each channel segmented by itself.
    notices : list of str
        What to know before relying on the result.
    places : Places
        Where the channels of the sweep lie, as far as that is known.
    methods : dict of Segmentation
        Each method's, if they were compared.
    """

    name: str
    recipe: Recipe
    channels: tuple[str, ...]
    segmentation: Segmentation
    reference: Labels | None
    sweep: Table | None
    notices: list[str]
    places: Places = field(default_factory=Places)
    methods: dict[str, Segmentation] = field(default_factory=dict)

    @property
    def window_seconds(self) -> float:
        return self.recipe.measuring.window_seconds

    @property
    def labels(self) -> Labels:
        """(windows,) 1 sleep, 0 wake, -1 unknown."""
        return self.segmentation.labels

    @property
    def hypnogram(self) -> Hypnogram:
        stages = np.array([Stage.W, Stage.N2, Stage.UNSCORED], dtype=np.int8)[self.labels]
        return Hypnogram(stages, self.window_seconds, n_stages=2)

    @property
    def columns(self) -> Table:
        seconds = self.window_seconds
        rows = ((i * seconds, seconds, STATE_NAMES[label]) for i, label in enumerate(self.labels))
        return Table.from_rows("onset,duration,state", rows)

    def summary(self) -> dict[str, Any]:
        """The content of STEM.sleepwake.json."""
        hours = np.bincount(self.labels % 3, minlength=3) * self.window_seconds / 3600
        return {
            "method": self.recipe.method,
            "preset": self.recipe.preset,
            "window_seconds": self.window_seconds,
            "channels": list(self.channels),
            "sleep_hours": float(hours[SLEEP]),
            "wake_hours": float(hours[WAKE]),
            "unknown_hours": float(hours[UNKNOWN]),
            "transitions": count_transitions(self.labels),
            "one_state": self.segmentation.one_state,
            **({} if self.reference is None else compare(self.segmentation, self.reference)),
            **{name: table.records() for name, table in self._comparisons().items()},
            "notices": self.notices,
        }

    def plot(self) -> "Figure":
        from sleepnet.analysis.sleepwake.report import states_figure

        return states_figure(self)

    def report(self) -> "Page":
        from sleepnet.analysis.sleepwake.report import sleepwake_page

        return sleepwake_page(self)

    def _headline(self) -> str:
        summary = self.summary()
        return (
            f"{summary['sleep_hours']:.2f} h of sleep, {summary['wake_hours']:.2f} h of wake, "
            f"{summary['transitions']} transitions"
        )

    def _tables(self) -> dict[str, Table]:
        return {"states": self.columns} | self._comparisons()

    def _comparisons(self) -> dict[str, Table]:
        tables = {} if self.sweep is None else {"sweep": self.sweep}
        if self.methods:
            rows = [
                {"method": name} | judged(found, self.labels, self.reference)
                for name, found in self.methods.items()
            ]
            tables["methods"] = Table.from_records(rows)
        return tables

    def _files(self) -> Files:
        return {
            f"{self.name}.states.csv": self.columns,
            f"{self.name}.sweep.csv": self.sweep,
            f"{self.name}.methods.csv": self._comparisons().get("methods"),
            f"{self.name}.sleepwake.json": self.summary(),
            f"{self.name}.sleepwake.html": self.report().html(),
        }


def sleep_labels(hypnogram: Hypnogram, spectra: Spectra) -> Labels:
    """(windows,) sleep or wake, as scored at the middle of each window."""
    middles = spectra.onsets + spectra.window_seconds / 2
    stages = hypnogram.stage_at(middles)
    # A mark shorter than a window may miss every middle.
    marks = np.flatnonzero(hypnogram.scored & (hypnogram.epoch_seconds < spectra.window_seconds))
    windows = ((marks + 0.5) * hypnogram.epoch_seconds // spectra.window_seconds).astype(int)
    missed = np.append(stages, Stage.W)[windows.clip(max=len(stages))] == Stage.UNSCORED
    stages[windows[missed]] = hypnogram.stages[marks[missed]]
    labels = np.where(stages == Stage.UNSCORED, UNKNOWN, stages != Stage.W)
    if not (labels[spectra.observed] >= 0).any():
        raise SleepnetError(
            f"{spectra.source}: the hypnogram scores no window that has signal. "
            "Check that the two are a pair, and that onsets are seconds from the start."
        )
    return labels


def compare(found: Segmentation, reference: Labels) -> dict[str, Any]:
    """Agreement on the windows that both label. Purity names each cluster by the reference."""
    both = (reference >= 0) & (found.labels >= 0)
    truth, labels, clusters = reference[both], found.labels[both], found.clusters[both]
    confusion = np.bincount(2 * truth + labels, minlength=4).reshape(2, 2)
    totals = confusion.sum(1)
    by_cluster = np.bincount(2 * clusters + truth, minlength=2 * clusters.max(initial=0) + 2)
    with np.errstate(invalid="ignore"):
        recalls = confusion.diagonal() / totals
        return {
            "compared_windows": len(truth),
            "accuracy": float(confusion.trace() / totals.sum()),
            "balanced_accuracy": float(np.nansum(recalls) / np.count_nonzero(totals)),
            "sensitivity": float(recalls[SLEEP]),
            "specificity": float(recalls[WAKE]),
            "purity": float(by_cluster.reshape(-1, 2).max(1).sum() / totals.sum()),
            "reference_transitions": count_transitions(reference),
            "confusion": confusion.tolist(),
        }


def judged(found: Segmentation, overall: Labels, reference: Labels | None) -> dict[str, Any]:
    """One channel's or one method's row: against the `overall` result, and any reference."""
    row = {
        "sleep_share": np.mean(found.labels[found.labels >= 0]),
        "transitions": count_transitions(found.labels),
        "one_state": int(found.one_state),
        "agreement": compare(found, overall)["accuracy"],
    }
    if reference is None:
        return row
    scores = compare(found, reference)
    return row | {name: scores[name] for name in ("accuracy", "balanced_accuracy", "purity")}
