"""The figures of the `describe` report."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sleepnet.analysis.describe.bouts import Bout
from sleepnet.analysis.describe.cycles import smooth_depth
from sleepnet.analysis.describe.state_count import SCORES
from sleepnet.analysis.drawing import (
    SLEEP_WAKE,
    add_key,
    draw_spectrogram,
    draw_strip,
    ordered_colours,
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
    draw_strip(middle, result.labels, list(SLEEP_WAKE.values()), seconds, "sleep")
    draw_strip(bottom, states, colours, seconds, "states")
    bottom.set_xlabel("hours from the start")
    add_key(top, SLEEP_WAKE | {f"state {state}": c for state, c in enumerate(colours)})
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
    names, hertz, power = (np.array(column) for column in table.values())
    colours = {str(state): c for state, c in enumerate(ordered_colours(result.n_states))}
    for name in dict.fromkeys(table["state"]):
        style = {"color": colours[name]} if name in colours else {"color": ORANGE, "ls": "--"}
        label = f"state {name}" if name in colours else name
        axes.plot(hertz[names == name], power[names == name], label=label, **style)
    axes.set(xlabel="Hz", ylabel="power density (dB)")
    axes.legend(frameon=False, ncols=2)
    tidy(axes)
    return figure


def dynamics_figure(result: DescribeResult) -> Figure:
    figure = new_figure(10, 3.2)
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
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
    right.set(xlabel="phase of the cycle, from one peak of depth to the next", ylabel="share")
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
            values = decibels[groups == name]
            jitter = (np.arange(len(values)) * 0.618 + 0.5) % 1 * 0.5 - 0.25
            axes.scatter(place + jitter, values, 14, BLUE, alpha=0.6, linewidths=0)
            axes.hlines(np.median(values), place - 0.35, place + 0.35, color=INK)
        axes.axhline(0, color=MUTED, linewidth=0.6)
        axes.set_xticks(range(len(names)), [literal(name[:20]) for name in names], rotation=60)
        axes.set_title(band, fontsize=10)
        axes.tick_params(labelbottom=bool(by))
        tidy(axes)
    figure.axes[0].set_ylabel("sleep over wake (dB)")
    return figure
