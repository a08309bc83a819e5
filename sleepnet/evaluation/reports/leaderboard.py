"""The report that sets several models side by side."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from sleepnet.evaluation.leaderboard import Row, same_test, training_text
from sleepnet.evaluation.reports.agreement import interval_note
from sleepnet.evaluation.reports.evaluation import CAVEATS, add_context
from sleepnet.evaluation.reports.hypnograms import StagedNight, models_figure
from sleepnet.evaluation.results import Summary
from sleepnet.metrics.resampling import MAX_EXACT_PAIRS, MONTE_CARLO_DRAWS
from sleepnet.report.numbers import counted, number, p_value, unbroken, with_interval
from sleepnet.report.page import Page, literal, new_figure
from sleepnet.report.style import BLUE, GRID, MUTED, tidy

_SIGNIFICANT = 0.05


def leaderboard_notices(summaries: Mapping[str, Summary]) -> list[str]:
    """The models' own notices, once each, and whether the models compare at all."""
    notices = [notice for summary in summaries.values() for notice in summary.get("notices", ())]
    if not same_test(summaries):
        unlike = (
            "These runs were not all tested on the same epochs under the same protocol, so "
            "their figures compare only loosely. The text below describes the first."
        )
        notices.insert(0, unlike)
    return list(dict.fromkeys(notices))


def leaderboard_page(
    summaries: Mapping[str, Summary],
    rows: Sequence[Row],
    tests: Sequence[Row],
    notices: Sequence[str] = (),
    examples: Sequence[StagedNight] = (),
) -> Page:
    page = Page("Leaderboard")
    best = summaries[rows[0]["model"]]
    simulated = any(summary["simulated"] for summary in summaries.values())
    add_context(page, {**best, "notices": notices, "simulated": simulated})
    for kind, caveat in CAVEATS.items():
        if names := [name for name, s in summaries.items() if s.get("measured_on") == kind]:
            page.notice(f"{', '.join(names)}: {caveat}")
    header = ["Model", "Training", "Mean κ per night", "Pooled κ", "Accuracy", "Macro-F1"]
    header += ["p against best", "Parameters", "Training (s)", "Staging (s)"]
    page.table(header, map(_cells, rows))
    page.text(f"{interval_note(best['subjects'])} Times are wall time, summed over folds.")
    page.figure(
        ranking_figure(summaries, rows),
        "Mean κ per night with its interval; a grey dot is a night.",
    )
    if tests:
        _add_tests(page, tests)
    page.heading("F1 per stage")
    stages = dict.fromkeys(name for summary in summaries.values() for name in summary["stages"])
    by_model = {row["model"]: summaries[row["model"]]["pooled"]["per_stage"] for row in rows}
    page.table(
        ["Model", *stages],
        [[name, *(of.get(s, {}).get("f1") for s in stages)] for name, of in by_model.items()],
    )
    if examples:
        page.heading("The models on one night")
        page.text(
            f"{counted(len(examples), 'night')}, from the best model's lowest κ to its highest. "
            "Red marks below a hypnogram are its disagreements with the scorer."
        )
    for staged in examples:
        page.figure(models_figure(staged), staged.night.id)
    return page


def _cells(row: Row) -> list[object]:
    return [
        row["model"],
        training_text(row),
        unbroken(with_interval(row["mean_kappa"], (row["mean_kappa_low"], row["mean_kappa_high"]))),
        *(row[key] for key in ("kappa", "accuracy", "macro_f1")),
        p_value(row["p_against_best"]),
        None if row["parameters"] is None else f"{row['parameters']:,}",
        number(row["fit_seconds"], 1),
        number(row["predict_seconds"], 1),
    ]


def ranking_figure(summaries: Mapping[str, Summary], rows: Sequence[Row]) -> Figure:
    figure = new_figure(10, 0.9 + 0.42 * len(rows))
    axes = figure.subplots()
    for place, row in enumerate(rows):
        kappas = np.array([night["kappa"] for night in summaries[row["model"]]["nights"]], float)
        heights = place + np.linspace(0.14, 0.34, len(kappas))
        axes.scatter(kappas, heights, s=12, color=MUTED, alpha=0.6, linewidths=0)
        bounds = np.array([row["mean_kappa_low"], row["mean_kappa_high"]], float)
        axes.plot(bounds, [place, place], color=BLUE, linewidth=2.5)
        axes.plot(np.array([row["mean_kappa"]], float), [place], "o", color=BLUE, markersize=8)
    names = [literal(textwrap.fill(_marked(row), 45, max_lines=2)) for row in rows]
    axes.set_yticks(range(len(rows)), names)
    axes.set(ylim=(len(rows) - 0.4, -0.5), xlabel="Cohen's κ")
    axes.grid(axis="x", color=GRID)
    tidy(axes)
    return figure


def _marked(row: Row) -> str:
    mark = " (fine-tuned)" if row["trained_here"] else " (pretrained)"
    return row["model"] + mark * bool(row["pretrained"])


def _add_tests(page: Page, tests: Sequence[Row]) -> None:
    page.heading("Are the differences real?")
    subjects = max(test["subjects"] for test in tests)
    smallest_p = 2.0 ** (1 - subjects)
    if subjects and smallest_p * len(tests) > _SIGNIFICANT:
        page.notice(
            f"With {subjects} subject(s), p cannot fall below {smallest_p:.2g}, or "
            f"{min(1, smallest_p * len(tests)):.2g} after correction. No difference, however "
            "large, can be shown to be real on this data."
        )
    page.table(
        ["Pair", "Subjects", "Difference in κ", "p", "Corrected p", "Verdict"],
        [
            [
                f"{test['model']}  vs  {test['other']}",
                *(test[key] for key in ("subjects", "kappa_difference")),
                *(p_value(test[key]) for key in ("p", "p_holm")),
                _verdict(test["p_holm"]),
            ]
            for test in tests
        ],
    )
    page.text(
        "Two-sided paired permutation tests on each subject's mean κ: exact up to "
        f"{MAX_EXACT_PAIRS} subjects, from {MONTE_CARLO_DRAWS:,} random draws beyond. Holm's "
        f"correction covers all pairs, and a verdict needs a corrected p of {_SIGNIFICANT} or less."
    )


def _verdict(p: float | None) -> str:
    if p is None:
        return "not comparable"
    return "differ" if p <= _SIGNIFICANT else "not shown"
