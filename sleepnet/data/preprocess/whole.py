"""The one preprocessing path: a recording in, chunks or a whole scaled night out."""

import math
import tempfile
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Recording, SleepnetError
from sleepnet.data.cache_folder import default_folder
from sleepnet.data.night import Night
from sleepnet.data.preprocess.chunks import Chunk, Preprocessor
from sleepnet.data.preprocess.summary import (
    Summary,
    summarise,
    summarise_into,
    unscored,
    warn_of_left_out,
)
from sleepnet.data.settings import Preprocessing

_LARGEST_IN_MEMORY_BYTES = 2**29


def iter_chunks(
    recording: Recording, settings: Preprocessing, window_seconds: float
) -> Iterator[Chunk]:
    """Preprocess a recording of any length in bounded memory.

    Parameters
    ----------
    recording : Recording
        All its channels are used.
    settings : Preprocessing
        Its `scaling` and `epoch_seconds` play no part.
    window_seconds : float
        The length of a window. Every whole one from time 0 is given.

    Returns
    -------
    iterator of Chunk
        Each with `signal` (channels, windows, samples) in the recording's unit, `usable` and
        `suspect` (channels, windows), and the index of its `first_window`.

    Examples
    --------
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, _ = simulate_night(seed=0, n_epochs=2)
    >>> next(iter_chunks(recording, Preprocessing(), window_seconds=10)).signal.shape
    torch.Size([1, 6, 1000])
    """
    return iter(Preprocessor(recording, settings, window_seconds))


def prepare(recording: Recording, settings: Preprocessing) -> Night:
    """Preprocess and scale a whole recording.

    Parameters
    ----------
    recording : Recording
        All its channels are used.
    settings : Preprocessing
        For a trained model, its `preprocessing`.

    Returns
    -------
    Night
        Without labels. Past 512 MB its signal is mapped from a nameless file in the cache folder.

    Examples
    --------
    >>> from sleepnet.data.simulate import simulate_night
    >>> prepare(simulate_night(seed=0, n_epochs=2)[0], Preprocessing()).signal.shape
    (1, 2, 3000)
    """
    preprocessor = Preprocessor(recording, settings, settings.epoch_seconds)
    large = 4 * math.prod(preprocessor.shape) > _LARGEST_IN_MEMORY_BYTES
    signal, summary = (_on_disk if large else _in_memory)(preprocessor, settings, recording.source)
    night = Night(
        id=recording.name,
        subject=recording.name,
        signal=signal,
        sfreq=settings.sfreq,
        channel_names=tuple(channel.name for channel in preprocessor.channels),
        channel_types=tuple(channel.type for channel in preprocessor.channels),
        hypnogram=unscored(preprocessor.n_windows, settings),
        **vars(summary),
    )
    warn_of_left_out(night, recording.source)
    return night


def _in_memory(
    preprocessor: Preprocessor, settings: Preprocessing, source: str
) -> tuple[NDArray[np.float32], Summary]:
    signal = np.empty(preprocessor.shape, np.float32)

    def keep(chunk: Chunk) -> None:
        signal[:, chunk.first_window :][:, : chunk.signal.shape[1]] = chunk.signal.numpy()

    summary = summarise(preprocessor, settings, source, keep)
    signal /= summary.scale.astype(np.float32)[:, None, None]
    return signal, summary


def _on_disk(
    preprocessor: Preprocessor, settings: Preprocessing, source: str
) -> tuple[NDArray[np.float32], Summary]:
    folder = default_folder().expanduser()  # the system's temporary folder may live in memory
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            summary = summarise_into(file, preprocessor, settings, source)
            return np.asarray(np.memmap(file, np.float32, "r+", 0, preprocessor.shape)), summary
    except OSError as error:
        raise SleepnetError(
            f"{source}: preprocessing it into {folder} failed: {error}. It needs "
            f"{4e-9 * math.prod(preprocessor.shape):.1f} GB there. Free some space, or name "
            "another folder in SLEEPNET_CACHE."
        ) from error
