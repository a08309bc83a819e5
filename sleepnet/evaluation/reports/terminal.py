"""Agreement and leaderboards as plain text."""

from collections.abc import Mapping, Sequence
from typing import Any

from sleepnet.core import stage_set
from sleepnet.evaluation.leaderboard import training_text
from sleepnet.evaluation.results import Summary, on_blocks
from sleepnet.metrics.agreement import OVERALL
from sleepnet.metrics.sleep import measure_title
from sleepnet.report.numbers import counted, number, p_value, with_interval
from sleepnet.report.terminal import text_table


def headline(summary: Summary) -> str:
    pooled = summary["pooled"]
    mean = with_interval(summary["mean_kappa"], summary["mean_kappa_interval"])
    per_night = "" if on_blocks(summary) else f"mean kappa {mean}, "
    return (
        f"{counted(len(summary['nights']), 'night')}, {counted(pooled['epochs'], 'epoch')}"
        f"{' (simulated)' if summary['simulated'] else ''}: {per_night}pooled kappa "
        f"{number(pooled['kappa'])}, accuracy {number(pooled['accuracy'])}, "
        f"macro-F1 {number(pooled['macro_f1'])}"
    )


def summary_text(summary: Summary) -> str:
    pooled, names = summary["pooled"], summary["stages"]
    levels = {len(names): pooled, **summary["merged"]}
    overall = [
        [" ".join(stage_set(int(n)).names), *(level[key] for key in OVERALL)]
        for n, level in levels.items()
    ]
    stages = [[name, *values.values()] for name, values in pooled["per_stage"].items()]
    confusion = [[name, *row] for name, row in zip(names, pooled["confusion"], strict=True)]
    measures = [
        [measure_title(key), *(number(stats[k], 1) for k in ("reference_mean", "predicted_mean"))]
        for key, stats in summary["sleep_measures"].items()
    ]
    if len(summary["nights"]) == 1:
        sides = summary["nights"][0]["sleep_measures"]
        measures = [
            [measure_title(key), *(number(side[key], 1) for side in sides.values())]
            for key in sides["reference"]
        ]
    blocks = [
        headline(summary),
        text_table(["stages", *OVERALL], overall),
        text_table(["stage", *pooled["per_stage"][names[0]]], stages),
        text_table(["reference \\ predicted", *names], confusion),
        text_table(["measure", "reference", "predicted"], measures),
    ]
    return "\n\n".join(blocks)


def leaderboard_text(rows: Sequence[Mapping[str, Any]]) -> str:
    keys = ("kappa", "accuracy", "macro_f1")
    table = text_table(
        [
            "model",
            "mean kappa",
            "pooled kappa",
            "accuracy",
            "macro-F1",
            "p against best",
            "training",
        ],
        [
            [
                row["model"],
                with_interval(row["mean_kappa"], (row["mean_kappa_low"], row["mean_kappa_high"])),
                *(row[key] for key in keys),
                p_value(row["p_against_best"]),
                training_text(row),
            ]
            for row in rows
        ],
    )
    simulated = ", on simulated data" if any(row["simulated"] for row in rows) else ""
    protocols = dict.fromkeys(str(row["protocol"]) for row in rows)
    return f"{table}\nProtocol: {', '.join(protocols)}{simulated}"
