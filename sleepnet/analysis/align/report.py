"""The report of `align`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from sleepnet.analysis.align.traces import PRESETS
from sleepnet.analysis.drawing import add_key, draw_strip, stage_key
from sleepnet.report.page import Page, literal, new_figure
from sleepnet.report.style import BLUE, INK, MUTED, ORANGE, tidy

if TYPE_CHECKING:
    from sleepnet.analysis.align.result import Alignment


def alignment_text(result: Alignment) -> str:
    return (
        "{headline}, with a drift of {drift_ppm:.0f} ppm.\n"
        "{scalp_channel} against {channel}: median correlation {median_correlation:.2f}."
    ).format(headline=result._headline(), **result.summary())


def alignment_page(result: Alignment) -> Page:
    page, summary = Page(f"A scalp scoring on {result.name}"), result.summary()
    for notice in result.notices:
        page.notice(notice)
    page.headline(
        {
            "epochs found": f"{summary['aligned_epochs']} of {summary['scored_epochs']}",
            "first lag": f"{summary['first_lag']:.2f} s",
            "drift": f"{summary['drift_ppm']:.0f} ppm",
            "median correlation": f"{summary['median_correlation']:.2f}",
        }
    )
    page.text(
        f"Every 30 s of the scalp's {result.scalp_channel} was sought in {result.channel}"
        f"{', which has the opposite polarity' if result.lags.polarity < 0 else ''}. A lag is the "
        f"recording's time less the scalp's. The epochs of {result.name}.aligned.csv lie within "
        f"{summary['largest_move']:.1f} s of the scorer's."
    )
    page.figure(
        lags_figure(result), "The lag should follow a line, with a step wherever a device paused."
    )
    page.figure(_excerpt_figure(result), "A typical match, filtered as it was compared.")
    page.figure(_stages_figure(result), "The stages in the recording. White has no label.")
    return page


def lags_figure(result: Alignment) -> Figure:
    figure, lags = new_figure(10, 4), result.lags
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    hours, first = lags.times / 3600, result.summary()["first_lag"]
    bridged = np.isfinite(lags.seconds) & ~lags.matched
    kinds = {
        "matched": (lags.matched, BLUE),
        "bridged": (bridged, ORANGE),
        "not found": (np.isnan(lags.seconds), MUTED),
    }
    for chosen, colour in kinds.values():
        top.plot(hours[chosen], lags.seconds[chosen] - first, ".", color=colour, markersize=3)
        bottom.plot(hours[chosen], lags.correlation[chosen], ".", color=colour, markersize=3)
    top.set_ylabel(f"lag (s), from {first:.2f}")
    low, high = top.get_ylim()
    top.set_ylim(min(low, -0.1), max(high, 0.1))  # or rounding would fill the panel
    bottom.set(xlabel="hours of the scalp recording", ylabel="correlation", ylim=(0, 1.03))
    add_key(top, {name: colour for name, (_, colour) in kinds.items()})
    tidy(top)
    tidy(bottom)
    return figure


def _excerpt_figure(result: Alignment) -> Figure:
    figure, colours = new_figure(10, 2.2), (INK, ORANGE)
    axes, names = figure.subplots(), (f"scalp: {result.scalp_channel}", result.channel)
    seconds = np.arange(result.excerpt.shape[1]) / PRESETS[result.preset].preprocessing.sfreq
    for trace, colour in zip(result.excerpt, colours, strict=True):
        axes.plot(seconds, trace, color=colour, linewidth=0.8)
    axes.set(xlabel="seconds", ylabel="deviations", xmargin=0)
    add_key(axes, {literal(name): colour for name, colour in zip(names, colours, strict=True)})
    tidy(axes)
    return figure


def _stages_figure(result: Alignment) -> Figure:
    figure, stages = new_figure(10, 1.3), result.hypnogram
    axes, key = figure.subplots(), stage_key(stages.n_stages)
    draw_strip(axes, stages.classes, list(key.values()), stages.epoch_seconds, "stages")
    axes.set_xlabel("hours of the recording")
    add_key(axes, key)
    return figure
