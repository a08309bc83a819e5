"""One model under one protocol."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import sleepnet
from sleepnet.api.config import compose, nights_from, save_config, writes_results
from sleepnet.api.tracking import tracked
from sleepnet.core import Hypnogram, Table, warn
from sleepnet.data.batches.identity import recording_digests
from sleepnet.data.cache.digests import source_digest
from sleepnet.data.corpora import find_nights
from sleepnet.data.night import Night
from sleepnet.evaluation.fingerprint import digest, settings_digest
from sleepnet.evaluation.folds import MakeStager
from sleepnet.evaluation.harness import Store, run_plan
from sleepnet.evaluation.plan import FoldPlan, make_plan, some_of
from sleepnet.evaluation.pretrained import Pretrained, SavedModel
from sleepnet.evaluation.protocols import cost_notice, find_protocol
from sleepnet.evaluation.receipt import Receipt
from sleepnet.evaluation.reports.evaluation import evaluation_page
from sleepnet.evaluation.reports.terminal import headline
from sleepnet.evaluation.results import Summary, night_table
from sleepnet.io.hypnograms import write_hypnogram
from sleepnet.report.night_figure import night_figure
from sleepnet.report.page import Page
from sleepnet.report.result import Files, Result, write_files
from sleepnet.stagers.base import BUILTIN, Stager
from sleepnet.stagers.loading import build_stager, load_model, pretraining_notice
from sleepnet.stagers.network.schedule import result_settings
from sleepnet.stagers.objects import describe

Config = Mapping[str, Any]
FOLDS_FOLDER = "folds"
_SHARED_FILES = ("config.yaml", "splits.json", "report.html", "metrics.json")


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
        shared = partial(save_config, self.config), self.splits, self.report().html(), self.metrics
        files: dict[str, Any] = {_stages_file(n): partial(_write_stages, n, p) for n, p in pairs}
        return files | dict(zip(_SHARED_FILES, shared, strict=True))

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
    make_stager = stager_factory(config)
    stager, sources = make_stager(), find_nights(config["data"])
    subjects = [source.subject for source in sources]
    if not isinstance(stager, Pretrained) and (cost := cost_notice(protocol, subjects)):
        warn(cost)
    nights = nights_from(config, stager.preprocessing, sources)
    plan = make_plan(nights, protocol)
    seen, notices = _earlier_training(stager, config, plan)
    plan = replace(plan, notices=[*plan.notices, *notices])
    model = {
        "name": name or _model_name(stager),
        "pretrained": stager.pretrained,
        "trained_here": not isinstance(stager, Pretrained),
        "seen_nights": seen,
    }
    store = receipt = known = None
    if config["out"]:
        out, job_stores = Path(config["out"]), [job / FOLDS_FOLDER for job in jobs]
        settings = _settings_digest(config, stager)
        store = Store(out / FOLDS_FOLDER, settings, writes_results(config), job_stores)
        receipt = _receipt(config, plan, store, model)
        known = _known_metrics(receipt, out)
    with tracked(config, "evaluate", name, [plan.data_digest]) as run:
        result = Evaluation(*run_plan(plan, make_stager, store, known), config)
        result.metrics["model"] |= model
        if store and store.writes and result.metrics is not known:
            result.save(config["out"])
            if receipt and not result.metrics["model"]["cut_short"]:
                receipt.write()
        run.log_result(result.metrics)
    return result


def _receipt(config: Config, plan: FoldPlan, store: Store, model: Mapping[str, Any]) -> Receipt:
    """A fold's file is named after its settings, split, signals and labels."""
    folds = store.result_files(plan)
    names = [*_SHARED_FILES, *(_stages_file(night) for night in plan.tested)]
    code = source_digest([Path(sleepnet.__file__).parent])
    inputs = [code, describe(config), model, plan.notices, plan.splits(), plan.data_digest, folds]
    files = [*folds, *(store.root.parent / name for name in names)]
    return Receipt(store.root.parent / ".written", digest(inputs), files)


def _known_metrics(receipt: Receipt, out: Path) -> Summary | None:
    """Computing and writing them again would take most of a large run's second start."""
    if receipt.holds():
        with suppress(OSError, ValueError):
            return dict(json.loads((out / "metrics.json").read_bytes()))
    return None


def stager_factory(config: Config) -> MakeStager:
    """What makes each fold's stager. A pretrained one is opened once."""
    if path := config["protocol"].get("model"):
        settings = {key: config[key] for key in ("trust", "trainer")}
        stager: Stager = SavedModel(path=path, refit=path == BUILTIN, **settings)
    else:
        stager = build_stager(config)
    return (lambda: stager) if isinstance(stager, Pretrained) else partial(build_stager, config)


def _model_name(stager: Stager) -> str:
    if isinstance(stager, SavedModel) and stager.name != BUILTIN:
        stager = stager.model
    if isinstance(stager, Pretrained):
        return stager.name
    return type(stager).__name__.removesuffix("Stager")


def _settings_digest(config: Config, stager: Stager) -> str:
    """The data and a file's folds count by their content, which each fold's name holds."""
    protocol = {**config["protocol"], "fold": None, "path": None}
    settings = result_settings({**config, "data": None, "protocol": protocol})
    return settings_digest({**settings, "starts_from": stager.pretrained})


def _earlier_training(
    stager: Stager, config: Config, plan: FoldPlan
) -> tuple[list[str], list[str]]:
    """The tested nights that a saved or starting model has seen, which no split can keep apart,
    and notices on its training."""
    if isinstance(stager, Pretrained):
        notices, path, trained_on = stager.notices_on(plan.tested), stager.name, stager.trained_on
    elif path := stager.pretrained or "":
        notices = [str(pretraining_notice(stager))]
        trained_on = (stager.start or load_model(path, trust=config["trust"])).trained_on
    else:
        return [], []
    learned = set(trained_on.get("recordings", ()))
    seen = [night.id for night in plan.tested if learned.intersection(recording_digests(night))]
    if seen:
        notices.append(
            f"The model {path} was trained on {some_of(seen)}, so these figures overstate its "
            "accuracy. Test it on other recordings."
        )
        warn(notices[-1])
    if trained_on.get("simulated") and path != BUILTIN:
        notices.append(f"The model {path} was trained on simulated data alone.")
    return seen, notices


def _stages_file(night: Night) -> str:
    return f"predictions/{night.id}.stages.csv"


def _write_stages(night: Night, predicted: Hypnogram, path: Path) -> None:
    columns = {**predicted.columns, "reference": np.array(night.hypnogram.labels)}
    write_hypnogram(replace(predicted, columns=columns), path, first_onset=night.offset)


def _remove_earlier(out: Path) -> None:
    """Only the predictions that an earlier evaluation lists; other files are the user's."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        earlier = json.loads((out / "metrics.json").read_text(encoding="utf-8"))
        listed = {f"{row['id']}.stages.csv" for row in earlier["nights"] if "fold" in row}
        (out / "metrics.json").unlink()
        for path in (out / "predictions").iterdir():
            if path.name in listed:
                path.unlink()
