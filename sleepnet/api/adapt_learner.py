"""One recording and the model that learns it from labels: what `adapt` and `review` share."""

from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepnet.api.predict import night_for
from sleepnet.core import Hypnogram, Recording
from sleepnet.data.preprocess import prepare
from sleepnet.data.settings import Preprocessing
from sleepnet.io.signals import pick_channels
from sleepnet.stagers import builtin
from sleepnet.stagers.base import Stager
from sleepnet.stagers.fewshot import FewLabelStager, rank_for_review
from sleepnet.stagers.loading import load_model


def starting_model(
    model: str | Path | Stager | None, pretrained: bool, trust: bool, device: str
) -> Stager | None:
    """The model that was named; else the built-in one, if `pretrained`."""
    if model is None and not pretrained:
        return None
    return load_model(builtin.NAME if model is None else model, trust=trust, device=device)


def fixed_epoch_seconds(start: Stager | None) -> float | None:
    """The epoch length that `start` demands of labels. The built-in model takes any."""
    if start is None or start.loaded_from == builtin.NAME:
        return None
    return start.preprocessing.epoch_seconds


class Learner:
    """Reads the night once, and then follows any labels of it.

    picked: whether the user chose the recording's channels. epoch_seconds, n_stages: the labels'.
    """

    def __init__(
        self,
        recording: Recording,
        start: Stager | None,
        picked: bool,
        epoch_seconds: float | None = None,
        n_stages: int = 5,
    ) -> None:
        settings = Preprocessing(epoch_seconds=epoch_seconds or 30.0)
        if start is not None and fixed_epoch_seconds(start):
            self.stager = FewLabelStager(n_stages=n_stages, init=start)
            self.night = night_for(
                start, recording, recording.names if picked else None, None, None
            )
            return
        if start is not None:
            start = copy(start)
            start.preprocessing = replace(start.preprocessing, epoch_seconds=settings.epoch_seconds)
        self.stager = FewLabelStager(settings, n_stages, init=start)
        self.night = prepare(recording if picked else pick_channels(recording), settings)

    def predict(self, labels: Hypnogram) -> Hypnogram:
        """Every epoch's stage. A label stands, even where the channels have no signal."""
        night = self.night.with_hypnogram(labels)
        if night.hypnogram.scored.any():
            predicted = self.stager.fit([night]).predict(night)
        else:
            predicted = self.stager.before_labels(night)
        given, probabilities = labels.placed(0, night.n_epochs), np.array(predicted.probabilities)
        probabilities[given.scored] = np.eye(given.n_stages)[given.classes[given.scored]]
        return Hypnogram.from_probabilities(probabilities, night.epoch_seconds)

    def suggest(self, labels: Hypnogram, predicted: Hypnogram, count: int) -> NDArray[np.int64]:
        """Up to `count` epochs without a label, the most useful first."""
        return rank_for_review(self.night.with_hypnogram(labels), predicted, count)
