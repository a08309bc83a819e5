"""The report of one training run."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sleepnet.api.explain_report import add_filters
from sleepnet.core import Hypnogram
from sleepnet.data.night import Night
from sleepnet.evaluation.reports.evaluation import CAVEATS, evaluation_page
from sleepnet.report.numbers import counted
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
            f"epochs in {counted(stager.trained_on['nights'], 'night')}, "
            + (f"on top of {stager.pretrained}." if stager.pretrained else "trained from scratch.")
        )
        page.figure(
            _curves_figure(metrics["history"]),
            "The training loss includes augmentation and each epoch's loss without context.",
        )
        add_filters(page, stager.as_network("Only a network learns in passes."))
    return page


def _curves_figure(history: Sequence[Mapping[str, float]]) -> Figure:
    panels = {"Loss": {"train_loss": "training", "val_loss": "validation"}}
    if any("val_kappa" in row for row in history):
        panels["Validation agreement"] = {"val_kappa": "κ", "val_macro_f1": "macro-F1"}
    figure = new_figure(height=2.6)
    for place, (title, curves) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(1, len(panels), place)
        for key, label in curves.items():
            if rows := [row for row in history if key in row]:
                axes.plot([x["pass"] for x in rows], [x[key] for x in rows], ".-", label=label)
        axes.set(xlabel="Pass", ylabel=title, ylim=(0, None) if title == "Loss" else (None, 1))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.legend(frameon=False)
    return figure
