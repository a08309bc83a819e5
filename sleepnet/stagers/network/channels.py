"""Fitting a night's channels to a network's montage, and the montage to the channels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError, warn
from sleepnet.data.night import Night
from sleepnet.io.channels.names import modern
from sleepnet.nn.montage import ROLES, AnyMontage
from sleepnet.nn.network import Network


@dataclass(frozen=True, eq=False)
class _Rows:
    """Some channels of a night's array, read only when indexed.

    It holds the night, since a cached one pickles as the name of its file.
    """

    night: Night
    name: str
    rows: Sequence[int]

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.rows), *getattr(self.night, self.name).shape[1:]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, key: Any) -> NDArray[Any]:
        """The first index is one channel, or a slice of them."""
        channels, *rest = key if isinstance(key, tuple) else (key,)
        values = getattr(self.night, self.name)
        if isinstance(channels, slice):
            return np.stack([values[row][tuple(rest)] for row in self.rows[channels]])
        return values[self.rows[channels]][tuple(rest)]


def use_channel_types(network: Network, channel_types: Iterable[str]) -> None:
    """Leave `network` weights for EOG and EMG only if these are among the types, or it knows them.

    It may replace a parameter, so call it before making an optimiser.
    """
    if isinstance(network.montage, AnyMontage):
        network.montage.use(ROLES[kind] for kind in channel_types if kind in ROLES)


def montage_rows(names: Sequence[str], montage: Sequence[str], source: str) -> list[int | None]:
    """For each channel of `montage` its position in `names`, in any spelling, or None."""
    position = {modern(name): row for row, name in enumerate(names)}
    rows = [position.get(modern(str(name))) for name in montage]
    missing = ", ".join(str(name) for name, row in zip(montage, rows, strict=True) if row is None)
    if all(row is None for row in rows):
        raise SleepnetError(
            f"{source}: has {', '.join(names)}, but the model's fixed montage is {missing}. "
            "Pick those channels, or train with model.montage=null."
        )
    if missing:
        warn(f"{source}: lacks {missing} of the model's fixed montage; staging goes on without.")
    return rows


def fitted_channels(night: Night, montage: Sequence[str] | None, lazy: bool = False) -> Night:
    """`night` with exactly the channels of `montage`; absent ones are never usable.

    lazy: leave the signal where it is, as a corpus needs. It can then only be indexed.
    """
    if montage is None:
        return night
    found = montage_rows(night.channel_names, montage, night.id)
    if found == list(range(len(night.signal))):
        return night
    rows = [row or 0 for row in found]
    present = np.array([row is not None for row in found])[:, None]
    large: dict[str, Any] = {
        name: _Rows(night, name, rows) if lazy else getattr(night, name)[rows]
        for name in ("signal", "spectra")
    }
    fitted = replace(
        night,
        **large,
        channel_names=tuple(montage),
        channel_types=tuple(night.channel_types[row] for row in rows),
        usable=night.usable[rows] & present,
        suspect=night.suspect[rows] & present,
        scale=night.scale[rows],
    )
    return fitted.with_hypnogram(night.hypnogram)
