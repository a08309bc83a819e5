"""The report of `rem`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sleepnet.analysis.drawing import draw_strip
from sleepnet.analysis.text import channel_list, percent
from sleepnet.core import Table
from sleepnet.report.page import Page, new_figure
from sleepnet.report.style import BAD_SIGNAL, BLUE, GRID, MUTED, STAGE_COLOURS, tidy

if TYPE_CHECKING:
    from sleepnet.analysis.rem.result import RemResult

_REM = STAGE_COLOURS["REM"]


def rem_text(result: RemResult) -> str:
    summary = result.summary()
    text = (
        f"{result._headline()}. FOM1 {summary['fom1']:.3g}, FOM2 {summary['fom2']:.2f}: "
        f"{_verdict(result)}."
    )
    if "precision" in summary:
        text += (
            f"\nPrecision {percent(summary['precision'])}; the matched alpha-power detector has "
            f"{percent(summary['power_detector']['precision'])}."
        )
    return text


def _verdict(result: RemResult) -> str:
    return "unreliable" if result.doubts else "no sign of failure"


def rem_page(result: RemResult) -> Page:
    summary = result.summary()
    minutes = summary["rem_sections"] * result.section_seconds / 60
    page = Page(f"REM and wake: {result.name}")
    for notice in result.notices:
        page.notice(notice)
    page.headline(
        {
            "in the REM cluster": f"{minutes:.1f} min",
            "clusters": summary["n_clusters"],
            "FOM1 (high is good)": summary["fom1"],
            "FOM2 (low is good)": summary["fom2"],
            "verdict": _verdict(result),
        }
    )
    page.text(
        f"{summary['sections']} sections of {result.section_seconds:g} s outside NREM were "
        f"clustered by their 8-12 Hz activity on {channel_list(result.channels)}. The cluster with "
        "the least alpha is called REM. The aim is a part of REM that can be trusted, not all of "
        "it. FOM1 is the smallest gap in alpha density between the two lowest clusters on any "
        "channel; FOM2 is the share of channels on which the REM cluster is not the lowest."
    )
    page.figure(timeline_figure(result), "Sections in time. White stretches were not searched.")
    page.heading("Clusters")
    page.figure(_clusters_figure(result), "The lowest AIC sets the number of clusters.")
    _add_clusters(page, result)
    page.heading("Beside the alpha-power detector")
    page.text(
        "It takes the same number of sections, those of least mean alpha power; "
        f"{percent(summary['power_detector']['overlap'])} of them are in the REM cluster."
    )
    if "precision" in summary:
        rows = {"REM cluster": summary, "alpha power": summary["power_detector"]}
        names = ["precision", "recall", "false_positives"]
        page.table(
            ["detector", "precision", "recall", "false positives"],
            [(detector, *(row[name] for name in names)) for detector, row in rows.items()],
        )
    if result.resampling is not None and result.resampling["share"]:
        page.heading("Split halves and sample size")
        score = "precision" if "precision" in summary else "agreement"
        page.figure(
            _resampling_figure(result.resampling, score),
            "The search repeated on random subsets; 50% is the split-half analysis. Agreement is "
            "the share of a subset's REM that lies in the lower half of the clusters above.",
        )
        medians = summary["sample_size"]
        page.table(
            [name.replace("_", " ") for name in medians[0]], [[*m.values()] for m in medians]
        )
    return page


def _add_clusters(page: Page, result: RemResult) -> None:
    found, truth = result.found, result.truth
    scored = bool((truth == 1).any())
    rows = []
    for cluster, (rank, power) in enumerate(zip(found.ranks, found.cluster_power, strict=True)):
        inside = found.labels == cluster
        counts = [np.sum(truth[inside] == label) for label in (1, 0)] if scored else []
        rows.append((cluster or "0 (REM)", inside.sum(), rank, np.median(power), *counts))
    header = ["cluster", "sections", "median alpha rank", "median alpha density"]
    page.table(header + (["scored REM", "scored wake"] if scored else []), rows)


def timeline_figure(result: RemResult) -> Figure:
    searched, is_rem = result.selection.sections, result.found.is_rem
    strips = {"REM cluster": np.where(searched, result.clusters == 0, -1)}
    if (result.truth == 1).any():
        strips["scored REM"] = np.where(searched, result.selection.truth, -1)
    figure = new_figure(10, 2.6 + 0.4 * len(strips))
    top, *below = figure.subplots(
        1 + len(strips), sharex=True, height_ratios=[6] + [1] * len(strips)
    )
    hours = (np.flatnonzero(searched) + 0.5) * result.section_seconds / 3600
    decibels = 10 * np.log10(result.found.power).mean(axis=1)
    size = 6 if len(hours) > 200 else 24
    top.scatter(hours[~is_rem], decibels[~is_rem], size, MUTED, linewidths=0, label="others")
    top.scatter(hours[is_rem], decibels[is_rem], size, _REM, linewidths=0, label="REM cluster")
    top.set_ylabel("alpha density (dB)")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    tidy(top)
    for axes, (name, labels) in zip(below, strips.items(), strict=True):
        draw_strip(axes, labels, [BAD_SIGNAL, _REM], result.section_seconds, name)
    below[-1].set_xlabel("hours from the start")
    return figure


def _clusters_figure(result: RemResult) -> Figure:
    figure = new_figure(10, 3)
    left, right = figure.subplots(1, 2)
    aic = result.found.aic
    left.plot(list(aic), np.array([*aic.values()]) - min(aic.values()), "o-", color=BLUE)
    left.set(xlabel="clusters", ylabel="AIC above the lowest")
    left.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    spectra = result.cluster_spectra.mean(axis=1)[:, :25]
    hertz = np.arange(1, spectra.shape[1] + 1)
    right.axvspan(8, 12, color=GRID)
    right.plot(hertz, spectra[1:].T, color=MUTED, linewidth=1)
    right.plot(hertz, spectra[0], color=_REM, linewidth=2, label="REM cluster")
    right.set(xlabel="Hz", ylabel="mean spectrum of each cluster (dB)")
    right.legend(frameon=False)
    for axes in (left, right):
        tidy(axes)
    return figure


def _resampling_figure(runs: Table, score: str) -> Figure:
    figure = new_figure(6, 3)
    axes = figure.subplots()
    shares, values = np.array([runs["share"], runs[score]], dtype=float)
    levels = np.unique(shares)
    axes.boxplot([values[(shares == share) & ~np.isnan(values)] for share in levels])
    axes.set_xticks(range(1, len(levels) + 1), [f"{share:.0%}" for share in levels])
    axes.set(xlabel="share of the sections", ylabel=score, ylim=(-0.05, 1.05))
    tidy(axes)
    return figure
