"""Fitting any model's stages to the recording itself, without a label."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Hypnogram
from sleepnet.data.night import Night
from sleepnet.stagers.channel_features import Features
from sleepnet.stagers.fewshot.depth import DepthRule, slow_wave_depth
from sleepnet.stagers.fewshot.discriminant import Discriminant
from sleepnet.stagers.fewshot.evidence import (
    Array,
    Group,
    as_evidence,
    channel_groups,
    group_features,
    marker_levels,
    start_scores,
    start_votes,
)
from sleepnet.stagers.fewshot.features import check_settings
from sleepnet.stagers.fewshot.model import Model, Trust, members_of
from sleepnet.stagers.fewshot.sequence import count_steps
from sleepnet.stagers.fewshot.textbook import Textbook

# These were set on the development recordings, for the mean over five pretrained networks.
# Factors on the textbook, the discriminants and the model. The model has seen each epoch's
# neighbours already, so the chain would count its opinion many times over.
_EXPERTS = (0.25, 0.03, 0.3)
_ROUNDS = 2
_MODEL_SHARE = 0.3  # of each round's result; it keeps brief stages, which the chain passes over
_TEXTBOOK_EPOCHS = 50.0  # all epochs of a stage count as this many, so that errors cannot grow
_FEWEST_EPOCHS = 3.0  # of a stage, for anything to be learned of it
_NEAR_SECONDS, _FAR_WEIGHT = 600.0, 0.01


def refit(night: Night, predicted: Hypnogram, lowpass: float | None = 35.0) -> Hypnogram:
    """`predicted`, joined with what the recording's own features say of the stages it found.

    lowpass: the Hz at which `night` was filtered.
    """
    check_settings(night.epoch_seconds, night.sfreq, lowpass)
    groups = channel_groups([night])
    stages = refitted(group_features(night, groups, lowpass, remember=False), groups, predicted)
    return as_hypnogram(stages, night, predicted.n_stages)


def as_hypnogram(stages: Array, night: Night, n_stages: int) -> Hypnogram:
    classes = np.where(night.has_signal[:, None], stages @ members_of(n_stages).T, np.nan)
    return Hypnogram.from_probabilities(classes, night.epoch_seconds)


def refitted(features: Features, groups: Sequence[Group], predicted: Hypnogram) -> Array:
    """(epochs, 5) probabilities, also where the model tells fewer stages apart."""
    levels, members = marker_levels(features, groups), members_of(predicted.n_stages)
    evidence = as_evidence(features, levels, start_scores(predicted), predicted.epoch_seconds)
    sizes = members.sum(axis=1)
    first = found = start_votes(evidence) @ members.T / sizes
    trust, unlabelled = (
        Trust(np.array(_EXPERTS), np.ones(len(groups)), 1.0),
        np.full(len(first), -1),
    )
    stages = first / sizes @ members
    # A recording with stages cut out takes steps that no night does.
    steps = count_steps(stages) if len(members) == 5 else np.zeros((5, 5))
    near = near_sleep(first.argmax(axis=1) > 0, predicted.epoch_seconds)[:, None]
    for _ in range(_ROUNDS):
        if not (weights := as_labels(found * near, _TEXTBOOK_EPOCHS)).any():
            return stages
        model = Model(
            members,
            Textbook.fit(evidence.markers, weights, members),
            [Discriminant.fit(x, found * near * weights.any(axis=0)) for x in evidence.features],
            bias=np.zeros(5),
            steps=steps,
        )
        stages = model.chain(evidence, unlabelled, trust)
        chained = stages @ members.T
        found = ((1 - _MODEL_SHARE) * chained + _MODEL_SHARE * first) * first.any(axis=1)[:, None]
        stages *= found / chained @ members
    # The model knows better how much N3 there is, and the slow waves know better where.
    return DepthRule(0.0, relative=True).apply(slow_wave_depth(evidence.markers), stages)


def near_sleep(asleep: NDArray[np.bool_], epoch_seconds: float) -> Array:
    """(epochs,) weights that fade away from sleep, or a day's wake would outweigh quiet wake."""
    if not len(places := np.flatnonzero(asleep)):
        return np.ones(len(asleep))
    index = np.arange(len(asleep))
    following = np.searchsorted(places, index)
    around = places.take(np.stack([following - 1, following]), mode="clip")
    seconds = np.abs(around - index).min(axis=0) * epoch_seconds
    return np.exp(-seconds / _NEAR_SECONDS).clip(_FAR_WEIGHT)


def as_labels(found: Array, epochs: float) -> Array:
    """(epochs, classes) probabilities as weights, with at most `epochs` of them in a class."""
    counts = found.sum(axis=0)
    return found * (counts >= _FEWEST_EPOCHS) * np.minimum(1, epochs / counts.clip(1e-9))
