"""Report sections on agreement and calibration, from the content of metrics.json."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sleepnet.core import stage_set
from sleepnet.evaluation.results import Summary
from sleepnet.metrics.agreement import ratio
from sleepnet.report.numbers import counted, number, with_interval
from sleepnet.report.page import Page, new_figure
from sleepnet.report.style import BLUE, GRID, INK, MUTED, tidy

METRIC_TITLES = {
    "kappa": "Cohen's κ",
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "macro_f1": "Macro-F1",
}


def add_agreement(page: Page, summary: Summary) -> None:
    pooled, calibration = summary["pooled"], summary["calibration"]
    page.heading("Agreement")
    levels = {len(summary["stages"]): pooled, **summary["merged"]}
    page.table(
        ["Stages", *METRIC_TITLES.values()],
        [
            [", ".join(stage_set(int(n)).names)]
            + [with_interval(level[key], level["intervals"][key]) for key in METRIC_TITLES]
            for n, level in levels.items()
        ],
    )
    page.text(
        f"Pooled over {counted(pooled['epochs'], 'epoch')}. {interval_note(summary['subjects'])} "
        f"Lin's CCC of the stage numbers is {number(pooled['ccc'])}."
    )
    figure = new_figure(10, 3.9)
    left, right = figure.subplots(1, 2)
    _confusion(left, pooled["confusion"], summary["stages"])
    caption = "Confusion matrix: each cell's share of its scored stage, and its epochs."
    if calibration:
        _reliability(right, calibration)
        caption += " Reliability: on the diagonal, a confidence is the share of epochs found right."
    else:
        right.set_axis_off()
    page.figure(figure, caption)
    page.table(
        ["Stage", "Epochs", "Sensitivity", "Specificity", "PPV", "F1"],
        [[name, *values.values()] for name, values in pooled["per_stage"].items()],
    )


def interval_note(subjects: int) -> str:
    if subjects < 2:
        return "Intervals need at least two subjects."
    note = f"Brackets hold 95% bootstrap intervals over {subjects} subjects"
    return note + ("." if subjects >= 10 else "; with so few, they are too narrow.")


def _confusion(axes: Axes, confusion: Sequence[Sequence[int]], names: Sequence[str]) -> None:
    counts = np.array(confusion)
    shares = np.nan_to_num(ratio(counts, counts.sum(axis=1, keepdims=True)))
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.55 else INK if count else MUTED
        text = f"{shares[row, column]:.0%}\n{count:,}" if count else "0"
        axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=9)
    axes.set_xticks(range(len(names)), names)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Predicted", ylabel="Scored")
    axes.set_title("Confusion matrix", loc="left", fontsize=11)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def _reliability(axes: Axes, calibration: Mapping[str, Any]) -> None:
    epochs = np.array(calibration["epochs"])
    confidence, accuracy = (np.array(calibration[k], float) for k in ("confidence", "accuracy"))
    width = 1 / len(epochs)
    centres = (np.arange(len(epochs)) + 0.5) * width
    axes.bar(centres, epochs / epochs.sum(), width * 0.9, color=GRID, label="share of epochs")
    axes.plot([0, 1], [0, 1], color=MUTED, linestyle="--", linewidth=1)
    filled = epochs > 0
    axes.plot(confidence[filled], accuracy[filled], "o-", color=BLUE, label="share right")
    axes.set(xlim=(0, 1.02), ylim=(0, 1.02), xlabel="Confidence", ylabel="Share")
    title = f"Reliability: calibration error {calibration['error']:.3f}"
    axes.set_title(title, loc="left", fontsize=11)
    axes.legend(frameon=False, fontsize=9, loc="upper left")
    tidy(axes)
