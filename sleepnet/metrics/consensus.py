"""Several scorers of one night: their consensus, and how well each agrees with the others.

The method is that of Guillot et al. (2020), "Dreem Open Datasets: multi-scored sleep datasets to
compare human and automated sleep staging", IEEE TNSRE 28(9).
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Hypnogram, stage_set
from sleepnet.metrics.agreement import (
    Floats,
    accuracy_of,
    confusion_matrix,
    kappa_of,
    macro_f1_of,
    ratio,
    weighted_f1_of,
)

FIGURES = ("weighted_f1", "kappa", "accuracy", "macro_f1")

Classes = NDArray[np.int64]


def on_one_grid(scorings: Sequence[Hypnogram]) -> list[Hypnogram]:
    """On the first one's epochs, as long as the longest, in the coarsest of their stage sets."""
    n_stages = min(scoring.n_stages for scoring in scorings)
    alike = [scoring.merged(n_stages).regrid(scorings[0].epoch_seconds) for scoring in scorings]
    return [scoring.placed(0, max(map(len, alike))) for scoring in alike]


def consensus(scorings: Sequence[Hypnogram]) -> Hypnogram:
    """The commonest stage of each epoch that more than half of the scorers scored.

    A tie goes to the scorer who agrees best with the others over the night.
    """
    alike = on_one_grid(scorings)
    classes = np.stack([scoring.classes for scoring in alike])
    chosen, _ = _vote(classes[_most_reliable_first(classes[:, (classes >= 0).all(axis=0)])])
    chosen[2 * (classes >= 0).sum(axis=0) <= len(classes)] = -1
    stages = stage_set(alike[0].n_stages).stages(chosen)
    return Hypnogram(stages, alike[0].epoch_seconds, n_stages=alike[0].n_stages)


def against_the_others(
    scorings: Mapping[str, Hypnogram], predicted: Hypnogram | None = None
) -> tuple[dict[str, dict[str, float]], dict[str, float] | None]:
    """The `FIGURES` of each scorer against the consensus of the rest, and those of `predicted`.

    So that it too meets one scorer fewer, `predicted` is held against all but the least reliable.
    Only epochs that everyone scored count.
    """
    sides = on_one_grid([*scorings.values(), *([] if predicted is None else [predicted])])
    classes = np.stack([side.classes for side in sides])
    classes = classes[:, (classes >= 0).all(axis=0)]
    order = _most_reliable_first(classes[: len(scorings)])

    def figures(rated: int, panel: list[int]) -> dict[str, float]:
        agreed, support = _vote(classes[panel])
        counts = confusion_matrix(agreed, classes[rated], sides[0].n_stages)
        weighted = np.zeros(counts.shape)
        np.add.at(weighted, (agreed, classes[rated]), support)
        values = (
            weighted_f1_of(weighted),
            kappa_of(counts),
            accuracy_of(counts),
            macro_f1_of(counts),
        )
        return {"epochs": len(agreed), **dict(zip(FIGURES, map(float, values), strict=True))}

    each = {
        name: figures(index, [other for other in order if other != index])
        for index, name in enumerate(scorings)
    }
    return each, None if predicted is None else figures(len(scorings), order[:-1])


def _votes(classes: Classes) -> Classes:
    """(stages, epochs) from (scorers, epochs)."""
    return np.stack([(classes == stage).sum(axis=0) for stage in range(5)])


def _vote(ranked: Classes) -> tuple[Classes, Floats]:
    """Of (scorers, epochs): the winning class of each epoch, and its share of the scorers."""
    votes = np.take_along_axis(_votes(ranked), ranked.clip(0), axis=0) * (ranked >= 0)
    first = votes.argmax(axis=0)
    return ranked[first, np.arange(len(first))], votes.max(axis=0) / len(ranked)


def _most_reliable_first(classes: Classes) -> list[int]:
    """Scorers by their soft agreement: the others' votes for their stage, over the most votes."""

    def soft_agreement(scorer: int) -> float:
        votes = _votes(np.delete(classes, scorer, axis=0))
        own = votes[classes[scorer], np.arange(classes.shape[1])]
        return round(float(np.nansum(ratio(own, votes.max(axis=0)))), 6)

    return sorted(range(len(classes)), key=soft_agreement, reverse=True)
