"""Fitting the few-label model, and finding on held-out labels how far to trust its parts."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import ndimage
from scipy.special import expit, log_softmax, softmax

from sleepnet.core import Stage
from sleepnet.stagers.fewshot.depth import DepthRule
from sleepnet.stagers.fewshot.discriminant import Discriminant
from sleepnet.stagers.fewshot.evidence import Array, Evidence, start_votes
from sleepnet.stagers.fewshot.model import Labels, Model, Trust, pooled, with_depth
from sleepnet.stagers.fewshot.refitting import as_labels
from sleepnet.stagers.fewshot.sequence import count_steps
from sleepnet.stagers.fewshot.textbook import Textbook
from sleepnet.stagers.temperature import fit_temperature, temper

FOLDS = 5
BLOCK = 10  # labels this close in epochs are held out together, and count as one sample
_NEIGHBOUR = 0.4
_SELF_WEIGHT, _SELF_EPOCHS = 0.5, 5.0
_SAMPLES_TO_DOUBT = 200.0
_N1_BIAS = -0.2
# Candidate factors with their prior probabilities, for each expert.
_CANDIDATES = (
    {0.0: 0.02, 0.15: 0.08, 0.3: 0.9},
    {0.05: 0.2, 0.1: 0.7, 0.2: 0.09, 0.5: 0.01},
    {0.0: 0.15, 0.15: 0.35, 0.4: 0.35, 1.0: 0.15},
)
_ALONE = 1.5  # an epoch judged without its neighbours deserves this much more weight
_DEPTH_ODDS, _START_ODDS = 4.0, 1.0  # log odds that each is sound, before any label
_BORROWED_EPOCHS = 10.0  # of each stage, so that a few real labels outweigh them
_BORROWING_ODDS, _LUCK = 3.0, 0.15
_TEMPERATURE = 1.3


@dataclass(frozen=True)
class Fitted:
    """held_out_accuracy: agreement with labels that were hidden in turn; None with too few."""

    model: Model
    trust: Trust
    depth: DepthRule | None
    temperature: float
    held_out_accuracy: float | None

    def probabilities(self, evidence: Evidence, labels: Labels) -> Array:
        """(epochs, classes). Epochs with a label (not -1) keep it, with certainty."""
        stages = self.model.chain(evidence, labels, self.trust)
        stages = with_depth(stages, evidence, self.depth, self.trust.depth)
        result = temper(stages @ self.model.members.T, self.temperature)
        result[labels >= 0] = np.eye(result.shape[1])[labels[labels >= 0]]
        return result


def learn(evidence: Evidence, labels: Labels, members: Array) -> Fitted:
    """labels: (epochs,) classes, -1 where unscored. members: (classes, 5), a class's stages."""
    groups = len(evidence.features)
    usual = np.array([np.dot(list(c), list(c.values())) for c in _CANDIDATES])
    trust = Trust(usual, np.full(groups, 1 / groups), float(expit(_DEPTH_ODDS)))
    temperature, accuracy = _TEMPERATURE, None
    if folds := _folds(evidence, labels, members):
        truth = np.concatenate([labels[fold.held] for fold in folds])
        trust = _weigh_experts(evidence, folds, truth, trust)
        trust, votes = _weigh_depth(evidence, folds, truth, trust)
        temperature = fit_temperature(votes, truth, _TEMPERATURE, pull=8.0)
        accuracy = float((votes.argmax(axis=1) == truth).mean())
    model = _self_trained(_fit(evidence, labels, members), evidence, labels, trust)
    depth = model.depth_rule(evidence, labels, model.chain(evidence, labels, trust))
    return Fitted(model, trust, depth, temperature, accuracy)


def _fit(evidence: Evidence, labels: Labels, members: Array) -> Model:
    known = np.eye(len(members) + 1)[labels][:, :-1]
    # Stages last, so a label also speaks, more softly, for two epochs on each side. N1 is brief.
    near = ndimage.convolve1d(known, _NEIGHBOUR ** np.abs(np.arange(-2, 3)), 0, mode="constant")
    brief = members[:, Stage.N1] == members.sum(axis=1)
    weights = np.where(labels[:, None] >= 0, known, near * np.where(brief, 0.5, 1))
    # A few labels easily miss a stage; hundreds that all miss it say that it is rare.
    samples = len(np.unique(np.flatnonzero(labels >= 0) // BLOCK))
    unseen = ~known.any(axis=0) @ members
    bias = -unseen * np.log1p((samples / _SAMPLES_TO_DOUBT) ** 2) + _N1_BIAS * np.eye(5)[Stage.N1]
    weights = weights + _borrowed(evidence, labels, members)
    exact = known @ (members * (members.sum(axis=1, keepdims=True) == 1))
    return Model(
        members,
        Textbook.fit(evidence.markers, weights, members),
        [Discriminant.fit(features, weights) for features in evidence.features],
        bias,
        count_steps(exact) if len(members) == 5 else np.zeros((5, 5)),
    )


def _borrowed(evidence: Evidence, labels: Labels, members: Array) -> Array:
    """(epochs, classes) weights by which the start's stages stand in for labels.

    They fade when it foresees the real labels worse than a coin would.
    """
    if not evidence.start.any():
        return np.zeros((len(labels), len(members)))
    found = start_votes(evidence) @ members.T
    right = found[labels >= 0, labels[labels >= 0]]
    skill = np.log((_LUCK + right) / (_LUCK + 0.5)).sum()
    return (
        as_labels(found, _BORROWED_EPOCHS) * (labels < 0)[:, None] * expit(_BORROWING_ODDS + skill)
    )


def _self_trained(model: Model, evidence: Evidence, labels: Labels, trust: Trust) -> Model:
    """Refit on the model's own stages near the labels. Further off, its errors would feed back."""
    stages = model.chain(evidence, labels, trust)
    stages = with_depth(stages, evidence, model.depth_rule(evidence, labels, stages), trust.depth)
    closeness = np.exp(-ndimage.distance_transform_edt(labels < 0) / _SELF_EPOCHS)
    seen = np.isin(np.arange(len(model.members)), labels)
    weights = stages @ model.members.T * seen * _SELF_WEIGHT * closeness[:, None]
    weights[closeness < 0.01] = 0
    weights += _borrowed(evidence, labels, model.members)
    weights[labels >= 0] = np.eye(len(seen))[labels[labels >= 0]]
    return replace(model, discriminants=[Discriminant.fit(x, weights) for x in evidence.features])


@dataclass(frozen=True)
class _Fold:
    held: Labels
    labels: Labels
    model: Model


def _folds(evidence: Evidence, labels: Labels, members: Array) -> list[_Fold]:
    scored = np.flatnonzero(labels >= 0)
    block = np.unique(scored // BLOCK, return_inverse=True)[1]
    if block.max() + 1 < FOLDS:
        return []
    folds = []
    for number in range(FOLDS):
        held, rest = scored[block % FOLDS == number], labels.copy()
        rest[held] = -1
        folds.append(_Fold(held, rest, _fit(evidence, rest, members)))
    return folds


def _weigh_experts(evidence: Evidence, folds: list[_Fold], truth: Labels, trust: Trust) -> Trust:
    """Posterior means. With few labels they stay near the prior; with many, the labels decide."""
    opinions = [(fold.held, *fold.model.opinions(evidence, trust)) for fold in folds]
    textbook = np.concatenate([scores[held] for held, scores, _ in opinions])
    groups = np.concatenate([scores[:, held] for held, _, scores in opinions], axis=1)
    start = np.concatenate([evidence.start[fold.held] for fold in folds])
    members = folds[0].model.members[truth]

    def log_likelihood(scores: Array) -> float:
        right = (softmax(_ALONE * scores, axis=1) * members).sum(axis=1)
        return float(np.log(right + 0.01).sum())

    skill = np.array([log_likelihood(trust.experts[1] * np.nan_to_num(one)) for one in groups])
    shares = np.exp(log_softmax(skill / np.sqrt(len(truth))).clip(-30))
    experts = np.stack([textbook, pooled(groups, shares), start], axis=-1)
    grid = np.array(list(product(*_CANDIDATES)))
    prior = np.log(list(product(*(c.values() for c in _CANDIDATES)))).sum(axis=1)
    fits = np.array([log_likelihood(experts @ factors) for factors in grid])
    factors = softmax(prior + fits) @ grid
    # Where the others are sure anyway, a starting model that is no better than chance would pass.
    factors[-1] *= expit(_START_ODDS + log_likelihood(start / 3) - log_likelihood(0 * start))
    return replace(trust, experts=factors, groups=shares)


def _weigh_depth(
    evidence: Evidence, folds: list[_Fold], truth: Labels, trust: Trust
) -> tuple[Trust, Array]:
    """The slow-wave rule's share, and the whole model's held-out votes (labels, classes)."""
    pairs = []
    for fold in folds:
        stages = fold.model.chain(evidence, fold.labels, trust)
        rule = fold.model.depth_rule(evidence, fold.labels, stages)
        both = np.stack([stages, with_depth(stages, evidence, rule, 1.0)])
        pairs.append(both[:, fold.held] @ fold.model.members.T)
    votes = np.concatenate(pairs, axis=1)
    without, with_rule = np.log(votes[:, np.arange(len(truth)), truth] + 0.02).sum(axis=1)
    share = float(expit(_DEPTH_ODDS + with_rule - without))
    return replace(trust, depth=share), (1 - share) * votes[0] + share * votes[1]
