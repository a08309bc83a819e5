"""A night reduced to what the few-label model reads, for any number of channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.core import Hypnogram, stage_set, warn
from sleepnet.data.night import Night
from sleepnet.dsp.scaling import robust_scale
from sleepnet.io.progress import track
from sleepnet.stagers.channel_features import Features, brain_channels, extract, map_epochs
from sleepnet.stagers.fewshot.features import N_MARKERS, describe

Array = NDArray[np.float64]
MAX_BRAIN_GROUPS = 8
# Blank epochs between nights that are joined, so that one's end says nothing of the next.
GAP = 100
_START_FLOOR = 0.01  # no model may rule a stage out


@dataclass(frozen=True)
class Group:
    """Channels whose features are averaged. kind: brain, eog or emg. No names: all of that kind."""

    kind: str
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Evidence:
    """Rows are epochs, and NaN where there is no signal.

    markers: (epochs, N_MARKERS), the mean over the groups of brain channels.
    features: (epochs, features) for each group of channels.
    start: (epochs, 5) log probabilities from the starting model; zero without one.
    """

    markers: Array
    features: list[Features]
    start: Array
    epoch_seconds: float


def channel_groups(nights: Sequence[Night]) -> list[Group]:
    """Brain channels, alone or with their neighbours when there are many; then EOG and EMG."""
    montages = [[night.channel_names[row] for row in brain_channels(night)] for night in nights]
    names = montages[0]
    groups = [Group("brain")]
    if all(set(other) == set(names) for other in montages):
        runs = np.array_split(names, min(len(names), MAX_BRAIN_GROUPS))
        groups = [Group("brain", tuple(run.tolist())) for run in runs]
    kinds = [kind for kind in ("eog", "emg") if all(kind in n.channel_types for n in nights)]
    return groups + [Group(kind) for kind in kinds]


def group_features(
    night: Night, groups: Sequence[Group], lowpass: float | None, remember: bool = True
) -> Features:
    """(groups, epochs, features), NaN without signal. One channel is in memory at a time.

    remember: whether the same night will be asked for again.
    """
    members = _members(night, groups)
    top_hz = min(lowpass or np.inf, 0.46 * night.sfreq)
    width = describe(torch.zeros(1, night.signal.shape[-1]), night.sfreq, top_hz).shape[1]
    sums = np.zeros((len(groups), night.n_epochs, width), np.float32)
    counts = np.zeros((len(groups), night.n_epochs, 1), np.float32)
    for row in track(sorted({row for rows in members for row in rows}), "Describing channels"):
        values = _channel_features(night, row, top_hz, remember)
        present = np.isfinite(values).all(axis=1, keepdims=True)
        for group in (index for index, rows in enumerate(members) if row in rows):
            sums[group] += np.where(present, values, 0)
            counts[group] += present
    sums /= np.where(counts > 0, counts, np.nan)
    return sums


def marker_levels(features: Features, groups: Sequence[Group]) -> Array:
    """(brain groups, N_MARKERS) mean markers. Without these, a lost channel would shift them."""
    n_brain = sum(group.kind == "brain" for group in groups)
    return np.nan_to_num(_mean(features[:n_brain, :, :N_MARKERS], axis=1))


def as_evidence(features: Features, levels: Array, start: Array, epoch_seconds: float) -> Evidence:
    markers = _mean(features[: len(levels), :, :N_MARKERS] - levels[:, None], axis=0)
    return Evidence(markers, list(features), start, epoch_seconds)


def start_scores(predicted: Hypnogram) -> Array:
    """(epochs, 5) `Evidence.start`. Each stage of a merged class gets that class's score."""
    votes = predicted.probabilities
    if votes is None:
        votes = np.eye(predicted.n_stages + 1)[predicted.classes, :-1]
    return log_votes(votes[:, list(stage_set(predicted.n_stages).class_of_stage)])


def log_votes(votes: NDArray[np.floating]) -> Array:
    return np.log(np.nan_to_num(votes) + _START_FLOOR)


def start_votes(evidence: Evidence) -> Array:
    """(epochs, 5) the starting model's probabilities again; zero without signal."""
    return (np.exp(evidence.start) - _START_FLOOR).clip(0)


def _mean(values: NDArray[np.floating], axis: int) -> Array:
    return np.ma.masked_invalid(values).mean(axis=axis, dtype=float).filled(np.nan)


def _channel_features(night: Night, row: int, top_hz: float, remember: bool) -> Features:
    def extractor(night: Night, row: int, epochs: NDArray[np.int64]) -> Features:
        # This is 1 after robust scaling; it keeps the model blind to gain without it too.
        spectra, usable = torch.tensor(night.spectra[[row]]), torch.tensor(night.usable[[row]])
        scale = robust_scale(spectra, usable)

        def scaled(block: Tensor) -> Tensor:
            return describe(block / scale, night.sfreq, top_hz)

        return map_epochs(scaled, night, row, epochs, block=256)

    name = f"few_label to {top_hz} Hz" if remember else None
    return extract(extractor, name, night, row, night.usable[row])


def _members(night: Night, groups: Sequence[Group]) -> list[list[int]]:
    brain = brain_channels(night)
    learned = [name for group in groups for name in group.names]
    missing = [name for name in learned if name not in night.channel_names]
    foreign = len(missing) == len(learned)
    members = []
    for group in groups:
        if group.kind != "brain":
            rows = [row for row, kind in enumerate(night.channel_types) if kind == group.kind]
            missing += [] if rows else [group.kind.upper()]
        else:
            rows = [row for row in brain if foreign or night.channel_names[row] in group.names]
        members.append(rows)
    if missing:
        used = ", ".join(night.channel_names[row] for row in sorted(set().union(*members)))
        warn(
            f"{night.id}: lacks {', '.join(missing)}, which this model was adapted to, so it is "
            f"staged on {used}. Check the result, or adapt again on this recording."
        )
    return members


def join(parts: Sequence[NDArray[Any]], blank: float, axis: int = 0) -> NDArray[Any]:
    """Arrays of several nights end to end along their epochs, with GAP blank ones between."""
    gap = np.full_like(parts[0].take([0] * GAP, axis), blank)
    return np.concatenate([piece for part in parts for piece in (gap, part)][1:], axis)
