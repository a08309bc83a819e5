"""One model under one protocol."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sleepnet.api.config import compose, is_writer, nights_from, save_config
from sleepnet.core import Hypnogram, Table, warn
from sleepnet.data.batches.identity import channel_digests
from sleepnet.data.night import Night
from sleepnet.evaluation.fingerprint import settings_digest
from sleepnet.evaluation.folds import MakeStager
from sleepnet.evaluation.harness import Store, run_plan
from sleepnet.evaluation.plan import FoldPlan, make_plan
from sleepnet.evaluation.protocols import find_protocol
from sleepnet.evaluation.reports.evaluation import evaluation_page
from sleepnet.evaluation.reports.terminal import headline
from sleepnet.evaluation.results import Summary, night_table
from sleepnet.io.hypnograms import write_hypnogram
from sleepnet.report.night_figure import night_figure
from sleepnet.report.page import Page
from sleepnet.report.result import Files, Result, write_files
from sleepnet.stagers.loading import build_stager, load_model

Config = Mapping[str, Any]
FOLDS_FOLDER = "folds"
# The data counts by its content, and these change no result.
_NOT_IN_RECIPE = ("out", "data", "logger", "trust")


@dataclass(frozen=True, eq=False)
class Evaluation(Result):
    """One model's agreement with the scorer. `table()` has a row per night.

    Attributes
    ----------
    metrics, splits : dict
        The content of metrics.json and splits.json.
    nights : sequence of Night
        The tested nights, scored on their tested epochs alone.
    predictions : sequence of Hypnogram
        One for each of them.
    config : dict
        The settings.
    """

    metrics: Summary
    splits: dict[str, Any]
    nights: Sequence[Night]
    predictions: Sequence[Hypnogram]
    config: Config

    @property
    def notices(self) -> Sequence[str]:
        return self.metrics["notices"]

    def summary(self) -> dict[str, Any]:
        """metrics.json without its rows per night."""
        return {key: value for key, value in self.metrics.items() if key != "nights"}

    def plot(self) -> Figure:
        """The night of median κ: its spectrogram, scored stages and predicted ones."""
        kappas = np.array([row["kappa"] for row in self.metrics["nights"]], float)
        index = int(np.argsort(kappas)[np.isfinite(kappas).sum() // 2])
        night = self.nights[index]
        return night_figure(night, self.predictions[index], night.hypnogram)

    def report(self) -> Page:
        model, protocol = (self.metrics[key]["name"] for key in ("model", "protocol"))
        title = f"Evaluation: {model} under {protocol}"
        return evaluation_page(self.metrics, self.nights, self.predictions, title=title)

    def save(self, out: str | Path) -> Path:
        """Write the files of `sleepnet evaluate` into `out`, and return metrics.json.

        That file goes first and comes last: while it is there, the others belong to it.
        """
        files = self._files()
        _remove_earlier(Path(out))
        write_files(out, files)
        return Path(out) / "metrics.json"

    def _files(self) -> Files:
        pairs = zip(self.nights, self.predictions, strict=True)
        return {
            **{f"predictions/{n.id}.stages.csv": partial(_write_stages, n, p) for n, p in pairs},
            "config.yaml": partial(save_config, self.config),
            "splits.json": self.splits,
            "report.html": self.report().html(),
            "metrics.json": self.metrics,
        }

    def _tables(self) -> dict[str, Table]:
        return {"nights": Table.from_records(night_table(self.metrics))}

    def _headline(self) -> str:
        return f"{self.metrics['protocol']['name']}, {headline(self.metrics)}"

    __str__ = _headline


def evaluate(*overrides: str, **options: Any) -> Evaluation:
    """Train and test one model under a protocol, as `sleepnet evaluate` does.

    Parameters
    ----------
    *overrides : str
        Settings as on the command line, such as "protocol=kfold" or "data.path=nights.csv".
    **options
        Settings as Python values, such as `seed=1`. With `out`, results and finished folds are
        kept in that folder, and a second call runs only the missing folds.

    Returns
    -------
    Evaluation
        Pooled and per-night figures, the splits and the predictions.

    Examples
    --------
    >>> import sleepnet
    >>> corpus = ["data.subjects=2", "data.nights=1", "data.hours=0.5"]
    >>> result = sleepnet.evaluate(*corpus, "protocol=loso", "model=rules")
    >>> [row["subject"] for row in result.table()]
    ['sim01', 'sim02']
    """
    return run_evaluation(compose("evaluate", overrides, options))


def run_evaluation(config: Config, *, name: str = "", jobs: Sequence[Path] = ()) -> Evaluation:
    """name: what reports call the model. jobs: evaluation folders that hold all the folds."""
    protocol = config["protocol"]
    find_protocol(protocol)
    saved = load_model(protocol["model"], trust=config["trust"]) if protocol.get("model") else None
    make_stager: MakeStager = partial(build_stager, config) if saved is None else lambda: saved
    stager = make_stager()
    nights = nights_from(config, stager.preprocessing)
    plan = make_plan(nights, protocol)
    plan = replace(plan, notices=[*plan.notices, *_earlier_training(config, plan)])
    out = Path(config["out"]) if config["out"] else None
    store = None
    if out is not None:
        job_stores = [job / FOLDS_FOLDER for job in jobs]
        store = Store(out / FOLDS_FOLDER, _recipe(config), is_writer(), job_stores)
    result = Evaluation(*run_plan(plan, make_stager, store), config)
    result.metrics["model"]["name"] = name or type(stager).__name__.removesuffix("Stager")
    if out is not None and is_writer():
        result.save(out)
    return result


def _recipe(config: Config) -> str:
    settings = {key: value for key, value in config.items() if key not in _NOT_IN_RECIPE}
    settings["protocol"] = {**config["protocol"], "fold": None}
    settings["model"] = {**config["model"], "logger": None}
    return settings_digest(settings)


def _earlier_training(config: Config, plan: FoldPlan) -> Iterator[str]:
    """Notices on what a saved or starting model has seen, which no split can keep apart."""
    paths = (config["protocol"].get("model"), config["init"], config["model"].get("init"))
    for path in filter(None, paths):
        trained_on = load_model(path, trust=config["trust"]).trained_on
        learned = set(trained_on.get("recordings", ()))
        tested = [plan.nights[name] for fold in plan.folds for name in fold.test]
        if seen := [night.id for night in tested if learned.intersection(channel_digests(night))]:
            notice = (
                f"The model {path} was trained on {', '.join(seen)}, so these figures overstate "
                "its accuracy. Test it on other recordings."
            )
            warn(notice)
            yield notice
        if trained_on.get("simulated"):
            yield f"The model {path} was trained on simulated data alone."


def _write_stages(night: Night, predicted: Hypnogram, path: Path) -> None:
    columns = {**predicted.columns, "reference": np.array(night.hypnogram.labels)}
    write_hypnogram(replace(predicted, columns=columns), path)


def _remove_earlier(out: Path) -> None:
    """Only the predictions that an earlier evaluation lists; other files are the user's."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        earlier = json.loads((out / "metrics.json").read_text(encoding="utf-8"))
        listed = {f"{row['id']}.stages.csv" for row in earlier["nights"] if "fold" in row}
        (out / "metrics.json").unlink()
        for path in (out / "predictions").iterdir():
            if path.name in listed:
                path.unlink()
