"""The structure of sleep without labels: bouts, cycles, states and regions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from sleepnet.analysis.describe import regions
from sleepnet.analysis.describe.bouts import Stretch, analyse_bout
from sleepnet.analysis.describe.contrasts import power_tables, stage_tables
from sleepnet.analysis.describe.cycles import PeakRules, find_bouts
from sleepnet.analysis.describe.result import DescribeResult, DescribeSettings
from sleepnet.analysis.describe.state_count import agreed_count, score_counts
from sleepnet.analysis.describe.states import Clusterer, stability
from sleepnet.analysis.describe.tables import bout_tables, ratio_tables
from sleepnet.analysis.options import delivered, float64_device, wants_paper
from sleepnet.analysis.sleepwake.recipes import Recipe, find_recipe
from sleepnet.analysis.sleepwake.result import sleep_labels
from sleepnet.analysis.sleepwake.segmentation import segment
from sleepnet.analysis.sleepwake.spectra import Spectra, measure
from sleepnet.core import Hypnogram, Recording, SleepnetError, Stage, option, renamed
from sleepnet.core.runs import SLEEP, UNKNOWN, WAKE, Labels
from sleepnet.data.inputs import read_scoring
from sleepnet.io.electrodes import Site, read_electrodes
from sleepnet.io.hypnograms import HypnogramSource
from sleepnet.io.progress import track
from sleepnet.io.signals import SignalSource, pick_channels, read_recording

_MOST_STATES = 19  # as many as Luster tries
_FEWEST_BOUT_WINDOWS = 60  # set by hand: ten minutes


@renamed(source="recording", format="hypnogram_format")
def describe(
    recording: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    electrodes: str | Path | None = None,
    hypnogram: "HypnogramSource | None" = None,
    hypnogram_format: str | None = None,
    column: str | None = None,
    mapping: Any = None,
    preset: str | None = None,
    states: int | None = None,
    min_bout: float = 3.0,
    seed: int = 0,
    device: str = "cpu",
    out: str | Path | None = None,
) -> DescribeResult:
    """Describe the structure of sleep: bouts, cycles, data-driven states and regions.

    The states are clusters of relative band power, not the stages of a scoring manual.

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
    electrodes : str or Path, optional
        A BIDS electrodes.tsv or a CSV, for comparisons by lobe and hemisphere.
    hypnogram : path or Hypnogram, optional
        Says where sleep is, and its stages are compared with the states. Without one, `sleepwake`
        finds sleep.
    hypnogram_format, column, mapping : optional
        How to read `hypnogram`: the `format`, `column` and `mapping` of `read_hypnogram`.
    preset : str, optional
        "paper" or "luster", for Luster's own settings. They need the `umap` extra and µV.
    states : int, optional
        How many, from 2 to 19. By default the data choose.
    min_bout : float
        The shortest bout of sleep to describe, in hours, from 0.25 to 24.
    seed : int
        Seed of the random starts. The same seed gives the same result.
    device : str
        A torch device. The method needs float64, so "mps" falls back to the CPU.
    out : str or Path, optional
        The folder for STEM.describe.json and .html, and a CSV for each table.

    Returns
    -------
    DescribeResult
        Tables by name, such as `table("cycles")`; `tables` has them all.

    References
    ----------
    Luster (2023). A data-driven description of sleep using intracranial EEG recordings. Master
    project, EPFL.

    Examples
    --------
    >>> import sleepnet
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, stages = simulate_night(seed=0, n_epochs=120)
    >>> result = sleepnet.describe(recording, hypnogram=stages, min_bout=0.25, states=3)
    >>> [row["state"] for row in result.table("state_summary")]
    [0, 1, 2]
    """
    plan, where = _settings(preset, states, min_bout), float64_device(device)
    picked = pick_channels(read_recording(recording, sfreq=sfreq, unit=unit), channels)
    sites = None if electrodes is None else read_electrodes(electrodes, picked.names)
    scored = read_scoring(
        hypnogram, picked, format=hypnogram_format, column=column, mapping=mapping
    )
    return delivered(_describe(picked, plan, scored, sites, seed, where), picked, out)


def _settings(preset: str | None, states: int | None, min_bout: float) -> DescribeSettings:
    if states is not None and not 2 <= states <= _MOST_STATES:
        raise SleepnetError(f"Cannot describe {states} states. Give 2 to {_MOST_STATES}.")
    if not 0.25 <= min_bout <= 24:
        raise SleepnetError(f"A bout of {min_bout:g} h is not usable. Give 0.25 to 24 hours.")
    plan = DescribeSettings()
    if wants_paper(preset, "luster"):
        plan = DescribeSettings(
            recipe=find_recipe("embedding", "luster"),
            peaks=PeakRules(percentile=80, prominence=0.5, centred=False),
            embedding="umap",
            n_states=4,
            most_states=_MOST_STATES,
            cluster_breaks=True,
            cyclic_test="mann_whitney",
        )
    return replace(plan, n_states=states or plan.n_states, min_bout_hours=min_bout)


def _describe(
    recording: Recording,
    plan: DescribeSettings,
    hypnogram: Hypnogram | None,
    sites: Mapping[str, Site] | None,
    seed: int,
    device: torch.device,
) -> DescribeResult:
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
    logarithmic, stages = plan.recipe.logarithmic, _stages(hypnogram, spectra)
    tables = bout_tables(bouts, controls, n_states, spectra, labels, spectrum, logarithmic)
    tables |= power_tables(bouts, spectra, logarithmic)
    if stages is not None and bouts:
        tables |= stage_tables(bouts, stages, n_states)
    placed = None if sites is None else [sites.get(name, Site()) for name in spectra.names]
    tables |= ratio_tables(spectra, labels, logarithmic, placed)
    if placed is not None and bouts:
        cyclic = np.mean([~np.isnan(bout.cycles.by_channel) for bout in bouts], axis=0)
        tables["region_cycles"] = regions.cyclic_tests(cyclic, placed, plan.cyclic_test)
        tables["region_agreement"] = regions.region_agreement(sleep, placed, clusterer)
        tables["region_agreement_wake"] = regions.region_agreement(wake, placed, clusterer)
    return DescribeResult(
        recording.name,
        plan,
        spectra.names,
        labels,
        spectrum,
        bouts,
        n_states,
        tables,
        notices,
        stages,
    )


def _stages(hypnogram: Hypnogram | None, spectra: Spectra) -> Hypnogram | None:
    """The stage at the middle of each window; None unless the scoring divides sleep."""
    if hypnogram is None or len(np.unique(hypnogram.stages[hypnogram.stages > Stage.W])) < 2:
        return None
    stages = hypnogram.stage_at(spectra.onsets + spectra.window_seconds / 2)
    return Hypnogram(stages, spectra.window_seconds, n_stages=hypnogram.n_stages)


def _sleep_and_wake(
    spectra: Spectra, recipe: Recipe, hypnogram: Hypnogram | None, seed: int, device: torch.device
) -> tuple[Labels, NDArray[np.float64], list[str]]:
    if hypnogram is not None:
        labels = np.where(spectra.observed, sleep_labels(hypnogram, spectra), UNKNOWN)
        return labels, spectra.pooled(), spectra.notices
    [found] = segment([spectra], recipe, seed, device)
    return found.labels, found.spectrum, spectra.notices + found.notices


def _stretches(
    spectra: Spectra, labels: Labels, state: int, plan: DescribeSettings, seed: int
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
    cure = f" The longest lasts {longest:.2f} h; lower {option('min_bout')} to describe it."
    notice = f"No bout of sleep lasts {hours:g} h, so there are no cycles or states to show."
    return notice + cure if lengths else notice
