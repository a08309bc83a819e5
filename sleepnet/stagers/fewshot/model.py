"""The few-label model: experts' scores, added up and passed through the chain of stages."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Stage, stage_set
from sleepnet.stagers.fewshot import sequence
from sleepnet.stagers.fewshot.depth import DepthRule, slow_wave_depth
from sleepnet.stagers.fewshot.discriminant import Discriminant
from sleepnet.stagers.fewshot.evidence import Array, Evidence
from sleepnet.stagers.fewshot.odds import softmax
from sleepnet.stagers.fewshot.textbook import Textbook

Labels = NDArray[np.int64]
# No single epoch may rule a stage out: it can be an artefact.
_FLOOR = 1e-4


@dataclass(frozen=True)
class Trust:
    """How much each part counts.

    experts: (3,) factors on the scores of the textbook, the discriminants and the starting model.
    groups: the share of each group of channels among the discriminants.
    depth: the share of the slow-wave rule in telling N2 from N3.
    """

    experts: Array
    groups: Array
    depth: float


@dataclass(frozen=True)
class Model:
    """members: (classes, 5), 1 for the stages in a class. bias: (5,) added to the scores.

    steps: (5, 5) counts of steps between adjacent scored epochs.
    """

    members: Array
    textbook: Textbook
    discriminants: list[Discriminant]
    bias: Array
    steps: Array

    def opinions(self, evidence: Evidence, trust: Trust) -> tuple[Array, Array]:
        """Scores of the textbook (epochs, 5) and of each discriminant (groups, epochs, 5)."""
        textbook = self.textbook.scores(evidence.markers, sequence.arousals(evidence.markers))
        guess = softmax(trust.experts[0] * textbook, axis=1) @ self.members.T
        pairs = zip(self.discriminants, evidence.features, strict=True)
        return textbook, np.stack([d.scores(x, guess) @ self.members for d, x in pairs])

    def chain(self, evidence: Evidence, labels: Labels, trust: Trust) -> Array:
        """(epochs, 5) probabilities given the whole recording and its `labels` (-1: none)."""
        textbook, groups = self.opinions(evidence, trust)
        experts = np.stack([textbook, pooled(groups, trust.groups), evidence.start], axis=-1)
        present = np.isfinite(evidence.markers[:, :1])
        likelihood = softmax(experts @ trust.experts + self.bias * present, axis=1) + _FLOOR
        likelihood[labels >= 0] *= self.members[labels[labels >= 0]]
        aroused = sequence.arousals(evidence.markers)
        chances = sequence.transitions(aroused, self.steps, evidence.epoch_seconds)
        return sequence.posterior(likelihood, chances)

    def depth_rule(self, evidence: Evidence, labels: Labels, stages: Array) -> DepthRule | None:
        """Without a starting model, None unless the labels hold both N2 and N3."""
        light, deep = self.members[:, [Stage.N2, Stage.N3]].argmax(axis=0)
        started = bool(evidence.start.any())
        if light == deep or not (started or np.isin([light, deep], labels).all()):
            return None
        sides = np.select([labels == deep, labels == light], [1, 0], -1)
        return DepthRule.fit(slow_wave_depth(evidence.markers), stages, sides, started)


def members_of(n_stages: int) -> Array:
    """(classes, 5), 1 for the stages in a class."""
    return np.eye(n_stages)[:, list(stage_set(n_stages).class_of_stage)]


def pooled(scores: Array, shares: Array) -> Array:
    """The weighted mean of (groups, epochs, 5) over the groups that have signal; else zero."""
    weights = shares[:, None, None] * np.isfinite(scores)
    return (weights * np.nan_to_num(scores)).sum(axis=0) / weights.sum(axis=0).clip(1e-300)


def with_depth(stages: Array, evidence: Evidence, rule: DepthRule | None, share: float) -> Array:
    if rule is None:
        return stages
    return (1 - share) * stages + share * rule.apply(slow_wave_depth(evidence.markers), stages)
