"""The report section on agreement against the share of a night that was labelled."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sleepnet.report.numbers import number, with_interval
from sleepnet.report.page import Page, new_figure
from sleepnet.report.style import BLUE, GRID, ORANGE, tidy

_CHOICES = {"even": ("evenly spaced", BLUE), "active": ("actively chosen", ORANGE)}


def add_label_curve(page: Page, curve: Sequence[Mapping[str, Any]]) -> None:
    page.heading("Agreement against the share labelled")
    figure = new_figure(10, 3.6)
    axes = figure.subplots()
    for choice, (label, colour) in _CHOICES.items():
        points = [point for point in curve if point["choice"] == choice]
        shares = [100 * point["share"] for point in points]
        kappas = np.array([point["mean_kappa"] for point in points], float)
        low, high = np.array([point["mean_kappa_interval"] for point in points], float).T
        axes.fill_between(shares, low, high, color=colour, alpha=0.12, linewidth=0)
        axes.plot(shares, kappas, "o-", color=colour, label=label)
    axes.set(xscale="log", xlabel="Share of scored epochs shown", ylabel="Mean κ per night")
    axes.set_xticks(shares, [f"{share:g}%" for share in shares])
    axes.minorticks_off()
    axes.grid(color=GRID)
    axes.legend(frameon=False, loc="lower right")
    tidy(axes)
    page.figure(figure, "Every point is tested on the same epochs. Bands: 95% over subjects.")
    page.table(
        ["Labels", "Share", "Labels per night", "Mean κ per night", "Pooled κ"],
        [
            [
                _CHOICES[point["choice"]][0],
                f"{100 * point['share']:g}%",
                number(point["labels_per_night"], 1),
                with_interval(point["mean_kappa"], point["mean_kappa_interval"]),
                point["pooled_kappa"],
            ]
            for point in curve
        ],
    )
