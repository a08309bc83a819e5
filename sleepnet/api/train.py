"""Training one model on a corpus."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sleepnet.api.config import compose, nights_from, save_config, writes_results
from sleepnet.api.train_report import training_page
from sleepnet.core import Hypnogram
from sleepnet.data.night import Night
from sleepnet.evaluation.reports.evaluation import CAVEATS
from sleepnet.evaluation.reports.terminal import headline
from sleepnet.evaluation.results import night_table, on_blocks, summarise, without_sleep_measures
from sleepnet.io.output import write_json
from sleepnet.report.night_figure import night_figure
from sleepnet.report.page import Page
from sleepnet.stagers.base import Stager
from sleepnet.stagers.loading import build_stager


@dataclass(frozen=True, eq=False)
class Training:
    """metrics: the content of metrics.json, measured on the scored epochs of `nights`."""

    model: Stager
    metrics: dict[str, Any]
    nights: list[Night]
    predictions: list[Hypnogram]
    config: Mapping[str, Any]

    def table(self) -> list[dict[str, Any]]:
        """A row per night."""
        return night_table(self.metrics)

    def plot(self) -> Figure:
        """The first night: spectrogram, validation labels and predicted stages."""
        return night_figure(self.nights[0], self.predictions[0], self.nights[0].hypnogram)

    def report(self) -> Page:
        return training_page(self.model, self.metrics, self.nights, self.predictions)

    def __str__(self) -> str:
        return f"{headline(self.metrics)}\n{CAVEATS[self.metrics['measured_on']]}"


def train(*overrides: str, **options: Any) -> Training:
    """Train as `sleepnet train` does: `train("data=manifest", "data.path=nights.csv", out="run")`.

    With `out`, a second call goes on from the last checkpoint.
    """
    config = compose("train", overrides, options)
    stager = build_stager(config)
    nights = nights_from(config, stager.preprocessing)
    out = Path(config["out"]) if config["out"] else None
    # An earlier model keeps its own settings beside it until the new one takes its place.
    if out is not None and writes_results(config) and not (out / "model").exists():
        save_config(config, out / "config.yaml")
    started = time.perf_counter()
    stager.fit(nights, out)
    seconds = time.perf_counter() - started
    if out is not None and writes_results(config):
        for stale in ("metrics.json", "report.html"):
            (out / stale).unlink(missing_ok=True)
        stager.save(out / "model")
        save_config(config, out / "config.yaml")
    measured_on, judged = _nights_to_judge(stager, nights)
    predictions = [stager.predict(night) for night in judged]
    metrics = summarise(judged, predictions) | {
        "measured_on": measured_on,
        "model": {
            "name": type(stager).__name__,
            "parameters": stager.n_parameters,
            "fit_seconds": seconds,
        },
        "history": list(stager.history),
    }
    if on_blocks(metrics):
        metrics = without_sleep_measures(metrics)
    result = Training(stager, metrics, judged, predictions, config)
    if out is not None and writes_results(config):
        (out / "checkpoints").mkdir(exist_ok=True)
        result.report().save(out / "report.html")
        write_json(out / "metrics.json", metrics)
    return result


def _nights_to_judge(stager: Stager, nights: list[Night]) -> tuple[str, list[Night]]:
    labelled = [night for night in nights if night.hypnogram.scored.any()]
    training, validation = stager.split(labelled)
    if validation:
        apart = {n.subject for n in training}.isdisjoint(n.subject for n in validation)
        return ("validation_subjects" if apart else "validation_blocks"), validation
    return "training_epochs", labelled
