"""REM against wake without labels, by the covariance of alpha activity across channels."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from sleepnet.analysis.options import delivered, float64_device, wants_paper
from sleepnet.analysis.rem.clusters import Search, classify, cluster_means
from sleepnet.analysis.rem.resampling import resample
from sleepnet.analysis.rem.result import RemResult
from sleepnet.analysis.rem.sections import check_size, read_moments, select
from sleepnet.analysis.sleepwake.spectra import Measuring, measure
from sleepnet.core import Hypnogram, Recording, SleepnetError, option, renamed
from sleepnet.data.inputs import read_scoring
from sleepnet.io.hypnograms import HypnogramSource
from sleepnet.io.signals import SignalSource, pick_channels, read_recording

_PAPER = Search(sections_per_cluster=1, restarts=1)
_MOST_CLUSTERS, _MOST_SPLITS = 50, 1000


@renamed(source="recording", format="hypnogram_format")
def rem(
    recording: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    section: float = 30.0,
    hypnogram: "HypnogramSource | None" = None,
    hypnogram_format: str | None = None,
    column: str | None = None,
    mapping: Any = None,
    preset: str | None = None,
    max_clusters: int = 14,
    splits: int = 0,
    seed: int = 0,
    device: str = "cpu",
    out: str | Path | None = None,
) -> RemResult:
    """Find sections that are surely REM, by how alpha activity is shared across channels.

    The aim is a part of REM that can be trusted, not all of it. The method was made for
    intracranial contacts, and needs eyes-closed wake with an alpha rhythm.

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
    section : float
        Seconds in each section, from 2 to 600.
    hypnogram : path or Hypnogram, optional
        Removes NREM, and judges the result if it scores REM. Without one, NREM is found without
        labels.
    hypnogram_format, column, mapping : optional
        How to read `hypnogram`: the `format`, `column` and `mapping` of `read_hypnogram`.
    preset : str, optional
        "paper" or "lepage", for a single start and no limit on the number of clusters.
    max_clusters : int
        The most clusters to try, from 2 to 50.
    splits : int
        Repeats of the split-half and sample-size analyses; the paper has 50.
    seed : int
        Seed of the random starts. The same seed gives the same result.
    device : str
        A torch device. The method needs float64, so "mps" falls back to the CPU.
    out : str or Path, optional
        The folder for STEM.rem.csv, .json and .html, and STEM.rem_resampling.csv.

    Returns
    -------
    RemResult
        The cluster of each section, figures of merit, and `doubts` if it is unreliable.

    References
    ----------
    Lepage et al. (2023). Unsupervised multitaper spectral method for identifying REM sleep in
    intracranial EEG recordings lacking EOG/EMG data. Bioengineering 10, 1009.

    Examples
    --------
    >>> import numpy as np
    >>> import sleepnet
    >>> microvolts = np.random.default_rng(0).normal(0, 10, (2, 60_000))
    >>> microvolts[:, :30_000] += 20 * np.sin(2 * np.pi * 10 * np.arange(30_000) / 100)  # alpha
    >>> microvolts[:, 30_000:] += 20 * np.sin(2 * np.pi * 6 * np.arange(30_000) / 100)  # theta
    >>> recording = sleepnet.Recording.from_array(microvolts, sfreq=100)
    >>> no_nrem = sleepnet.Hypnogram(np.zeros(20, int))
    >>> sleepnet.rem(recording, hypnogram=no_nrem)
    <RemResult: 10 of 20 sections are in the REM cluster, one of 2>
    """
    search = replace(
        _PAPER if wants_paper(preset, "lepage") else Search(), max_clusters=max_clusters
    )
    if not (2 <= max_clusters <= _MOST_CLUSTERS and 0 <= splits <= _MOST_SPLITS):
        raise SleepnetError(
            f"Cannot try {max_clusters} clusters with {splits} splits. Give "
            f"{option('max_clusters')} from 2 to {_MOST_CLUSTERS}, and {option('splits')} from 0 "
            f"to {_MOST_SPLITS}."
        )
    where = float64_device(device)
    picked = pick_channels(read_recording(recording, sfreq=sfreq, unit=unit), channels)
    scored = read_scoring(
        hypnogram, picked, format=hypnogram_format, column=column, mapping=mapping
    )
    result = _find_rem(picked, scored, float(section), search, splits, seed, where)
    return delivered(result, picked, out)


def _find_rem(
    recording: Recording,
    hypnogram: Hypnogram | None,
    section_seconds: float,
    search: Search,
    splits: int,
    seed: int,
    device: torch.device,
) -> RemResult:
    """The hypnogram removes NREM and judges the result; clustering never sees wake from REM."""
    if not 2 <= section_seconds <= 600:
        raise SleepnetError(f"A section of {section_seconds:g} s is not usable. Give 2 to 600 s.")
    if hypnogram is not None and hypnogram.n_stages == 2:
        raise SleepnetError(
            "The hypnogram tells only sleep from wake, so it cannot remove NREM. Give one that "
            "names NREM stages, or leave it out to find NREM without labels."
        )
    check_size(recording, section_seconds)
    measuring = Measuring(section_seconds)
    spectra = measure(recording, measuring, device)
    selection = select(spectra, hypnogram, seed, device)
    names = tuple(spectra.names[row] for row in selection.channels)
    picked = recording.subset([recording.names.index(name) for name in names])
    moments = read_moments(picked, measuring, selection.sections, device)
    [found] = classify(moments[None], search, seed)
    truth = selection.truth[selection.sections]
    runs = resample(moments, found, truth, splits, search, seed) if splits else None
    means = [
        cluster_means(spectra.density[row, selection.sections], found.labels)
        for row in selection.channels
    ]
    remarks = spectra.notices
    if hypnogram is None and not selection.nrem.any():
        remarks.append(
            "No NREM sleep was found to remove. If nobody slept, there is no REM either."
        )
    if dropped := [name for name in spectra.names if name not in names]:
        remarks.append(f"Left out, since they miss over 10% of the sections: {', '.join(dropped)}.")
    return RemResult(
        recording.name, section_seconds, names, selection, found, np.stack(means, 1), runs, remarks
    )
