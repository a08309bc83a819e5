"""Per-channel feature extraction in bounded memory, remembered from fold to fold."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.core import BRAIN_TYPES, SleepnetError, option
from sleepnet.data.night import Night
from sleepnet.dsp.scaling import SPECTRUM_FREQUENCIES, sleep_spectrum
from sleepnet.dsp.threads import in_parallel

Features = NDArray[np.float32]
# (night, channel, epoch indices) -> (epochs, features)
Extractor = Callable[[Night, int, NDArray[np.int64]], Features]

_MEMORY_BYTES = 128 << 20
_remembered: OrderedDict[tuple[str, bytes], tuple[Features, NDArray[np.bool_]]] = OrderedDict()


def brain_channels(night: Night) -> list[int]:
    """Indices of the channels to stage on: EEG of any kind, or else those that were picked."""
    kinds = night.channel_types
    rows = [row for row, kind in enumerate(kinds) if kind in BRAIN_TYPES]
    rows = rows or [row for row, kind in enumerate(kinds) if kind == "misc"]
    if not rows:
        raise SleepnetError(
            f"{night.id}: this model needs an EEG, ECoG or sEEG channel, and got only "
            f"{', '.join(night.channel_names)}. Pick one with {option('channels')}."
        )
    return rows


def map_epochs(
    function: Callable[[Tensor], Tensor],
    night: Night,
    channel: int,
    epochs: NDArray[np.int64],
    block: int = 32,
) -> Features:
    """Apply a function of (epochs, samples) to one channel, `block` epochs at a time."""

    def apply(start: int) -> Features:
        return function(torch.from_numpy(night.signal[channel, epochs[start:][:block]])).numpy()

    parts = in_parallel(apply, range(0, len(epochs), block))
    return np.concatenate(parts, dtype=np.float32)


def nrem_density(night: Night, channel: int, hz: Tensor) -> Tensor:
    """The channel's typical NREM power density at `hz`, found without labels."""
    spectra, usable = torch.tensor(night.spectra[channel]), torch.tensor(night.usable[channel])
    typical = sleep_spectrum(spectra[None], usable[None])[0].numpy()
    return torch.tensor(np.interp(hz.numpy(), SPECTRUM_FREQUENCIES, typical)).exp().to(hz)


def extract(
    extractor: Extractor, name: str | None, night: Night, channel: int, wanted: NDArray[np.bool_]
) -> Features:
    """(all epochs, features) of a channel: NaN where not wanted or not usable.

    Epochs that were computed before under this `name`, from the same samples, are reused.
    None spares the checksum of the samples, and keeps nothing.
    """
    wanted = wanted & night.usable[channel]
    key = (name, _fingerprint(night, channel)) if name else ("", b"")
    values, done = _remembered.pop(key, (None, np.zeros(night.n_epochs, dtype=bool)))
    todo = np.flatnonzero(wanted & ~done)
    if values is None or len(todo):
        # With nothing to do, one epoch still tells how many features there are.
        fresh = extractor(night, channel, todo if len(todo) else np.zeros(1, np.int64))
        if values is None:
            values = np.empty((night.n_epochs, fresh.shape[1]), np.float32)
        values[todo], done[todo] = fresh[: len(todo)], True
    if name:
        _remembered[key] = (values, done)
    while sum(kept.nbytes for kept, _ in _remembered.values()) > _MEMORY_BYTES:
        _remembered.popitem(last=False)
    result = np.full_like(values, np.nan)
    result[wanted] = values[wanted]
    return np.where(np.isfinite(result), result, np.float32(np.nan))


def _fingerprint(night: Night, channel: int) -> bytes:
    facts = (night.sfreq, night.scale[channel], night.channel_types[channel])
    digest = hashlib.sha256(repr(facts).encode())
    for values in (night.signal, night.usable, night.spectra):
        digest.update(np.ascontiguousarray(values[channel]).data)
    return digest.digest()
