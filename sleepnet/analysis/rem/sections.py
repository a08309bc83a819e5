"""Which sections and channels the REM search sees, and their eigencoefficients."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.analysis.sleepwake.recipes import Recipe
from sleepnet.analysis.sleepwake.segmentation import segment
from sleepnet.analysis.sleepwake.spectra import Measuring, Spectra
from sleepnet.cluster.eigen import section_moments
from sleepnet.core import Hypnogram, Recording, SleepnetError, Stage, option
from sleepnet.core.runs import Labels
from sleepnet.data.preprocess import iter_chunks
from sleepnet.dsp.eigencoefficients import eigen_kernels, eigencoefficients

ALPHA_HZ, HALF_BANDWIDTH_HZ, PIECE_SECONDS = 10.0, 2.0, 6.0  # Lepage's
_FEWEST_SECTIONS = 4
_LEAST_COVERAGE = 0.9  # set by hand: one patchy channel must not cost most sections
_MAX_MOMENT_BYTES = 2 * 2**30


@dataclass(frozen=True, eq=False)
class Selection:
    """sections, nrem: (all sections,) True where searched, and where removed as NREM.

    channels: rows of the spectra.
    truth: (all sections,) 1 scored REM, 0 scored otherwise, -1 unscored.
    """

    sections: NDArray[np.bool_]
    nrem: NDArray[np.bool_]
    channels: Labels
    truth: Labels


def select(
    spectra: Spectra, hypnogram: Hypnogram | None, seed: int, device: torch.device
) -> Selection:
    """Sections that are not NREM, and in which every well-covered channel is usable."""
    truth = np.full(len(spectra.observed), -1)
    if hypnogram is None:
        nrem = segment([spectra], Recipe(), seed, device)[0].nrem
        wanted = ~nrem
    else:
        stages = hypnogram.regrid(spectra.window_seconds).placed(0, len(truth)).stages
        nrem = np.isin(stages, [Stage.N1, Stage.N2, Stage.N3])
        wanted = np.isin(stages, [Stage.W, Stage.REM])
        if not wanted.any():  # only NREM is marked
            wanted = stages == Stage.UNSCORED
        if (stages == Stage.REM).any():
            truth = np.where(stages == Stage.UNSCORED, -1, stages == Stage.REM)
    coverage = spectra.usable[:, wanted].sum(axis=1)
    channels = np.flatnonzero(coverage >= _LEAST_COVERAGE * coverage.max())
    sections = wanted & spectra.usable[channels].all(axis=0)
    if sections.sum() < _FEWEST_SECTIONS:
        raise SleepnetError(
            f"{spectra.source}: {sections.sum()} sections of wake or REM with usable signal are "
            f"left without NREM, and clustering needs {_FEWEST_SECTIONS}. Give a longer recording "
            f"or a shorter {option('section')}."
        )
    return Selection(sections, nrem, channels, truth)


def check_size(recording: Recording, section_seconds: float) -> None:
    channels = len(recording.channels)
    size = 8 * (channels + 1) * (channels + 2) * (recording.duration // section_seconds)
    if size > _MAX_MOMENT_BYTES:
        raise SleepnetError(
            f"{recording.source}: the covariances of {channels} channels would take "
            f"{size / 2**30:.1f} GB, past the limit of 2 GB. Pick fewer with "
            f"{option('channels')}, or give a longer {option('section')}."
        )


def read_moments(
    recording: Recording, measuring: Measuring, sections: NDArray[np.bool_], device: torch.device
) -> Tensor:
    """(chosen sections, 2, entries) from pieces of as near to 6 s as divide a section."""
    settings, seconds = measuring.preprocessing(recording), measuring.window_seconds
    samples = settings.window_samples(seconds) // max(round(seconds / PIECE_SECONDS), 1)
    kernels = eigen_kernels(samples, settings.sfreq, ALPHA_HZ, HALF_BANDWIDTH_HZ).to(device)
    entries = (len(recording.channels) + 1) * (len(recording.channels) + 2) // 2
    moments = torch.empty(int(sections.sum()), 2, entries, dtype=torch.float64, device=device)
    for chunk in iter_chunks(recording, settings, seconds):
        first = chunk.first_window
        chosen = torch.from_numpy(sections[first : first + chunk.signal.shape[1]])
        signal = chunk.signal[:, chosen].transpose(0, 1).to(device)
        done = int(sections[:first].sum())
        moments[done : done + len(signal)] = section_moments(eigencoefficients(signal, kernels))
    return moments
