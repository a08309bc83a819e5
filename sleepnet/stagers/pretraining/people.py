"""Simulated people as training examples. Only the epochs that will be used are simulated."""

import copy
import warnings
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch.utils.data import Dataset

from sleepnet.core import SleepnetWarning
from sleepnet.data.batches.windows import Source
from sleepnet.data.night import Night
from sleepnet.data.preprocess import prepare
from sleepnet.data.simulate.varied import Study, draw_study, record
from sleepnet.data.simulate.varied.chance import Random
from sleepnet.data.simulate.varied.course import score
from sleepnet.nn.network import Network
from sleepnet.nn.reference import summarise
from sleepnet.stagers.network.inference import roles_of
from sleepnet.stagers.network.stager import NetworkStager

Epochs = NDArray[np.int64]
_STRETCHES, _SPARE_EPOCHS, _SHORTEST_STRETCH = 3, 8, 40
_SCATTERED = 32  # further epochs from all over the study, which only its reference sees
_CLIPS_SHARE = 0.13  # studies of which only some stages were kept, end to end
# Chances that W, N1, N2, N3 and REM are among them. Epilepsy work mostly keeps wake and N3.
_KEPT_IN_ORDER, _KEPT_SHUFFLED = (0.8, 0.05, 0.25, 0.75, 0.25), (0.9, 0.2, 0.9, 0.9, 0.9)
_SHORT_SHARE = 0.15  # stretches that stand for a whole, short recording


def keeps_features(network: Network) -> bool:
    """Whether examples hold the front-end's output, which then need be computed only once."""
    return network.encoder.spectral and not any(
        w.requires_grad for w in network.frontend.parameters()
    )


class People(Dataset[list[Source]]):
    """Person number `index` as a few stretches of epochs. It depends on the seed alone.

    If `keeps_features`, a stretch's signal is the front-end's output, flattened.
    """

    def __init__(self, stager: NetworkStager) -> None:
        self.network = copy.deepcopy(stager.network).cpu()
        self.seed, self.classes = stager.seed, stager.stage_set.classes
        self.length = max(_SHORTEST_STRETCH, self.network.context + _SPARE_EPOCHS)
        # These steps need real electrodes, or would remove the artefacts that are to be learned.
        self.preprocessing = replace(
            stager.preprocessing, reference=None, artefacts=None, ica=False, muscle=False
        )

    @torch.no_grad()
    def __getitem__(self, index: int) -> list[Source]:
        rng, seconds = np.random.default_rng([self.seed, index]), self.preprocessing.epoch_seconds
        study = draw_study(rng)
        stretches, scattered = self._chosen_epochs(rng, study)
        recording, scored = record(rng, study, np.concatenate([*stretches, scattered]), seconds)
        with warnings.catch_warnings(action="ignore", category=SleepnetWarning):
            night = prepare(recording, self.preprocessing).with_hypnogram(scored)
        features = self.network.features(torch.from_numpy(night.signal))
        summaries = None if self.network.reference is None else summarise(features)
        if keeps_features(self.network):
            night = replace(night, signal=features.flatten(2).numpy())
        ends = np.cumsum([len(stretch) for stretch in stretches])
        typical = np.r_[0 : ends[-1] : 5, ends[-1] : night.n_epochs]
        sources = []
        for end, stretch in zip(ends, stretches, strict=True):
            own = np.arange(end - len(stretch), end)
            setting = own if rng.random() < _SHORT_SHARE else typical
            reference = (
                None if summaries is None else self._reference(night, summaries, own, setting)
            )
            part = _part(night, own)
            classes = self.classes(part.hypnogram.stages)
            sources.append(Source(part, classes, roles_of(night.channel_types), reference))
        return [source for source in sources if (source.classes >= 0).any()]

    def _chosen_epochs(self, rng: Random, study: Study) -> tuple[list[Epochs], Epochs]:
        stages = score(rng, study.course, self.preprocessing.epoch_seconds)
        epochs = np.arange(len(stages))
        if rng.random() < _CLIPS_SHARE:
            epochs = _clips(rng, stages)
        starts = rng.integers(max(1, len(epochs) - self.length), size=_STRETCHES)
        scattered = (np.arange(_SCATTERED) + rng.random()) * len(epochs) / _SCATTERED
        stretches = [epochs[start : start + self.length] for start in starts]
        return stretches, epochs[scattered.astype(np.int64)]

    def _reference(
        self, night: Night, summaries: torch.Tensor, own: Epochs, setting: Epochs
    ) -> NDArray[np.float32]:
        """(1, channels, epochs or 1, 7, F) for the epochs `own`, from those of `setting`."""
        assert self.network.reference is not None
        if self.network.causal:  # only what came before counts
            setting = np.r_[setting[setting > own[-1]], own]
        usable = torch.from_numpy(night.usable[:, setting])
        return self.network.reference(summaries[:, setting], usable)[None, :, -len(own) :].numpy()


def _clips(rng: Random, stages: NDArray[np.int8]) -> Epochs:
    """What is left of a study in a collection of clips: some stages, or a few shuffled epochs."""
    common = np.bincount(stages, minlength=5) >= min(10, len(stages) // 5)
    in_order = rng.random() < 0.7
    wanted = rng.random(5) < (_KEPT_IN_ORDER if in_order else _KEPT_SHUFFLED)
    kept = np.flatnonzero(common & wanted if (common & wanted).any() else common)
    if in_order:
        return np.flatnonzero(np.isin(stages, kept))
    count = rng.integers(2, 6)
    clips = [rng.choice(np.flatnonzero(stages == stage), count) for stage in kept]
    return rng.permutation(np.concatenate(clips))


def _part(night: Night, epochs: Epochs) -> Night:
    """Half precision, and no spectra: thousands of these are held at once."""
    return replace(
        night,
        signal=night.signal[:, epochs].astype(np.float16),
        usable=night.usable[:, epochs],
        suspect=night.suspect[:, epochs],
        spectra=night.spectra[:, epochs, :0],
        hypnogram=replace(night.hypnogram, stages=night.hypnogram.stages[epochs]),
    )
