"""The stager behind `sleepnet adapt`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.core import Hypnogram, SleepnetError, stage_set
from sleepnet.data.batches.identity import channel_digests
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.stagers.base import Stager
from sleepnet.stagers.channel_features import Features
from sleepnet.stagers.fewshot.depth import DepthRule
from sleepnet.stagers.fewshot.discriminant import Discriminant
from sleepnet.stagers.fewshot.evidence import (
    Array,
    Group,
    as_evidence,
    channel_groups,
    group_features,
    join,
    marker_levels,
)
from sleepnet.stagers.fewshot.features import MIN_EPOCH_SECONDS, MIN_TOP_HZ
from sleepnet.stagers.fewshot.learning import Fitted, learn
from sleepnet.stagers.fewshot.model import Model, Trust
from sleepnet.stagers.fewshot.textbook import Textbook

_START_FOLDER = "start"


class FewLabelStager(Stager):
    """Learns one person's sleep from a few scored epochs, the unscored ones and their order.

    Staging a recording that it was fitted on, it knows that recording's labels and keeps them.

    init: a trained stager, or its folder, whose opinion is added as far as the labels bear it
        out. Its preprocessing replaces `preprocessing`, and a copy is saved with this model.
    """

    def __init__(
        self,
        preprocessing: Preprocessing | None = None,
        n_stages: int = 5,
        seed: int = 0,
        *,
        init: Stager | str | Path | None = None,
    ) -> None:
        self.start = _load(init) if isinstance(init, str | Path) else init
        super().__init__(self.start.preprocessing if self.start else preprocessing, n_stages, seed)
        settings = self.preprocessing
        top_hz = min(settings.lowpass or np.inf, settings.sfreq / 2)
        if settings.epoch_seconds < MIN_EPOCH_SECONDS or top_hz < MIN_TOP_HZ:
            raise SleepnetError(
                f"Learning from few labels needs epochs of {MIN_EPOCH_SECONDS:g} s or more and "
                f"signal up to {MIN_TOP_HZ:g} Hz, not {settings.epoch_seconds:g} s and "
                f"{top_hz:g} Hz. Use the default preprocessing."
            )
        self.learned_channels: tuple[str, ...] = ()
        self._last: tuple[list[str], Features, Array] | None = None

    @property
    def preferred_channels(self) -> Sequence[str]:
        return self.learned_channels

    def _fit(self, nights: Sequence[Night], workdir: Path | None) -> None:
        self.groups, self._last = channel_groups(nights), None
        montages = {night.channel_names for night in nights}
        self.learned_channels = montages.pop() if len(montages) == 1 else ()
        parts, starts = zip(*map(self._described, nights), strict=True)
        features = join(parts, np.nan, axis=1)
        self.levels = marker_levels(features, self.groups)
        evidence = as_evidence(features, self.levels, join(starts, 0), nights[0].epoch_seconds)
        labels = [self.stage_set.classes(night.hypnogram.stages) for night in nights]
        self.given: list[dict[str, Any]] = [
            {"digests": channel_digests(night), "epochs": np.flatnonzero(classes >= 0)}
            | {"classes": classes[classes >= 0]}
            for night, classes in zip(nights, labels, strict=True)
        ]
        members = np.eye(self.n_stages)[:, list(self.stage_set.class_of_stage)]
        self.fitted = learn(evidence, join(labels, -1), members)

    def _predict(self, night: Night) -> Hypnogram:
        labels = np.full(night.n_epochs, -1)
        digests = sorted(channel_digests(night))
        for given in self.given:
            if sorted(given["digests"]) == digests:
                labels[given["epochs"]] = given["classes"]
        features, start = self._described(night)
        evidence = as_evidence(features, self.levels, start, night.epoch_seconds)
        probabilities = self.fitted.probabilities(evidence, labels)
        return Hypnogram.from_probabilities(probabilities, night.epoch_seconds)

    def _described(self, night: Night) -> tuple[Features, Array]:
        """Features and the starting model's scores. The last night's are kept for staging it."""
        key = [*night.channel_names, *channel_digests(night), night.usable.tobytes().hex()]
        if self._last is None or self._last[0] != key:
            features = group_features(night, self.groups, self.preprocessing.lowpass)
            self._last = key, features, self._start_scores(night)
        return self._last[1:]

    def _start_scores(self, night: Night) -> Array:
        if self.start is None:
            return np.zeros((night.n_epochs, 5))
        guess = self.start.predict(night)
        votes = guess.probabilities
        if votes is None:
            votes = np.eye(guess.n_stages + 1)[guess.classes, :-1]
        by_stage = votes[:, list(stage_set(guess.n_stages).class_of_stage)]
        return np.log(np.nan_to_num(by_stage) + 0.01)

    @property
    def missing_stages(self) -> list[str]:
        """Stages that no label showed. The model knows them from its prior alone."""
        seen = {int(index) for given in self.given for index in given["classes"]}
        return [name for index, name in enumerate(self.stage_set.names) if index not in seen]

    @property
    def n_parameters(self) -> int | None:
        if not hasattr(self, "fitted"):
            return None
        return sum(d.slopes.size + d.intercepts.size for d in self.fitted.model.discriminants)

    def _save(self, folder: Path) -> Mapping[str, Any]:
        if self.start is not None:
            self.start.save(folder / _START_FOLDER)
        return {
            "has_start": self.start is not None,
            "channels": self.learned_channels,
            "groups": [asdict(group) for group in self.groups],
            "levels": self.levels,
            "given": self.given,
            **asdict(self.fitted),
        }

    def _load(self, folder: Path, state: Mapping[str, Any]) -> None:
        if state["has_start"]:
            self.start = _load(folder / _START_FOLDER, trust=self.trust)
        self.learned_channels = tuple(state["channels"])
        self.groups = [Group(group["kind"], tuple(group["names"])) for group in state["groups"]]
        self.levels, self.given = np.array(state["levels"], dtype=float), state["given"]
        parts, trust = state["model"], state["trust"]
        model = Model(
            textbook=Textbook(**_arrays(parts["textbook"])),
            discriminants=[Discriminant(**_arrays(one)) for one in parts["discriminants"]],
            **_arrays({key: parts[key] for key in ("members", "bias", "steps")}),
        )
        self.fitted = Fitted(
            model,
            Trust(np.array(trust["experts"]), np.array(trust["groups"]), float(trust["depth"])),
            DepthRule(**state["depth"]) if state["depth"] else None,
            float(state["temperature"]),
            state["held_out_accuracy"],
        )


def _arrays(values: Mapping[str, Any]) -> dict[str, Array]:
    return {key: np.array(value, dtype=float) for key, value in values.items()}


def _load(folder: str | Path, trust: bool = False) -> Stager:
    from sleepnet.stagers.loading import load_model

    return load_model(folder, trust=trust)
