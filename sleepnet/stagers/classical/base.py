"""A scikit-learn estimator over per-epoch features, for any montage."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from sleepnet.core import Hypnogram, SleepnetError
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.io.progress import track
from sleepnet.stagers.base import Stager
from sleepnet.stagers.channel_features import Features, brain_channels, extract
from sleepnet.stagers.classical.rows import AUXILIARY_TYPES, RowLayout
from sleepnet.stagers.classical.storage import load_estimator, save_estimator
from sleepnet.stagers.temperature import fit_temperature, temper

_CALIBRATION_FOLDS = 3
_CALIBRATION_ROWS = 4000
_MAX_CONTEXT = 20


@dataclass(frozen=True)
class _Examples:
    """Per row: its features, class and weight, and the numbers of its epoch and its fold."""

    rows: Features
    classes: NDArray[np.int64]
    weights: NDArray[np.float64]
    epochs: NDArray[np.int64]
    folds: NDArray[np.int64]


class FeatureStager(Stager):
    """Classifies each brain channel on its own, and averages the channels' probabilities.

    A subclass supplies `channel_features` and `make_estimator`.

    Parameters
    ----------
    preprocessing, n_stages, seed, **options
        As for `Stager`.
    context : (int, int)
        How many epochs before and after join an epoch's own features.
    fixed_montage : bool
        Classify the training channels side by side instead, matched by name.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> class OnSpectra(FeatureStager):
    ...     def channel_features(self, night, channel, epochs):
    ...         return night.spectra[channel, epochs]
    ...     def make_estimator(self):
    ...         return LogisticRegression()
    >>> OnSpectra(context=(0, 0)).options["context"]
    [0, 0]
    """

    max_rows = 100_000  # larger corpora are sampled, which bounds time and memory
    auxiliary_types: tuple[str, ...] = AUXILIARY_TYPES  # used when every training night has them

    def __init__(
        self,
        preprocessing: Preprocessing | None = None,
        n_stages: int = 5,
        seed: int = 0,
        *,
        context: Sequence[int] = (1, 2),
        fixed_montage: bool = False,
        **options: Any,
    ) -> None:
        pair = list(context) if isinstance(context, Sequence) else []
        if len(pair) != 2 or not all(isinstance(n, int) and 0 <= n <= _MAX_CONTEXT for n in pair):
            raise SleepnetError(
                f"model.context is {context!r}. Give the epochs before and after, "
                f"each from 0 to {_MAX_CONTEXT}, such as [1,2]."
            )
        super().__init__(
            preprocessing, n_stages, seed, context=pair, fixed_montage=fixed_montage, **options
        )

    @abstractmethod
    def channel_features(self, night: Night, channel: int, epochs: NDArray[np.int64]) -> Features:
        """(len(epochs), features) of one channel. A row must not depend on the other `epochs`."""

    @abstractmethod
    def make_estimator(self) -> Any:
        """A new classifier with `predict_proba` or `decision_function`. Its input is z-scored."""

    def _features(self, night: Night, channel: int, wanted: NDArray[np.bool_]) -> Features:
        name = f"{type(self).__module__}.{type(self).__qualname__}{self.options}"
        return extract(self.channel_features, name, night, channel, wanted)

    def _fit(self, nights: Sequence[Night], workdir: Path | None) -> None:
        self.layout = self._layout(nights)
        examples = self._examples(nights)
        known = np.ma.masked_invalid(examples.rows)
        self.centre = known.mean(axis=0).filled(0).astype(np.float32)
        self.spread = known.std(axis=0).filled(1).clip(1e-6).astype(np.float32)
        self.estimator = self._trained(examples, np.arange(len(examples.rows)))
        self.temperature = self._calibrated(examples)

    def _layout(self, nights: Sequence[Night]) -> RowLayout:
        first, context = nights[0], tuple(self.options["context"])
        if self.options["fixed_montage"]:
            return RowLayout(context, first.channel_names, {})
        nothing = np.zeros(first.n_epochs, dtype=bool)
        widths = {
            kind: self._features(first, first.channel_types.index(kind), nothing).shape[1]
            for kind in self.auxiliary_types
            if all(kind in night.channel_types for night in nights)
        }
        return RowLayout(context, (), widths)

    def _examples(self, nights: Sequence[Night]) -> _Examples:
        rng = np.random.default_rng(self.seed)
        total = sum(
            night.hypnogram.scored.sum()
            * (1 if self.layout.channels else len(brain_channels(night)))
            for night in nights
        )
        subjects = sorted({night.subject for night in nights})
        parts, first_epoch = [], 0
        for night in track(nights, "Extracting features"):
            classes = self.stage_set.classes(night.hypnogram.stages)
            chosen = (classes >= 0) & (rng.random(night.n_epochs) < self.max_rows / total)
            if len(subjects) > 1:
                folds = np.full(night.n_epochs, subjects.index(night.subject) % _CALIBRATION_FOLDS)
            else:
                folds = (chosen.cumsum() - 1) * _CALIBRATION_FOLDS // max(chosen.sum(), 1)
            for epochs, rows in self.layout.rows(night, chosen, self._features):
                weights = np.full(len(epochs), night.weight)
                parts.append((rows, classes[epochs], weights, first_epoch + epochs, folds[epochs]))
            first_epoch += night.n_epochs
        if not parts:
            raise SleepnetError("No scored epoch has usable EEG. Check with `sleepnet inspect`.")
        return _Examples(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def _standardised(self, rows: Features) -> Features:
        return np.nan_to_num((rows - self.centre) / self.spread)

    def _trained(self, examples: _Examples, which: NDArray[np.int64]) -> Any:
        from sklearn.dummy import DummyClassifier
        from sklearn.utils.validation import has_fit_parameter

        classes, weights = examples.classes[which], examples.weights[which]
        estimator = self.make_estimator() if np.ptp(classes) else DummyClassifier()
        weighted = np.ptp(weights) and has_fit_parameter(estimator, "sample_weight")
        extra = {"sample_weight": weights / weights.mean()} if weighted else {}
        return estimator.fit(self._standardised(examples.rows[which]), classes, **extra)

    def _row_probabilities(self, estimator: Any, rows: Features) -> NDArray[np.float64]:
        """(rows, n_stages); a stage that training never saw gets 0."""
        if hasattr(estimator, "predict_proba"):
            seen = estimator.predict_proba(self._standardised(rows))
        else:
            scores = estimator.decision_function(self._standardised(rows))
            seen = softmax(scores if scores.ndim == 2 else np.c_[-scores, scores], axis=1)
        return seen @ np.eye(self.n_stages)[estimator.classes_]

    def _calibrated(self, examples: _Examples) -> float:
        """The temperature that suits held-out subjects, or held-out thirds of a single one."""
        order = np.random.default_rng(self.seed).permutation(len(examples.rows))
        sums = np.zeros((examples.epochs.max() + 1, self.n_stages))
        truth = np.full(len(sums), -1)
        for fold in np.unique(examples.folds):
            held = examples.folds == fold
            if not held.all():
                estimator = self._trained(examples, order[~held[order]][:_CALIBRATION_ROWS])
                found = self._row_probabilities(estimator, examples.rows[held])
                np.add.at(sums, examples.epochs[held], found)
                truth[examples.epochs[held]] = examples.classes[held]
        return fit_temperature(sums[truth >= 0], truth[truth >= 0])

    def _predict(self, night: Night) -> Hypnogram:
        sums = np.zeros((night.n_epochs, self.n_stages))
        found = self.layout.rows(night, night.has_signal, self._features)
        for epochs, rows in track(found, "Staging channels"):
            sums[epochs] += self._row_probabilities(self.estimator, rows)
        return Hypnogram.from_probabilities(temper(sums, self.temperature), night.epoch_seconds)

    @property
    def preferred_channels(self) -> tuple[str, ...]:
        """The fixed montage; empty for a model that takes any."""
        return self.layout.channels

    @property
    def n_parameters(self) -> int | None:
        """Tree nodes, or the numbers in the support vectors."""
        estimator = getattr(self, "estimator", None)
        if hasattr(estimator, "support_vectors_"):
            return int(self.estimator.support_vectors_.size + self.estimator.dual_coef_.size)
        trees = np.ravel(getattr(estimator, "estimators_", []))
        return sum(tree.tree_.node_count for tree in trees if hasattr(tree, "tree_")) or None

    def _save(self, folder: Path) -> Mapping[str, Any]:
        save_estimator(self.estimator, folder)
        numbers = {"centre": self.centre, "spread": self.spread, "temperature": self.temperature}
        return {"layout": asdict(self.layout), **numbers}

    def _load(self, folder: Path, state: Mapping[str, Any]) -> None:
        self.layout = RowLayout(**state["layout"])
        self.centre = np.array(state["centre"], np.float32)
        self.spread = np.array(state["spread"], np.float32)
        self.temperature = float(state["temperature"])
        self.estimator = load_estimator(folder, len(self.centre))
