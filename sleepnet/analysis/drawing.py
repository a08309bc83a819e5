"""Drawing and tables that the reports of `sleepwake`, `rem` and `describe` share."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from numpy.typing import NDArray

from sleepnet.core import Table
from sleepnet.core.runs import Labels
from sleepnet.report.page import Page
from sleepnet.report.style import BAD_SIGNAL, STAGE_COLOURS

Colour = tuple[float, float, float] | str
SLEEP_WAKE: dict[str, Colour] = {"wake": STAGE_COLOURS["W"], "sleep": STAGE_COLOURS["SLEEP"]}
_MOST_ROWS = 120


def ordered_colours(count: int) -> list[Colour]:
    """From light to dark."""
    return [to_rgb(colour) for colour in colormaps["viridis"](np.linspace(0.92, 0.05, count))]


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


def add_key(axes: Axes, colours: Mapping[str, Colour]) -> None:
    handles = [Patch(color=colour, label=name) for name, colour in colours.items()]
    axes.figure.legend(handles=handles, loc="outside upper center", ncols=10, frameon=False)


def add_table(page: Page, table: Table, file: str) -> None:
    """The table under readable headings; a long one is cut, and points to its file."""
    rows = table.rows()
    page.table([name.replace("_", " ") for name in table], rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        page.text(f"The first {_MOST_ROWS} of {len(rows)} rows; all are in {file}.")
