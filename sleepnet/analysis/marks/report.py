"""The report of `score_marks`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from sleepnet.analysis.text import cells, title
from sleepnet.report.page import Page, literal, new_figure
from sleepnet.report.style import BLUE, INK, ORANGE, tidy

if TYPE_CHECKING:
    from sleepnet.analysis.marks.scoring import MarkScore


def score_page(score: MarkScore) -> Page:
    page = Page("Events against marks")
    page.text(score.rule())
    page.table(*cells(score.table()))
    page.figure(score_figure(score), "Each comparison of the table.")
    return page


def score_figure(score: MarkScore) -> Figure:
    rows = score.table()
    figure = new_figure(8, 1.2 + 0.5 * len(rows))
    axes, places = figure.subplots(), np.arange(len(rows))
    for shift, key, colour in ((-0.25, "sensitivity", BLUE), (0, "ppv", ORANGE), (0.25, "f1", INK)):
        axes.barh(places + shift, [row[key] for row in rows], 0.22, color=colour, label=title(key))
    axes.set_yticks(places, [literal(f"{r['compared']}\nagainst {r['reference']}") for r in rows])
    axes.set(xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    tidy(axes)
    return figure
