"""Zapata's (2023) rule-based stager. Every stage comes with the rule that gave it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Hypnogram, Stage
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.io.progress import track
from sleepnet.stagers.base import Stager
from sleepnet.stagers.channel_features import Features, brain_channels, extract
from sleepnet.stagers.checks import check_choice, check_positive
from sleepnet.stagers.classical.gabor_features import FREQUENCIES, gabor_and_muscle
from sleepnet.stagers.classical.muscle import SMOOTHING_SECONDS, combined_muscle

Array = NDArray[np.float64]
# In order: the name, the stage, and the epochs that meet the condition.
Rules = list[tuple[str, Stage, NDArray[np.bool_]]]

# The first and last kernel of delta, theta, alpha (Zapata's "low alpha"), sigma and beta, in Hz.
BANDS = ((1, 3), (4, 7), (8, 10), (11, 15), (16, 29))
_PRIOR_EPOCHS = 10.0
_PRIOR_PRECISION = 0.6


@dataclass(frozen=True)
class Measures:
    """Per epoch: each band's share of the summed amplitudes, and muscle over its baseline."""

    delta: Array
    theta: Array
    alpha: Array
    sigma: Array
    beta: Array
    muscle: Array
    eog_muscle: Array


def extended_rules(m: Measures, limits: Mapping[str, Any]) -> Rules:
    return [
        ("muscle", Stage.W, m.muscle > limits["muscle"]),
        ("alpha", Stage.W, m.alpha > limits["alpha"]),
        ("delta", Stage.N3, (m.delta > limits["delta"]) & (m.theta > m.beta)),
        ("spindles", Stage.N2, m.sigma > limits["spindles"] * m.beta),
        ("atonia", Stage.REM, m.muscle < limits["atonia"]),
        ("mixed", Stage.N1, np.ones(len(m.delta), dtype=bool)),
    ]


def paper_rules(m: Measures, limits: Mapping[str, Any]) -> Rules:
    raised = np.pad((m.muscle > 1) & ~(m.eog_muscle <= 1), 1)
    sustained = raised[1:-1] & (raised[:-2] | raised[2:])
    faster = np.maximum(m.alpha, m.beta)
    rhythms = m.theta + m.alpha + m.beta
    slow = np.stack([m.delta, m.theta, m.alpha])
    level = (slow.max(axis=0) < 2 * slow.min(axis=0)) & (slow.min(axis=0) > m.beta)
    return [
        ("muscle", Stage.W, m.muscle > 3),
        ("sustained muscle", Stage.W, sustained),
        ("delta", Stage.N3, (m.delta > limits["delta"]) & (m.theta > faster)),
        ("theta and delta", Stage.N2, m.delta + m.theta > 2 * (m.alpha + m.beta)),
        ("theta", Stage.N1, (m.alpha < 0.4 * rhythms) & (m.theta > 0.4 * rhythms)),
        ("level bands", Stage.REM, level),
        ("no sleep rule", Stage.W, np.ones(len(m.delta), dtype=bool)),
    ]


class RuleStager(Stager):
    """The first rule that an epoch meets gives its stage. Training learns only the confidence.

    Parameters
    ----------
    preprocessing : Preprocessing, optional
        Saved with the model, and applied to whatever it stages.
    n_stages : int
        5, or 4, 3 or 2 for merged stages.
    seed : int
        Not used, since nothing is random.
    features : {"extended", "paper"}
        Our kernels and rules, or Zapata's.
    muscle, atonia : float
        Muscle movement, over the recording's lowest decile, above which an epoch is W and below
        which it may be REM.
    alpha, delta : float
        Shares of the amplitude that mean W and N3.
    spindles : float
        The ratio of sigma to beta amplitude that means N2.
    muscle_smoothing : float
        Seconds in the moving average of the muscle feature.
    muscle_from : {"each", "difference"}
        That feature is of each channel, or of the first two of a type, one minus the other.

    References
    ----------
    Zapata (2023). Multi-method approaches for sleep EEG analysis and sleep stage classification.
    PhD thesis, University of Southern Queensland.

    Examples
    --------
    >>> from sleepnet.data.preprocess import prepare
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, stages = simulate_night(seed=0, n_epochs=40)
    >>> stager = RuleStager(delta=0.5)
    >>> night = prepare(recording, stager.preprocessing).with_hypnogram(stages)
    >>> _ = stager.fit([night])
    >>> len(stager.predict(night))
    40
    """

    def __init__(
        self,
        preprocessing: Preprocessing | None = None,
        n_stages: int = 5,
        seed: int = 0,
        *,
        features: str = "extended",
        muscle: float = 1.7,
        alpha: float = 0.33,
        delta: float = 0.45,
        spindles: float = 1.5,
        atonia: float = 1.3,
        muscle_smoothing: float = SMOOTHING_SECONDS,
        muscle_from: str = "each",
    ) -> None:
        check_choice(("extended", "paper"), features=features)
        check_choice(("each", "difference"), muscle_from=muscle_from)
        limits = {"muscle": muscle, "alpha": alpha, "delta": delta}
        limits |= {"spindles": spindles, "atonia": atonia}
        check_positive(muscle_smoothing=muscle_smoothing, **limits)
        super().__init__(
            preprocessing,
            n_stages,
            seed,
            features=features,
            muscle_smoothing=muscle_smoothing,
            muscle_from=muscle_from,
            **limits,
        )
        self.paper = features == "paper"
        self.counts: dict[str, Array] = {}

    def _fit(self, nights: Sequence[Night], workdir: Path | None) -> None:
        self.counts = {}
        for night in track(nights, "Applying rules"):
            classes = self.stage_set.classes(night.hypnogram.stages)
            for name, _, fired in self._fired(night):
                seen = np.bincount(classes[fired & (classes >= 0)], minlength=self.n_stages)
                self.counts[name] = self.counts.get(name, np.zeros(self.n_stages)) + seen

    def _predict(self, night: Night) -> Hypnogram:
        probabilities = np.full((night.n_epochs, self.n_stages), np.nan)
        names = np.full(night.n_epochs, "", dtype="U20")
        for name, stage, fired in self._fired(night):
            probabilities[fired], names[fired] = self._probabilities(name, stage), name
        stages = Hypnogram.from_probabilities(probabilities).stages
        return Hypnogram(stages, night.epoch_seconds, probabilities, self.n_stages, {"rule": names})

    def _probabilities(self, name: str, stage: Stage) -> Array:
        """How the training epochs under this rule were scored, with its own stage kept on top."""
        own = int(self.stage_set.classes(stage))
        prior = np.full(self.n_stages, (1 - _PRIOR_PRECISION) / (self.n_stages - 1))
        prior[own] = _PRIOR_PRECISION
        counts = self.counts[name] + _PRIOR_EPOCHS * prior
        counts[own] = max(counts[own], 1.01 * np.delete(counts, own).max())
        return counts / counts.sum()

    def _fired(self, night: Night) -> Rules:
        """The rules, each with the epochs for which it is the first that is met."""
        eog = [row for row, kind in enumerate(night.channel_types) if kind == "eog"]
        brain = self._mean_measures(night, brain_channels(night))
        eyes = self._mean_measures(night, eog if self.paper else [])
        measures = Measures(*np.vstack([brain, eyes[-1:]]))
        undecided, fired = np.isfinite(measures.delta), []
        rules = paper_rules if self.paper else extended_rules
        for name, stage, met in rules(measures, self.options):
            fired.append((name, stage, met & undecided))
            undecided = undecided & ~met
        return fired

    def _mean_measures(self, night: Night, channels: Sequence[int]) -> Array:
        """(6, epochs) band shares and muscle, averaged over usable channels; NaN without any."""
        hz = np.array(FREQUENCIES)
        bands = np.array([(hz >= low) & (hz <= high) for low, high in BANDS])
        total = np.zeros((len(BANDS) + 1, night.n_epochs))
        smoothing = self.options["muscle_smoothing"]
        name = f"rules {self.paper} {smoothing}"
        for channel in (row for row in channels if night.usable[row].any()):
            usable = night.usable[channel]
            values = extract(self._features, name, night, channel, usable)[usable]
            amplitudes = np.sqrt(bands @ values[:, :-1].T / bands.sum(axis=1, keepdims=True))
            total[:-1, usable] += amplitudes / amplitudes.sum(axis=0).clip(1e-30)
            total[-1, usable] += self._over_baseline(values[:, -1])
        count = night.usable[list(channels)].sum(axis=0)
        means = total / np.where(count > 0, count, np.nan)
        if self.options["muscle_from"] == "difference" and len(channels) > 1:
            muscle = combined_muscle(night, channels, night.has_signal, smoothing)
            if (both := np.isfinite(muscle)).any():  # elsewhere the usable channels stand in
                means[-1, both] = self._over_baseline(muscle[both])
        return means

    def _over_baseline(self, muscle: Features) -> Features:
        baseline = muscle.mean() if self.paper else np.quantile(muscle, 0.1)
        return muscle / max(baseline, 1e-30)

    def _features(self, night: Night, channel: int, epochs: NDArray[np.int64]) -> Features:
        smoothing = self.options["muscle_smoothing"]
        return gabor_and_muscle(night, channel, epochs, paper=self.paper, smoothing=smoothing)

    def _save(self, folder: Path) -> Mapping[str, Any]:
        return {"counts": self.counts}

    def _load(self, folder: Path, state: Mapping[str, Any]) -> None:
        self.counts = {name: np.array(row, dtype=float) for name, row in state["counts"].items()}
