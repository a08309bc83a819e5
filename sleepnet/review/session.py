"""One sitting: the labels, the traces and the model, and what the page is told of them."""

import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.api.adapt import adapted
from sleepnet.api.adapt_learner import Learner
from sleepnet.api.adapt_results import Adaptation
from sleepnet.core import Hypnogram, Recording, plain, stage_set
from sleepnet.io.hypnograms import write_hypnogram
from sleepnet.metrics.sleep import measure_title, sleep_measures
from sleepnet.report.night_figure import TOP_DOWN
from sleepnet.report.style import STAGE_COLOURS
from sleepnet.review.learning import Learning
from sleepnet.review.store import LabelStore
from sleepnet.review.traces import Traces, packed

# Few enough to follow the model's progress, and enough for steps of 5%.
_FORESIGHT_OVER = 20


class Session:
    """Every method may be called from any thread."""

    def __init__(
        self, recording: Recording, store: LabelStore, make_learner: Callable[[], Learner]
    ) -> None:
        self.recording, self.store = recording, store
        self.traces = Traces(recording)
        self.learning = Learning(make_learner, store.labels)
        self.finished = threading.Event()
        self.result: Adaptation | None = None
        self._saved: Hypnogram | None = None
        self._changing, self._saving = threading.Lock(), threading.Lock()

    @property
    def version(self) -> str:
        """Changes whenever `state` does."""
        return f"{self.store.revision}.{self.learning.rounds}.{int(self.is_saved)}"

    @property
    def is_saved(self) -> bool:
        """Whether the results on disk are those of the present labels."""
        return self._saved is self.store.labels

    def setup(self) -> dict[str, Any]:
        """What never changes, and the view to go on from. The date is left out on purpose."""
        labels, start = self.store.labels, self.recording.start
        stages = stage_set(labels.n_stages)
        return {
            "name": self.recording.name,
            "epochs": len(labels),
            "epochSeconds": labels.epoch_seconds,
            "clock": start and 3600 * start.hour + 60 * start.minute + start.second,
            "gaps": plain(self.recording.gaps),
            "stages": stages.names,
            "classOfStage": stages.class_of_stage,
            "topDown": [stages.names.index(name) for name in TOP_DOWN if name in stages.names],
            "colours": [STAGE_COLOURS[name] for name in stages.names],
            "channels": self.traces.channels,
            "labelsFile": self.store.path.name,
            "foresightOver": _FORESIGHT_OVER,
            "view": self.store.notes.view,
        }

    def state(self) -> dict[str, Any]:
        with self._changing:
            store, learning = self.store, self.learning
            return {
                "version": self.version,
                "revision": store.revision,
                "labels": packed(store.labels.classes, "i1"),
                "passed": store.notes.passed,
                "canUndo": bool(store.notes.undo),
                "canRedo": bool(store.notes.redo),
                "foresight": store.foresight(_FORESIGHT_OVER),
                "saved": self.is_saved,
                "busy": learning.busy,
                "problem": learning.problem,
                "model": self._model_state(),
            }

    def score(self, epoch: int, label: int, was: int) -> None:
        with self._changing:
            opinion = self.learning.opinion
            # An opinion that was pinned to a label since taken back foresees nothing.
            fair = opinion is not None and not opinion.labels.scored[epoch]
            guess = int(opinion.predicted.classes[epoch]) if opinion and fair else -1
            try:
                self.store.score(epoch, label, was, guess)
            finally:
                self.learning.follow(self.store.labels)

    def step(self, direction: str, revision: int) -> int | None:
        with self._changing:
            try:
                return self.store.step(direction, revision)
            finally:
                self.learning.follow(self.store.labels)

    def keep_view(self, view: dict[str, Any]) -> None:
        with self._changing:
            self.store.remember(view=view)

    def save(self) -> None:
        """Write adapt's files and the exports, unless they are up to date or nothing is scored."""
        with self._saving:
            labels, out = self.store.labels, self.store.path.parent
            if labels is self._saved or not labels.scored.any():
                return
            self._export(labels, "labels")  # first, as they do not depend on the model
            with self.learning.borrowed() as learner:
                result = adapted(learner, labels)
                result.save(out)
            self._export(result.hypnogram, "stages")
            self.result, self._saved = result, labels

    def _export(self, hypnogram: Hypnogram, kind: str) -> None:
        for path in _export_paths(self.store.path.parent, self.recording.name, kind):
            write_hypnogram(hypnogram, path, start=self.recording.start)

    def _model_state(self) -> dict[str, Any] | None:
        opinion, labels = self.learning.opinion, self.store.labels
        if opinion is None or opinion.predicted.probabilities is None:
            return None
        stages = np.where(labels.scored, labels.stages, opinion.predicted.stages)
        measures = sleep_measures(Hypnogram(stages, labels.epoch_seconds, n_stages=labels.n_stages))
        passed = set(self.store.notes.passed)
        return {
            "classes": packed(opinion.predicted.classes, "i1"),
            "percent": packed(np.rint(100 * np.nan_to_num(opinion.predicted.probabilities)), "u1"),
            "suggested": [epoch for epoch in opinion.suggested.tolist() if epoch not in passed],
            "measures": [[key, measure_title(key), plain(v)] for key, v in measures.items()],
        }


def written_paths(out: Path, stem: str) -> list[Path]:
    """STEM.labels.csv, then every other file or folder that a review replaces."""
    endings = ("labels.csv", "session.json", "stages.csv", "review.csv", "report.html")
    exports = [path for kind in ("stages", "labels") for path in _export_paths(out, stem, kind)]
    return [*(out / f"{stem}.{ending}" for ending in endings), out / "model", *exports]


def _export_paths(out: Path, stem: str, kind: str) -> tuple[Path, Path]:
    """The EDF+ and BIDS files, in a folder of their own, where no data set's files are hit."""
    entities = re.sub(r"_(i?eeg)$", "", stem)
    return (
        out / "export" / f"{stem}.{kind}.edf",
        out / "export" / f"{entities}_desc-{kind}_events.tsv",
    )
