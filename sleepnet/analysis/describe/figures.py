"""The figures of the `describe` report."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sleepnet.analysis.describe.bouts import Bout
from sleepnet.analysis.describe.cycles import smooth_depth
from sleepnet.analysis.describe.diagrams import draw_graph, draw_rings
from sleepnet.analysis.describe.state_count import SCORES
from sleepnet.analysis.drawing import (
    SLEEP_WAKE,
    add_key,
    draw_points,
    draw_sample,
    draw_spectrogram,
    draw_strip,
    ordered_colours,
    stage_key,
    state_key,
)
from sleepnet.core import Table
from sleepnet.report.page import literal, new_figure
from sleepnet.report.style import BLUE, GRID, INK, MUTED, ORANGE, RED, tidy

if TYPE_CHECKING:
    from sleepnet.analysis.describe.result import DescribeResult


def overview_figure(result: DescribeResult) -> Figure:
    figure = new_figure(10, 4)
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[7, 1, 1])
    seconds, colours = result.window_seconds, ordered_colours(result.n_states)
    states = np.full(len(result.labels), -1)
    for bout in result.bouts:
        states[bout.windows] = bout.states
    draw_spectrogram(top, result.spectrum, seconds)
    key, labels, name = SLEEP_WAKE, result.labels, "sleep"
    if result.stages is not None:
        key, labels, name = stage_key(result.stages.n_stages), result.stages.classes, "stages"
    draw_strip(middle, labels, list(key.values()), seconds, name)
    draw_strip(bottom, states, colours, seconds, "states")
    bottom.set_xlabel("hours from the start")
    add_key(top, key | state_key(result.n_states))
    return figure


def embedding_figure(result: DescribeResult, number: int) -> Figure:
    """A bout's windows coloured by state and by any scored stage, and its states by cycle."""
    bout, stages, key = result.bouts[number - 1], result.stages, state_key(result.n_states)
    views = {"states": (bout.states, key)}
    if stages is not None:
        views["scored stages"] = (stages.classes[bout.windows], stage_key(stages.n_stages))
    cycles = [bout.states[start:stop] for start, stop in pairwise(bout.cycles.peaks)]
    count = len(views) + bool(cycles)
    figure = new_figure(10 if count == 3 else 7, 3.5)
    for place, (title, (labels, colours)) in enumerate(views.items(), 1):
        axes = figure.add_subplot(1, count, place)
        draw_points(axes, bout.plane, labels, list(colours.values()), title)
    if cycles:
        draw_rings(figure.add_subplot(1, count, count, polar=True), cycles, list(key.values()))
    add_key(axes, {name: c for _, colours in views.values() for name, c in colours.items()})
    return figure


def power_figure(result: DescribeResult) -> Figure:
    visits, figure = result.tables["state_visits"], new_figure(10, 2.8)
    bands, states = list(visits)[4:], np.array(visits["state"])
    for axes, band in zip(figure.subplots(1, len(bands), sharey=True), bands, strict=True):
        for state, colour in enumerate(ordered_colours(result.n_states)):
            draw_sample(axes, state, np.array(visits[band])[states == state], colour)
        axes.set(xticks=range(result.n_states), xlabel="state")
        axes.set_title(band, fontsize=10)
        tidy(axes)
    figure.axes[0].set_ylabel("power, from least to most")
    return figure


def bout_figure(result: DescribeResult, bout: Bout) -> Figure:
    figure = new_figure(10, 3)
    panels = figure.subplot_mosaic("DC;SC", width_ratios=[3, 1], height_ratios=[6, 1])
    seconds, cycles = result.window_seconds, bout.cycles
    hours = (np.arange(bout.windows.start, bout.windows.stop) + 0.5) * seconds / 3600
    smooth, depth, lags = smooth_depth(cycles.depth, seconds), panels["D"], panels["C"]
    depth.plot(hours, cycles.depth, color=GRID, linewidth=0.6)
    depth.plot(hours, smooth, color=INK, linewidth=1.2)
    depth.plot(hours[cycles.peaks], smooth[cycles.peaks], "o", color=RED)
    unit = " (dB)" if result.plan.recipe.logarithmic else ""
    depth.set_ylabel(f"delta/beta{unit}\n{literal(result.channels[cycles.channel])}")
    depth.sharex(panels["S"])
    depth.tick_params(labelbottom=False)
    colours = ordered_colours(result.n_states)
    draw_strip(panels["S"], bout.states, colours, seconds, "states", bout.windows.start * seconds)
    panels["S"].set_xlabel("hours from the start")
    lags.axhline(0, color=MUTED, linewidth=0.6)
    lags.plot(np.arange(len(cycles.correlation)) * seconds / 60, cycles.correlation, color=BLUE)
    if not np.isnan(cycles.by_channel[cycles.channel]):
        lags.axvline(cycles.by_channel[cycles.channel] / 60, color=RED, linewidth=1)
    lags.set(xlabel="lag (min)", ylabel="autocorrelation")
    tidy(depth)
    tidy(lags)
    return figure


def scores_figure(result: DescribeResult) -> Figure:
    figure = new_figure(10, 2.6)
    for axes, score in zip(figure.subplots(1, len(SCORES)), SCORES, strict=True):
        for algorithm in result.bouts[0].scores:
            curve = np.mean([bout.scores[algorithm][score] for bout in result.bouts], axis=0)
            label = algorithm if score == SCORES[0] else None
            axes.plot(np.arange(1, len(curve) + 1), curve, ".-", linewidth=1, label=label)
        axes.axvline(result.n_states, color=GRID, linewidth=6, zorder=0)
        axes.set_title(score.replace("_", "-").title(), fontsize=10)
        axes.set_xlabel("states")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        tidy(axes)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def spectra_figure(result: DescribeResult) -> Figure:
    figure = new_figure(6.5, 3.2)
    axes, table = figure.subplots(), result.tables["state_spectra"]
    names, hertz = np.array(table["state"]), np.array(table["frequency"])
    power, low, high = (np.array(table[f"{c}_db"], dtype=float) for c in ("power", "low", "high"))
    colours = {str(state): c for state, c in enumerate(ordered_colours(result.n_states))}
    for name in dict.fromkeys(table["state"]):
        style = {"color": colours[name]} if name in colours else {"color": ORANGE, "ls": "--"}
        label = f"state {name}" if name in colours else name
        rows = names == name
        axes.plot(hertz[rows], power[rows], label=label, **style)
        axes.fill_between(hertz[rows], low[rows], high[rows], color=style["color"], alpha=0.2, lw=0)
    axes.set(xlabel="Hz", ylabel="power density (dB)")
    axes.legend(frameon=False, ncols=2)
    tidy(axes)
    return figure


def dynamics_figure(result: DescribeResult) -> Figure:
    figure = new_figure(10, 3.2)
    graph, left, right = figure.subplots(1, 3, width_ratios=[3, 2.4, 4])
    time = {row["state"]: row["share"] for row in result.table("state_summary")}
    moves = {(source, target): n for source, target, n in result.tables["transitions"].rows()}
    draw_graph(graph, [time.get(state, 0.0) for state in range(result.n_states)], moves)
    counts = np.full((result.n_states, result.n_states), np.nan)
    for source, target, count in zip(*result.tables["transitions"].values(), strict=True):
        counts[source, target] = count
        left.text(target, source, count, ha="center", va="center", fontsize=9)
    left.imshow(counts, cmap="Blues", vmin=0, vmax=2 * max(np.nanmax(counts), 1))
    states = range(result.n_states)
    left.set(xlabel="to state", ylabel="from state", xticks=states, yticks=states)
    phase, *shares = result.tables["cycle_phases"].values()
    if phase:
        right.stackplot(phase, shares, colors=ordered_colours(result.n_states))
    else:
        right.text(0.5, 0.5, "no complete cycle", ha="center", transform=right.transAxes)
    right.set(xlabel="phase, from one peak of depth to the next", ylabel="share")
    right.margins(0)
    return figure


def ratios_figure(ratios: Table, by: str | None) -> Figure:
    """A panel for each band, with the channels grouped by the column `by`."""
    bands = list(ratios)[3:]
    groups = np.array(ratios[by] if by else ["all"] * len(ratios["channel"]))
    names = [name for name in np.unique(groups) if name]
    figure = new_figure(10, 3)
    for axes, band in zip(figure.subplots(1, len(bands), sharey=True), bands, strict=True):
        decibels = 10 * np.log10(np.array(ratios[band], dtype=float))
        for place, name in enumerate(names):
            draw_sample(axes, place, decibels[groups == name], BLUE)
        axes.axhline(0, color=MUTED, linewidth=0.6)
        axes.set_xticks(range(len(names)), [literal(name[:20]) for name in names], rotation=60)
        axes.set_title(band, fontsize=10)
        axes.tick_params(labelbottom=bool(by))
        tidy(axes)
    figure.axes[0].set_ylabel("sleep over wake (dB)")
    return figure
