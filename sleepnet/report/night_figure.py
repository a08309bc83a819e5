"""One night as a picture: its spectrogram over its hypnograms."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from sleepnet.core import BRAIN_TYPES, Hypnogram, stage_set
from sleepnet.core.runs import true_runs
from sleepnet.data.night import Night
from sleepnet.metrics.agreement import aligned, ratio
from sleepnet.report.page import new_figure
from sleepnet.report.style import BAD_SIGNAL, DOUBT, GRID, MUTED, RED, STAGE_COLOURS, tidy

DOUBTFUL_BELOW = 0.6
TOP_DOWN = ("W", "REM", "N1", "LIGHT", "NREM", "SLEEP", "N2", "N3")
_MAX_COLUMNS = 900
_MAX_CHANNELS = 16
_MARKS = {
    "bad": (BAD_SIGNAL, "bad signal"),
    "doubt": (DOUBT, f"doubtful (confidence under {DOUBTFUL_BELOW:g})"),
    "differs": (RED, "disagreement"),
}


def doubtful_epochs(predicted: Hypnogram) -> NDArray[np.bool_]:
    confidence = predicted.confidence
    return np.zeros(len(predicted), bool) if confidence is None else confidence < DOUBTFUL_BELOW


def bad_signal_epochs(night: Night) -> NDArray[np.bool_]:
    """(epochs,) True where no brain channel is both usable and free of suspicion."""
    rows = _brain_rows(night)
    return ~np.asarray((night.usable[rows] & ~night.suspect[rows]).any(axis=0))


def night_figure(
    night: Night | None,
    predicted: Hypnogram,
    scored: Hypnogram | None = None,
    *,
    seconds: tuple[float, float] | None = None,
) -> Figure:
    """Without a `night` there is no spectrogram. `seconds` limits the view."""
    sides = (
        {"Predicted": predicted} if scored is None else {"Scored": scored, "Predicted": predicted}
    )
    heights = [1.7] * (night is not None) + [1.15] * len(sides)
    figure = new_figure(10, sum(heights) + 0.75)
    rows = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    start, stop = seconds or (0.0, max(side.duration for side in sides.values()))
    unit, unit_name = (3600.0, "hours") if stop - start > 5400 else (60.0, "minutes")
    if night is not None:
        draw_spectrogram(rows[0], night, start, stop, unit)
    for axes, (label, side) in zip(rows[-len(sides) :], sides.items(), strict=True):
        draw_hypnogram(axes, side, label, unit)
    legend = mark_epochs(
        rows[-1], "doubt", doubtful_epochs(predicted), predicted.epoch_seconds / unit
    )
    if night is not None:
        legend += mark_epochs(rows[-1], "bad", bad_signal_epochs(night), night.epoch_seconds / unit)
    if scored is not None:
        first, second = aligned(scored, predicted)
        differs = first.scored & second.scored & (first.stages != second.stages)
        legend += mark_epochs(rows[-1], "differs", differs, first.epoch_seconds / unit, height=0.06)
    rows[-1].set_xlim(start / unit, max(stop, start + 1) / unit)
    rows[-1].set_xlabel(f"Time from the start ({unit_name})", fontsize=9, loc="left")
    if legend:
        place: dict[str, Any] = {"loc": "upper right", "bbox_to_anchor": (1, -0.2)}
        key = rows[-1].legend(handles=legend, ncols=3, frameon=False, fontsize=8, **place)
        key.set_in_layout(False)
    figure.align_ylabels()
    return figure


def _brain_rows(night: Night) -> list[int]:
    rows = [row for row, kind in enumerate(night.channel_types) if kind in BRAIN_TYPES]
    return rows or list(range(len(night.channel_types)))


def draw_spectrogram(axes: Axes, night: Night, start: float, stop: float, unit: float) -> None:
    from sleepnet.dsp.scaling import SPECTRUM_FREQUENCIES  # needs torch; `score` must not

    first = int(start / night.epoch_seconds)
    last = max(first + 1, min(night.n_epochs, round(stop / night.epoch_seconds)))
    image = mean_spectra(night, first, last)
    lowest, highest = float(SPECTRUM_FREQUENCIES[0]), float(SPECTRUM_FREQUENCIES[-1])
    low, high = np.nanquantile(image, [0.05, 0.985]) if np.isfinite(image).any() else (0, 1)
    times = (first * night.epoch_seconds / unit, last * night.epoch_seconds / unit)
    axes.set_facecolor(BAD_SIGNAL)
    axes.imshow(
        image.T,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        cmap="magma",
        vmin=low,
        vmax=high,
        extent=(*times, lowest - 0.25, highest + 0.25),
    )
    axes.set_ylim(lowest - 0.25, min(highest, 30))
    axes.set_ylabel("Hz", fontsize=9)
    tidy(axes)


def mean_spectra(
    night: Night, first: int, last: int, columns: int = _MAX_COLUMNS
) -> NDArray[np.float64]:
    """(columns, bands) log power, averaged over usable channels and neighbouring epochs."""
    rows = _brain_rows(night)
    edges = np.unique(np.linspace(0, last - first, columns, endpoint=False).astype(int))
    total = np.zeros((len(edges), night.spectra.shape[-1]))
    count = np.zeros(len(edges))
    for row in rows[:: -(-len(rows) // _MAX_CHANNELS)]:
        usable = np.asarray(night.usable[row, first:last])
        total += np.add.reduceat(
            np.where(usable[:, None], night.spectra[row, first:last], 0), edges
        )
        count += np.add.reduceat(usable.astype(int), edges)
    return ratio(total, count[:, None])


def _runs(mask: NDArray[np.bool_], step: float) -> list[tuple[float, float]]:
    """(start, length) of each stretch of True, in units of `step` per element."""
    return [(run.start * step, (run.stop - run.start) * step) for run in true_runs(mask)]


def draw_hypnogram(axes: Axes, hypnogram: Hypnogram, label: str, unit: float) -> None:
    names = stage_set(hypnogram.n_stages).names
    order = [name for name in TOP_DOWN if name in names]
    levels = np.array([*(order.index(name) for name in names), np.nan])[hypnogram.classes]
    step = hypnogram.epoch_seconds / unit
    edges = np.arange(len(hypnogram) + 1) * step
    axes.plot(np.repeat(edges, 2)[1:-1], np.repeat(levels, 2), color=MUTED, linewidth=0.5)
    for level, name in enumerate(order):
        colour = STAGE_COLOURS[name]
        bars = _runs(levels == level, step)
        axes.broken_barh(bars, (level - 0.22, 0.44), color=colour, linewidth=0.4, zorder=3)
    axes.set_yticks(range(len(order)), order)
    axes.set_ylim(len(order) - 0.2, -0.6)
    axes.set_ylabel(label, fontsize=9)
    axes.grid(axis="y", color=GRID)
    tidy(axes)


def mark_epochs(
    axes: Axes, kind: str, mask: NDArray[np.bool_], step: float, height: float = 1.0
) -> list[Patch]:
    """Shade the masked epochs; return the legend entry if there are any."""
    if not mask.any():
        return []
    colour, label = _MARKS[kind]
    across = axes.get_xaxis_transform()
    axes.broken_barh(_runs(mask, step), (0, height), color=colour, linewidth=0, transform=across)
    return [Patch(color=colour, label=label)]
