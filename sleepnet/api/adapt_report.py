"""The reports of `sleepnet adapt`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.api.predict_report import prediction_page
from sleepnet.core import Hypnogram, option
from sleepnet.data.night import Night
from sleepnet.report.numbers import counted
from sleepnet.report.page import Page
from sleepnet.stagers.fewshot import FewLabelStager

_SHOWN = 10


def review_table(
    night: Night, epochs: NDArray[np.int64], predicted: Hypnogram | None = None
) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The header and rows of STEM.review.csv. Its stage column is the scorer's to fill in."""
    onsets = (epochs * night.epoch_seconds).tolist()
    columns = {
        "onset": onsets,
        "duration": [night.epoch_seconds] * len(epochs),
        "stage": ["?"] * len(epochs),
        "page": (epochs + 1).tolist(),
        "elapsed": [_elapsed(onset) for onset in onsets],
    }
    if predicted is not None and predicted.confidence is not None:
        columns["predicted"] = np.array(predicted.labels)[epochs].tolist()
        columns["confidence"] = predicted.confidence[epochs].tolist()
    return list(columns), list(zip(*columns.values(), strict=True))


def proposal_page(night: Night, epochs: NDArray[np.int64], notices: Sequence[str]) -> Page:
    page = Page(f"Epochs to score: {night.id}")
    for notice in notices:
        page.notice(notice)
    page.text(
        f"Score these {len(epochs)} of {counted(night.n_epochs, 'epoch')} in your viewer. Write "
        f"W, N1, N2, N3 or REM in the stage column of {night.id}.review.csv, leave ? where you "
        f"are unsure, and give that file to adapt with {option('labels')}."
    )
    page.table(*_for_reading(night, epochs, None))
    return page


def adaptation_page(
    night: Night,
    predicted: Hypnogram,
    labels: Hypnogram,
    model: FewLabelStager,
    review: NDArray[np.int64],
    notices: Sequence[str],
) -> Page:
    page = prediction_page(night, predicted, scored=labels, notices=notices, compare=False)
    page.heading("What the model learned from")
    given, found = labels.counts(), predicted.counts()
    rows = [[name, given[name], found[name] - given[name]] for name in model.stage_set.names]
    page.table(["Stage", "Scored", "Staged by the model"], rows)
    page.text(_check(model, int(night.hypnogram.scored.sum())))
    if model.start is not None:
        page.text(
            f"Pretrained: the starting model, {model.pretrained}, counts with weight "
            f"{model.fitted.trust.experts[2]:.2f} of 1."
        )
    if len(model.groups) > 1:
        names = [_span(group.names) or group.kind.upper() for group in model.groups]
        page.table(["Channels", "Weight"], zip(names, model.fitted.trust.groups, strict=True))
    if len(review):
        page.heading("Score these next")
        page.text(f"The first rows of {night.id}.review.csv.")
        page.table(*_for_reading(night, review[:_SHOWN], predicted))
    return page


def _check(model: FewLabelStager, n_labels: int) -> str:
    accuracy = model.fitted.held_out_accuracy
    text = "The scored epochs keep their labels. "
    if accuracy is None:
        return text + "They are too few, or too close together, to check the model against."
    text += (
        f"With a fifth of them hidden in turn, the model gave {accuracy:.0%} of {n_labels} the "
        "scorer's stage. This is a rough guide: it runs low when doubtful epochs were picked."
    )
    return text


def _for_reading(
    night: Night, epochs: NDArray[np.int64], predicted: Hypnogram | None
) -> tuple[list[str], list[tuple[Any, ...]]]:
    header, rows = review_table(night, epochs, predicted)
    return [name.capitalize() for name in header[3:]], [row[3:] for row in rows]


def _span(names: Sequence[str]) -> str:
    return f"{names[0]} … {names[-1]}" if len(names) > 2 else ", ".join(names)


def _elapsed(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole // 3600}h{whole // 60 % 60:02d}m{whole % 60:02d}s"
