"""The report of `sleepwake`."""

from __future__ import annotations

from itertools import combinations, product
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from sleepnet.analysis.drawing import (
    SLEEP_WAKE,
    add_key,
    add_table,
    draw_discs,
    draw_head,
    draw_points,
    draw_spectrogram,
    draw_strip,
)
from sleepnet.analysis.sleepwake.places import Places
from sleepnet.analysis.text import channel_list, percent
from sleepnet.core import Table
from sleepnet.report.page import Page, literal, new_figure
from sleepnet.report.style import BLUE, tidy

if TYPE_CHECKING:
    from sleepnet.analysis.sleepwake.result import SleepWakeResult

_METHODS = {
    "hsmm": "A hidden semi-Markov model",
    "hmm": "A hidden Markov model",
    "kmeans": "k-means",
    "embedding": "Clustering of a UMAP embedding",
}


def sleepwake_text(result: SleepWakeResult) -> str:
    summary, text = result.summary(), f"{result._headline()}."
    if result.reference is not None:
        text += (
            f"\nAgainst the reference: accuracy {percent(summary['accuracy'])}, balanced "
            f"{percent(summary['balanced_accuracy'])}, purity {percent(summary['purity'])}; "
            f"it has {summary['reference_transitions']} transitions."
        )
    return text


def sleepwake_page(result: SleepWakeResult) -> Page:
    summary, recipe = result.summary(), result.recipe
    page = Page(f"Sleep and wake: {result.name}")
    for notice in result.notices:
        page.notice(notice)
    page.headline(
        {
            "asleep": f"{summary['sleep_hours']:.1f} h",
            "awake": f"{summary['wake_hours']:.1f} h",
            "without signal": f"{summary['unknown_hours']:.1f} h",
            "transitions": summary["transitions"],
        }
    )
    preset = f", with the settings of the preset {recipe.preset}," if recipe.preset else ""
    page.text(
        f"{_METHODS[recipe.method]}{preset} found the states in {result.window_seconds:g} s "
        f"windows of {channel_list(result.channels)}. No labels were used to find or name them."
    )
    page.figure(states_figure(result), "Spectrogram and states. White stretches have no label.")
    page.figure(
        _spectra_figure(result),
        "Median spectra, with quartiles. Sleep should have more slow power, or less fast power.",
    )
    if result.segmentation.embedded:
        page.figure(
            _embedding_figure(result),
            "Each window in the embedding. Two clouds that lie apart speak for the split.",
        )
    if result.methods:
        page.heading("The methods side by side")
        page.text(f"Their states are in the first figure. Agreement is with {recipe.method}.")
        add_table(page, result._tables()["methods"], f"{result.name}.methods.csv")
    if result.reference is not None:
        page.heading("Against the reference")
        names = ("accuracy", "balanced_accuracy", "purity")
        tiles = {name.replace("_", " "): percent(summary[name]) for name in names}
        page.headline(tiles | {"reference transitions": summary["reference_transitions"]})
        rows = zip(("scored wake", "scored sleep"), summary["confusion"], strict=True)
        page.table(["windows", "found wake", "found sleep"], [(name, *row) for name, row in rows])
        page.text("Purity is the accuracy if each hidden state were named by the reference.")
    if result.sweep is not None:
        page.heading("Each channel by itself")
        page.figure(_sweep_figure(result.sweep), "Channels that do badly here can be left out.")
        if len(result.places.by_channel.keys() & set(result.sweep["channel"])) > 1:
            page.figure(_map_figure(result.sweep, result.places), "The same, where they lie.")
        page.text("Agreement is with the result above.")
        add_table(page, result.sweep, f"{result.name}.sweep.csv")
    return page


def states_figure(result: SleepWakeResult) -> Figure:
    strips = {_method_label(result, name): one.labels for name, one in result.methods.items()}
    strips = strips or {"found": result.labels}
    if result.reference is not None:
        strips["reference"] = result.reference
    figure = new_figure(10, 3.2 + 0.4 * len(strips))
    top, *below = figure.subplots(
        1 + len(strips), sharex=True, height_ratios=[7] + [1] * len(strips)
    )
    draw_spectrogram(top, result.segmentation.spectrum, result.window_seconds)
    for axes, (name, labels) in zip(below, strips.items(), strict=True):
        draw_strip(axes, labels, list(SLEEP_WAKE.values()), result.window_seconds, name)
    if result.reference is not None and np.mean(result.reference >= 0) < 0.1:
        marks = np.flatnonzero(result.reference >= 0)
        colours = [list(SLEEP_WAKE.values())[label] for label in result.reference[marks]]
        hours = (marks + 0.5) * result.window_seconds / 3600
        below[-1].scatter(hours, np.full(len(marks), 0.5), c=colours, marker="s")
    below[-1].set_xlabel("hours from the start")
    add_key(top, SLEEP_WAKE)
    return figure


def _method_label(result: SleepWakeResult, method: str) -> str:
    [row] = (row for row in result.table("methods") if row["method"] == method)
    return method if row.get("accuracy") is None else f"{method} ({percent(row['accuracy'])})"


def _embedding_figure(result: SleepWakeResult) -> Figure:
    """A panel for each piece of the recording, beside one in the colours of any reference."""
    pieces, views = result.segmentation.embedded, {"found": result.labels}
    if result.reference is not None:
        views["reference"] = result.reference
    panels = list(product(pieces, views))
    columns = min(len(panels), 4)
    rows = -(-len(panels) // columns)
    figure = new_figure(min(3.5 * columns, 10), 0.4 + 3 * rows)
    for place, ((windows, points), view) in enumerate(panels, 1):
        first, last = windows[[0, -1]] * result.window_seconds / 3600
        title = f"{view}, {first:.0f} to {last:.0f} h" if len(pieces) > 1 else view
        axes = figure.add_subplot(rows, columns, place)
        draw_points(axes, points, views[view][windows], list(SLEEP_WAKE.values()), title)
    add_key(axes, SLEEP_WAKE)
    return figure


def _spectra_figure(result: SleepWakeResult) -> Figure:
    figure = new_figure(6, 3)
    axes, spectrum = figure.subplots(), result.segmentation.spectrum
    hertz = np.arange(1, spectrum.shape[1] + 1)
    for label, (name, colour) in enumerate(SLEEP_WAKE.items()):
        if (result.labels == label).any():
            low, middle, high = np.percentile(spectrum[result.labels == label], [25, 50, 75], 0)
            axes.fill_between(hertz, low, high, color=colour, alpha=0.2, linewidth=0)
            axes.plot(hertz, middle, color=colour, label=name)
    axes.set(xlabel="Hz", ylabel="power density (dB)")
    axes.legend(frameon=False)
    tidy(axes)
    return figure


def _sweep_figure(sweep: Table) -> Figure:
    score = "accuracy" if "accuracy" in sweep else "agreement"
    names = [literal(name) for name in sweep["channel"]]
    figure = new_figure(min(3 + 0.3 * len(names), 10), 3)
    axes, step = figure.subplots(), len(names) // 64 + 1
    axes.bar(range(len(names)), np.array(sweep[score], dtype=float), color=BLUE)
    axes.set_xticks(range(0, len(names), step), names[::step], rotation=90)
    axes.set(ylabel=score, ylim=(0, 1))
    tidy(axes)
    return figure


def _map_figure(sweep: Table, places: Places) -> Figure:
    """The head from above, one plane, or three views of contacts that lie in no plane."""
    score = "accuracy" if "accuracy" in sweep else "agreement"
    pairs = zip(sweep["channel"], sweep[score], strict=True)
    values = {name: v for name, v in pairs if name in places.by_channel and v is not None}
    xyz = np.array(list(places.by_channel.values()))
    varying = np.flatnonzero(np.ptp(xyz, axis=0)).tolist()
    views = list(combinations(varying, 2)) or [(0, 2) if varying == [2] else (0, 1)]
    figure = new_figure(10 if len(views) > 1 else 5.5, 3.6 if len(views) > 1 else 4.4)
    shades = {"cmap": "viridis", "vmin": min([0.5, *values.values()]), "vmax": 1}
    for axes, view in zip(figure.subplots(1, len(views), squeeze=False)[0], views, strict=True):
        flat = dict(zip(places.by_channel, xyz[:, view].tolist(), strict=True))
        discs = draw_discs(axes, values, flat, **shades)
        if places.on_scalp:
            draw_head(axes)
        else:
            axes.set(xlabel="xyz"[view[0]], ylabel="xyz"[view[1]])
            axes.set_aspect("equal", adjustable="datalim")
            axes.margins(0.12)
            tidy(axes)
    figure.colorbar(discs, ax=figure.axes, label=score, shrink=0.8)
    return figure
