"""Several models on the same splits, ranked."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sleepnet.api.config import compose, config_folder, key_of, save_config, writes_results
from sleepnet.api.evaluate import Config, Evaluation, run_evaluation
from sleepnet.api.model_lists import folder_names, split_entry, take_models
from sleepnet.api.tracking import grouped, tracked
from sleepnet.core import SleepnetError, Table
from sleepnet.evaluation.leaderboard import (
    COMPARISON_COLUMNS,
    Row,
    comparisons,
    leaderboard,
    ranked,
)
from sleepnet.evaluation.reports.evaluation import worst_to_best
from sleepnet.evaluation.reports.hypnograms import StagedNight
from sleepnet.evaluation.reports.leaderboard import (
    leaderboard_notices,
    leaderboard_page,
    ranking_figure,
)
from sleepnet.evaluation.reports.terminal import leaderboard_text
from sleepnet.evaluation.results import Summary
from sleepnet.io.progress import say
from sleepnet.report.numbers import number
from sleepnet.report.page import Page
from sleepnet.report.result import Files, Result
from sleepnet.stagers.base import DESCRIPTION_FILE
from sleepnet.stagers.loading import build_stager

_EXAMPLE_NIGHTS = 3
_MODEL_FILES = (DESCRIPTION_FILE, f"model/{DESCRIPTION_FILE}")


@dataclass(frozen=True, eq=False)
class Benchmark(Result):
    """Several models, ranked. `table()` is the leaderboard, best first.

    Attributes
    ----------
    metrics : dict
        Each model's metrics.json, by name.
    comparisons : list of dict
        The paired test of each pair, which is also `table("comparisons")`.
    notices : sequence of str
        Models that failed, and what the others' evaluations remark.
    examples : sequence of StagedNight
        Up to three nights with every model's hypnogram, which the report draws.
    """

    metrics: Mapping[str, Summary]
    comparisons: list[Row]
    notices: Sequence[str] = ()
    examples: Sequence[StagedNight] = ()

    @classmethod
    def of(cls, metrics: Mapping[str, Summary], notices: Sequence[str] = ()) -> "Benchmark":
        """Rank the content of several metrics.json files, given by name."""
        return cls(metrics, comparisons(metrics), [*notices, *leaderboard_notices(metrics)])

    def summary(self) -> dict[str, Any]:
        """Each model's row of the leaderboard, by name."""
        return {row.pop("model"): row for row in self.table()}

    def plot(self) -> Figure:
        return ranking_figure(self.metrics, self.table())

    def report(self) -> Page:
        rows = self.table()
        return leaderboard_page(self.metrics, rows, self.comparisons, self.notices, self.examples)

    def _tables(self) -> dict[str, Table]:
        return {
            "leaderboard": Table.from_records(leaderboard(self.metrics, self.comparisons)),
            "comparisons": Table(
                {key: [row[key] for row in self.comparisons] for key in COMPARISON_COLUMNS}
            ),
        }

    def _files(self) -> Files:
        tables = {f"{name}.csv": table for name, table in self._tables().items()}
        return {**tables, "report.html": self.report().html()}

    def _headline(self) -> str:
        return ", ".join(f"{row['model']} κ {number(row['mean_kappa'])}" for row in self.table())

    def __str__(self) -> str:
        return "\n".join([leaderboard_text(self.table()), *self.notices])


def benchmark(*overrides: str, **options: Any) -> Benchmark:
    """Rank several models on the same splits, as `sleepnet benchmark` does.

    If a model fails, the others still run and are saved before the error is raised.

    Parameters
    ----------
    *overrides : str
        Settings for all models, as on the command line, such as "protocol=loso".
    **options
        Settings as Python values. `models` lists the entries: each a model's name, with
        overrides of its own after spaces, such as "network head=tcn". "builtin", "yasa" and
        the path of a saved model are tested as they are, on the same nights. With `out`, results
        are kept in that folder, and a second call runs only what is missing.

    Returns
    -------
    Benchmark
        The leaderboard, and a paired test of each pair.

    Examples
    --------
    >>> import sleepnet
    >>> corpus = ["data.subjects=2", "data.nights=1", "data.hours=0.5"]
    >>> result = sleepnet.benchmark(*corpus, models=["rules", "rules model.delta=0.3"])
    >>> len(result.table()), len(result.table("comparisons"))
    (2, 1)
    """
    shared, named = take_models(overrides, options.pop("models", None))
    config = grouped(compose("benchmark", shared, options))
    models = [str(model) for model in (config["models"] if named is None else named)]
    if not models or len(set(models)) < len(models):
        raise SleepnetError("Name each model once, as in models=[network,forest].")
    if config["protocol"].get("model"):
        raise SleepnetError("A benchmark has no protocol.model. List its path in models=[…].")
    out = Path(config["out"]) if config["out"] else None
    configs = {
        model: _model_config(model, shared, {**options, "out": out and out / folder}, config)
        for model, folder in folder_names(models).items()
    }
    result, failures = _evaluate_all(configs)
    if result is not None:
        if out is not None and writes_results(config):
            result.save(out)
            save_config({**config, "models": models}, out / "config.yaml")
        with tracked(config, "benchmark") as run:
            rows = result.table()
            run.log_tables(leaderboard=rows, comparisons=result.comparisons)
            run.log_figures({f"mean_kappa/{row['model']}": row["mean_kappa"] for row in rows})
    if failures:
        raise SleepnetError("\n".join(failures))
    assert result is not None
    return result


def _model_config(
    entry: str, shared: Sequence[str], options: Mapping[str, Any], whole: Config
) -> Config:
    """Composed and built before anything trains, so that a typo in the last entry costs nothing."""
    path, rest = _saved_model(entry)
    own = split_entry(entry if path is None else f"saved {rest}")
    keys = {key_of(override) for override in own}
    if any(key.partition(".")[0] in ("protocol", "out") for key in keys):
        raise SleepnetError(
            f"'{entry}': a benchmark trains every model on the same splits, so an entry cannot "
            "have its own protocol or out. Give those outside the list."
        )
    kept = [override for override in shared if key_of(override) not in {*keys, "out"}]
    config = compose("evaluate", [*kept, *own], {k: v for k, v in options.items() if k not in keys})
    config["protocol"] = whole["protocol"]  # whatever the entry's seed or experiment
    if whole["logger"]["name"] == config["logger"]["name"] == "wandb":
        config["logger"]["group"] = config["logger"].get("group") or whole["logger"]["group"]
    if path is not None:
        config["model"]["path"] = str(Path(path).expanduser())
    build_stager(config)
    return config


def _saved_model(entry: str) -> tuple[str | None, str]:
    """The path that an entry starts with, if any, and its overrides. A config's name is no path."""
    first = entry.strip().partition(" ")[0]
    if (config_folder() / "model" / f"{first}.yaml").is_file():
        return None, entry
    words = entry.strip().split(" ")
    for count in range(len(words), 0, -1):  # a path may hold spaces
        path = " ".join(words[:count])
        with suppress(OSError, ValueError, RuntimeError):
            place = Path(path).expanduser()
            if place.is_file() or any((place / name).is_file() for name in _MODEL_FILES):
                return path, " ".join(words[count:])
    if "=" not in first and (os.sep in first or first.endswith(".ckpt")):
        return first, " ".join(words[1:])  # which is then refused as a missing model
    return None, entry


def _evaluate_all(configs: Mapping[str, Config]) -> tuple[Benchmark | None, list[str]]:
    """The models that ran, and why the others failed."""
    done: dict[str, Evaluation] = {}
    failed: dict[str, list[str]] = {}
    for place, (model, config) in enumerate(configs.items(), start=1):
        say(f"Model {place} of {len(configs)}: {model}")
        try:
            done[model] = run_evaluation(config, name=model)
        except SleepnetError as error:
            failed.setdefault(str(error), []).append(model)
    failures = [f"{', '.join(models)} failed: {cause}" for cause, models in failed.items()]
    if not done:
        return None, failures
    metrics = {model: evaluation.metrics for model, evaluation in done.items()}
    examples = _examples({model: done[model] for model in ranked(metrics)})
    return replace(Benchmark.of(metrics, failures), examples=examples), failures


def _examples(ranking: Mapping[str, Evaluation]) -> list[StagedNight]:
    """Nights that all models staged, from the first model's lowest κ to its highest."""
    staged = {
        model: {night.id: stages for night, stages in zip(e.nights, e.predictions, strict=True)}
        for model, e in ranking.items()
    }
    best = next(iter(ranking.values()))
    kappas = {row["id"]: row["kappa"] for row in best.metrics["nights"]}
    nights = [night for night in best.nights if all(night.id in of for of in staged.values())]
    nights.sort(key=lambda night: kappas[night.id] or 0)
    return [
        StagedNight(nights[index], {model: of[nights[index].id] for model, of in staged.items()})
        for index in worst_to_best([kappas[night.id] for night in nights], _EXAMPLE_NIGHTS)
    ]
