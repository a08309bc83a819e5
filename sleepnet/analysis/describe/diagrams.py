"""The round figures of `describe`: states around the cycle, and the graph of transitions."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import FancyArrowPatch

from sleepnet.analysis.drawing import Colour, ordered_colours
from sleepnet.core.runs import Labels, runs
from sleepnet.report.style import INK, MUTED

_HOLE = 2.0  # the radius left empty, in rings
_MOST_COUNTED_STATES = 5  # with more, the numbers on the arrows collide


def draw_rings(axes: Axes, cycles: Sequence[Labels], colours: Sequence[Colour]) -> None:
    """On polar axes, a ring of states for each cycle: clockwise from the top, inner first."""
    for ring, states in enumerate(cycles):
        starts, stops = runs(states)
        known = states[starts] >= 0
        starts, stops, turn = starts[known], stops[known], 2 * np.pi / len(states)
        fills = [colours[state] for state in states[starts]]
        axes.bar(
            starts * turn, 0.85, (stops - starts) * turn, _HOLE + ring, align="edge", color=fills
        )
    axes.set(theta_zero_location="N", theta_direction=-1, ylim=(0, _HOLE + len(cycles)), yticks=[])
    axes.set_xticks(np.arange(4) * np.pi / 2, ["deepest", "¼", "½", "¾"], fontsize=8)
    axes.grid(False)
    axes.spines["polar"].set_visible(False)


def draw_graph(axes: Axes, shares: Sequence[float], counts: Mapping[tuple[int, int], int]) -> None:
    """A node for each state, its area by its share of the time; an arrow as wide as its count."""
    angles = np.pi / 2 + (0.5 - np.arange(len(shares))) * 2 * np.pi / len(shares)
    places = np.c_[np.cos(angles), np.sin(angles)]
    areas = 120 + 1800 * np.array(shares)
    most = max([1, *counts.values()])
    for (source, target), count in counts.items():
        if not count:
            continue
        start, end, bend = places[source], places[target], 0.14
        arrow = FancyArrowPatch(
            start,
            end,
            connectionstyle=f"arc3,rad={bend}",
            arrowstyle="-|>",
            mutation_scale=13,
            linewidth=0.5 + 3.5 * count / most,
            color=MUTED,
            shrinkA=np.sqrt(areas[source]) / 2 + 2,
            shrinkB=np.sqrt(areas[target]) / 2 + 3,
        )
        axes.add_patch(arrow)
        if len(shares) <= _MOST_COUNTED_STATES:
            # On the curve, before its middle, where the diagonals do not cross.
            way, along = end - start, 0.38
            x, y = start + along * way + 2 * along * (1 - along) * bend * way[::-1] * [1, -1]
            box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none"}
            axes.text(x, y, str(count), ha="center", va="center", fontsize=8, bbox=box)
    colours = ordered_colours(len(shares))
    axes.scatter(places[:, 0], places[:, 1], areas, colours, zorder=3)
    for state, ((x, y), colour) in enumerate(zip(places, colours, strict=True)):
        ink = INK if sum(to_rgb(colour)) > 1.3 else "white"
        axes.text(x, y, str(state), ha="center", va="center", color=ink, zorder=4)
    axes.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal")
    axes.set_axis_off()
