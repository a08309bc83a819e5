"""Ranking models, and testing their differences, from the content of their metrics.json."""

import itertools
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from sleepnet.evaluation.results import Summary
from sleepnet.io.output import plain
from sleepnet.metrics.resampling import holm, mean_by, paired_permutation_test

Row = dict[str, Any]
COMPARISON_COLUMNS = ("model", "other", "subjects", "kappa_difference", "p", "p_holm", "exact")


def ranked(summaries: Mapping[str, Summary]) -> list[str]:
    """Names by mean kappa per night, best first."""

    def badness(name: str) -> float:
        kappa = summaries[name]["mean_kappa"]
        return np.inf if kappa is None else -kappa

    return sorted(summaries, key=badness)


def comparisons(summaries: Mapping[str, Summary]) -> list[Row]:
    """A paired test of each model against each lower one, on the nights that both staged."""
    rows = [
        {"model": better, "other": worse, **_compare(summaries[better], summaries[worse])}
        for better, worse in itertools.combinations(ranked(summaries), 2)
    ]
    for row, adjusted in zip(rows, holm([row["p"] for row in rows]), strict=True):
        row["p_holm"] = adjusted
    return plain([{key: row[key] for key in COMPARISON_COLUMNS} for row in rows])


def leaderboard(summaries: Mapping[str, Summary], tests: list[Row]) -> list[Row]:
    """One row per model, best first; `tests` are their `comparisons`."""
    order = ranked(summaries)
    against_best = {row["other"]: row for row in tests if row["model"] == order[0]}
    return [_row(name, summaries[name], against_best.get(name, {})) for name in order]


def same_test(summaries: Mapping[str, Summary]) -> bool:
    """Whether all were judged under one protocol on the same scored epochs."""
    tests = [
        (
            _protocol(summary),
            [(row["id"], np.sum(row["confusion"], axis=1).tolist()) for row in summary["nights"]],
        )
        for summary in summaries.values()
    ]
    return all(test == tests[0] for test in tests)


def _protocol(summary: Summary) -> str | None:
    """A training run has no protocol, and says what it was measured on."""
    return summary["protocol"]["name"] if "protocol" in summary else summary.get("measured_on")


def _compare(first: Summary, second: Summary) -> Row:
    others = {row["id"]: row["kappa"] for row in second["nights"]}
    alike = first["stages"] == second["stages"]
    shared = [row for row in first["nights"] if alike and row["id"] in others]
    kappas = np.array([[row["kappa"], others[row["id"]]] for row in shared], float).reshape(-1, 2)
    by_subject = mean_by([row["subject"] for row in shared], kappas[:, 0] - kappas[:, 1])
    test = asdict(paired_permutation_test(by_subject))
    return {"subjects": test.pop("pairs"), "kappa_difference": test.pop("mean_difference"), **test}


def _row(name: str, summary: Summary, against_best: Row) -> Row:
    pooled, model = summary["pooled"], summary.get("model", {})
    row = {"model": name}
    figures = {"mean_kappa": (summary["mean_kappa"], summary["mean_kappa_interval"])}
    for key in ("kappa", "accuracy", "balanced_accuracy", "macro_f1"):
        figures[key] = (pooled[key], pooled["intervals"][key])
    for key, (value, (low, high)) in figures.items():
        row |= {key: value, f"{key}_low": low, f"{key}_high": high}
    return {
        **row,
        "p_against_best": against_best.get("p"),
        "p_holm_against_best": against_best.get("p_holm"),
        "calibration_error": (summary["calibration"] or {}).get("error"),
        **{key: model.get(key) for key in ("parameters", "fit_seconds", "predict_seconds")},
        "nights": len(summary["nights"]),
        "epochs": pooled["epochs"],
        "protocol": _protocol(summary),
        "simulated": summary["simulated"],
        "pretrained": model.get("pretrained"),
        "trained_here": model.get("trained_here", True),
        "seen_nights": len(model.get("seen_nights", ())),
        "cut_short": bool(model.get("cut_short")),
    }


def training_text(row: Mapping[str, Any]) -> str:
    """How the model of a leaderboard's row came to be, in a few words."""
    text = f"fine-tuned from {row['pretrained']}" if row["pretrained"] else "from scratch"
    words = [text if row["trained_here"] else "pretrained"]
    words += [f"saw {row['seen_nights']} of the test nights"] * bool(row["seen_nights"])
    return ", ".join(words + ["cut short"] * row["cut_short"])
