"""Sleep and wake without labels, and how the result compares with a scorer's."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from sleepnet.analysis.sleepwake.recipes import Recipe
from sleepnet.analysis.sleepwake.segmentation import Segmentation, segment
from sleepnet.analysis.sleepwake.spectra import Spectra, measure
from sleepnet.analysis.tables import Table, records_of, table_of
from sleepnet.core import Hypnogram, Recording, SleepnetError, Stage
from sleepnet.core.runs import SLEEP, UNKNOWN, WAKE, Labels, count_transitions
from sleepnet.io.progress import track

STATE_NAMES = ("wake", "sleep", "?")
_WINDOWS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class SleepWake:
    """reference: (windows,) the scorer's 1 sleep, 0 wake, -1 unscored, where one was given.

    sweep: a row for each channel segmented by itself, where asked for.
    """

    name: str
    recipe: Recipe
    channels: tuple[str, ...]
    segmentation: Segmentation
    reference: Labels | None
    sweep: Table | None
    notices: list[str]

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
        return table_of("onset,duration,state", rows)

    def table(self) -> list[dict[str, Any]]:
        """A row per window, as in STEM.states.csv."""
        return records_of(self.columns)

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
            **({} if self.sweep is None else {"sweep": records_of(self.sweep)}),
            "notices": self.notices,
        }


def find_sleep(
    recording: Recording,
    recipe: Recipe,
    hypnogram: Hypnogram | None,
    sweep: bool,
    seed: int,
    device: torch.device,
) -> SleepWake:
    """The hypnogram only judges the result; the fit never sees it."""
    if recipe.first_channel_only and not sweep:
        recording = recording.subset([0])
    spectra = measure(recording, recipe.measuring, device)
    reference = None if hypnogram is None else sleep_labels(hypnogram, spectra)
    used = spectra.channel(0) if recipe.first_channel_only else spectra
    [found] = segment([used], recipe, seed, device)
    table = _sweep(spectra, recipe, found, reference, seed, device) if sweep else None
    notices = spectra.notices + found.notices
    return SleepWake(recording.name, recipe, used.names, found, reference, table, notices)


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


def _sweep(
    spectra: Spectra,
    recipe: Recipe,
    overall: Segmentation,
    reference: Labels | None,
    seed: int,
    device: torch.device,
) -> Table:
    judged = [] if reference is None else ["accuracy", "balanced_accuracy", "purity"]
    step = max(_WINDOWS_AT_ONCE // len(overall.labels), 1)
    rows = []
    for first in track(range(0, len(spectra.names), step), "Sweeping electrodes"):
        batch = [spectra.channel(row) for row in range(len(spectra.names))[first : first + step]]
        for one, found in zip(batch, segment(batch, recipe, seed, device), strict=True):
            scores = {} if reference is None else compare(found, reference)
            rows.append(
                (
                    one.names[0],
                    np.mean(found.labels[found.labels >= 0]),
                    count_transitions(found.labels),
                    int(found.one_state),
                    compare(found, overall.labels)["accuracy"],
                    *(scores[name] for name in judged),
                )
            )
    return table_of(
        ",".join(["channel,sleep_share,transitions,one_state,agreement", *judged]), rows
    )
