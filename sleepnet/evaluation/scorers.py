"""Several scorers over many nights: the `scorers` part of score.json. No torch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sleepnet.core import Hypnogram, Table, plain
from sleepnet.metrics.agreement import defined_mean
from sleepnet.metrics.consensus import FIGURES, against_the_others
from sleepnet.metrics.resampling import mean_interval
from sleepnet.report.numbers import counted, with_interval
from sleepnet.report.terminal import text_table

ALL_SCORERS, PREDICTED = "mean of the scorers", "predicted"


@dataclass(frozen=True, eq=False)
class ScoredNight:
    """scorings: by scorer. consensus: of those; with one scorer, that one's hypnogram."""

    id: str
    scorings: Mapping[str, Hypnogram]
    consensus: Hypnogram
    predicted: Hypnogram | None


def summarise_scorers(nights: Sequence[ScoredNight]) -> dict[str, Any]:
    """Each night counts as one subject. docs/metrics.md lists the keys."""
    rows: list[dict[str, Any]] = []
    for night in nights:
        each, predicted = against_the_others(night.scorings, night.predicted)
        mean = {key: defined_mean([own[key] for own in each.values()]) for key in FIGURES}
        rows.append({"id": night.id, "each": each, "mean": mean, "predicted": predicted})
    ids = [row["id"] for row in rows]

    def over_nights(figures: Sequence[Mapping[str, float]]) -> dict[str, Any]:
        columns = {key: [night[key] for night in figures] for key in FIGURES}
        intervals = {key: mean_interval(ids, values) for key, values in columns.items()}
        return {key: defined_mean(values) for key, values in columns.items()} | {
            "intervals": intervals
        }

    summary = {
        "each": {
            name: over_nights([row["each"][name] for row in rows]) for name in rows[0]["each"]
        },
        "mean": over_nights([row["mean"] for row in rows]),
        "predicted": None,
        "predicted_minus_mean": None,
        "nights": rows,
    }
    if nights[0].predicted is not None:
        gaps = [{key: row["predicted"][key] - row["mean"][key] for key in FIGURES} for row in rows]
        summary["predicted"] = over_nights([row["predicted"] for row in rows])
        summary["predicted_minus_mean"] = over_nights(gaps)
    return plain(summary)


def rated_sides(part: Mapping[str, Any]) -> list[tuple[str, Mapping[str, Any]]]:
    """Titles and figures, of the whole summary or of one of its nights."""
    sides = [
        *part["each"].items(),
        (ALL_SCORERS, part["mean"]),
        (PREDICTED, part["predicted"]),
        ("predicted minus that mean", part.get("predicted_minus_mean")),
    ]
    return [(title, figures) for title, figures in sides if figures is not None]


def scorer_table(parts: Sequence[Mapping[str, Any]]) -> Table:
    """A row per scorer of the whole summary, or of each of its nights."""
    return Table.from_records(
        [
            ({"id": part["id"]} if "id" in part else {})
            | {"scorer": title, **{key: figures[key] for key in FIGURES}}
            for part in parts
            for title, figures in rated_sides(part)
        ]
    )


def scorers_text(summary: Mapping[str, Any]) -> str:
    rows = [
        [title, *(with_interval(side[key], side["intervals"][key]) for key in FIGURES)]
        for title, side in rated_sides(summary)
    ]
    nights = counted(len(summary["nights"]), "night")
    return f"Against the other scorers' consensus, {nights}:\n{text_table(['', *FIGURES], rows)}"
