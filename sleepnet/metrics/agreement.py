"""Epoch-by-epoch agreement of two scorings. Undefined values are NaN, never 0."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepnet.core import Hypnogram, SleepnetError, Stage, stage_set

Floats = NDArray[np.float64]


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """Element-wise quotient; NaN where the denominator is 0."""
    below = np.asarray(denominator, dtype=float)
    return np.asarray(numerator, dtype=float) / np.where(below == 0, np.nan, below)


def defined_mean(values: ArrayLike) -> Floats:
    """Mean over the last axis of the values that are not NaN."""
    numbers = np.asarray(values, dtype=float)
    return ratio(np.nansum(numbers, axis=-1), np.isfinite(numbers).sum(axis=-1))


def confusion_matrix(
    reference: ArrayLike, predicted: ArrayLike, n_classes: int | None = None
) -> NDArray[np.int64]:
    """Counts as (reference, predicted) classes; pairs with a negative class are left out."""
    rows, columns = np.asarray(reference, dtype=np.int64), np.asarray(predicted, dtype=np.int64)
    if rows.shape != columns.shape:
        raise SleepnetError(f"Cannot pair {rows.shape} labels with {columns.shape}. Align them.")
    size = n_classes or int(max(rows.max(initial=0), columns.max(initial=0))) + 1
    both = (rows >= 0) & (columns >= 0)
    return np.bincount(rows[both] * size + columns[both], minlength=size**2).reshape(size, size)


def _margins(confusion: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Hits, reference totals and predicted totals per class of (..., classes, classes)."""
    counts = np.asarray(confusion, dtype=float)
    return np.diagonal(counts, axis1=-2, axis2=-1), counts.sum(axis=-1), counts.sum(axis=-2)


def accuracy_of(confusion: ArrayLike) -> Floats:
    hits, actual, _ = _margins(confusion)
    return ratio(hits.sum(axis=-1), actual.sum(axis=-1))


def balanced_accuracy_of(confusion: ArrayLike) -> Floats:
    """Mean sensitivity of the classes that the reference holds."""
    hits, actual, _ = _margins(confusion)
    return defined_mean(ratio(hits, actual))


def macro_f1_of(confusion: ArrayLike) -> Floats:
    """Mean F1 of the classes that either side holds."""
    hits, actual, called = _margins(confusion)
    return defined_mean(ratio(2 * hits, actual + called))


def weighted_f1_of(confusion: ArrayLike) -> Floats:
    """Mean F1 of the classes, each weighted by its share of the reference."""
    hits, actual, called = _margins(confusion)
    return ratio(np.nansum(actual * ratio(2 * hits, actual + called), axis=-1), actual.sum(axis=-1))


def kappa_of(confusion: ArrayLike) -> Floats:
    """Cohen's kappa; NaN when both sides hold one and the same class."""
    hits, actual, called = _margins(confusion)
    total, chance = actual.sum(axis=-1), (actual * called).sum(axis=-1)
    return ratio(total * hits.sum(axis=-1) - chance, total**2 - chance)


# Each maps (..., classes, classes) counts to (...).
OVERALL: dict[str, Callable[[ArrayLike], Floats]] = {
    "accuracy": accuracy_of,
    "balanced_accuracy": balanced_accuracy_of,
    "macro_f1": macro_f1_of,
    "kappa": kappa_of,
}


def cohen_kappa(reference: ArrayLike, predicted: ArrayLike) -> float:
    """Kappa of two rows of integer classes; negative ones are unscored and left out."""
    return float(kappa_of(confusion_matrix(reference, predicted)))


def lin_ccc(x: ArrayLike, y: ArrayLike) -> float:
    """Lin's concordance correlation of the finite pairs; NaN with fewer than two."""
    first, second = finite_pairs(x, y)
    if len(first) < 2:
        return float("nan")
    covariance = np.mean((first - first.mean()) * (second - second.mean()))
    spread = first.var() + second.var() + (first.mean() - second.mean()) ** 2
    return float(ratio(2 * covariance, spread))


def finite_pairs(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    first, second = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if first.shape != second.shape:
        raise SleepnetError(f"Cannot pair {first.shape} values with {second.shape}. Align them.")
    both = np.isfinite(first) & np.isfinite(second)
    return first[both], second[both]


@dataclass(frozen=True, eq=False)
class Agreement:
    """confusion: (reference, predicted) counts in the order of `names`."""

    confusion: NDArray[np.int64]

    @property
    def names(self) -> tuple[str, ...]:
        return stage_set(len(self.confusion)).names

    @property
    def n_epochs(self) -> int:
        return int(self.confusion.sum())

    @property
    def accuracy(self) -> float:
        return float(accuracy_of(self.confusion))

    @property
    def balanced_accuracy(self) -> float:
        return float(balanced_accuracy_of(self.confusion))

    @property
    def macro_f1(self) -> float:
        return float(macro_f1_of(self.confusion))

    @property
    def kappa(self) -> float:
        return float(kappa_of(self.confusion))

    def per_stage(self) -> dict[str, dict[str, float]]:
        """Each stage against all others."""
        hits, actual, called = _margins(self.confusion)
        others = self.n_epochs - actual
        columns: dict[str, NDArray[Any]] = {
            "epochs": actual.astype(int),
            "sensitivity": ratio(hits, actual),
            "specificity": ratio(others - (called - hits), others),
            "ppv": ratio(hits, called),
            "f1": ratio(2 * hits, actual + called),
        }
        return {
            name: {key: values[index].item() for key, values in columns.items()}
            for index, name in enumerate(self.names)
        }

    def merged(self, n_stages: int) -> "Agreement":
        """The agreement after merging both sides' stages; nothing is predicted anew."""
        fine = len(self.confusion)
        if n_stages > fine:
            raise SleepnetError(f"Only {fine} stages were told apart. Merge to {fine} or fewer.")
        targets = stage_set(n_stages).classes(stage_set(fine).stage_of_class)
        merging = np.eye(n_stages, dtype=np.int64)[targets]
        return Agreement(merging.T @ self.confusion @ merging)

    def as_dict(self) -> dict[str, Any]:
        return {
            "epochs": self.n_epochs,
            **{name: float(metric(self.confusion)) for name, metric in OVERALL.items()},
            "per_stage": self.per_stage(),
            "confusion": self.confusion.tolist(),
        }


def aligned(reference: Hypnogram, predicted: Hypnogram) -> tuple[Hypnogram, Hypnogram]:
    """Both on the reference's grid and length, in the coarser of their stage sets."""
    n_stages = min(reference.n_stages, predicted.n_stages)
    fitted = predicted.merged(n_stages).regrid(reference.epoch_seconds).placed(0, len(reference))
    return reference.merged(n_stages), fitted


def on_common_epochs(reference: Hypnogram, predicted: Hypnogram) -> tuple[Hypnogram, Hypnogram]:
    """Both `aligned`, and unscored wherever either is, and under the reference's lights."""
    reference, predicted = aligned(reference, predicted)
    both = reference.scored & predicted.scored

    def masked(side: Hypnogram) -> Hypnogram:
        stages = np.where(both, side.stages, Stage.UNSCORED).astype(np.int8)
        return replace(reference, stages=stages, probabilities=side.probabilities, columns={})

    return masked(reference), masked(predicted)


def agreement(reference: Hypnogram, predicted: Hypnogram) -> Agreement:
    """Epoch-by-epoch agreement, over the epochs that both sides score.

    Parameters
    ----------
    reference, predicted : Hypnogram
        They are compared on the reference's epochs, in the coarser of their stage sets.

    Returns
    -------
    Agreement
        The confusion matrix, with `kappa`, `accuracy`, `macro_f1` and `per_stage()`.

    Examples
    --------
    >>> agreement(Hypnogram([0, 2, 2, 4]), Hypnogram([0, 2, 4, -1])).n_epochs
    3
    """
    reference, predicted = aligned(reference, predicted)
    return Agreement(confusion_matrix(reference.classes, predicted.classes, reference.n_stages))
