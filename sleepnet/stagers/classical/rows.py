"""How per-channel features become the rows that an estimator sees."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError, option, warn
from sleepnet.data.night import Night
from sleepnet.stagers.channel_features import Features, brain_channels

AUXILIARY_TYPES = ("eog", "emg")
# (night, channel, wanted epochs) -> (all epochs, features), NaN where there are none
ChannelFeatures = Callable[[Night, int, NDArray[np.bool_]], Features]


@dataclass(frozen=True)
class RowLayout:
    """context: how many epochs before and after join an epoch's own features.

    channels: with names, a row holds these channels side by side. Without, each brain channel
        has its own row, which ends with the mean features of each type in `auxiliary`.
    auxiliary: the number of features for each of the types EOG and EMG that is used.
    """

    context: tuple[int, int]
    channels: tuple[str, ...]
    auxiliary: dict[str, int]

    def rows(
        self, night: Night, chosen: NDArray[np.bool_], features: ChannelFeatures
    ) -> Iterator[tuple[NDArray[np.int64], Features]]:
        """Epoch indices and their rows, channel by channel, for chosen epochs with signal."""
        before, after = self.context
        reach = np.convolve(chosen, np.ones(before + after + 1))
        wanted = reach[before : before + night.n_epochs] > 0
        groups = [self._named(night)] if self.channels else [[c] for c in brain_channels(night)]
        shared = [self._mean(night, kind, wanted, features) for kind in self.auxiliary]
        for group in groups:
            epochs = np.flatnonzero(chosen & night.usable[group].any(axis=0))
            if len(epochs):
                own = [features(night, channel, wanted) for channel in group]
                yield epochs, self._with_context(np.hstack(own + shared), epochs)

    def _with_context(self, values: Features, epochs: NDArray[np.int64]) -> Features:
        """A neighbour that is absent is stood in for by the epoch itself."""
        offsets = np.arange(-self.context[0], self.context[1] + 1)
        around = values[(epochs[:, None] + offsets).clip(0, len(values) - 1)]
        return np.where(np.isnan(around), values[epochs, None], around).reshape(len(epochs), -1)

    def _named(self, night: Night) -> list[int]:
        if not set(self.channels) <= set(night.channel_names):
            raise SleepnetError(
                f"{night.id}: this model has the fixed montage {', '.join(self.channels)}, but "
                f"got {', '.join(night.channel_names)}. Pick those channels, or train with "
                "model.fixed_montage=false."
            )
        return [night.channel_names.index(name) for name in self.channels]

    def _mean(
        self, night: Night, kind: str, wanted: NDArray[np.bool_], features: ChannelFeatures
    ) -> Features:
        rows = [row for row, found in enumerate(night.channel_types) if found == kind]
        if not rows:
            warn(
                f"{night.id}: the model was trained with {kind.upper()} and stages less well "
                f"without it. Add such a channel with {option('channels')}."
            )
            return np.full((night.n_epochs, self.auxiliary[kind]), np.nan, np.float32)
        stacked = np.ma.masked_invalid([features(night, row, wanted) for row in rows])
        return stacked.mean(axis=0).filled(np.nan).astype(np.float32)
