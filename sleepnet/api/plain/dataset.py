"""Windows of consecutive epochs as a map-style Dataset."""

from collections.abc import Sequence

import numpy as np
from torch.utils.data import Dataset

from sleepnet.api.plain.network import StagingNetwork
from sleepnet.api.plain.pairs import Pair, as_pair
from sleepnet.core import SleepnetError, stage_set, warn
from sleepnet.data.batches.windows import Source, Window, collate
from sleepnet.data.night import Night
from sleepnet.nn.montage import ROLES, AnyMontage
from sleepnet.stagers.network.batches import measured
from sleepnet.stagers.network.inference import roles_of

USUAL_LENGTH = 20  # epochs in a window, when no network says how many it sees


class WindowDataset(Dataset[Pair]):
    """`(inputs, stages)` for each window of the nights that holds a scored epoch.

    `inputs` is a dict of tensors, which are the arguments of a `StagingNetwork`:

    - `signal`: (channels, length, samples), read from the cache only when asked for.
    - `mask`: (channels, length), False for unusable signal and for padding. Every item has as
      many channels as the widest night, so a plain DataLoader can batch them.
    - `roles`: (channels,) 0 for brain channels, 1 for EOG, 2 for EMG.
    - `reference`: only with a `network` that compares epochs with their night.

    `stages` is (length,), from 0 for W, and -1 where unscored.

    Parameters
    ----------
    nights : sequence of Night
        From `load_corpus`.
    network : StagingNetwork, optional
        The one that will read the windows. It decides the stages and a fixed montage, and
        measures each night now, so make a new dataset when its front-end has learned.
    length : int, optional
        Epochs in a window; by default as many as the network sees at once, or 20.
    stride : int, optional
        Epochs from one window's start to the next; by default `length`.
    n_stages : {5, 4, 3, 2}, optional
        By default the network's, or 5.

    Examples
    --------
    >>> import sleepnet
    >>> nights = sleepnet.load_corpus("simulated", subjects=2, nights=1, hours=0.5)
    >>> windows = sleepnet.WindowDataset(nights, length=10)
    >>> inputs, stages = windows[0]
    >>> len(windows), inputs["signal"].shape, stages.shape
    (12, torch.Size([1, 10, 3000]), torch.Size([10]))
    """

    def __init__(
        self,
        nights: Sequence[Night],
        network: StagingNetwork | None = None,
        *,
        length: int | None = None,
        stride: int | None = None,
        n_stages: int | None = None,
    ) -> None:
        check_counts(length=length, stride=stride)
        self.nights = list(nights)
        self.length = length or (network.network.context if network else USUAL_LENGTH)
        self._sources = sources_for(self.nights, network, n_stages)
        self._starts = [
            (index, start)
            for index, source in enumerate(self._sources)
            for start in _starts(source.classes >= 0, self.length, stride or self.length)
        ]
        if not self._starts:
            raise SleepnetError("No epoch of these nights is scored. Check with sleepnet.inspect.")
        if network is not None:
            tell_of_unused_channels(self.nights, network)
            self._sources = measured(network.network, self._sources)
        self._widest = max(self._sources, key=lambda source: len(source.roles))

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, index: int) -> Pair:
        number, start = self._starts[index]
        source, widest = self._sources[number], self._widest
        windows = [Window(source, start, np.arange(len(source.roles)))]
        if len(source.roles) < len(widest.roles):  # an empty window sets the number of channels
            windows.append(Window(widest, -self.length, np.arange(len(widest.roles))))
        inputs, stages = as_pair(collate(windows, self.length))
        return {name: values[0] for name, values in inputs.items()}, stages[0]


def _starts(scored: np.ndarray, length: int, stride: int) -> list[int]:
    starts = range(int(scored.argmax()), len(scored), stride)
    return [start for start in starts if scored[start : start + length].any()]


def check_counts(**counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and not (isinstance(count, int | np.integer) and count > 0):
            raise SleepnetError(f"{name}={count!r} is not usable. Give a whole number from 1 up.")


def sources_for(
    nights: Sequence[Night], network: StagingNetwork | None, n_stages: int | None
) -> list[Source]:
    """The nights as `network` reads them, not yet measured."""
    own = network._stager.n_stages if network else n_stages or 5
    if n_stages not in (None, own):
        raise SleepnetError(f"n_stages={n_stages}, but the network has {own}. Set it there alone.")
    for night in nights:
        if night.hypnogram.scored.any() and night.hypnogram.n_stages < own:
            raise SleepnetError(
                f"{night.id}: its hypnogram tells only {night.hypnogram.n_stages} stages apart. "
                f"Use n_stages={night.hypnogram.n_stages}."
            )
    if network is not None:
        return network._sources(nights)
    classes = stage_set(own).classes
    return [Source(x, classes(x.hypnogram.stages), roles_of(x.channel_types)) for x in nights]


def tell_of_unused_channels(nights: Sequence[Night], network: StagingNetwork) -> None:
    if isinstance(montage := network.network.montage, AnyMontage):
        found = {kind for night in nights for kind in night.channel_types}
        if any(kind in found and role not in montage.roles for kind, role in ROLES.items()):
            warn(
                "The network has no weights for the EOG or EMG of these nights, and ignores it. "
                f"To learn from it, build StagingNetwork(channel_types={sorted(found)})."
            )
