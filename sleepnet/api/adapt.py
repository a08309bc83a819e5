"""Staging a recording from a few of its own scored epochs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sleepnet.api.adapt_labels import LabelSources, keep_scoring, label_files, read_labels
from sleepnet.api.adapt_report import adaptation_page, proposal_page, review_table
from sleepnet.core import Hypnogram, Recording, SleepnetError, warn
from sleepnet.data.night import Night
from sleepnet.data.preprocess import prepare
from sleepnet.data.settings import Preprocessing
from sleepnet.dsp.device import resolve_device
from sleepnet.io.hypnograms import hypnogram_table, write_hypnogram
from sleepnet.io.output import write_csv
from sleepnet.io.signals import SignalSource, pick_channels, read_recording
from sleepnet.report.night_figure import night_figure
from sleepnet.report.page import Page
from sleepnet.stagers.base import Stager
from sleepnet.stagers.fewshot import FewLabelStager, propose_epochs, rank_for_review

_SHARE, _FEWEST, _MOST = 0.05, 20, 200


@dataclass(frozen=True, eq=False)
class Proposal:
    """review: the indices of the epochs to score first, in time order."""

    night: Night
    review: NDArray[np.int64]

    def table(self) -> list[dict[str, Any]]:
        """A row per epoch to score, as in STEM.review.csv."""
        return _records(*review_table(self.night, self.review))

    def report(self) -> Page:
        return proposal_page(self.night, self.review)

    def save(self, out: str | Path) -> Path:
        """Write STEM.review.csv and STEM.review.html; return the first."""
        path, page = Path(out) / f"{self.night.id}.review.csv", self.report()
        keep_scoring(Path(out), self.night.id, ())
        write_csv(path, *review_table(self.night, self.review))
        page.save(path.with_suffix(".html"))
        return path


@dataclass(frozen=True, eq=False)
class Adaptation:
    """hypnogram: every epoch, with the scorer's `labels` as given.

    model: stages this person's other nights. review: epochs to score next, the best first.
    """

    hypnogram: Hypnogram
    night: Night
    labels: Hypnogram
    model: FewLabelStager
    review: NDArray[np.int64]
    notices: tuple[str, ...] = ()
    label_files: tuple[Path, ...] = ()

    def table(self) -> list[dict[str, Any]]:
        """A row per epoch, as in STEM.stages.csv."""
        return _records(*hypnogram_table(self.hypnogram))

    def plot(self) -> Figure:
        return night_figure(self.night, self.hypnogram, self.labels)

    def report(self) -> Page:
        return adaptation_page(
            self.night, self.hypnogram, self.labels, self.model, self.review, self.notices
        )

    def save(self, out: str | Path) -> Path:
        """Write model/ and the three STEM files; return the path of STEM.stages.csv."""
        out, stem, page = Path(out), self.night.id, self.report()
        self.model.save(out / "model")
        keep_scoring(out, stem, self.label_files)
        write_hypnogram(self.hypnogram, out / f"{stem}.stages.csv")
        review = review_table(self.night, self.review, self.hypnogram)
        write_csv(out / f"{stem}.review.csv", *review)
        page.save(out / f"{stem}.report.html")
        return out / f"{stem}.stages.csv"


def adapt(
    recording: SignalSource,
    labels: "LabelSources | None" = None,
    *,
    model: str | Path | Stager | None = None,
    count: int | None = None,
    format: str | None = None,
    column: str | None = None,
    mapping: str | Mapping[Any, Any] | None = None,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    out: str | Path | None = None,
    trust: bool = False,
    device: str = "cpu",
) -> Adaptation | Proposal:
    """Learn from the scored epochs of a recording and stage the rest.

    labels: a hypnogram in any form, or a list of them; epochs are `?` or absent where unscored.
        `format`, `column` and `mapping` are those of `read_hypnogram`. Without labels, the
        result proposes the first epochs to score.
    model: a saved stager to start from. `trust` and `device` apply to it.
    count: how many epochs to list for scoring. Default: 5% of them, from 20 to 200.
    """
    if count is not None and count < 1:
        raise SleepnetError(f"Cannot list {count} epochs for scoring. Ask for 1 or more.")
    resolve_device(device)
    opened = read_recording(recording, channels=channels, sfreq=sfreq, unit=unit)
    start = None
    if model is not None:
        from sleepnet.stagers.loading import load_model

        start = load_model(model, trust=trust, device=device)
    given = None
    if labels is not None:
        seconds = start.preprocessing.epoch_seconds if start else None
        given = read_labels(labels, opened, seconds, format=format, column=column, mapping=mapping)
    stager = FewLabelStager(
        Preprocessing(epoch_seconds=given.epoch_seconds if given else 30.0),
        given.n_stages if given else 5,
        init=start,
    )
    night = _night(opened, channels, stager)
    count = count or int(np.clip(round(_SHARE * night.has_signal.sum()), _FEWEST, _MOST))
    result: Adaptation | Proposal
    if given is None:
        result = Proposal(night, propose_epochs(night, count))
    else:
        result = _adapted(stager, night, given.placed(0, night.n_epochs), count)
        result = replace(result, label_files=label_files(labels))
    if out is not None:
        result.save(out)
    return result


def _night(recording: Recording, channels: Sequence[str] | None, stager: FewLabelStager) -> Night:
    if stager.start is None:
        return prepare(recording if channels else pick_channels(recording), stager.preprocessing)
    from sleepnet.api.predict import night_for

    return night_for(stager.start, recording, recording.names if channels else None, None, None)


def _adapted(stager: FewLabelStager, night: Night, given: Hypnogram, count: int) -> Adaptation:
    night = night.with_hypnogram(given)
    if not night.hypnogram.scored.any():
        raise SleepnetError(
            f"{night.id}: every scored epoch is flat or missing in {', '.join(night.channel_names)}"
            ". Score other epochs, or pick other channels."
        )
    predicted = stager.fit([night]).predict(night)
    # A label stands even where the picked channels have no signal.
    probabilities = np.array(predicted.probabilities)
    probabilities[given.scored] = np.eye(given.n_stages)[given.classes[given.scored]]
    stages = Hypnogram.from_probabilities(probabilities, night.epoch_seconds)
    notices = _notices(stager, int((given.scored & ~night.has_signal).sum()))
    for notice in notices:
        warn(f"{night.id}: {notice}")
    return Adaptation(stages, night, given, stager, rank_for_review(night, stages, count), notices)


def _notices(stager: FewLabelStager, without_signal: int) -> tuple[str, ...]:
    notices = []
    if missing := stager.missing_stages:
        source = "general knowledge of sleep" + (" and the starting model" if stager.start else "")
        notices.append(
            f"No epoch is labelled {' or '.join(missing)}. A missing stage is recognised only "
            f"from {source}, and is easily overlooked: score an example if there is one."
        )
    if without_signal:
        notices.append(
            f"There is no signal in {without_signal} of the scored epochs. Their labels are "
            "kept, but nothing is learned from them."
        )
    return tuple(notices)


def _records(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(header, row, strict=True)) for row in rows]
