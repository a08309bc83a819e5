"""Counts and scores of events, as rows and sentences for the terminal and for pages."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sleepnet.analysis.spindles.scoring import MarkScore
from sleepnet.io.output import plain
from sleepnet.report.terminal import text_table

if TYPE_CHECKING:
    from sleepnet.analysis.spindles.detection import Detection

Rows = Sequence[Mapping[str, Any]]

_TITLES = {
    "mean_duration": "duration, s",
    "mean_frequency": "frequency, Hz",
    "mean_amplitude": "amplitude",
    "ppv": "PPV",
    "f1": "F1",
    "count_ccc": "count CCC",
    "k_complex": "K-complex",
}


def title(key: str) -> str:
    return _TITLES.get(key, key.replace("_", " "))


def cells(rows: Rows) -> tuple[list[str], list[list[Any]]]:
    """A header and its rows."""
    return [title(key) for key in rows[0]], [plain(list(row.values())) for row in rows]


def rows_text(rows: Rows) -> str:
    return text_table(*cells(rows))


def matching_sentence(score: MarkScore) -> str:
    matching = score.matching
    rule = f"an IoU of {matching.iou:g}" if matching.iou else f"{matching.overlap:g} s of overlap"
    guessed = "" if matching.span else ", as far as every scorer's marks reach; --span sets it"
    return (
        f"Matched one to one at {rule} or more, "
        f"from {score.span[0]:g} to {score.span[1]:g} s{guessed}."
    )


def score_text(score: MarkScore) -> str:
    return f"{rows_text(score.table())}\n{matching_sentence(score)}"


def caveats(found: "Detection") -> list[str]:
    notes = []
    if found.hypnogram is None:
        notes.append("No hypnogram was given, so the rates count wake and REM as well.")
    best = max(found.channel_density(), key=lambda row: row["spindles"])
    if best["spindles"] > 2 * len(found.events):
        notes.append(
            f"{best['channel']} alone shows {best['spindles']} spindles, most of which too few "
            "other channels share. If the channels lie far apart, use --min-channels 1."
        )
    return notes


def spindle_text(found: "Detection", score: MarkScore | None) -> str:
    text = "\n".join([rows_text(found.density()), *caveats(found)])
    return f"{text}\n\n{score_text(score)}" if score else text
