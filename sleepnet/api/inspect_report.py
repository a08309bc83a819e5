"""An inspection as text for a terminal."""

from collections.abc import Sequence
from typing import Any

from sleepnet.data.inspect.inspection import CorpusInspection, Inspection

_CHANNELS_NAMED = 3


def inspection_text(result: Inspection | CorpusInspection) -> str:
    lines = _recording(result) if isinstance(result, Inspection) else _corpus(result)
    if result.problems:
        lines += ["", "Problems:", *(f"- {problem}" for problem in result.problems)]
    else:
        lines += ["", "No problems found."]
    # Names come from files, and must not be able to steer the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _recording(result: Inspection) -> list[str]:
    start = f", from {result.start_time}" if result.start_time else ""
    rows = [
        [
            c["name"],
            c["type"],
            f"{c['sfreq']:g}",
            c["unit"] or "-",
            f"{c['amplitude']:.3g}",
            "yes" if c["default"] else "",
        ]
        for c in result.channels
    ]
    lines = [f"{result.source}: {_clock(result.duration)} ({result.duration:.10g} s){start}", ""]
    lines += _table(["channel", "type", "Hz", "unit", "amplitude", "used by default"], rows)
    if result.stages is not None:
        counts = ", ".join(f"{name} {count}" for name, count in result.stages.items())
        lines += ["", f"Epochs of {result.epoch_seconds:g} s: {counts}"]
    return lines


def _corpus(result: CorpusInspection) -> list[str]:
    stages = result.stages
    rows = [
        [
            night.id,
            night.subject,
            _clock(night.duration),
            _channels(night),
            *((night.stages or {}).get(name, "-") for name in stages),
            "unusable" if night.errors else "see below" if night.problems else "ok",
        ]
        for night in result.nights
    ]
    rows.append(["all", "", _clock(result.duration), "", *stages.values(), ""])
    summary = result.as_dict()
    return [
        f"Nights: {len(result.nights)} ({len(summary['unusable'])} unusable). "
        f"Subjects: {summary['subjects']}. Read as data={result.layout}.",
        "",
        *_table(["night", "subject", "duration", "channels", *stages, "state"], rows),
    ]


def _channels(night: Inspection) -> str:
    if not night.channels:
        return "-"
    names = [channel["name"] for channel in night.channels]
    kinds = "/".join(dict.fromkeys(channel["type"] for channel in night.channels))
    rates = "/".join(dict.fromkeys(f"{channel['sfreq']:g}" for channel in night.channels))
    units = "/".join(dict.fromkeys(channel["unit"] or "no unit" for channel in night.channels))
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
