"""Running one fold, and keeping its result so that it never has to run again."""

import json
import time
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.core import Hypnogram, warn
from sleepnet.data.batches.splits import Fold
from sleepnet.data.night import Night
from sleepnet.evaluation.pretrained import Pretrained
from sleepnet.io.output import atomic, to_json
from sleepnet.io.progress import track
from sleepnet.stagers.base import Stager

FORMAT_VERSION = 1
RESULT_FILE, CUT_SHORT_FILE = "result.npz", "cut-short.npz"

MakeStager = Callable[[], Stager]


@dataclass(frozen=True, eq=False)
class FoldResult:
    """predictions: by night id; under few_label, by point of the curve.

    shown: under few_label, the epochs whose labels each point was given.
    cut_short: a time limit stopped the training, so a later run goes on with it.
    """

    predictions: Mapping[str, Hypnogram]
    parameters: int | None
    fit_seconds: float
    predict_seconds: float
    shown: Mapping[str, Sequence[int]] = field(default_factory=dict)
    cut_short: bool = False

    def save(self, folder: Path) -> None:
        arrays: dict[str, Any] = {}
        layouts = []
        for index, (key, hypnogram) in enumerate(self.predictions.items()):
            layouts.append([key, hypnogram.epoch_seconds, hypnogram.n_stages, [*hypnogram.columns]])
            arrays[f"stages_{index}"] = hypnogram.stages
            if hypnogram.probabilities is not None:
                arrays[f"probabilities_{index}"] = hypnogram.probabilities
            for place, values in enumerate(hypnogram.columns.values()):
                storable = values.astype(str) if values.dtype == object else values
                arrays[f"column_{index}_{place}"] = storable
        facts = {**vars(self), "predictions": layouts, "format_version": FORMAT_VERSION}
        with atomic(folder / (CUT_SHORT_FILE if self.cut_short else RESULT_FILE)) as draft:
            np.savez_compressed(draft, facts=to_json(facts), **arrays)
        if not self.cut_short:
            (folder / CUT_SHORT_FILE).unlink(missing_ok=True)

    @classmethod
    def load(cls, folder: Path, name: str = RESULT_FILE) -> "FoldResult | None":
        """None if the fold has not finished, or its file cannot be trusted."""
        path = folder / name
        if not path.exists():
            return None
        try:
            with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
                facts = json.loads(arrays["facts"].item())
                if facts.pop("format_version") != FORMAT_VERSION:
                    raise ValueError("it has another format version")
                layouts = enumerate(facts.pop("predictions"))
                predictions = {key: _hypnogram(arrays, i, *rest) for i, (key, *rest) in layouts}
            return cls(predictions, **facts)
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            warn(f"{path}: cannot be read ({error}), so this fold runs again.")
            return None


def _hypnogram(
    arrays: Mapping[str, Any], index: int, epoch_seconds: float, n_stages: int, names: list[str]
) -> Hypnogram:
    columns = {name: arrays[f"column_{index}_{place}"] for place, name in enumerate(names)}
    probabilities = arrays.get(f"probabilities_{index}")
    return Hypnogram(arrays[f"stages_{index}"], epoch_seconds, probabilities, n_stages, columns)


def run_fold(
    make_stager: MakeStager, fold: Fold, nights: Mapping[str, Night], workdir: Path | None
) -> FoldResult:
    """Train a new stager, unless it is pretrained, and stage the test nights."""
    stager = make_stager()
    started = time.perf_counter()
    if fold.train and not isinstance(stager, Pretrained):
        named = {"validation": [nights[n] for n in fold.validation]} if fold.validation else {}
        stager.fit(fold.training_side(nights), workdir, **named)
    fitted = time.perf_counter()
    predictions = {name: stager.predict(nights[name]) for name in track(fold.test, "Staging")}
    seconds = fitted - started, time.perf_counter() - fitted
    return FoldResult(predictions, stager.n_parameters, *seconds, cut_short=stager.cut_short)
