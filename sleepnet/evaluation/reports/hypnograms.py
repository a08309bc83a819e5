"""Several models' hypnograms of one night, under its spectrogram."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass

from matplotlib.figure import Figure

from sleepnet.core import Hypnogram
from sleepnet.data.night import Night
from sleepnet.evaluation.reports.evaluation import scored_period
from sleepnet.metrics.agreement import agreement, aligned
from sleepnet.report.night_figure import draw_hypnogram, draw_spectrogram, mark_epochs
from sleepnet.report.page import literal, new_figure

_HOURS_FROM_SECONDS = 5400


@dataclass(frozen=True, eq=False)
class StagedNight:
    """predictions: by model, in the order to draw them."""

    night: Night
    predictions: Mapping[str, Hypnogram]


def models_figure(staged: StagedNight) -> Figure:
    """After Gangstad (2019). Each model's disagreements with the scorer are marked below it."""
    night, scored = staged.night, staged.night.hypnogram
    heights = [1.7, *[1.15] * (1 + len(staged.predictions))]
    figure = new_figure(10, sum(heights) + 0.6)
    top, scorer, *rows = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    start, stop = scored_period(scored) or (0.0, scored.duration)
    unit, unit_name = (3600.0, "hours") if stop - start > _HOURS_FROM_SECONDS else (60.0, "minutes")
    draw_spectrogram(top, night, start, stop, unit)
    finest = max(predicted.n_stages for predicted in staged.predictions.values())
    draw_hypnogram(scorer, scored.merged(min(finest, scored.n_stages)), "", unit)
    scorer.set_title("Scored", loc="left", fontsize=9, pad=2)
    for axes, (name, predicted) in zip(rows, staged.predictions.items(), strict=True):
        draw_hypnogram(axes, predicted, "", unit)
        first, second = aligned(scored, predicted)
        differs = first.scored & second.scored & (first.stages != second.stages)
        mark_epochs(axes, "differs", differs, first.epoch_seconds / unit, height=0.06)
        title = f"{textwrap.fill(name, 120, max_lines=1)}: κ {agreement(first, second).kappa:.3f}"
        axes.set_title(literal(title), loc="left", fontsize=9, pad=2)
    rows[-1].set_xlim(start / unit, stop / unit)
    rows[-1].set_xlabel(f"Time from the start ({unit_name})", fontsize=9, loc="left")
    return figure
