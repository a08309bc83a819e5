"""Sleep and wake without labels."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch

from sleepnet.analysis.options import delivered, float64_device
from sleepnet.analysis.sleepwake.places import Places, find_places
from sleepnet.analysis.sleepwake.recipes import Recipe, find_recipe
from sleepnet.analysis.sleepwake.result import SleepWakeResult, judged, sleep_labels
from sleepnet.analysis.sleepwake.segmentation import Segmentation, segment
from sleepnet.analysis.sleepwake.spectra import Spectra, measure
from sleepnet.core import SleepnetError, Table, option, renamed
from sleepnet.core.runs import Labels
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
    electrodes: str | Path | None = None,
    compare_methods: bool = False,
    seed: int = 0,
    device: str = "cpu",
    out: str | Path | None = None,
) -> SleepWakeResult:
    """Label each window of a recording sleep or wake, without labels or a trained model.

    Hidden states are found in the spectra, and named by their shape and their place in time. Gain
    and unit do not matter.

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
    method : str, optional
        "hsmm" (the default), "hmm", "kmeans" or "embedding", which needs the `umap` extra.
    preset : str, optional
        "paper" for the settings of the method's own paper, which is "sun" for the first three and
        "luster" for the embedding.
    window : float, optional
        Seconds; by default 14, and 10 for the embedding.
    hypnogram : path or Hypnogram, optional
        A scoring or sparse marks to compare with. The fit never sees it.
    hypnogram_format, column, mapping : optional
        How to read `hypnogram`: the `format`, `column` and `mapping` of `read_hypnogram`.
    sweep : bool
        Also segment every channel by itself. The report maps them where positions are known.
    electrodes : str or Path, optional
        A BIDS electrodes.tsv, or a CSV with name, x, y and perhaps z, for that map. By default
        positions come from a Raw's montage or from scalp names.
    compare_methods : bool
        Also run those of "kmeans", "hmm" and "hsmm" that `method` is not, on the same windows.
    seed : int
        Seed of the random starts. The same seed gives the same result.
    device : str
        A torch device. The method needs float64, so "mps" falls back to the CPU.
    out : str or Path, optional
        The folder for STEM.states.csv, STEM.sleepwake.json and .html, and any STEM.sweep.csv
        and STEM.methods.csv.

    Returns
    -------
    SleepWakeResult
        The label of each window, also as a `hypnogram`, and any agreement with the scoring.

    References
    ----------
    Sun et al. (2020). Unsupervised sleep and wake state identification in long-term
    electroencephalography recordings.

    Luster (2023). A data-driven description of sleep using intracranial EEG recordings. Master
    project, EPFL.

    Examples
    --------
    >>> import sleepnet
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, stages = simulate_night(seed=0, n_epochs=120)
    >>> result = sleepnet.sleepwake(recording, method="kmeans", hypnogram=stages)
    >>> result.table()[0]
    {'onset': 0.0, 'duration': 14.0, 'state': ...}
    >>> result.save("results").name
    '....states.csv'
    """
    recipe, where = find_recipe(method, preset, window), float64_device(device)
    if electrodes is not None and not sweep:
        raise SleepnetError(f"Electrodes are for the map of a sweep. Add {option('sweep', True)}.")
    picked = pick_channels(read_recording(recording, sfreq=sfreq, unit=unit), channels)
    scored = read_scoring(
        hypnogram, picked, format=hypnogram_format, column=column, mapping=mapping
    )
    if recipe.first_channel_only and not sweep:
        picked = picked.subset([0])
    places = (
        find_places(picked, electrodes, getattr(recording, "info", None)) if sweep else Places()
    )
    spectra = measure(picked, recipe.measuring, where)
    reference = None if scored is None else sleep_labels(scored, spectra)
    used = spectra.channel(0) if recipe.first_channel_only else spectra
    [found] = segment([used], recipe, seed, where)
    table = _sweep(spectra, recipe, found, reference, seed, where) if sweep else None
    methods = _methods(used, recipe, found, seed, where) if compare_methods else {}
    notices = spectra.notices + found.notices
    result = SleepWakeResult(
        picked.name, recipe, used.names, found, reference, table, notices, places, methods
    )
    return delivered(result, picked, out)


def _methods(
    spectra: Spectra, recipe: Recipe, own: Segmentation, seed: int, device: torch.device
) -> dict[str, Segmentation]:
    """Sun's three from the simplest, and then the embedding if that was the method."""
    preset, methods = recipe.preset if recipe.preset == "sun" else None, {}
    for method in ("kmeans", "hmm", "hsmm"):
        if method == recipe.method:
            methods[method] = own
        else:
            [methods[method]] = segment([spectra], find_recipe(method, preset), seed, device)
    return methods | {recipe.method: own}


def _sweep(
    spectra: Spectra,
    recipe: Recipe,
    overall: Segmentation,
    reference: Labels | None,
    seed: int,
    device: torch.device,
) -> Table:
    step = max(_WINDOWS_AT_ONCE // len(overall.labels), 1)
    rows = []
    for first in track(range(0, len(spectra.names), step), "Sweeping electrodes"):
        batch = [spectra.channel(row) for row in range(len(spectra.names))[first : first + step]]
        for one, found in zip(batch, segment(batch, recipe, seed, device), strict=True):
            rows.append({"channel": one.names[0]} | judged(found, overall.labels, reference))
    return Table.from_records(rows)
