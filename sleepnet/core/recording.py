"""Signals that are read on demand, so a recording may be larger than memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepnet.core.errors import SleepnetError

BRAIN_TYPES = ("eeg", "ecog", "seeg")

# (channel indices of one rate, first sample, sample after the last) -> (channels, samples)
SampleReader = Callable[[Sequence[int], int, int], NDArray[np.float32]]


@dataclass(frozen=True)
class Channel:
    """type: eeg, ecog, seeg, eog, emg, ecg, resp or misc.

    unit: that of the values which `Recording.read` returns: "uV" for every known voltage,
        otherwise the file's own word, which may be blank.
    limits: the lowest and highest value that the file can store, in `unit`, where known.
    """

    name: str
    type: str
    sfreq: float
    unit: str = "uV"
    limits: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels on one time axis, read on demand, so they may be larger than memory.

    `read_recording` makes one from files or an `mne.io.Raw`, and `from_array` from numbers.

    Parameters
    ----------
    channels : tuple of Channel
        Each has a name, a type, a rate in Hz and a unit.
    duration : float
        Seconds.
    reader : callable
        Gives (channels, samples) for channel indices of one rate, a first sample and the one after
        the last.
    name : str
        What the names of output files start with.
    source : str
        What messages call it, usually its path.
    start : datetime, optional
        The time of the first sample.
    gaps : tuple of (float, float)
        The start and stop, in seconds, of times when nothing was recorded. They read as zeros.
    problems : tuple of str
        What the reader noticed and worked around.
    cropped : float
        Seconds of its file that lie before the first sample.

    Examples
    --------
    >>> import numpy as np
    >>> import sleepnet
    >>> recording = sleepnet.Recording.from_array(np.zeros((2, 3000)), 100, names=["C3", "C4"])
    >>> recording.duration, recording.read([1], start=0, stop=200).shape
    (30.0, (1, 200))
    """

    channels: tuple[Channel, ...]
    duration: float
    reader: SampleReader
    name: str = "recording"
    source: str = "recording"
    start: datetime | None = None
    gaps: tuple[tuple[float, float], ...] = ()
    problems: tuple[str, ...] = ()
    cropped: float = 0.0

    @classmethod
    def from_array(
        cls,
        microvolts: ArrayLike,
        sfreq: float,
        names: Sequence[str] | None = None,
        types: Sequence[str] | None = None,
        name: str = "recording",
    ) -> "Recording":
        """Wrap signals that are already in memory.

        Parameters
        ----------
        microvolts : array (channels, samples) or (samples,)
            The signals, in µV.
        sfreq : float
            Their sampling rate in Hz.
        names : list of str, optional
            By default EEG1, EEG2 and so on.
        types : list of str, optional
            eeg (the default), ecog, seeg, eog, emg, ecg, resp or misc.
        name : str
            What the names of output files start with.

        Returns
        -------
        Recording
            What every task takes in place of a path.

        Examples
        --------
        >>> import numpy as np
        >>> import sleepnet
        >>> recording = sleepnet.Recording.from_array(np.zeros((2, 3000)), 100, names=["C3", "C4"])
        >>> recording.names
        ['C3', 'C4']
        """
        values = np.atleast_2d(np.asarray(microvolts, dtype=np.float32))
        names = names or [f"EEG{index + 1}" for index in range(len(values))]
        types = types or ["eeg"] * len(values)
        if values.ndim != 2 or not len(names) == len(types) == len(values) or not sfreq > 0:
            raise SleepnetError(
                f"{name}: cannot use values of shape {values.shape} at {sfreq} Hz. "
                "Give (channels, samples), a positive rate, and one name and type per channel."
            )
        channels = tuple(Channel(n, t, float(sfreq)) for n, t in zip(names, types, strict=True))
        return cls(
            channels,
            values.shape[1] / sfreq,
            lambda rows, first, last: values[list(rows), first:last],
            name=name,
            source=name,
        )

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    def n_samples(self, channel: int = 0) -> int:
        """The length of the channel with this index, at its own rate."""
        return round(self.duration * self.channels[channel].sfreq)

    def read(
        self, channels: Sequence[int] | None = None, start: int = 0, stop: int | None = None
    ) -> NDArray[np.float32]:
        """(channels, samples) from sample `start` up to `stop`, cut to the recording.

        The channels must share one rate. Missing samples in the file may be NaN.
        """
        rows = list(range(len(self.channels)) if channels is None else channels)
        if len({self.channels[row].sfreq for row in rows}) != 1:
            rates = ", ".join(
                f"{self.channels[r].name} {self.channels[r].sfreq:g} Hz" for r in rows
            )
            raise SleepnetError(f"{self.source}: read channels of one rate at a time ({rates}).")
        total = self.n_samples(rows[0])
        stop = total if stop is None else min(max(stop, 0), total)
        return self.reader(rows, min(max(start, 0), stop), stop)

    def subset(self, channels: Sequence[int]) -> "Recording":
        """The channels with these indices, in this order."""
        kept = list(channels)
        return replace(
            self,
            channels=tuple(self.channels[index] for index in kept),
            reader=lambda rows, first, last: self.reader([kept[r] for r in rows], first, last),
        )
