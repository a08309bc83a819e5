"""The report of one training run."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from sleepnet.api.explain_report import add_filters
from sleepnet.core import Hypnogram
from sleepnet.data.night import Night
from sleepnet.evaluation.reports.evaluation import CAVEATS, evaluation_page
from sleepnet.report.page import Page, new_figure
from sleepnet.stagers.base import Stager


def training_page(
    stager: Stager,
    metrics: dict[str, Any],
    nights: Sequence[Night],
    predictions: Sequence[Hypnogram],
) -> Page:
    notices = [CAVEATS[metrics["measured_on"]]]
    page = evaluation_page(metrics, nights, predictions, title="Training", notices=notices)
    if stager.history:
        page.heading("The network")
        page.text(
            f"{stager.n_parameters:,} parameters, from {stager.trained_on['epochs']:,} scored "
            f"epochs in {stager.trained_on['nights']} nights."
        )
        page.figure(
            _loss_figure(metrics["history"]),
            "The training loss includes augmentation and each epoch's loss without context.",
        )
        add_filters(page, stager.as_network("Only a network learns in passes."))
    return page


def _loss_figure(history: Sequence[Mapping[str, float]]) -> Figure:
    figure = new_figure(height=2.6)
    axes = figure.subplots()
    for key, label in (("train_loss", "training"), ("val_loss", "validation")):
        rows = [row for row in history if key in row]
        axes.plot([row["pass"] for row in rows], [row[key] for row in rows], ".-", label=label)
    axes.set(xlabel="Pass", ylabel="Loss", ylim=(0, None))
    axes.legend(frameon=False)
    return figure
