"""Values per channel on a head seen from above."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from sleepnet.analysis.spindles.scalp import Position
from sleepnet.report.page import literal
from sleepnet.report.style import INK, MUTED

_HEAD = 1.15
_MOST_LABELS = 24


def draw_scalp(
    axes: Axes, values: Mapping[str, float], positions: Mapping[str, Position], unit: str
) -> None:
    """A disc per channel. Nothing is interpolated, for most sleep montages are too sparse."""
    axes.add_patch(Circle((0, 0), _HEAD, fill=False, color=MUTED))
    axes.plot([-0.14, 0, 0.14], [_HEAD - 0.01, _HEAD + 0.14, _HEAD - 0.01], color=MUTED, lw=1)
    x, y = np.reshape([positions[name] for name in values], (-1, 2)).T
    few, top = len(values) <= _MOST_LABELS, max(values.values(), default=0.0) or 1.0
    discs = axes.scatter(
        x, y, 230 if few else 70, list(values.values()), cmap="Blues", vmin=0, vmax=top, ec=INK
    )
    for name in values if few else ():
        axes.annotate(
            literal(name),
            positions[name],
            (0, -17),
            textcoords="offset points",
            ha="center",
            size=7,
        )
    axes.figure.colorbar(discs, ax=axes, label=unit, shrink=0.7)
    axes.set(xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect="equal")
    axes.set_axis_off()
