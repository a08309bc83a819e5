"""Training a network on simulated people alone, as the built-in model was."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sleepnet.api.config import compose, config_text
from sleepnet.core import Table
from sleepnet.report.page import Page, new_figure
from sleepnet.report.result import Files, Result, write_files
from sleepnet.stagers.base import Stager
from sleepnet.stagers.loading import build_stager
from sleepnet.stagers.pretraining import Budget, pretrain_network

_NOT_MEASURED = (
    "This model saw simulated people alone, and its loss says nothing of real ones. Measure it on "
    "scored recordings with `sleepnet evaluate`."
)


@dataclass(frozen=True, eq=False)
class Pretraining(Result):
    """What `pretrain` returns.

    Attributes
    ----------
    model : Stager
        The network, which `predict`, `adapt` and `init=` take.
    config : dict
        Every setting of the run.
    seconds : float
        How long this start of the run took.

    Notes
    -----
    `table()` has the mean loss of each stretch of steps.
    """

    model: Stager
    config: Mapping[str, Any]
    seconds: float

    @property
    def notices(self) -> list[str]:
        return [_NOT_MEASURED]

    def summary(self) -> dict[str, Any]:
        """Steps, people, the last loss, the model's size and the time taken."""
        sizes = {"epochs": self.model.trained_on["epochs"], "parameters": self.model.n_parameters}
        return {**self.model.history[-1], **sizes, "seconds": self.seconds}

    def plot(self) -> Figure:
        """The loss over the steps."""
        figure, rows = new_figure(height=2.6), self.model.history
        axes = figure.add_subplot()
        axes.plot([row["step"] for row in rows], [row["loss"] for row in rows], ".-")
        axes.set(xlabel="Step", ylabel="Loss", ylim=(0, None))
        return figure

    def report(self) -> Page:
        page = Page("Pretraining")
        page.notice(_NOT_MEASURED)
        page.text(f"{self._headline()}.")
        page.figure(self.plot(), "The loss includes that of each epoch without its neighbours.")
        return page

    def save(self, out: str | Path) -> Path:
        """Write model/, config.yaml, report.html and metrics.json; return the first."""
        folder = self.model.save(Path(out) / "model")
        write_files(out, self._files())
        return folder

    def _headline(self) -> str:
        return "{parameters:,} parameters, {step:,} steps on {people:,} simulated people".format(
            **self.summary()
        )

    def _tables(self) -> dict[str, Table]:
        return {"steps": Table.from_records(self.model.history)}

    def _files(self) -> Files:
        return {
            "config.yaml": config_text(self.config),
            "report.html": self.report().html(),
            "metrics.json": {**self.summary(), "history": self.model.history},
        }

    def __str__(self) -> str:
        return "\n".join([self._headline(), *self.notices])


def pretrain(*overrides: str, **options: Any) -> Pretraining:
    """Train a network on simulated people, as `sleepnet pretrain` does.

    Without settings this rebuilds the built-in model.

    Parameters
    ----------
    *overrides : str
        Settings as on the command line: "head=tcn", "pretraining.steps=2000".
    **options
        The same settings as Python values, as `train` takes them. With `out`, the model is
        written to that folder, and a second call goes on where the first was stopped.

    Returns
    -------
    Pretraining
        The model and its loss.

    References
    ----------
    Billot et al. (2023), SynthSeg, Medical Image Analysis 86, for the idea.

    Examples
    --------
    >>> import sleepnet
    >>> result = sleepnet.pretrain(pretraining={"steps": 2, "people": 2, "workers": 0})
    >>> result.summary()["people"]
    2
    """
    config = compose("pretrain", overrides, options)
    budget = Budget(**config["pretraining"])
    stager = build_stager(config).as_network("Only a network can be pretrained. Use model=network.")
    workdir, started = Path(config["out"]) if config["out"] else None, time.perf_counter()
    pretrain_network(stager, budget, stager.schedule.device(), workdir)
    result = Pretraining(stager, config, time.perf_counter() - started)
    if workdir is not None:
        result.save(workdir)
    return result
