"""The Weights & Biases run of a command: its settings, final figures and model."""

import hashlib
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sleepnet.api.config import writes_results
from sleepnet.core import Table
from sleepnet.metrics.agreement import OVERALL
from sleepnet.stagers.base import Stager
from sleepnet.stagers.network.loggers import wandb_run
from sleepnet.stagers.network.schedule import result_settings
from sleepnet.stagers.objects import describe, settings_digest

# Paths and subjects' names can tell of the machine and of patients.
_KEPT_AT_HOME = ("out", "init", "path", "root", "cache", "test", "train", "validation", "logger")


@dataclass(frozen=True)
class Tracker:
    """Sends to a Weights & Biases `run`; without one, it does nothing."""

    run: Any
    settings: Mapping[str, Any]

    def log_figures(self, figures: Mapping[str, Any]) -> None:
        if self.run is not None:
            self.run.log({name: value for name, value in figures.items() if value is not None})

    def log_tables(self, **tables: Sequence[Mapping[str, Any]]) -> None:
        """Each is a dict per row."""
        if self.run is not None:
            import wandb

            columns = {name: Table.from_records(rows) for name, rows in tables.items() if rows}
            self.run.log(
                {k: wandb.Table(list(t), list(map(list, t.rows()))) for k, t in columns.items()}
            )

    def log_result(self, metrics: Mapping[str, Any], side: str = "test") -> None:
        """The pooled figures of a metrics.json; nothing that names a night."""
        pooled = metrics["pooled"]
        figures = {name: pooled[name] for name in OVERALL} | {"mean_kappa": metrics["mean_kappa"]}
        figures |= {f"f1_{name}": stage["f1"] for name, stage in pooled["per_stage"].items()}
        self.log_figures({f"{side}/{name}": value for name, value in figures.items()})
        names = metrics["stages"]
        rows = zip(names, pooled["confusion"], strict=True)
        self.log_tables(
            confusion=[{"scored": name, **dict(zip(names, row, strict=True))} for name, row in rows]
        )

    def log_model(self, model: Stager) -> None:
        """Only with logger.log_model=true."""
        if self.run is not None and self.settings.get("log_model"):
            with tempfile.TemporaryDirectory() as folder:
                saved = model.save(Path(folder) / "model")
                self.run.log_artifact(str(saved), name=f"model-{self.run.id}", type="model")


@contextmanager
def tracked(
    config: Mapping[str, Any], command: str, name: str = "", data: Iterable[str] = ()
) -> Iterator[Tracker]:
    """The run of one command, which its trainings log into as well.

    name: by default that of the output folder. data: digests of the nights.
    """
    settings = config["logger"]
    if settings["name"] != "wandb" or not writes_results(config):
        yield Tracker(None, settings)
        return
    out = Path(config["out"]) if config["out"] else None
    digest = settings_digest([command, result_settings(config), list(data)])
    name = name or (out.resolve().name if out else command)
    details = {"name": name, "job_type": command, "config": _shareable(describe(config))}
    with wandb_run(settings, out, digest, **details) as run:
        yield Tracker(run, settings)


def grouped(config: Mapping[str, Any]) -> dict[str, Any]:
    """`config` with a group for all runs of one benchmark or sweep, unless it names its own."""
    settings = config["logger"]
    if settings["name"] != "wandb" or settings.get("group"):
        return dict(config)
    out = Path(config["out"]).resolve() if config["out"] else Path("benchmark", uuid.uuid4().hex)
    name = out.name if config["out"] else "benchmark"
    group = f"{name}-{hashlib.sha256(bytes(out)).hexdigest()[:6]}"
    return {**config, "logger": {**settings, "group": group}}


def _shareable(value: Any, key: str = "") -> Any:
    if isinstance(value, Mapping):
        return {k: _shareable(item, k) for k, item in value.items() if k not in _KEPT_AT_HOME}
    if isinstance(value, list):
        return [_shareable(item, key) for item in value]
    is_path = isinstance(value, str) and ("/" in value or "\\" in value or key == "model")
    return "(a path)" if is_path else value
