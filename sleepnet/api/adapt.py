"""Staging a recording from a few of its own scored epochs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.api.adapt_labels import LabelSources, label_files, read_labels
from sleepnet.api.adapt_learner import Learner, fixed_epoch_seconds, starting_model
from sleepnet.api.adapt_results import Adaptation, Proposal
from sleepnet.core import Hypnogram, SleepnetError, warn
from sleepnet.data.night import Night
from sleepnet.dsp.device import resolve_device
from sleepnet.io.signals import SignalSource, read_recording
from sleepnet.stagers.base import Stager
from sleepnet.stagers.fewshot import FewLabelStager, propose_epochs

__all__ = ["Adaptation", "Proposal", "adapt", "adapted"]
_SHARE, _FEWEST, _MOST = 0.05, 20, 200


def adapt(
    recording: SignalSource,
    labels: "LabelSources | None" = None,
    *,
    model: str | Path | Stager | None = None,
    pretrained: bool = True,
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

    Parameters
    ----------
    recording : path, list of paths, mne.io.Raw or Recording
        A file, the consecutive files of one recording, or signals that are already open.
    labels : path or Hypnogram, or a list of them, optional
        Epochs are `?` or absent where unscored. Without labels, the result proposes the first
        epochs to score.
    model : path or Stager, optional
        The model to start from; by default the built-in one.
    pretrained : bool
        False starts from no model at all, unless `model` names one.
    count : int, optional
        How many epochs to list for scoring; by default 5% of them, from 20 to 200.
    format, column, mapping : optional
        How to read `labels`, as in `read_hypnogram`.
    channels : list of str, optional
        The channels or derivations to learn from; by default the brain channels.
    sfreq : float, optional
        Sampling rate in Hz, for files that do not state one.
    unit : str, optional
        Unit of the stored values ("V", "mV" or "uV"), where the file's is missing or wrong.
    out : str or Path, optional
        A folder for the files of `sleepnet adapt`.
    trust : bool
        Whether `model` may import classes from outside sleepnet.
    device : str
        A torch device for `model`, such as "cuda".

    Returns
    -------
    Adaptation or Proposal
        The staged night and its model; without labels, the epochs to score.

    Examples
    --------
    >>> import numpy as np, sleepnet
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, scored = simulate_night(seed=0, n_epochs=240)
    >>> wanted = sleepnet.adapt(recording).review
    >>> few = np.where(np.isin(np.arange(240), wanted), scored.stages, -1)
    >>> sleepnet.adapt(recording, sleepnet.Hypnogram(few)).hypnogram.scored.all().item()
    True
    """
    if count is not None and count < 1:
        raise SleepnetError(f"Cannot list {count} epochs for scoring. Ask for 1 or more.")
    resolve_device(device)
    opened = read_recording(recording, channels=channels, sfreq=sfreq, unit=unit)
    start = starting_model(model, pretrained, trust, device)
    result: Adaptation | Proposal
    if labels is None:
        night = Learner(opened, start, bool(channels)).night
        result = Proposal(night, propose_epochs(night, count or _usual_count(night)), night.notices)
    else:
        seconds = fixed_epoch_seconds(start)
        given = read_labels(labels, opened, seconds, format=format, column=column, mapping=mapping)
        learner = Learner(opened, start, bool(channels), given.epoch_seconds, given.n_stages)
        result = replace(adapted(learner, given, count), label_files=label_files(labels))
    if out is not None:
        result.save(out)
    return result


def adapted(learner: Learner, labels: Hypnogram, count: int | None = None) -> Adaptation:
    """What `adapt` makes of `labels` on the learner's night."""
    given = labels.placed(0, learner.night.n_epochs)
    night = learner.night.with_hypnogram(given)
    if not night.hypnogram.scored.any():
        raise SleepnetError(
            f"{night.id}: every scored epoch is flat or missing in {', '.join(night.channel_names)}"
            ". Score other epochs, or pick other channels."
        )
    stages = learner.predict(given)
    notices = _notices(learner.stager, int((given.scored & ~night.has_signal).sum()))
    for notice in notices:
        warn(f"{night.id}: {notice}")
    review = learner.suggest(given, stages, count or _usual_count(night))
    return Adaptation(stages, night, given, learner.stager, review, (*night.notices, *notices))


def _usual_count(night: Night) -> int:
    return int(np.clip(round(_SHARE * night.has_signal.sum()), _FEWEST, _MOST))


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
