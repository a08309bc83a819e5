"""Zapata's (2023) support vector machine with a quadratic kernel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from sleepnet.core import SleepnetError
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.stagers.channel_features import Features, brain_channels, nrem_density
from sleepnet.stagers.checks import check_choice, check_positive
from sleepnet.stagers.classical.base import FeatureStager
from sleepnet.stagers.classical.gabor_features import FREQUENCIES, gabor_and_muscle
from sleepnet.stagers.classical.muscle import MUSCLE_HZ, SMOOTHING_SECONDS, combined_muscle


class QuadraticSvmStager(FeatureStager):
    """One-against-one SVMs with the kernel (x·y / features + offset)².

    Parameters
    ----------
    preprocessing : Preprocessing, optional
        Saved with the model, and applied to whatever it stages.
    n_stages : int
        5, or 4, 3 or 2 for merged stages.
    seed : int
        Seed for sampling a large corpus, and for calibration.
    features : {"extended", "paper"}
        "paper" is plain power from 1 s kernels. "extended" uses longer kernels, and the log of
        power over the channel's own NREM spectrum.
    box : float
        The box constraint, C in scikit-learn.
    offset : float
        The kernel's constant.
    context : (int, int)
        How many epochs before and after join an epoch's own features.
    fixed_montage : bool
        Classify the training channels side by side, matched by name, and not each on its own.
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
    >>> stager = QuadraticSvmStager(box=2.0)
    >>> night = prepare(recording, stager.preprocessing).with_hypnogram(stages)
    >>> _ = stager.fit([night])
    >>> len(stager.predict(night))
    40
    """

    max_rows = 12_000  # training time grows faster than the square of this
    auxiliary_types = ("eog",)

    def __init__(
        self,
        preprocessing: Preprocessing | None = None,
        n_stages: int = 5,
        seed: int = 0,
        *,
        features: str = "extended",
        box: float = 1.0,
        offset: float = 1.0,
        context: Sequence[int] = (0, 0),
        fixed_montage: bool = False,
        muscle_smoothing: float = SMOOTHING_SECONDS,
        muscle_from: str = "each",
    ) -> None:
        check_choice(("extended", "paper"), features=features)
        check_choice(("each", "difference"), muscle_from=muscle_from)
        check_positive(box=box, offset=offset, muscle_smoothing=muscle_smoothing)
        if muscle_from == "difference" and features != "paper":
            raise SleepnetError(
                "model.muscle_from=difference needs model.features=paper: the extended features "
                "compare each channel with its own spectrum."
            )
        super().__init__(
            preprocessing,
            n_stages,
            seed,
            features=features,
            box=box,
            offset=offset,
            context=context,
            fixed_montage=fixed_montage,
            muscle_smoothing=muscle_smoothing,
            muscle_from=muscle_from,
        )

    def _features(self, night: Night, channel: int, wanted: NDArray[np.bool_]) -> Features:
        values = super()._features(night, channel, wanted)
        if self.options["muscle_from"] == "difference":
            eog = [row for row, kind in enumerate(night.channel_types) if kind == "eog"]
            group = eog if channel in eog else brain_channels(night)
            values[:, -1] = combined_muscle(night, group, wanted, self.options["muscle_smoothing"])
        return values

    def channel_features(self, night: Night, channel: int, epochs: NDArray[np.int64]) -> Features:
        paper = self.options["features"] == "paper"
        smoothing = self.options["muscle_smoothing"]
        values = gabor_and_muscle(night, channel, epochs, paper=paper, smoothing=smoothing)
        if not paper:
            hz = torch.tensor(FREQUENCIES)
            density = nrem_density(night, channel, hz)
            reference = torch.cat([density, density[hz > MUSCLE_HZ].sum().sqrt()[None]])
            values = np.log(values / reference.numpy() + 1e-12)
        # The EOG adds only its muscle movement.
        return values[:, -1:] if night.channel_types[channel] == "eog" else values

    def make_estimator(self) -> Any:
        from sklearn.svm import SVC

        box, offset = self.options["box"], self.options["offset"]
        return SVC(C=box, kernel="poly", degree=2, gamma="auto", coef0=offset)
