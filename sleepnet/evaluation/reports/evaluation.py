"""The report on many nights: an evaluation, a training run's validation, or `score`."""

from collections.abc import Sequence

import numpy as np

from sleepnet.core import Hypnogram
from sleepnet.data.night import Night
from sleepnet.evaluation.reports.agreement import METRIC_TITLES, add_agreement
from sleepnet.evaluation.reports.few_label import add_label_curve
from sleepnet.evaluation.reports.measures import add_measure_comparison
from sleepnet.evaluation.results import Pair, Summary, on_blocks
from sleepnet.report.night_figure import night_figure
from sleepnet.report.numbers import counted, number, span
from sleepnet.report.page import Page

MAX_NIGHT_FIGURES = 8
_MARGIN_SECONDS = 600.0
_SIMULATED = (
    "This data is simulated, in whole or in part. The figures show that the pipeline works; "
    "they say nothing about accuracy on real recordings."
)
_FOR_ACCURACY = " For accuracy on new nights, run `sleepnet evaluate`."
CAVEATS = {
    "validation_blocks": "Measured on blocks of the training nights, which also chose the "
    "checkpoint, so it is optimistic." + _FOR_ACCURACY,
    "validation_subjects": "Measured on the subjects that chose the checkpoint, so it is a little "
    "optimistic." + _FOR_ACCURACY,
    "training_epochs": "Measured on the very epochs that it learned from." + _FOR_ACCURACY,
}


def evaluation_page(
    summary: Summary,
    nights: Sequence[Night],
    predictions: Sequence[Hypnogram],
    *,
    title: str = "Evaluation",
    notices: Sequence[str] = (),
) -> Page:
    """The page for `summary = summarise(nights, predictions)`; callers may append to it."""
    page = _summary_page(summary, title, notices)
    sides = zip(nights, predictions, strict=True)
    _add_nights(page, summary, [(night, predicted, night.hypnogram) for night, predicted in sides])
    return page


def score_page(summary: Summary, pairs: Sequence[Pair], title: str) -> Page:
    """The page for hypnograms that come without their signals."""
    page = _summary_page(summary, title, ())
    _add_nights(page, summary, [(None, pair.predicted, pair.reference) for pair in pairs])
    return page


def add_context(page: Page, summary: Summary) -> None:
    """What a reader must know before the figures: simulation, caveats and the protocol."""
    if summary["simulated"]:
        page.notice(_SIMULATED)
    for notice in summary.get("notices", ()):
        page.notice(notice)
    if protocol := summary.get("protocol"):
        page.text(f"Protocol: {protocol['name']}. {protocol['method']} {protocol['comparable']}")


def _summary_page(summary: Summary, title: str, notices: Sequence[str]) -> Page:
    page = Page(title)
    for notice in notices:
        page.notice(notice)
    add_context(page, summary)
    pooled = summary["pooled"]
    bounds = summary["mean_kappa_interval"]
    interval = "" if bounds[0] is None else f" ({span(bounds, 2)})"
    nights = counted(len(summary["nights"]), "night")
    per_night = {} if on_blocks(summary) else {f"mean κ per night{interval}": summary["mean_kappa"]}
    page.headline(
        {
            **per_night,
            "pooled κ": pooled["kappa"],
            "accuracy": pooled["accuracy"],
            "macro-F1": pooled["macro_f1"],
            f"from {counted(summary['subjects'], 'subject')}": nights,
        }
    )
    if missed := sum(row["unpredicted_epochs"] for row in summary["nights"]):
        page.notice(f"Left out for want of a predicted stage: {counted(missed, 'scored epoch')}.")
    if "few_label" in summary:
        add_label_curve(page, summary["few_label"])
    add_agreement(page, summary)
    if len(summary["corpora"]) > 1:
        page.table(
            ["Corpus", "Nights", "Epochs", *METRIC_TITLES.values()],
            [
                [name, *(corpus[key] for key in ("nights", "epochs", *METRIC_TITLES))]
                for name, corpus in summary["corpora"].items()
            ],
        )
    return page


def _add_nights(
    page: Page, summary: Summary, nights: Sequence[tuple[Night | None, Hypnogram, Hypnogram]]
) -> None:
    rows = summary["nights"]
    page.heading("Nights")
    shown = worst_to_best([row["kappa"] for row in rows])
    if len(shown) < len(rows):
        page.text(
            f"{len(shown)} of {len(rows)} nights are drawn, evenly spaced from the lowest κ to "
            "the highest. The last table has them all."
        )
    for index in shown:
        night, predicted, scored = nights[index]
        row = rows[index]
        page.figure(
            night_figure(night, predicted, scored, seconds=scored_period(scored)),
            f"{row['id']}: κ {number(row['kappa'])} on {counted(row['epochs'], 'epoch')}.",
        )
    add_measure_comparison(page, summary)
    _add_night_table(page, summary)


def _add_night_table(page: Page, summary: Summary) -> None:
    page.heading("Per night")
    stage_titles = [f"F1 {name}" for name in summary["stages"]]
    page.table(
        ["Night", "Subject", "Epochs", "κ", "Accuracy", "Macro-F1", *stage_titles],
        [
            [row[key] for key in ("id", "subject", "epochs", "kappa", "accuracy", "macro_f1")]
            + [number(stage["f1"], 2) for stage in row["per_stage"].values()]
            for row in summary["nights"]
        ],
    )


def worst_to_best(kappas: Sequence[float | None], most: int = MAX_NIGHT_FIGURES) -> list[int]:
    """Up to `most` positions, evenly spaced from the lowest κ to the highest if there are more."""
    if len(kappas) <= most:
        return list(range(len(kappas)))
    order = np.argsort(np.nan_to_num(np.array(kappas, float), nan=-1), kind="stable")
    return order[np.linspace(0, len(order) - 1, most).round().astype(int)].tolist()


def scored_period(scored: Hypnogram) -> tuple[float, float] | None:
    onsets = scored.onsets[scored.scored]
    if not len(onsets):
        return None
    end = onsets[-1] + scored.epoch_seconds + _MARGIN_SECONDS
    return max(0.0, onsets[0] - _MARGIN_SECONDS), min(scored.duration, end)
