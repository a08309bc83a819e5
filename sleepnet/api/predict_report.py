"""The report on one staged recording."""

from collections.abc import Sequence

from sleepnet.core import Hypnogram
from sleepnet.data.night import Night
from sleepnet.evaluation.reports.agreement import add_agreement
from sleepnet.evaluation.reports.measures import add_measures
from sleepnet.evaluation.results import Pair, summarise_pairs
from sleepnet.metrics.agreement import agreement
from sleepnet.metrics.sleep import sleep_measures
from sleepnet.report.night_figure import (
    DOUBTFUL_BELOW,
    bad_signal_epochs,
    doubtful_epochs,
    night_figure,
)
from sleepnet.report.numbers import counted
from sleepnet.report.page import Page

_NAMED_CHANNELS = 8


def prediction_page(
    night: Night,
    predicted: Hypnogram,
    *,
    scored: Hypnogram | None = None,
    notices: Sequence[str] = (),
    compare: bool = True,
) -> Page:
    """Spectrogram, hypnogram and sleep measures; callers may append to the page.

    `scored` is drawn too, and agreement with it reported unless `compare` is false, as it
    should be for labels that the model has learned from.
    """
    page = Page(f"Sleep stages: {night.id}")
    for notice in dict.fromkeys([*night.notices, *notices]):
        page.notice(notice)
    page.text(_overview(night, predicted))
    page.figure(
        night_figure(night, predicted, scored),
        "Log power, averaged over channels, above the stages. Check shaded stretches by eye.",
    )
    page.heading("Sleep measures")
    add_measures(page, {"Predicted": sleep_measures(predicted)})
    page.text(
        "These take the first staged epoch as lights-off and the last as lights-on, so they "
        "suit a recording of one night in bed."
    )
    if scored is not None and compare and agreement(scored, predicted).n_epochs:
        add_agreement(page, summarise_pairs([Pair(night.id, night.subject, scored, predicted)]))
    return page


def _overview(night: Night, predicted: Hypnogram) -> str:
    names = ", ".join(night.channel_names[:_NAMED_CHANNELS])
    if len(night.channel_names) > _NAMED_CHANNELS:
        names += f" and {len(night.channel_names) - _NAMED_CHANNELS} more"
    text = (
        f"{counted(len(predicted), 'epoch')} of {predicted.epoch_seconds:g} s "
        f"({predicted.duration / 3600:.1f} h) from {names}. "
        f"Bad signal: {bad_signal_epochs(night).sum()}. Not staged: {(~predicted.scored).sum()}."
    )
    if predicted.probabilities is not None:
        text += f" Confidence under {DOUBTFUL_BELOW:g}: {doubtful_epochs(predicted).sum()}."
    return text
