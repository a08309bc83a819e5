"""Several models on the same splits, ranked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sleepnet.api.config import compose, is_writer, start_wandb
from sleepnet.api.evaluate import Config, run_evaluation
from sleepnet.api.model_lists import folder_names, split_entry, take_models
from sleepnet.core import SleepnetError, Table
from sleepnet.evaluation.leaderboard import COMPARISON_COLUMNS, Row, comparisons, leaderboard
from sleepnet.evaluation.reports.leaderboard import leaderboard_page, ranking_figure
from sleepnet.evaluation.reports.terminal import leaderboard_text
from sleepnet.evaluation.results import Summary
from sleepnet.io.progress import say
from sleepnet.report.numbers import number
from sleepnet.report.page import Page
from sleepnet.report.result import Files, Result
from sleepnet.stagers.loading import build_stager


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
        Models that failed.
    """

    metrics: Mapping[str, Summary]
    comparisons: list[Row]
    notices: Sequence[str] = ()

    @classmethod
    def of(cls, metrics: Mapping[str, Summary], notices: Sequence[str] = ()) -> "Benchmark":
        return cls(metrics, comparisons(metrics), notices)

    def summary(self) -> dict[str, Any]:
        """Each model's row of the leaderboard, by name."""
        return {row.pop("model"): row for row in self.table()}

    def plot(self) -> Figure:
        return ranking_figure(self.metrics, self.table())

    def report(self) -> Page:
        return leaderboard_page(self.metrics, self.table(), self.comparisons, self.notices)

    def _tables(self) -> dict[str, Table]:
        return {
            "leaderboard": Table.from_records(leaderboard(self.metrics, self.comparisons)),
            "comparisons": Table.from_rows(COMPARISON_COLUMNS, _values(self.comparisons)),
        }

    def _files(self) -> Files:
        tables = {f"{name}.csv": table for name, table in self._tables().items()}
        return {**tables, "report.html": self.report().html()}

    def _headline(self) -> str:
        return ", ".join(f"{row['model']} κ {number(row['mean_kappa'])}" for row in self.table())

    def __str__(self) -> str:
        return leaderboard_text(self.table())


def benchmark(*overrides: str, **options: Any) -> Benchmark:
    """Rank several models on the same splits, as `sleepnet benchmark` does.

    If a model fails, the others still run and are saved before the error is raised.

    Parameters
    ----------
    *overrides : str
        Settings for all models, as on the command line, such as "protocol=loso".
    **options
        Settings as Python values. `models` lists the entries: each a model's name, with
        overrides of its own after spaces, such as "network head=tcn". With `out`, results are
        kept in that folder, and a second call runs only what is missing.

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
    config = compose("benchmark", shared, options)
    entries = [str(entry) for entry in (config["models"] if named is None else named)]
    if not entries or len(set(entries)) < len(entries):
        raise SleepnetError("Name each model once, as in models=[network,forest].")
    if config["protocol"].get("model"):
        raise SleepnetError("A benchmark trains its models. Test a saved one with `evaluate`.")
    out = Path(config["out"]) if config["out"] else None
    configs = {
        entry: _entry_config(entry, shared, {**options, "out": out and out / folder}, config)
        for entry, folder in folder_names(entries).items()
    }
    metrics, failures = _evaluate_all(configs)
    if metrics:
        result = Benchmark.of(metrics, failures)
        if is_writer():
            if out is not None:
                result.save(out)
            _log_to_wandb(result, config)
    if failures:
        raise SleepnetError("\n".join(failures))
    return result


def _entry_config(
    entry: str, shared: Sequence[str], options: Mapping[str, Any], whole: Config
) -> Config:
    """Composed and built before anything trains, so that a typo in the last entry costs nothing."""
    own = split_entry(entry)
    keys = {_key(override) for override in own}
    if any(key.partition(".")[0] in ("protocol", "out") for key in keys):
        raise SleepnetError(
            f"'{entry}': a benchmark trains every model on the same splits, so an entry cannot "
            "have its own protocol or out. Give those outside the list."
        )
    kept = [override for override in shared if _key(override) not in {*keys, "out"}]
    config = compose("evaluate", [*kept, *own], {k: v for k, v in options.items() if k not in keys})
    config["protocol"] = whole["protocol"]  # whatever the entry's seed or experiment
    build_stager(config)
    return config


def _key(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def _evaluate_all(configs: Mapping[str, Config]) -> tuple[dict[str, Summary], list[str]]:
    metrics = {}
    failed: dict[str, list[str]] = {}
    for place, (entry, config) in enumerate(configs.items(), start=1):
        say(f"Model {place} of {len(configs)}: {entry}")
        try:
            metrics[entry] = run_evaluation(config, name=entry).metrics
        except SleepnetError as error:
            failed.setdefault(str(error), []).append(entry)
    return metrics, [f"{', '.join(entries)} failed: {cause}" for cause, entries in failed.items()]


def _values(rows: Sequence[Row]) -> list[list[Any]]:
    return [list(row.values()) for row in rows]


def _log_to_wandb(result: Benchmark, config: Config) -> None:
    run = start_wandb(config)
    if run is None:
        return
    import wandb

    rows = result.table()
    tables = {
        "leaderboard": wandb.Table(list(rows[0]), _values(rows)),
        "comparisons": wandb.Table(list(COMPARISON_COLUMNS), _values(result.comparisons)),
    }
    run.log({**tables, **{f"mean_kappa/{row['model']}": row["mean_kappa"] for row in rows}})
    run.finish()
