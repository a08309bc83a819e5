"""The stager behind `sleepnet adapt`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.core import Hypnogram
from sleepnet.data.batches.identity import channel_digests
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.stagers.base import Stager
from sleepnet.stagers.channel_features import Features
from sleepnet.stagers.fewshot.depth import DepthRule
from sleepnet.stagers.fewshot.discriminant import Discriminant
from sleepnet.stagers.fewshot.evidence import (
    Array,
    Evidence,
    Group,
    as_evidence,
    channel_groups,
    group_features,
    join,
    log_votes,
    marker_levels,
    start_scores,
    start_votes,
)
from sleepnet.stagers.fewshot.features import check_settings
from sleepnet.stagers.fewshot.learning import Fitted, learn
from sleepnet.stagers.fewshot.model import Model, Trust, members_of
from sleepnet.stagers.fewshot.refitting import as_hypnogram, refitted
from sleepnet.stagers.fewshot.textbook import Textbook

_START_FOLDER = "start"


class FewLabelStager(Stager):
    """Learns one person's sleep from a few scored epochs, the unscored ones and their order.

    Staging a recording that it was fitted on, it knows that recording's labels and keeps them.

    Parameters
    ----------
    preprocessing, n_stages, seed
        As for `Stager`.
    init : Stager, str or Path, optional
        A trained model, such as "builtin", whose opinion is added as far as the labels bear it
        out. Its preprocessing replaces `preprocessing`, and a copy is saved with this model.

    Examples
    --------
    >>> from sleepnet.data.preprocess import prepare
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, scored = simulate_night(seed=0, n_epochs=60)
    >>> stager = FewLabelStager(init="builtin")
    >>> night = prepare(recording, stager.preprocessing).with_hypnogram(scored)
    >>> len(stager.fit([night.keep_labels(slice(0, None, 10))]).predict(night))
    60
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
        check_settings(settings.epoch_seconds, settings.sfreq, settings.lowpass)
        self.refits_start = True  # not in models saved before `refit` existed
        self.learned_channels: tuple[str, ...] = ()
        self._last: tuple[list[Any], Features, Array] | None = None

    def can_start_from(self, description: Mapping[str, Any]) -> bool:
        return self.preprocessing == Preprocessing(**description["preprocessing"])

    def start_from(self, start: Stager) -> None:
        settings = start.preprocessing
        check_settings(settings.epoch_seconds, settings.sfreq, settings.lowpass)
        self.start, self.preprocessing, self._last = start, settings, None

    def before_labels(self, night: Night) -> Hypnogram:
        """The starting model's stages, fitted to `night`; without one, every stage is as likely."""
        if not self.trained_on:
            self.groups = channel_groups([night])
        votes = np.ones((night.n_epochs, 5))
        if self.start is not None:
            votes = start_votes(self._evidence(night, None))
        return as_hypnogram(votes / votes.sum(1, keepdims=True).clip(1e-9), night, self.n_stages)

    @property
    def preferred_channels(self) -> Sequence[str]:
        return self.learned_channels

    def _fit(self, nights: Sequence[Night], workdir: Path | None) -> None:
        self.groups, self.refits_start = channel_groups(nights), True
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
        self.fitted = learn(evidence, join(labels, -1), members_of(self.n_stages))

    def _predict(self, night: Night) -> Hypnogram:
        labels = np.full(night.n_epochs, -1)
        digests = sorted(channel_digests(night))
        for given in self.given:
            if sorted(given["digests"]) == digests:
                labels[given["epochs"]] = given["classes"]
        probabilities = self.fitted.probabilities(self._evidence(night, self.levels), labels)
        return Hypnogram.from_probabilities(probabilities, night.epoch_seconds)

    def _evidence(self, night: Night, levels: Array | None) -> Evidence:
        features, start = self._described(night)
        levels = marker_levels(features, self.groups) if levels is None else levels
        return as_evidence(features, levels, start, night.epoch_seconds)

    def _described(self, night: Night) -> tuple[Features, Array]:
        """Features and the starting model's scores. The last night's are kept for the next use."""
        key = [self.groups, self.refits_start, night.channel_names, channel_digests(night)]
        key.append(night.usable.tobytes())
        if self._last is None or self._last[0] != key:
            features = group_features(night, self.groups, self.preprocessing.lowpass)
            self._last = key, features, self._start_scores(night, features)
        return self._last[1:]

    def _start_scores(self, night: Night, features: Features) -> Array:
        if self.start is None:
            return np.zeros((night.n_epochs, 5))
        guess = self.start.predict(night)
        if not self.refits_start:
            return start_scores(guess)
        return log_votes(refitted(features, self.groups, guess))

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
            "refits_start": self.refits_start,
            "channels": self.learned_channels,
            "groups": [asdict(group) for group in self.groups],
            "levels": self.levels,
            "given": self.given,
            **asdict(self.fitted),
        }

    def _load(self, folder: Path, state: Mapping[str, Any]) -> None:
        if state["has_start"]:
            self.start = _load(folder / _START_FOLDER, trust=self.trust)
        self.refits_start = state.get("refits_start", False)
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
