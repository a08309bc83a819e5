"""Luster's description of sleep: bouts, cycles, data-driven states, and regional differences."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from sleepnet.analysis.describe import bout_tables, regions
from sleepnet.analysis.describe.bouts import Bout, Stretch, analyse_bout, mean_decibels
from sleepnet.analysis.describe.cycles import PeakRules, find_bouts
from sleepnet.analysis.describe.state_count import agreed_count, score_counts
from sleepnet.analysis.describe.states import Clusterer, stability
from sleepnet.analysis.sleepwake.recipes import Recipe
from sleepnet.analysis.sleepwake.result import sleep_labels
from sleepnet.analysis.sleepwake.segmentation import segment
from sleepnet.analysis.sleepwake.spectra import Measuring, Spectra, measure
from sleepnet.analysis.tables import Table, records_of, table_of
from sleepnet.core import Hypnogram, Recording
from sleepnet.core.runs import SLEEP, UNKNOWN, WAKE, Labels
from sleepnet.io.electrodes import Site
from sleepnet.io.progress import track

_FEWEST_BOUT_WINDOWS = 60


@dataclass(frozen=True)
class Plan:
    """recipe: finds sleep, and measures the spectra. n_states: None lets the data choose.

    cluster_breaks: also cluster the awakenings within a bout, which then take a state.
    """

    recipe: Recipe = field(default_factory=lambda: Recipe(measuring=Measuring(10.0, wide=True)))
    min_bout_hours: float = 3.0
    peaks: PeakRules = field(default_factory=PeakRules)
    embedding: str = "pca"
    n_states: int | None = None
    most_states: int = 10
    cluster_breaks: bool = False


@dataclass(frozen=True, eq=False)
class Description:
    """labels: (windows,) 1 sleep, 0 wake, -1 unknown. spectrum: (windows, Hz) dB over channels.

    tables: by name, each written as STEM.NAME.csv; see docs/describe.md.
    """

    name: str
    plan: Plan
    channels: tuple[str, ...]
    labels: Labels
    spectrum: NDArray[np.float64]
    bouts: list[Bout]
    n_states: int
    tables: dict[str, Table]
    notices: list[str]

    @property
    def window_seconds(self) -> float:
        return self.plan.recipe.measuring.window_seconds

    def table(self, name: str = "bouts") -> list[dict[str, Any]]:
        """The rows of one of `tables`."""
        return records_of(self.tables[name])

    def summary(self) -> dict[str, Any]:
        """The content of STEM.describe.json."""
        return {
            "preset": self.plan.recipe.preset,
            "channels": list(self.channels),
            "sleep_hours": float(np.sum(self.labels == SLEEP) * self.window_seconds / 3600),
            "n_states": self.n_states,
            **{name: self.table(name) for name in ("bouts", "cycles", "stability")},
            "notices": self.notices,
        }


def describe_sleep(
    recording: Recording,
    plan: Plan,
    hypnogram: Hypnogram | None,
    sites: Mapping[str, Site] | None,
    seed: int,
    device: torch.device,
) -> Description:
    spectra = measure(recording, plan.recipe.measuring, device)
    labels, spectrum, notices = _sleep_and_wake(spectra, plan.recipe, hypnogram, seed, device)
    sleep, wake = (_stretches(spectra, labels, state, plan, seed) for state in (SLEEP, WAKE))
    if not sleep:
        notices.append(_no_bout_notice(labels, spectra.window_seconds, plan.min_bout_hours))
    scores = [
        score_counts(s.points, plan.most_states, seed) for s in track(sleep, "Counting states")
    ]
    n_states = (plan.n_states or agreed_count(scores)) if sleep else 0
    clusterer = Clusterer(n_states, plan.embedding, spectra.window_seconds, seed, device)
    bouts = [
        analyse_bout(stretch, clusterer, plan.peaks, score)
        for stretch, score in zip(track(sleep, "Describing bouts"), scores, strict=True)
    ]
    controls = [
        stability(stretch.features, clusterer.of_points(stretch.points), clusterer)
        for stretch in track(wake if sleep else [], "Clustering wake as a control")
    ]
    tables = bout_tables.all_tables(bouts, controls, n_states, spectra, labels, spectrum)
    placed = None if sites is None else [sites.get(name, Site()) for name in spectra.names]
    tables |= _ratio_tables(spectra, labels, plan.recipe.logarithmic, placed)
    if placed is not None and bouts:
        cyclic = np.mean([~np.isnan(bout.cycles.by_channel) for bout in bouts], axis=0) >= 0.5
        tables["region_cycles"] = regions.cyclic_tests(cyclic, placed)
        tables["region_agreement"] = regions.region_agreement(sleep, placed, clusterer)
    return Description(
        recording.name, plan, spectra.names, labels, spectrum, bouts, n_states, tables, notices
    )


def _sleep_and_wake(
    spectra: Spectra, recipe: Recipe, hypnogram: Hypnogram | None, seed: int, device: torch.device
) -> tuple[Labels, NDArray[np.float64], list[str]]:
    if hypnogram is not None:
        labels = np.where(spectra.observed, sleep_labels(hypnogram, spectra), UNKNOWN)
        return labels, spectra.pooled(), spectra.notices
    [found] = segment([spectra], recipe, seed, device)
    return found.labels, found.spectrum, spectra.notices + found.notices


def _stretches(
    spectra: Spectra, labels: Labels, state: int, plan: Plan, seed: int
) -> list[Stretch]:
    least = plan.min_bout_hours * 3600 / spectra.window_seconds
    clustered = spectra.observed & (plan.cluster_breaks | (labels != 1 - state))
    logarithmic = plan.recipe.logarithmic
    return [
        Stretch(spectra, windows, clustered[windows], logarithmic, plan.embedding, seed)
        for windows in find_bouts(labels, state, spectra.window_seconds)
        if windows.stop - windows.start >= least
        and clustered[windows].sum() >= _FEWEST_BOUT_WINDOWS
    ]


def _no_bout_notice(labels: Labels, window_seconds: float, hours: float) -> str:
    lengths = [bout.stop - bout.start for bout in find_bouts(labels, SLEEP, window_seconds)]
    longest = max(lengths, default=0) * window_seconds / 3600
    cure = (
        f" The longest lasts {longest:.2f} h; lower --min-bout to describe it." if lengths else ""
    )
    return f"No bout of sleep lasts {hours:g} h, so there are no cycles or states to show.{cure}"


def _ratio_tables(
    spectra: Spectra, labels: Labels, logarithmic: bool, sites: list[Site] | None
) -> dict[str, Table]:
    """Each channel's band power in sleep over that in wake, and the tests on those ratios."""
    if not ((labels == SLEEP).any() and (labels == WAKE).any()):
        return {}
    asleep, awake = (
        np.stack([mean_decibels(bands[labels == state], logarithmic) for bands in spectra.bands])
        for state in (SLEEP, WAKE)
    )
    ratios, bands = 10 ** ((asleep - awake) / 10), spectra.band_names
    rows = zip(spectra.names, sites or [Site()] * len(ratios), ratios, strict=True)
    tables = {
        "power_ratios": table_of(
            ",".join(["channel,lobe,hemisphere", *bands]),
            ((name, *site, *values) for name, site, values in rows),
        ),
        "band_tests": regions.band_tests(ratios, bands),
    }
    if sites is not None:
        tables["region_tests"] = regions.region_tests(ratios, bands, sites)
        tables["region_anova"] = regions.region_anova(ratios, bands, sites)
    return tables
