"""Training one model on a corpus."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sleepnet.api.config import compose, config_text, nights_from, save_config, writes_results
from sleepnet.api.tracking import tracked
from sleepnet.api.train_report import training_page
from sleepnet.core import Hypnogram, Table
from sleepnet.data.batches.identity import night_digest
from sleepnet.data.night import Night
from sleepnet.evaluation.reports.evaluation import CAVEATS
from sleepnet.evaluation.reports.terminal import headline
from sleepnet.evaluation.results import night_table, on_blocks, summarise, without_sleep_measures
from sleepnet.io.progress import track
from sleepnet.report.night_figure import night_figure
from sleepnet.report.page import Page
from sleepnet.report.result import Files, Result, write_files
from sleepnet.stagers.base import Stager
from sleepnet.stagers.loading import build_stager, pretraining_notice

_CUT_SHORT = "A time limit stopped training before its end. With the same `out`, it goes on."


@dataclass(frozen=True, eq=False)
class Training(Result):
    """What `train` returns.

    Attributes
    ----------
    model : Stager
        The trained model, which `sleepnet.predict` takes.
    metrics : dict
        The content of metrics.json, measured on the scored epochs of `nights`.
    nights : list of Night
        The validation nights; for a model that has none, the training nights.
    predictions : list of Hypnogram
        The model's stages for each of them.
    config : dict
        Every setting of the run.

    Notes
    -----
    `table()` has a row per night, and `table("passes")` one per pass over the data.

    Examples
    --------
    >>> import sleepnet
    >>> result = sleepnet.train("data.subjects=2", "data.nights=1", "data.hours=0.5", "model=rules")
    >>> result.summary()["measured_on"]
    'training_epochs'
    """

    model: Stager
    metrics: dict[str, Any]
    nights: list[Night]
    predictions: list[Hypnogram]
    config: Mapping[str, Any]

    @property
    def notices(self) -> list[str]:
        return [CAVEATS[self.metrics["measured_on"]], *self.metrics.get("notices", ())]

    def summary(self) -> dict[str, Any]:
        """The pooled figures, what they were measured on, and the model's size and origin."""
        return {key: self.metrics[key] for key in ("pooled", "measured_on", "simulated", "model")}

    def plot(self) -> Figure:
        """The first night: spectrogram, validation labels and predicted stages."""
        return night_figure(self.nights[0], self.predictions[0], self.nights[0].hypnogram)

    def report(self) -> Page:
        return training_page(self.model, self.metrics, self.nights, self.predictions)

    def save(self, out: str | Path) -> Path:
        """Write model/, config.yaml, report.html and metrics.json; return the first."""
        folder = _save_model(self.model, self.config, Path(out))
        write_files(out, self._files())
        return folder

    def _headline(self) -> str:
        return headline(self.metrics)

    def _tables(self) -> dict[str, Table]:
        rows = {"nights": night_table(self.metrics), "passes": self.metrics["history"]}
        return {name: Table.from_records(records) for name, records in rows.items()}

    def _files(self) -> Files:
        # metrics.json comes last: while it is there, the other files belong to it.
        return {
            "config.yaml": config_text(self.config),
            "report.html": self.report().html(),
            "metrics.json": self.metrics,
        }

    def __str__(self) -> str:
        return "\n".join([self._headline(), *self.notices])


def train(*overrides: str, **options: Any) -> Training:
    """Train a model on a corpus, as `sleepnet train` does.

    Parameters
    ----------
    *overrides : str
        Settings as on the command line: "data=manifest", "data.path=nights.csv". Without `data`
        the corpus is simulated.
    **options
        The same settings as Python values, such as `seed=1` or `trainer={"lr": 1e-3}`, and:

        out : str or Path
            The folder for the model, checkpoints and report. A second call goes on from the last
            checkpoint there. Without it nothing is written.
        config, config_dir : str or Path
            A YAML file of settings, such as a run's config.yaml; a folder of one's own groups.
        frontend, encoder, head : str, dict, nn.Module or its class
            A part of the network. An instance is copied, and the copy is trained.
        callbacks : list of pytorch_lightning.Callback
        loss : callable
            Of (epochs, classes) logits and (epochs,) classes.
        optimizer, scheduler : callable
            Makes the one from the parameters, and the other from the optimiser.

    Returns
    -------
    Training
        The model, and its agreement with the validation labels.

    Examples
    --------
    >>> import sleepnet
    >>> corpus = ["data.subjects=2", "data.nights=1", "data.hours=0.5"]
    >>> result = sleepnet.train(*corpus, trainer={"max_epochs": 2, "steps_per_epoch": 2})
    >>> [row["pass"] for row in result.table("passes")]
    [1, 2]
    >>> result.model.save("model").name
    'model'
    """
    config = compose("train", overrides, options)
    stager = build_stager(config)
    nights = nights_from(config, stager.preprocessing)
    workdir = Path(config["out"]) if config["out"] else None
    out = workdir if writes_results(config) else None
    # An earlier model keeps its own settings beside it until the new one takes its place.
    if out is not None and not (out / "model").exists():
        save_config(config, out / "config.yaml")
    with tracked(config, "train", data=map(night_digest, nights)) as run:
        started = time.perf_counter()
        stager.fit(nights, workdir)
        seconds = time.perf_counter() - started
        if out is not None:
            _save_model(stager, config, out)
        result = _judged(stager, nights, config, seconds)
        if out is not None:
            (out / "checkpoints").mkdir(exist_ok=True)
            write_files(out, result._files())
        on_training = result.metrics["measured_on"] == "training_epochs"
        run.log_result(result.metrics, "training" if on_training else "validation")
        run.log_model(stager)
    return result


def _save_model(stager: Stager, config: Mapping[str, Any], out: Path) -> Path:
    for stale in ("metrics.json", "report.html"):
        (out / stale).unlink(missing_ok=True)
    folder = stager.save(out / "model")
    save_config(config, out / "config.yaml")
    return folder


def _judged(
    stager: Stager, nights: list[Night], config: Mapping[str, Any], seconds: float
) -> Training:
    measured_on, judged = _nights_to_judge(stager, nights)
    predictions = [stager.predict(night) for night in track(judged, "Staging nights")]
    notices = [pretraining_notice(stager), stager.cut_short and _CUT_SHORT]
    metrics = summarise(judged, predictions) | {
        "measured_on": measured_on,
        "model": {
            "name": type(stager).__name__,
            "parameters": stager.n_parameters,
            "fit_seconds": seconds,
            "pretrained": stager.pretrained,
            "cut_short": stager.cut_short,
        },
        "history": list(stager.history),
        "notices": [notice for notice in notices if notice],
    }
    if on_blocks(metrics):
        metrics = without_sleep_measures(metrics)
    return Training(stager, metrics, judged, predictions, config)


def _nights_to_judge(stager: Stager, nights: list[Night]) -> tuple[str, list[Night]]:
    labelled = [night for night in nights if night.hypnogram.scored.any()]
    training, validation = stager.split(labelled)
    if validation:
        apart = {n.subject for n in training}.isdisjoint(n.subject for n in validation)
        return ("validation_subjects" if apart else "validation_blocks"), validation
    return "training_epochs", labelled
