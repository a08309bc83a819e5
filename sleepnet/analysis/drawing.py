"""Drawing and tables that the reports of the analyses share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Circle, Patch
from numpy.typing import NDArray

from sleepnet.core import Table, stage_set
from sleepnet.core.runs import Labels
from sleepnet.report.page import Page, literal
from sleepnet.report.style import BAD_SIGNAL, INK, MUTED, STAGE_COLOURS

Colour = tuple[float, float, float] | str
SLEEP_WAKE: dict[str, Colour] = {"wake": STAGE_COLOURS["W"], "sleep": STAGE_COLOURS["SLEEP"]}
_MOST_ROWS = 120
_HEAD = 1.15  # its radius on the map of `scalp_positions`
_MOST_LABELS = 24


def ordered_colours(count: int) -> list[Colour]:
    """From light to dark."""
    return [to_rgb(colour) for colour in colormaps["viridis"](np.linspace(0.92, 0.05, count))]


def stage_key(n_stages: int) -> dict[str, Colour]:
    return {name: STAGE_COLOURS[name] for name in stage_set(n_stages).names}


def state_key(n_states: int) -> dict[str, Colour]:
    return {f"state {state}": colour for state, colour in enumerate(ordered_colours(n_states))}


def draw_spectrogram(axes: Axes, spectrum: NDArray[np.floating], window_seconds: float) -> None:
    """(windows, Hz) dB, as the change from each frequency's median, over hours."""
    change = spectrum - np.nanmedian(spectrum, axis=0)
    limit = max(float(np.nanpercentile(abs(change), 97)), 3.0)
    image = axes.imshow(
        change.T,
        cmap=colormaps["RdBu_r"].with_extremes(bad=BAD_SIGNAL),
        vmin=-limit,
        vmax=limit,
        aspect="auto",
        origin="lower",
        extent=(0, len(change) * window_seconds / 3600, 0.5, change.shape[1] + 0.5),
    )
    axes.set_ylabel("Hz")
    bar = axes.inset_axes((1.01, 0, 0.012, 1))
    axes.figure.colorbar(image, cax=bar, label="dB from median")


def draw_strip(
    axes: Axes,
    labels: Labels,
    colours: Sequence[Colour],
    window_seconds: float,
    name: str,
    start: float = 0.0,
) -> None:
    """A band of colour over hours, from `start` seconds; label -1 is white."""
    palette = np.array([to_rgb(colour) for colour in (*colours, "white")])
    hours = (start / 3600, (start + len(labels) * window_seconds) / 3600)
    axes.imshow(palette[labels][None], aspect="auto", extent=(*hours, 0, 1))
    axes.set_yticks([0.5], [name])
    axes.tick_params(axis="y", length=0)


def draw_points(
    axes: Axes, points: NDArray[np.floating], labels: Labels, colours: Sequence[Colour], title: str
) -> None:
    """An embedding (windows, 2), whose axes have no unit; label -1 is grey."""
    palette = np.array([to_rgb(colour) for colour in (*colours, BAD_SIGNAL)])
    # Drawn in order of time, the last hours would cover the first.
    order = np.random.default_rng(0).permutation(len(points))
    axes.scatter(points[order, 0], points[order, 1], 5, palette[labels[order]], linewidths=0)
    axes.set(xticks=[], yticks=[])
    axes.set_title(title, fontsize=10)
    axes.spines[:].set_color(MUTED)


def draw_sample(axes: Axes, place: float, values: NDArray[np.floating], colour: Colour) -> None:
    """A column of dots, spread sideways, with a line at their median."""
    if len(values):
        jitter = (np.arange(len(values)) * 0.618 + 0.5) % 1 * 0.5 - 0.25
        axes.scatter(place + jitter, values, 14, color=colour, alpha=0.7, linewidths=0)
        axes.hlines(np.median(values), place - 0.35, place + 0.35, color=INK)


def draw_head(axes: Axes) -> None:
    """The outline around the map of `scalp_positions`, nose up."""
    axes.add_patch(Circle((0, 0), _HEAD, fill=False, color=MUTED))
    axes.plot([-0.14, 0, 0.14], [_HEAD - 0.01, _HEAD + 0.14, _HEAD - 0.01], color=MUTED, lw=1)
    axes.set(xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect="equal")
    axes.set_axis_off()


def draw_discs(
    axes: Axes, values: Mapping[str, float], places: Mapping[str, Sequence[float]], **shades: Any
) -> PathCollection:
    """A disc per channel at its (x, y). Nothing is interpolated, for most montages are too sparse.

    shades: Matplotlib's cmap, vmin and vmax.
    """
    x, y = np.reshape([places[name] for name in values], (-1, 2)).T
    few = len(values) <= _MOST_LABELS
    discs = axes.scatter(x, y, 230 if few else 70, list(values.values()), ec=INK, **shades)
    for name, *place in zip(values, x, y, strict=True) if few else ():
        axes.annotate(
            literal(name),
            (place[0], place[1]),
            (0, -17),
            textcoords="offset points",
            ha="center",
            size=7,
        )
    return discs


def add_key(axes: Axes, colours: Mapping[str, Colour]) -> None:
    handles = [Patch(color=colour, label=name) for name, colour in colours.items()]
    axes.figure.legend(handles=handles, loc="outside upper center", ncols=10, frameon=False)


def add_table(page: Page, table: Table, file: str) -> None:
    """The table under readable headings; a long one is cut, and points to its file."""
    rows = table.rows()
    page.table([name.replace("_", " ") for name in table], rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        page.text(f"The first {_MOST_ROWS} of {len(rows)} rows; all are in {file}.")
