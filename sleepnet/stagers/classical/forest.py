"""The random forest of Gangstad et al. (2019)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.stagers.channel_features import Features, map_epochs, nrem_density
from sleepnet.stagers.checks import check_choice, check_count, check_positive
from sleepnet.stagers.classical import wavelet_features as wavelets
from sleepnet.stagers.classical.band_scores import band_scores
from sleepnet.stagers.classical.base import FeatureStager


class ForestStager(FeatureStager):
    """A random forest on statistics of wavelet power (Gangstad et al. 2019).

    Parameters
    ----------
    preprocessing, n_stages, seed
        As for `Stager`.
    features : {"extended", "paper"}
        "paper" is the 30 statistics of plain wavelet power. "extended" divides the power by the
        channel's own NREM spectrum, and adds 13 narrow bands: how bursty each is, and its
        z-score within the recording.
    mask_microvolts : float, optional
        Samples beyond this many µV are left out of the statistics.
    trees : int
        The size of the forest.
    min_split : int
        The fewest examples in a node that may be split.
    context, fixed_montage
        As for `FeatureStager`.

    Examples
    --------
    >>> ForestStager(features="paper", trees=50).options["trees"]
    50
    """

    def __init__(
        self,
        preprocessing: Preprocessing | None = None,
        n_stages: int = 5,
        seed: int = 0,
        *,
        features: str = "extended",
        mask_microvolts: float | None = None,
        trees: int = 100,
        min_split: int = 10,
        context: Sequence[int] = (1, 2),
        fixed_montage: bool = False,
    ) -> None:
        check_choice(("extended", "paper"), features=features)
        check_count(1, trees=trees)
        check_count(2, min_split=min_split)
        if mask_microvolts is not None:
            check_positive(mask_microvolts=mask_microvolts)
        super().__init__(
            preprocessing,
            n_stages,
            seed,
            features=features,
            mask_microvolts=mask_microvolts,
            trees=trees,
            min_split=min_split,
            context=context,
            fixed_montage=fixed_montage,
        )

    def channel_features(self, night: Night, channel: int, epochs: NDArray[np.int64]) -> Features:
        centres = wavelets.wavelet_centres(night.sfreq, self.preprocessing.lowpass)
        microvolts = self.options["mask_microvolts"]
        limit = microvolts and microvolts / float(night.scale[channel])
        # A wavelet's bandwidth grows with its frequency, and so does the power that it gathers.
        reference = (nrem_density(night, channel, centres) * centres)[:, None]

        def describe(block: Tensor) -> Tensor:
            power = wavelets.wavelet_power(block, centres, night.sfreq, limit)
            if self.options["features"] == "paper":
                return wavelets.band_statistics(power, centres, night.sfreq)
            power = power / reference
            statistics = wavelets.band_statistics(power, centres, night.sfreq)
            return torch.cat([statistics, wavelets.burstiness(power, centres)], dim=-1)

        values = map_epochs(describe, night, channel, epochs, block=16)
        if self.options["features"] == "paper":
            return values
        return np.hstack([values, band_scores(night, channel)[epochs]])

    def make_estimator(self) -> Any:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(
            self.options["trees"],
            min_samples_split=self.options["min_split"],
            random_state=self.seed,
        )
