from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import cohen_kappa_score, f1_score

import sleepnet
from sleepnet.core import Hypnogram
from sleepnet.metrics.consensus import against_the_others, consensus


def test_a_tie_goes_to_the_reliable_scorer_and_a_minority_scores_nothing():
    careless = [4, 4, 4, 1, 1, -1, 0]
    scorings = [careless, [0, 2, 2, 2, 3, -1], [0, 2, 0, 3, -1, 2]]
    assert consensus([Hypnogram(s) for s in scorings]).stages.tolist() == [0, 2, 2, 2, 3, -1, -1]


def vote(rows):
    """Counter keeps the first of equally common values."""
    winners = [Counter(epoch).most_common(1)[0] for epoch in zip(*rows, strict=True)]
    return [stage for stage, _ in winners], [count / len(rows) for _, count in winners]


def soft_agreement(own, others):
    counts = [Counter(epoch) for epoch in zip(*others, strict=True)]
    return sum(votes[stage] / max(votes.values()) for stage, votes in zip(own, counts, strict=True))


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(2, 5))
def test_figures_against_scikit_learn(seed, n_scorers):
    rng = np.random.default_rng(seed)
    truth = rng.integers(0, 5, 300)
    *rows, model = (
        np.where(rng.random(300) < noise, rng.integers(0, 5, 300), truth).tolist()
        for noise in rng.permutation(np.linspace(0.05, 0.9, n_scorers + 1))
    )
    ranked = sorted(
        rows, key=lambda r: -round(soft_agreement(r, [o for o in rows if o is not r]), 6)
    )
    scorings = {str(index): Hypnogram(row) for index, row in enumerate(rows)}
    each, predicted = against_the_others(scorings, Hypnogram(model))
    panels = [[other for other in ranked if other is not row] for row in rows]
    sides = zip([*each.values(), predicted], [*rows, model], [*panels, ranked[:-1]], strict=True)
    for figures, row, panel in sides:
        agreed, weights = vote(panel)
        expected = f1_score(agreed, row, average="weighted", sample_weight=weights)
        assert figures["weighted_f1"] == pytest.approx(expected)
        assert figures["kappa"] == pytest.approx(cohen_kappa_score(agreed, row))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*min that all score")
def test_the_scorers_of_dod_h_agree_as_published(real_data):
    result = sleepnet.score(real_data / "scorings/dodh", reference_options={"format": "dod"})
    assert 100 * result.metrics["scorers"]["mean"]["weighted_f1"] == pytest.approx(86.8, abs=0.5)
