"""The report section on several scorers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sleepnet.core import stage_set
from sleepnet.evaluation.reports.agreement import METRIC_TITLES, interval_note
from sleepnet.evaluation.scorers import PREDICTED, ScoredNight, rated_sides
from sleepnet.metrics.consensus import FIGURES, on_one_grid
from sleepnet.report.numbers import number, unbroken, with_interval
from sleepnet.report.page import Page, literal, new_figure
from sleepnet.report.style import BLUE, INK, ORANGE, STAGE_COLOURS, tidy

_TITLES = {"weighted_f1": "Weighted F1", **METRIC_TITLES}
_NIGHTS_DRAWN = 3


def add_scorers(page: Page, summary: Mapping[str, Any], nights: Sequence[ScoredNight]) -> None:
    page.heading("Scorers")
    page.table(
        ["Scorer", *(_TITLES[key] for key in FIGURES)],
        [
            [title, *(unbroken(with_interval(side[k], side["intervals"][k])) for k in FIGURES)]
            for title, side in rated_sides(summary)
        ],
    )
    model = "The prediction is held against all scorers but the night's least reliable. "
    page.text(
        "Means over nights, on the epochs that everyone scored. Each scorer is held against the "
        f"consensus of the others. {model if summary['predicted'] else ''}Weighted F1 counts an "
        "epoch by the share of votes behind its consensus, as in Guillot et al. (2020). "
        + interval_note(len(nights))
    )
    if len(nights) > 1:
        page.figure(scorers_figure(summary), "A dot is a night, and a bar the mean over nights.")
    means = np.array([row["mean"]["kappa"] for row in summary["nights"]], dtype=float)
    order = np.argsort(np.nan_to_num(means, nan=-1), kind="stable")
    for index in dict.fromkeys(order[np.linspace(0, len(order) - 1, _NIGHTS_DRAWN).astype(int)]):
        kappa = number(summary["nights"][index]["mean"]["kappa"])
        page.figure(stages_figure(nights[index]), f"{nights[index].id}: scorers' mean κ {kappa}.")


def scorers_figure(summary: Mapping[str, Any]) -> Figure:
    """Each scorer's weighted F1 on each night."""
    by_night = [rated_sides(row) for row in summary["nights"]]
    titles = [title for title, _ in by_night[0]]
    figure = new_figure(10, 0.9 + 0.35 * len(titles))
    axes = figure.subplots()
    for level, (title, means) in enumerate(rated_sides(summary)[: len(titles)]):
        values = np.array([sides[level][1]["weighted_f1"] for sides in by_night], dtype=float)
        colour = ORANGE if title == PREDICTED else BLUE
        axes.scatter(values, [level] * len(values), s=22, color=colour, alpha=0.45, linewidths=0)
        if means["weighted_f1"] is not None:
            axes.vlines(means["weighted_f1"], level - 0.3, level + 0.3, color=INK)
    axes.set_yticks(range(len(titles)), map(literal, titles))
    axes.set(xlabel="Weighted F1 against the others' consensus", ylim=(len(titles) - 0.5, -0.5))
    tidy(axes)
    return figure


def stages_figure(night: ScoredNight) -> Figure:
    """A band of stages per scorer, so that disagreement shows as a break in the colours."""
    sides = [*night.scorings.items(), ("consensus", night.consensus)]
    sides += [] if night.predicted is None else [(PREDICTED, night.predicted)]
    bands = on_one_grid([hypnogram for _, hypnogram in sides])
    names = stage_set(bands[0].n_stages).names
    figure = new_figure(10, 0.9 + 0.3 * len(sides))
    axes = figure.subplots()
    axes.imshow(
        np.ma.masked_less([band.classes for band in bands], 0),
        cmap=ListedColormap([STAGE_COLOURS[name] for name in names]),
        vmin=-0.5,
        vmax=len(names) - 0.5,
        aspect="auto",
        interpolation="nearest",
        extent=(0, bands[0].duration / 3600, len(sides) - 0.5, -0.5),
    )
    axes.hlines(np.arange(len(sides) - 1) + 0.5, *axes.get_xlim(), color="white", linewidth=2)
    axes.set_yticks(range(len(sides)), [literal(title) for title, _ in sides])
    axes.set_xlabel("Time from the start (hours)", fontsize=9)
    key = [Patch(color=STAGE_COLOURS[name], label=name) for name in names]
    figure.legend(handles=key, loc="outside right upper", frameon=False, fontsize=8)
    tidy(axes)
    return figure
