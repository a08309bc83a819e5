"""An inspection as text for a terminal, as a figure and as a page, each from its summary."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

_CHANNELS_NAMED = 3
_MOST_TICK_LABELS = 100

Summary = dict[str, Any]
# A headline, the names of a table's columns, and its rows.
_Overview = tuple[str, list[str], list[list[Any]]]


def inspection_text(found: Summary) -> str:
    headline, header, rows = _overview(found)
    lines = [headline, "", *_table(header, rows)]
    if epochs := _epochs(found):
        lines += ["", epochs]
    if found["problems"]:
        lines += ["", "Problems:", *(f"- {problem}" for problem in found["problems"])]
    else:
        lines += ["", "No problems found."]
    # Names come from files, and must not be able to steer the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def inspection_page(found: Summary) -> "Page":
    from sleepnet.report.page import Page

    headline, header, rows = _overview(found)
    page = Page(f"Inspection of {found.get('id', 'a corpus')}")
    page.text(f"{headline} {_epochs(found)}")
    for problem in found["problems"]:
        page.notice(problem)
    caption = "Epochs by stage." if "nights" in found else "Standard deviation within a second."
    page.figure(inspection_figure(found), caption)
    page.table(header, rows)
    return page


def inspection_figure(found: Summary) -> "Figure":
    """The amplitude of each channel of a recording, or the stages of each night of a corpus."""
    from sleepnet.report.page import literal, new_figure
    from sleepnet.report.style import BAD_SIGNAL, BLUE, STAGE_COLOURS, tidy

    figure = new_figure(height=4.0)
    axes = figure.subplots()
    tidy(axes)
    if "nights" in found:
        names = [night["id"] for night in found["nights"]]
        below = np.zeros(len(names))
        for stage in found["stages"]:
            counts = [(night["stages"] or {}).get(stage, 0) for night in found["nights"]]
            colour = STAGE_COLOURS.get(stage, BAD_SIGNAL)
            axes.bar(range(len(names)), counts, bottom=below, label=stage, color=colour)
            below = below + counts
        axes.set_ylabel("epochs")
    else:
        names = [channel["name"] for channel in found["channels"]]
        for used, label, colour in ((True, "used by default", BLUE), (False, "other", BAD_SIGNAL)):
            rows = [n for n, channel in enumerate(found["channels"]) if channel["default"] == used]
            sizes = [found["channels"][row]["amplitude"] or 0 for row in rows]
            axes.bar(rows, sizes, label=label if rows else None, color=colour)
        axes.set_yscale("symlog", linthresh=1)
        axes.set_ylabel("amplitude (µV, or the channel's unit)")
    ticks = range(0, len(names), len(names) // _MOST_TICK_LABELS + 1)
    axes.set_xticks(ticks, [literal(names[tick][:24]) for tick in ticks], rotation=90, fontsize=7)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside right upper", frameon=False)
    return figure


def _overview(found: Summary) -> _Overview:
    return _corpus(found) if "nights" in found else _recording(found)


def _epochs(found: Summary) -> str:
    if not found.get("epoch_seconds"):
        return ""
    counts = ", ".join(f"{name} {count}" for name, count in found["stages"].items())
    return f"Epochs of {found['epoch_seconds']:g} s: {counts}"


def _recording(found: Summary) -> _Overview:
    start = f", from {found['start_time']}" if found["start_time"] else ""
    seconds = found["duration"] or 0
    rows = [
        [
            c["name"],
            c["type"],
            f"{c['sfreq']:g}",
            c["unit"] or "-",
            f"{c['amplitude'] or 0:.3g}",
            "yes" if c["default"] else "",
        ]
        for c in found["channels"]
    ]
    header = ["channel", "type", "Hz", "unit", "amplitude", "used by default"]
    return f"{found['source']}: {_clock(seconds)} ({seconds:.10g} s){start}", header, rows


def _corpus(found: Summary) -> _Overview:
    stages = found["stages"]
    rows = [
        [
            night["id"],
            night["subject"],
            _clock(night["duration"]),
            _channels(night["channels"]),
            *((night["stages"] or {}).get(name, "-") for name in stages),
            "unusable" if night["errors"] else "see below" if night["problems"] else "ok",
        ]
        for night in found["nights"]
    ]
    rows.append(["all", "", _clock(found["duration"]), "", *stages.values(), ""])
    headline = (
        f"Nights: {len(found['nights'])} ({len(found['unusable'])} unusable). "
        f"Subjects: {found['subjects']}. Read as data={found['layout']}."
    )
    return headline, ["night", "subject", "duration", "channels", *stages, "state"], rows


def _channels(channels: list[dict[str, Any]]) -> str:
    if not channels:
        return "-"
    names = [channel["name"] for channel in channels]
    kinds = "/".join(dict.fromkeys(channel["type"] for channel in channels))
    rates = "/".join(dict.fromkeys(f"{channel['sfreq']:g}" for channel in channels))
    units = "/".join(dict.fromkeys(channel["unit"] or "no unit" for channel in channels))
    named = ", ".join(names) if len(names) <= _CHANNELS_NAMED else f"{len(names)} channels"
    return f"{named} ({kinds}, {rates} Hz, {units})"


def _clock(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def _table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[str]:
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
