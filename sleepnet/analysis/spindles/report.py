"""The spindle report: how many, when, what they look like, and where on the head."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sleepnet.analysis.drawing import draw_discs, draw_head
from sleepnet.analysis.marks.scoring import MarkScore
from sleepnet.analysis.spindles.rules import BAND, FAST_FROM
from sleepnet.analysis.spindles.sigma import FRAME_RATE, SFREQ, spectrogram
from sleepnet.analysis.spindles.signals import excerpt
from sleepnet.analysis.text import cells, rows_text
from sleepnet.core import Events, option
from sleepnet.core.runs import run_bounds
from sleepnet.report.page import Page, literal, new_figure
from sleepnet.report.style import BLUE, GRID, INK, ORANGE, tidy

if TYPE_CHECKING:
    from sleepnet.analysis.spindles.result import Spindles

_KIND_COLOURS = {"slow": ORANGE, "fast": BLUE}
_EXAMPLES, _EXAMPLE_SECONDS = 6, 6


def spindle_text(found: Spindles) -> str:
    lines = [rows_text(found.density()), *_caveats(found)]
    if found.score:
        lines += ["", rows_text(found.score.table()), found.score.rule()]
    return "\n".join(lines)


def spindle_page(found: Spindles) -> Page:
    page, density, score = Page(f"Spindles: {found.recording.name}"), found.density(), found.score
    tiles = {"spindles": len(found.events), "per minute": density[0]["per_minute"]}
    tiles |= {"mean frequency, Hz": density[0]["mean_frequency"]}
    page.headline(tiles | ({"F1 against the marks": score.overall.f1} if score else {}))
    for notice in found.notices:
        page.notice(notice[0].upper() + notice[1:])
    for caveat in _caveats(found):
        page.notice(caveat)
    page.text(_rules_sentence(found))
    page.table(*cells(density))
    if score:
        page.heading("Against the marks")
        page.text(score.rule())
        page.table(*cells(score.table()))
    if len(found.events):
        _add_events(page, found, score)
    else:
        page.notice("No spindles were found.")
    _add_channels(page, found)
    return page


def _caveats(found: Spindles) -> list[str]:
    notes = []
    if found.hypnogram is None:
        notes.append("No hypnogram was given, so the rates count wake and REM as well.")
    best = max(found.channel_density(), key=lambda row: row["spindles"])
    if best["spindles"] > 2 * len(found.events):
        notes.append(
            f"{best['channel']} alone shows {best['spindles']} spindles, most of which too few "
            f"other channels share. If the channels lie far apart, use {option('min_channels', 1)}."
        )
    return notes


def _rules_sentence(found: Spindles) -> str:
    rules, needed = found.rules, min(found.rules.min_channels, len(found.recording.channels))
    level = f"with a strength of {rules.threshold:g} or more"
    if rules.scale == "range":
        level = f"above {rules.threshold:g} of the channel's range (Zapata's threshold)"
    size = f", at least {rules.min_amplitude:g} µV peak to peak" if rules.min_amplitude else ""
    return (
        f"Bursts of {BAND[0]:g}-{BAND[1]:g} Hz that last {rules.min_duration:g}-"
        f"{rules.max_duration:g} s{size}, {level}"
        + (f", in {needed} or more channels at once." if needed > 1 else ".")
    )


def _add_events(page: Page, found: Spindles, score: MarkScore | None) -> None:
    page.heading("Through the recording")
    page.figure(
        overview_figure(found),
        f"Each dot is a spindle: slow (orange) below {FAST_FROM:g} Hz, fast (blue) from there. "
        "Grey time was searched.",
    )
    columns = found.events.columns
    counts = Counter(zip(columns["region"], columns["kind"], strict=True))
    page.table(
        ["region", *_KIND_COLOURS],
        [
            [name or "position unknown", *(counts[name, kind] for kind in _KIND_COLOURS)]
            for name in np.unique(columns["region"])
        ],
    )
    page.heading("Examples")
    page.figure(
        _examples(found, score),
        "Evenly spaced from the strongest spindle to the weakest, each on its largest channel "
        "and over its Gabor amplitude." + (" Black bars are marks." if score else ""),
    )


def _add_channels(page: Page, found: Spindles) -> None:
    page.heading("Channels")
    rows = found.channel_density()
    if found.positions and len(found.by_channel):
        page.figure(_scalp_figure(found), "Spindles per minute in each channel on its own.")
    elif not found.positions:
        page.text("No channel has a known scalp position, so there is no map.")
    page.text("What each channel shows on its own, before channels are compared.")
    page.table(*cells(rows))


def overview_figure(found: Spindles) -> Figure:
    events, figure = found.events, new_figure(10, 4.6)
    axes = figure.subplot_mosaic("ttt;fda")
    colours = [_KIND_COLOURS[kind] for kind in events.columns["kind"]]
    searched = found.searched() & found.live.any(axis=0)
    bounds = np.transpose(run_bounds(searched)) / 60
    axes["t"].broken_barh([(a, b - a) for a, b in bounds], (BAND[0] - 0.3, 5.6), color=GRID)
    axes["t"].scatter(events.onset / 60, events.columns["frequency"], s=8, c=colours, linewidths=0)
    shown = (bounds.min(), bounds.max()) if len(bounds) else (0, found.recording.duration / 60)
    axes["t"].set(xlim=shown, xlabel="minutes", ylabel="Hz")
    steps = np.arange(found.rules.min_duration, found.rules.max_duration + 0.15, 0.1) - 0.025
    for key, values, bins, label in (
        (
            "f",
            events.columns["frequency"],
            np.arange(BAND[0], BAND[1] + 0.1, 0.25),
            "frequency, Hz",
        ),
        ("d", events.duration, steps, "duration, s"),
        ("a", events.columns["amplitude"], 20, "amplitude, peak to peak"),
    ):
        parts = [values[events.columns["kind"] == kind] for kind in _KIND_COLOURS]
        edges = np.histogram_bin_edges(values, np.asarray(bins)).tolist()
        axes[key].hist(parts, edges, stacked=True, color=list(_KIND_COLOURS.values()))
        axes[key].set(xlabel=label, ylabel="spindles" if key == "f" else "")
    for each in axes.values():
        tidy(each)
    return figure


def _examples(found: Spindles, score: MarkScore | None) -> Figure:
    order = np.argsort(-found.events.columns["strength"], kind="stable")
    picked = order[np.unique(np.linspace(0, len(order) - 1, _EXAMPLES).round().astype(int))]
    n_rows = -(-len(picked) // 3)
    figure = new_figure(10, 2.9 * n_rows)
    grid = figure.add_gridspec(2 * n_rows, 3)
    for place, index in enumerate(picked):
        row, column = divmod(place, 3)
        trace = figure.add_subplot(grid[2 * row, column])
        image = figure.add_subplot(grid[2 * row + 1, column], sharex=trace)
        _draw_example(trace, image, found, index, score.reference if score else None)
    return figure


def _draw_example(
    trace: Axes, image: Axes, found: Spindles, index: int, marks: Events | None
) -> None:
    onset, end = found.events.onset[index], found.events.end[index]
    own = {name: values[index] for name, values in found.events.columns.items()}
    channel = found.recording.names.index(own["peak_channel"])
    wanted = (onset + end - _EXAMPLE_SECONDS) / 2
    start, signal = excerpt(found.recording, channel, wanted, _EXAMPLE_SECONDS)
    stop = start + len(signal) / SFREQ
    trace.plot(start + np.arange(len(signal)) / SFREQ, signal.numpy(), color=INK, linewidth=0.7)
    trace.axvspan(onset, end, color=_KIND_COLOURS[own["kind"]], alpha=0.2, linewidth=0)
    if marks is not None:
        near = marks.select((marks.end > start) & (marks.onset < stop))
        trace.hlines(np.full(len(near), float(signal.max())), near.onset, near.end, "k", lw=3)
    heading = f"{own['peak_channel']}, {own['frequency']:.1f} Hz, strength {own['strength']:.1f}"
    trace.set_title(literal(heading), fontsize=9)
    trace.tick_params(labelbottom=False)
    hz, power = spectrogram(signal, (5.0, 23.0))
    amplitude = power.sqrt().numpy()
    times = start + np.arange(amplitude.shape[1]) / FRAME_RATE
    image.pcolormesh(times, hz.numpy(), amplitude, cmap="magma", vmax=own["amplitude"] / 2)
    image.set(xlim=(start, stop), xlabel="seconds", ylabel="Hz")
    image.ticklabel_format(axis="x", useOffset=False, style="plain")
    image.locator_params(axis="x", nbins=3, integer=True)
    tidy(trace)
    tidy(image)


def _scalp_figure(found: Spindles) -> Figure:
    figure, single = new_figure(8, 3.6), found.by_channel.columns
    minutes = np.array([row["minutes"] for row in found.channel_density()])
    fast = single["frequency"].round(2) >= FAST_FROM
    for axes, name, chosen in zip(
        figure.subplots(1, 2), ("slow", "fast"), (~fast, fast), strict=True
    ):
        counts = np.bincount(single["channel"][chosen], minlength=len(minutes))
        rates = {
            channel: count / span
            for channel, count, span in zip(found.recording.names, counts, minutes, strict=True)
            if span and channel in found.positions
        }
        draw_head(axes)
        top = max(rates.values(), default=0.0) or 1.0
        discs = draw_discs(axes, rates, found.positions, cmap="Blues", vmin=0, vmax=top)
        figure.colorbar(discs, ax=axes, label="per minute", shrink=0.7)
        axes.set_title(f"{name} spindles", fontsize=10)
    return figure
