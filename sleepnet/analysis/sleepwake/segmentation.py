"""From spectra to hidden states, and from those to sleep and wake."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from torch import Tensor

from sleepnet.analysis.sleepwake.embedding import Embedded, embedding_clusters
from sleepnet.analysis.sleepwake.naming import Kind, Levels, asleep, deeper_cluster, window_kinds
from sleepnet.analysis.sleepwake.recipes import Recipe
from sleepnet.analysis.sleepwake.spectra import Spectra
from sleepnet.cluster.hmm import fit_hmm
from sleepnet.cluster.hsmm import fit_hsmm
from sleepnet.cluster.kmeans import kmeans
from sleepnet.core.runs import UNKNOWN, WAKE, Labels, odd_width, true_runs
from sleepnet.io.progress import track

# All set by hand.
_WINDOWS_PER_STATE = 10  # a short recording gets fewer states
_ITERATIONS = 30
# The rarer of sleep and wake counts as present with this share, or with one stay this long.
_PRESENT_SHARE, _PRESENT_SECONDS = 0.05, 300.0
# Two-state fits split anything, so this one says whether there is something to split.
_SECOND_OPINION = Recipe("kmeans")


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Each is (windows,), and -1 where no channel is usable.

    labels: 1 sleep, 0 wake. clusters: the hidden states of the chain nearest to the vote.
    nrem: True in slow-wave or spindle sleep. one_state: True when all labels were made equal.
    spectrum: (windows, Hz) dB, pooled over channels. embedded: the embedding method's pieces.
    """

    labels: Labels
    clusters: Labels
    nrem: NDArray[np.bool_]
    one_state: bool
    spectrum: NDArray[np.float64]
    embedded: Sequence[Embedded] = ()

    @property
    def notices(self) -> list[str]:
        if not self.one_state:
            return []
        if self.labels.max() == WAKE:
            found, name = "no lasting state has the slow waves or spindles of sleep", "wake"
        else:
            found, name = "no lasting state stands out from sleep as wake", "sleep"
        return [
            f"The recording seems to hold one state only: {found}. It is not split, and every "
            f"window is labelled {name}. Check that against the spectrogram."
        ]


def segment(
    batch: Sequence[Spectra], recipe: Recipe, seed: int, device: torch.device
) -> list[Segmentation]:
    """One segmentation for each of several spectra of one recording, fitted side by side."""
    seconds = batch[0].window_seconds
    pooled = [spectra.pooled() for spectra in batch]
    width = odd_width(recipe.smoothing_seconds, seconds)
    smooth = np.stack([_smooth(one, width) for one in pooled])
    if recipe.method == "embedding":
        found = [embedding_clusters(one, recipe.logarithmic, width, seed) for one in batch]
        opinions = segment(batch, _SECOND_OPINION, seed, device)
        return [
            replace(_name_two(clusters, opinion), embedded=embedded)
            for (clusters, embedded), opinion in zip(found, opinions, strict=True)
        ]
    states = _hidden_states(smooth, recipe, seed, device)
    if recipe.n_states > 2:
        return [
            _vote(states[:, row], smooth[row], pooled[row], seconds) for row in range(len(batch))
        ]
    opinions = segment(batch, _SECOND_OPINION, seed, device)
    return [_name_two(*pair) for pair in zip(states[0], opinions, strict=True)]


def _smooth(spectrum: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    observed = ~np.isnan(spectrum[:, 0])
    width = min(width, observed.sum() // 40 * 2 + 1)
    result = spectrum.copy()
    result[observed] = median_filter(spectrum[observed], (width, 1), mode="mirror")
    return result


def _hidden_states(
    spectrum: NDArray[np.float64], recipe: Recipe, seed: int, device: torch.device
) -> Labels:
    """(chains, batch, windows) from (batch, windows, Hz)."""
    features = spectrum if recipe.whole_spectrum else Levels.of(spectrum).stacked()
    x = torch.from_numpy(features).to(device)
    observed = ~x[..., 0].isnan()
    n_states = min(max(int(observed.sum(-1).min()) // _WINDOWS_PER_STATE, 4), recipe.n_states)
    states = _fit(x, observed, n_states, recipe, seed)
    return states.where(observed, UNKNOWN).cpu().numpy()


def _fit(x: Tensor, observed: Tensor, n_states: int, recipe: Recipe, seed: int) -> Tensor:
    if recipe.method == "hsmm":
        return fit_hsmm(
            x,
            n_states,
            observed=observed,
            durations=recipe.durations,
            sweeps=recipe.sweeps,
            restarts=recipe.chains,
            seed=seed,
            progress=partial(track, description="Sampling states"),
        ).states
    chains, restarts = (1, recipe.chains) if n_states == 2 else (recipe.chains, 1)
    x, observed = x.expand(chains, *x.shape), observed.expand(chains, *observed.shape)
    if recipe.method == "kmeans":
        return kmeans(x, n_states, observed=observed, restarts=restarts, seed=seed).labels
    return fit_hmm(
        x,
        n_states,
        observed=observed,
        training="viterbi",
        restarts=restarts,
        max_iterations=_ITERATIONS,
        seed=seed,
    ).states


def _vote(
    states: Labels, smooth: NDArray[np.float64], pooled: NDArray[np.float64], seconds: float
) -> Segmentation:
    kinds = np.stack([window_kinds(chain, smooth) for chain in states])
    votes = np.stack([asleep(chain, seconds) for chain in kinds])
    sleep, known = votes.mean(0) > 0.5, states[0] >= 0
    commoner = sleep[known].mean() > 0.5
    one_state = not _is_present(sleep[known] != commoner, seconds)
    labels = np.where(known, commoner if one_state else sleep, UNKNOWN)
    nrem = ((kinds == Kind.NREM).mean(0) > 0.5) & (labels > 0)
    return Segmentation(labels, states[(votes == sleep).sum(1).argmax()], nrem, one_state, pooled)


def _is_present(mask: NDArray[np.bool_], window_seconds: float) -> bool:
    longest = max((run.stop - run.start for run in true_runs(mask)), default=0)
    return bool(mask.mean() >= _PRESENT_SHARE or longest * window_seconds >= _PRESENT_SECONDS)


def _name_two(clusters: Labels, opinion: Segmentation) -> Segmentation:
    sleep = deeper_cluster(clusters, Levels.of(opinion.spectrum).depth)
    labels = opinion.labels if opinion.one_state else np.where(clusters >= 0, sleep, UNKNOWN)
    return Segmentation(labels, clusters, opinion.nrem, opinion.one_state, opinion.spectrum)
