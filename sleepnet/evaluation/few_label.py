"""Agreement against the share of a night that was labelled."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Hypnogram, SleepnetError
from sleepnet.data.batches.splits import Fold
from sleepnet.data.night import Night
from sleepnet.evaluation.folds import FoldResult, MakeStager
from sleepnet.evaluation.pretrained import Pretrained
from sleepnet.evaluation.results import summarise
from sleepnet.io.progress import track
from sleepnet.stagers.fewshot import propose_epochs, rank_for_review

Epochs = NDArray[np.int64]


@dataclass(frozen=True)
class LabelCurve:
    """shares: of a night's scored epochs, ascending. share: the one that is reported in full."""

    shares: Sequence[float]
    share: float

    @classmethod
    def of(cls, protocol: Mapping[str, Any]) -> "LabelCurve":
        listed, most = protocol["shares"], round(1 - protocol["test_share"], 9)
        shares = [*(listed if isinstance(listed, list | tuple) else [listed]), protocol["share"]]
        for share in shares:
            if not isinstance(share, float) or not 0 < share <= most:
                raise SleepnetError(
                    f"protocol.shares: cannot show a share of {share}. Give shares above 0 and "
                    f"up to {most:g}, which is what protocol.test_share leaves."
                )
        return cls(sorted(set(shares)), protocol["share"])

    @property
    def points(self) -> list[tuple[str, float]]:
        return [(choice, share) for choice in ("even", "active") for share in self.shares]

    @property
    def headline(self) -> str:
        return _key("even", self.share)

    @property
    def headline_note(self) -> str:
        return f"Apart from the curve, figures are for {100 * self.share:g}% evenly spaced labels."

    def run_fold(
        self, make_stager: MakeStager, fold: Fold, nights: Mapping[str, Night], workdir: Path | None
    ) -> FoldResult:
        """A new stager for every point. Size and times are those of the headline point."""
        (available,) = fold.training_side(nights)
        scored = np.flatnonzero(nights[available.id].hypnogram.scored)
        predictions, shown, cut_short = {}, {}, False
        so_far: tuple[Epochs, Hypnogram] | None = None
        for choice, share in track(self.points, f"Label shares of {available.id}"):
            count = int(np.clip(round(share * len(scored)), 1, available.hypnogram.scored.sum()))
            if choice == "even":
                epochs = _evenly_spaced(scored, available.hypnogram.scored, count)
            else:
                epochs = _actively_chosen(available, count, so_far)
            key, stager, started = _key(choice, share), make_stager(), time.perf_counter()
            if not isinstance(stager, Pretrained):
                folder = workdir and workdir / f"{choice}-{share}"
                cut_short |= stager.fit([available.keep_labels(epochs)], folder).cut_short
            fitted = time.perf_counter()
            predictions[key], shown[key] = stager.predict(available), epochs.tolist()
            if key == self.headline:
                cost = stager.n_parameters, fitted - started, time.perf_counter() - fitted
            if choice == "active":
                so_far = epochs, predictions[key]
        return FoldResult(predictions, *cost, shown, cut_short)

    def summary(self, nights: Sequence[Night], results: Sequence[FoldResult]) -> list[dict]:
        """A row per point, from each night (scored on its test epochs) and its fold's result."""
        rows = []
        for choice, share in self.points:
            key = _key(choice, share)
            metrics = summarise(nights, [result.predictions[key] for result in results])
            rows.append(
                {
                    "choice": choice,
                    "share": share,
                    "labels_per_night": float(np.mean([len(r.shown[key]) for r in results])),
                    "test_epochs": metrics["pooled"]["epochs"],
                    "mean_kappa": metrics["mean_kappa"],
                    "mean_kappa_interval": metrics["mean_kappa_interval"],
                    "pooled_kappa": metrics["pooled"]["kappa"],
                    "night_kappas": {row["id"]: row["kappa"] for row in metrics["nights"]},
                }
            )
        return rows


def _key(choice: str, share: float) -> str:
    return f"{choice} {share}"


def _evenly_spaced(scored: Epochs, available: NDArray[np.bool_], count: int) -> Epochs:
    """The available epochs nearest to the middles of `count` equal parts of the scored ones."""
    left = np.flatnonzero(available)
    chosen = []
    for target in scored[((np.arange(count) + 0.5) * len(scored) / count).astype(int)]:
        nearest = np.abs(left - target).argmin()
        chosen.append(left[nearest])
        left = np.delete(left, nearest)
    return np.sort(chosen)


def _actively_chosen(
    available: Night, count: int, so_far: tuple[Epochs, Hypnogram] | None
) -> Epochs:
    """The first batch from the signal alone; later ones where the last model was in doubt."""
    candidates = available.hypnogram.scored
    if so_far is None:
        return propose_epochs(available.without_labels(), count, candidates=candidates)
    epochs, predicted = so_far
    known = available.keep_labels(epochs)
    return np.union1d(
        epochs, rank_for_review(known, predicted, count - len(epochs), candidates=candidates)
    )
