"""The report section that compares sleep measures over nights."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sleepnet.evaluation.results import Summary
from sleepnet.metrics.agreement import Floats, finite_pairs
from sleepnet.metrics.sleep import measure_title
from sleepnet.report.numbers import number, p_value, span, unbroken, with_interval
from sleepnet.report.page import Page, new_figure
from sleepnet.report.style import BLUE, MUTED, ORANGE, tidy

_MIN_NIGHTS_TO_PLOT = 3
_MEASURES_PER_FIGURE = 5


def add_measures(page: Page, sides: Mapping[str, Mapping[str, float | None]]) -> None:
    """A table of sleep measures with one column per side."""
    keys = next(iter(sides.values()))
    rows = [
        [measure_title(key), *(number(side[key], 1) for side in sides.values())] for key in keys
    ]
    page.table(["Measure", *sides], rows)


def add_measure_comparison(page: Page, summary: Summary) -> None:
    nights = [row["sleep_measures"] for row in summary["nights"] if row["sleep_measures"]]
    if not nights:
        return
    page.heading("Sleep measures")
    page.text(
        "Both sides are measured on the epochs that both score, from lights-off to lights-on. "
        "Where those are not marked, the first and last such epoch stand for them. "
        "Differences are predicted minus scored."
    )
    if len(nights) == 1:
        add_measures(page, {"Scored": nights[0]["reference"], "Predicted": nights[0]["predicted"]})
        page.text(f"Deming and Bland-Altman plots need {_MIN_NIGHTS_TO_PLOT} nights or more.")
        return
    compared = summary["sleep_measures"]
    header = ["Measure", "Nights", "Scored", "Predicted", "Bias", "Limits of agreement"]
    page.table(
        [*header, "p", "Slope", "r", "CCC"], [_row(key, stats) for key, stats in compared.items()]
    )
    page.text(
        "p: paired permutation test of no bias, over subjects, not corrected for the number of "
        "measures. Slope: Deming regression. r: Pearson's. CCC: Lin's concordance."
    )
    keys = [key for key, stats in compared.items() if stats["nights"] >= _MIN_NIGHTS_TO_PLOT]
    for first in range(0, len(keys), _MEASURES_PER_FIGURE):
        page.figure(
            _figure(keys[first : first + _MEASURES_PER_FIGURE], nights, compared),
            "A dot is a night. Above: the Deming line, with equality dashed. Below: "
            "Bland-Altman, with the bias, its interval shaded, and the limits of agreement dotted.",
        )


def _row(key: str, stats: Mapping[str, Any]) -> list[Any]:
    return [
        measure_title(key),
        stats["nights"],
        number(stats["reference_mean"], 1),
        number(stats["predicted_mean"], 1),
        unbroken(with_interval(stats["bias"], stats["bias_interval"], 1)),
        unbroken(span(stats["limits_of_agreement"], 1)),
        p_value(stats["p"]),
        *(number(stats[name], 2) for name in ("deming_slope", "pearson_r", "ccc")),
    ]


def _figure(
    keys: Sequence[str], nights: Sequence[Mapping[str, Any]], compared: Mapping[str, Any]
) -> Figure:
    figure = new_figure(10, 4.1)
    grid = figure.subplots(2, _MEASURES_PER_FIGURE)
    for axes in grid[:, len(keys) :].flat:
        axes.set_axis_off()
    for key, above, below in zip(keys, *grid, strict=False):
        x, y = finite_pairs(
            *([n[side][key] for n in nights] for side in ("reference", "predicted"))
        )
        _deming(above, x, y, compared[key])
        _bland_altman(below, x, y, compared[key])
        title = textwrap.fill(measure_title(key), 24)
        above.set_title(title, fontsize=9)
    grid[0, 0].set_ylabel("Predicted", fontsize=9)
    grid[1, 0].set_ylabel("Difference", fontsize=9)
    return figure


def _deming(axes: Axes, x: Floats, y: Floats, stats: Mapping[str, Any]) -> None:
    low, high = min(x.min(), y.min()), max(x.max(), y.max())
    margin = 0.08 * (high - low) or 1.0
    limits = (low - margin, high + margin)
    axes.plot(limits, limits, color=MUTED, linestyle="--", linewidth=0.8)
    if stats["deming_slope"] is not None:
        line = [stats["deming_intercept"] + stats["deming_slope"] * end for end in limits]
        axes.plot(limits, line, color=ORANGE, linewidth=1.2)
    axes.scatter(x, y, s=14, color=BLUE, alpha=0.7, linewidths=0, zorder=3)
    axes.set(xlim=limits, ylim=limits)
    axes.set_xlabel("Scored", fontsize=9)
    tidy(axes)


def _bland_altman(axes: Axes, x: Floats, y: Floats, stats: Mapping[str, Any]) -> None:
    axes.axhline(0, color=MUTED, linestyle="--", linewidth=0.8)
    axes.axhline(stats["bias"], color=ORANGE, linewidth=1.2)
    if stats["bias_interval"][0] is not None:
        axes.axhspan(*stats["bias_interval"], color=ORANGE, alpha=0.15, linewidth=0)
    for limit in stats["limits_of_agreement"]:
        axes.axhline(limit, color=ORANGE, linestyle=":", linewidth=1)
    axes.scatter((x + y) / 2, y - x, s=14, color=BLUE, alpha=0.7, linewidths=0, zorder=3)
    axes.set_xlabel("Mean of both", fontsize=9)
    tidy(axes)
