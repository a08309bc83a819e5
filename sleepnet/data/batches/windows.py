"""Batches of consecutive epochs, read from the nights only when they are asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.utils.data import Dataset

from sleepnet.data.night import Night


@dataclass(frozen=True, eq=False)
class Source:
    """A night as a network reads it.

    classes: (epochs,) -1 where nothing is to be learned. roles: (channels,) channel type codes.
    reference: (variants, channels, epochs or 1, ...) what the network compares epochs with.
        Variant 0 is the one used in prediction; training draws any.
    """

    night: Night
    classes: NDArray[np.int64]
    roles: NDArray[np.int64]
    reference: NDArray[np.float32] | None = None


class Window(NamedTuple):
    source: Source
    first_epoch: int
    channels: NDArray[np.int64]
    variant: int = 0


class Batch(NamedTuple):
    """signal: (batch, channels, epochs, samples). mask: False for missing channels and epochs
    past a night's ends. classes: (batch, epochs), -1 where unscored. roles: (batch, channels).
    reference: (batch, channels, epochs, ...); empty without one. usable: flat positions where
    `mask` is True."""

    signal: Tensor
    mask: Tensor
    classes: Tensor
    roles: Tensor
    reference: Tensor
    usable: Tensor


def collate(windows: Sequence[Window], length: int) -> Batch:
    first = windows[0].source
    shape = (len(windows), max(len(window.channels) for window in windows), length)
    signal = np.zeros((*shape, first.night.signal.shape[-1]), np.float32)
    per_epoch = (0,) if first.reference is None else first.reference.shape[3:]
    reference = np.ones((*shape, *per_epoch), np.float32)  # not 0: it holds divisors
    mask, roles = np.zeros(shape, bool), np.zeros(shape[:2], np.int64)
    classes = np.full((len(windows), length), -1)
    for row, (source, start, channels, variant) in enumerate(windows):
        low, high = np.clip([start, start + length], 0, source.night.n_epochs)
        taken, placed = slice(low, high), slice(low - start, high - start)
        for column, channel in enumerate(channels):
            signal[row, column, placed] = source.night.signal[channel, taken]
            mask[row, column, placed] = source.night.usable[channel, taken]
            if source.reference is not None:
                spectra = source.reference[variant, channel]
                reference[row, column, placed] = spectra if len(spectra) == 1 else spectra[taken]
        roles[row, : len(channels)] = source.roles[channels]
        classes[row, placed] = source.classes[taken]
    classes[~mask.any(axis=1)] = -1
    arrays = (signal, mask, classes, roles, reference, np.flatnonzero(mask))
    return Batch(*map(torch.from_numpy, arrays))


class RandomBatches(Dataset[Batch]):
    """A batch depends on `seed` and its index alone, so workers and resumed runs draw the same.

    A night is drawn by its weight times the square root of its scored epochs, so that a short
    night still counts. max_channels: of each type; None keeps all channels, in their order.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        length: int,
        batch_size: int,
        n_batches: int,
        max_channels: int | None,
        seed: Sequence[int],
    ) -> None:
        self.sources = [source for source in sources if (source.classes >= 0).any()]
        self.length, self.batch_size, self.n_batches = length, batch_size, n_batches
        self.max_channels, self.seed = max_channels, seed
        shares = np.array([s.night.weight * np.sqrt((s.classes >= 0).sum()) for s in self.sources])
        self.chances = shares / shares.sum()

    def __len__(self) -> int:
        return self.n_batches

    def __getitem__(self, index: int | Sequence[int]) -> Batch:
        random = np.random.default_rng([*self.seed, *np.atleast_1d(index)])
        chosen = random.choice(len(self.sources), self.batch_size, p=self.chances)
        return collate([self._draw(self.sources[i], random) for i in chosen], self.length)

    def _draw(self, source: Source, random: np.random.Generator) -> Window:
        scored = np.flatnonzero(source.classes >= 0)
        epoch = int(scored[random.integers(len(scored))])
        channels = np.arange(len(source.roles))
        if self.max_channels is not None:
            shuffled = random.permutation(channels)
            shuffled = shuffled[np.argsort(~source.night.usable[shuffled, epoch], kind="stable")]
            roles = source.roles[shuffled]
            # Brain channels lead, so that channel dropout, which spares the first, leaves one.
            by_role = [shuffled[roles == role][: self.max_channels] for role in np.unique(roles)]
            channels = np.concatenate(by_role)
        variant = 0 if source.reference is None else int(random.integers(len(source.reference)))
        return Window(source, epoch - int(random.integers(self.length)), channels, variant)


class TiledBatches(Dataset[Batch]):
    """Every scored epoch exactly once over all `world_size` processes.

    Each process gets equally many batches; those that fill up hold nothing scored.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        length: int,
        channel_epochs: int,
        rank: int = 0,
        world_size: int = 1,
    ) -> None:
        self.length = length
        batches: list[list[Window]] = []
        for source in sources:
            channels, windows, covered = np.arange(len(source.roles)), [], 0
            for epoch in np.flatnonzero(source.classes >= 0).tolist():
                if epoch >= covered:
                    windows.append(Window(source, epoch, channels))
                    covered = epoch + length
            size = max(1, channel_epochs // (length * len(channels)))
            batches += [windows[i : i + size] for i in range(0, len(windows), size)]
        if batches:
            empty = [batches[0][0]._replace(first_epoch=-length)]
            batches += [empty] * (-len(batches) % world_size)
        self.batches = batches[rank::world_size]

    def __len__(self) -> int:
        return len(self.batches)

    def __getitem__(self, index: int) -> Batch:
        return collate(self.batches[index], self.length)
