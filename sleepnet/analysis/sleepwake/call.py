"""Sleep and wake without labels."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from sleepnet.analysis.options import delivered, float64_device
from sleepnet.analysis.sleepwake.recipes import Recipe, find_recipe
from sleepnet.analysis.sleepwake.result import SleepWakeResult, compare, sleep_labels
from sleepnet.analysis.sleepwake.segmentation import Segmentation, segment
from sleepnet.analysis.sleepwake.spectra import Spectra, measure
from sleepnet.core import Table, renamed
from sleepnet.core.runs import Labels, count_transitions
from sleepnet.data.inputs import read_scoring
from sleepnet.io.hypnograms import HypnogramSource
from sleepnet.io.progress import track
from sleepnet.io.signals import SignalSource, pick_channels, read_recording

_WINDOWS_AT_ONCE = 20_000  # bounds the memory of a sweep


@renamed(source="recording", format="hypnogram_format")
def sleepwake(
    recording: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    method: str | None = None,
    preset: str | None = None,
    window: float | None = None,
    hypnogram: "HypnogramSource | None" = None,
    hypnogram_format: str | None = None,
    column: str | None = None,
    mapping: Any = None,
    sweep: bool = False,
    seed: int = 0,
    device: str = "cpu",
    out: str | Path | None = None,
) -> SleepWakeResult:
    """Label each window of a path, a Raw or a Recording sleep or wake; see docs/sleepwake.md.

    method: "hsmm" (the default), "hmm", "kmeans" or "embedding".
    preset: "sun" or "luster", for that paper's own settings.
    window: seconds; 14 unless given, and 10 for the embedding.
    hypnogram: a scoring or sparse marks to compare with, never to fit on. format, column and
        mapping are those of `read_hypnogram`.
    sweep: also segment every channel by itself.
    out: the folder for STEM.states.csv, STEM.sleepwake.json and .html, and STEM.sweep.csv.
    """
    recipe, where = find_recipe(method, preset, window), float64_device(device)
    picked = pick_channels(read_recording(recording, sfreq=sfreq, unit=unit), channels)
    scored = read_scoring(
        hypnogram, picked, format=hypnogram_format, column=column, mapping=mapping
    )
    if recipe.first_channel_only and not sweep:
        picked = picked.subset([0])
    spectra = measure(picked, recipe.measuring, where)
    reference = None if scored is None else sleep_labels(scored, spectra)
    used = spectra.channel(0) if recipe.first_channel_only else spectra
    [found] = segment([used], recipe, seed, where)
    table = _sweep(spectra, recipe, found, reference, seed, where) if sweep else None
    notices = spectra.notices + found.notices
    result = SleepWakeResult(picked.name, recipe, used.names, found, reference, table, notices)
    return delivered(result, picked, out)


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
    return Table.from_rows(
        ",".join(["channel,sleep_share,transitions,one_state,agreement", *judged]), rows
    )
