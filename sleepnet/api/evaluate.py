"""One model under one protocol."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.api.config import compose, is_writer, nights_from, save_config
from sleepnet.core import warn
from sleepnet.data.batches.identity import channel_digests
from sleepnet.evaluation.fingerprint import recipe_digest
from sleepnet.evaluation.folds import MakeStager
from sleepnet.evaluation.harness import Outcome, Store, run_plan
from sleepnet.evaluation.plan import Plan, make_plan
from sleepnet.evaluation.protocols import find_protocol
from sleepnet.evaluation.reports.evaluation import evaluation_page
from sleepnet.evaluation.reports.terminal import headline
from sleepnet.evaluation.results import night_table
from sleepnet.io.hypnograms import write_hypnogram
from sleepnet.io.output import write_json
from sleepnet.report.page import Page
from sleepnet.stagers.loading import build_stager, load_model

Config = Mapping[str, Any]
FOLDS_FOLDER = "folds"
# The data counts by its content, and these change no result.
_NOT_IN_RECIPE = ("out", "data", "logger", "trust")


@dataclass(frozen=True, eq=False)
class Evaluation(Outcome):
    """metrics, splits: the content of metrics.json and splits.json."""

    config: Config

    def table(self) -> list[dict[str, Any]]:
        """A row per night."""
        return night_table(self.metrics)

    def report(self) -> Page:
        model, protocol = (self.metrics[key]["name"] for key in ("model", "protocol"))
        title = f"Evaluation: {model} under {protocol}"
        return evaluation_page(self.metrics, self.nights, self.predictions, title=title)

    def __str__(self) -> str:
        return f"{self.metrics['protocol']['name']}, {headline(self.metrics)}"


def evaluate(*overrides: str, **options: Any) -> Evaluation:
    """Train and test as in `sleepnet evaluate`: `evaluate("protocol=kfold", out="results")`.

    With `out`, finished folds are kept there, and a second call runs only the missing ones.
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
    result = Evaluation(**vars(run_plan(plan, make_stager, store)), config=config)
    result.metrics["model"]["name"] = name or type(stager).__name__.removesuffix("Stager")
    if out is not None and is_writer():
        _write(result, out)
    return result


def _recipe(config: Config) -> str:
    settings = {key: value for key, value in config.items() if key not in _NOT_IN_RECIPE}
    settings["protocol"] = {**config["protocol"], "fold": None}
    settings["model"] = {**config["model"], "logger": None}
    return recipe_digest(settings)


def _earlier_training(config: Config, plan: Plan) -> Iterator[str]:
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


def _write(result: Evaluation, out: Path) -> None:
    """metrics.json goes first and comes last: while it is there, the other files belong to it."""
    page = result.report()
    _remove_earlier(out)
    for night, predicted in zip(result.nights, result.predictions, strict=True):
        reference = np.array(night.hypnogram.labels)
        labelled = replace(predicted, columns={**predicted.columns, "reference": reference})
        write_hypnogram(labelled, out / "predictions" / f"{night.id}.stages.csv")
    save_config(result.config, out / "config.yaml")
    write_json(out / "splits.json", result.splits)
    page.save(out / "report.html")
    write_json(out / "metrics.json", result.metrics)


def _remove_earlier(out: Path) -> None:
    """Only the predictions that an earlier evaluation lists; other files are the user's."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        earlier = json.loads((out / "metrics.json").read_text(encoding="utf-8"))
        listed = {f"{row['id']}.stages.csv" for row in earlier["nights"] if "fold" in row}
        (out / "metrics.json").unlink()
        for path in (out / "predictions").iterdir():
            if path.name in listed:
                path.unlink()
