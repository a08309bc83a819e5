"""The report of `describe_cohort`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sleepnet.analysis.cohort.tables import BY_DEMOGRAPHICS, by_person, line_interval
from sleepnet.analysis.describe.diagrams import draw_graph, draw_rings
from sleepnet.analysis.drawing import add_key, add_table, draw_sample, state_key
from sleepnet.core import Table
from sleepnet.report.page import Page, literal, new_figure
from sleepnet.report.style import BLUE, INK, MUTED, tidy

if TYPE_CHECKING:
    from sleepnet.analysis.cohort.result import Cohort

_LABELS = {"cycle_minutes": "cycle (min)", "cyclic_channel_share": "share of cyclic channels"}
_MOST_SEQUENCES = 36  # all that four states have


def cohort_page(result: Cohort) -> Page:
    page, summary, tables = (
        Page("The structure of sleep in a cohort"),
        result.summary(),
        result.tables,
    )

    def add(name: str, text: str) -> None:
        if tables[name].rows():
            page.text(text)
            add_table(page, tables[name], f"cohort.{name}.csv")

    for notice in result.notices:
        page.notice(notice)
    minutes = {
        f"{kind} cycle (min)": summary[f"{kind}_cycle_minutes"] for kind in ("median", "modal")
    }
    page.headline({name: summary[name] for name in ("people", "recordings", "bouts")} | minutes)
    add("measures", "Each person counts once in a mean. Its 95% interval resamples people.")
    page.heading("Cycles")
    page.figure(cycles_figure(result), "Each bout's typical cycle, and the cycles in their order.")
    add("cycles", "Minutes from peak to peak.")
    if any(age is not None for age in tables["bouts"]["age"]) or any(tables["bouts"]["sex"]):
        page.heading("Age and sex")
        page.figure(_demographics_figure(result), "A dot is a person; bands are 95% intervals.")
        add("age", "Least-squares lines; slopes are per year.")
        add("sex", "Two-sample t-tests. No p-value here is corrected.")
    if tables["states"].rows():
        page.heading("States")
        page.figure(
            _states_figure(result),
            "Time in each state; the transitions, in % of all; and the commonest state along a "
            "cycle. A state's number is its rank in delta power within its own bout.",
        )
        add("states", "Shares of the time.")
        add("transitions", "Shares of a recording's transitions.")
    if tables["sequences"].rows():
        page.figure(_sequences_figure(result), "Series of three states. The dashed line is chance.")
    return page


def _draw_estimates(axes: Axes, places: Sequence[float], table: Table) -> None:
    mean, low, high = (np.array(table[name], dtype=float) for name in ("mean", "low", "high"))
    axes.vlines(places, low[: len(places)], high[: len(places)], color=INK, linewidth=1)
    axes.plot(places, mean[: len(places)], "o", color=INK, markersize=4)
    tidy(axes)


def cycles_figure(result: Cohort) -> Figure:
    figure, cycles = new_figure(10, 3), result.tables["cycles"]
    left, right = figure.subplots(1, 2)
    if density := result.cycle_density:
        left.plot(*density, color=BLUE)
        left.axvline(result.summary()["modal_cycle_minutes"], color=MUTED, linestyle="--")
    left.plot(result.cycle_minutes, np.zeros_like(result.cycle_minutes), "|", color=INK, ms=12)
    left.set(xlabel="a bout's typical cycle (min)", ylabel="density", xlim=(0, 210))
    tidy(left)
    _draw_estimates(right, cycles["cycle"], cycles)
    labels = [
        f"{n}\nn = {count}" for n, count in zip(cycles["cycle"], cycles["people"], strict=True)
    ]
    right.set_xticks(cycles["cycle"], labels)
    right.set(xlabel="cycle", ylabel="minutes from peak to peak")
    return figure


def _demographics_figure(result: Cohort) -> Figure:
    figure, lines = new_figure(10, 5), {row["measure"]: row for row in result.table("age")}
    rows = figure.subplots(len(BY_DEMOGRAPHICS), 2, sharey="row", width_ratios=[3, 1])
    for (left, right), measure in zip(rows, BY_DEMOGRAPHICS, strict=True):
        values, ages, sexes = by_person(result.tables["bouts"], measure)
        x, y = ages[np.isfinite(ages)], values[np.isfinite(ages)]
        left.scatter(x, y, 16, BLUE)
        if line := lines.get(measure):
            grid = np.linspace(x.min(), x.max(), 25)
            low, high = np.array([line_interval(x, y, age) for age in grid]).T
            left.fill_between(grid, low, high, color=BLUE, alpha=0.15, linewidth=0)
            left.plot(grid, line["intercept"] + line["slope"] * grid, color=BLUE)
        left.set(xlabel="age (years)", ylabel=_LABELS[measure])
        names = [sex for sex in np.unique(sexes) if sex]
        for place, sex in enumerate(names):
            draw_sample(right, place, values[sexes == sex], BLUE)
        right.set_xticks(range(len(names)), [literal(name[:20]) for name in names])
        tidy(left)
        tidy(right)
    return figure


def _states_figure(result: Cohort) -> Figure:
    figure, key, states = new_figure(10, 3.5), state_key(result.n_states), result.tables["states"]
    bars, colours = figure.add_subplot(1, 3, 1), list(key.values())
    bars.bar(states["state"], states["mean"], color=colours, alpha=0.8)
    _draw_estimates(bars, states["state"], states)
    bars.set(xticks=states["state"], xlabel="state", ylabel="share of the time")
    moves = {(r["from"], r["to"]): round(100 * r["mean"]) for r in result.table("transitions")}
    draw_graph(figure.add_subplot(1, 3, 2), states["mean"], moves)
    if phases := result.tables["cycle_phases"]["mean"]:
        commonest = np.reshape(phases, (-1, result.n_states)).argmax(axis=1)
        draw_rings(figure.add_subplot(1, 3, 3, polar=True), [commonest], colours)
    add_key(bars, key)
    return figure


def _sequences_figure(result: Cohort) -> Figure:
    figure, table = new_figure(10, 2.8), result.tables["sequences"]
    axes, rows = figure.subplots(), table.rows()
    names = ["-".join(map(str, row[:3])) for row in rows[:_MOST_SEQUENCES]]
    _draw_estimates(axes, range(len(names)), table)
    axes.axhline(1 / len(rows), color=MUTED, linestyle="--", linewidth=1)
    axes.set_xticks(range(len(names)), names, rotation=90)
    axes.set_ylabel("share of the series")
    return figure
