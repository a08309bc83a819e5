"""The preprocessing chain, applied to any span of a recording in bounded memory."""

import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.core import BRAIN_TYPES, Channel, Recording, SleepnetError
from sleepnet.data.preprocess.cleaning import ica_projection, muscle_seconds
from sleepnet.data.preprocess.filtering import Filtering
from sleepnet.data.preprocess.non_eeg import Screen
from sleepnet.data.preprocess.rereferencing import rereference
from sleepnet.data.settings import Preprocessing
from sleepnet.dsp import artefacts
from sleepnet.dsp.average import common_average
from sleepnet.dsp.threads import in_parallel
from sleepnet.io.progress import track
from sleepnet.io.signals import require_microvolts

_SAMPLES_PER_CHUNK = 2**25
_SAMPLES_PER_CHANNEL = 2**22
# A chunk is filtered in pieces, since filtering holds a few copies of its samples.
_SAMPLES_PER_PIECE = 2**22
_SAMPLES_PER_SPAN = 2**19  # of one channel in a piece, which then stay in the processor's cache
_LONGEST_MUSCLE_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive windows of every channel, from window `first_window` on.

    signal: (channels, windows, samples) float32, filtered and referenced but not scaled.
    usable, suspect: (channels, windows), as in `Night`.
    channels: what the rows are, which a bipolar or named reference changes.
    """

    first_window: int
    signal: Tensor
    usable: Tensor
    suspect: Tensor
    channels: tuple[Channel, ...]


class Preprocessor:
    """Iterate over it for the whole recording, or call `read` for one span.

    keep_coloured_noise: leave noise that slopes like EEG usable, as a background for events.
    `screen.notices` says what was found not to be EEG in the spans read so far.
    """

    def __init__(
        self,
        recording: Recording,
        settings: Preprocessing,
        window_seconds: float,
        *,
        keep_coloured_noise: bool = False,
    ) -> None:
        self._settings = settings
        self._window_seconds = window_seconds
        self.samples = settings.window_samples(window_seconds)
        self.n_windows = math.floor(recording.duration / window_seconds + 1e-9)
        if not self.n_windows:
            raise SleepnetError(
                f"{recording.source}: lasts {recording.duration:g} s, less than one window of "
                f"{window_seconds:g} s. Give a longer recording."
            )
        self._recording = rereference(recording, settings.reference)
        self.channels = self._recording.channels
        self.screen = Screen(self._recording, slopes=not keep_coloured_noise, apply=in_parallel)
        self._brain = [row for row, c in enumerate(self.channels) if c.type in BRAIN_TYPES]
        rates = dict.fromkeys(channel.sfreq for channel in self.channels)
        self._chains = [Filtering(settings, sfreq, window_seconds) for sfreq in rates]
        if settings.artefacts:
            require_microvolts(self._recording)
        self._muscle = self._projection = None
        if settings.muscle:
            seconds = muscle_seconds(self._recording, self._brain, window_seconds, self.n_windows)
            self._muscle = torch.from_numpy(seconds)
        if settings.ica:
            self._projection = ica_projection(
                self._recording, self._brain, settings, window_seconds, self._filtered
            )

    @property
    def shape(self) -> tuple[int, int, int]:
        """(channels, windows, samples) of the whole recording."""
        return len(self.channels), self.n_windows, self.samples

    @property
    def look_ahead(self) -> float:
        """Seconds of signal before and after a window that can affect its samples."""
        return max(chain.margin / chain.sfreq for chain in self._chains)

    def __iter__(self) -> Iterator[Chunk]:
        rates = [max(channel.sfreq, self._settings.sfreq) for channel in self.channels]
        seconds = min(_SAMPLES_PER_CHUNK / sum(rates), _SAMPLES_PER_CHANNEL / max(rates))
        step = max(int(seconds / self._window_seconds), 1)
        firsts: Iterable[int] = range(0, self.n_windows, step)
        if sum(rates) * self._recording.duration > _SAMPLES_PER_CHUNK:
            firsts = track(firsts, f"Reading {self._recording.name}")
        for first in firsts:
            yield self.read(first, min(step, self.n_windows - first))

    def read(self, first_window: int, n_windows: int) -> Chunk:
        signal, usable, suspect = self._filtered(first_window, n_windows)
        brain = self._brain
        if self._projection is not None:
            signal[brain] = torch.tensordot(self._projection, signal[brain], 1)
        if self._settings.reference == "average":
            signal[brain] = common_average(signal[brain], usable[brain])
            usable[brain] &= usable[brain].sum(0) > 1
        if self._muscle is not None:
            seconds = self._muscle[:, first_window : first_window + n_windows]
            usable[brain] &= seconds < min(_LONGEST_MUSCLE_SECONDS, self._window_seconds / 2)
            suspect[brain] |= seconds > 0
        if self._settings.artefacts == "luster":
            usable[brain] &= ~artefacts.luster_artefacts(signal[brain], self._settings.sfreq)
        if self._settings.artefacts == "gangstad":
            mask = artefacts.gangstad_mask(signal[brain])
            signal[brain] = artefacts.blank(signal[brain], mask, self._settings.sfreq)
            usable[brain] &= mask.float().mean(-1) < 0.5
            suspect[brain] |= mask.any(-1)
        self.mask_auxiliary(usable)
        return Chunk(first_window, signal, usable, suspect & usable, self.channels)

    def mask_auxiliary(self, usable: Tensor) -> None:
        """EOG and EMG support a stage, but give none by themselves. Changes `usable` in place."""
        if self._brain:
            auxiliary = [row for row, c in enumerate(self.channels) if c.type in ("eog", "emg")]
            usable[auxiliary] &= usable[self._brain].any(0)

    def _filtered(self, first_window: int, n_windows: int) -> tuple[Tensor, Tensor, Tensor]:
        shape = (len(self.channels), n_windows)
        signal = torch.empty(*shape, self.samples, dtype=torch.float32, device="cpu")
        usable, suspect = (signal.new_empty(shape, dtype=torch.bool) for _ in range(2))
        recording = _one_read_at_a_time(self._recording)

        def fill(piece: tuple[Filtering, list[int], range]) -> None:
            chain, rows, span = piece
            values, good, doubtful = chain(recording, rows, first_window + span.start, len(span))
            for whole, part in ((signal, values.numpy()), (usable, good), (suspect, doubtful)):
                whole.numpy()[rows, span.start : span.stop] = part

        in_parallel(fill, self._pieces(n_windows))
        edges = (first_window + np.arange(n_windows + 1.0)) * self._window_seconds
        faulty = torch.from_numpy(self.screen.shares(edges))
        return signal, usable & (faulty < 0.5), suspect | (faulty > 0)

    def _pieces(self, n_windows: int) -> Iterator[tuple[Filtering, list[int], range]]:
        """Some rows of one rate and some windows. The cuts do not depend on the threads."""
        for chain in self._chains:
            rows = [row for row, c in enumerate(self.channels) if c.sfreq == chain.sfreq]
            window = max(self._window_seconds * chain.sfreq, self.samples)
            length = min(max(int(_SAMPLES_PER_SPAN / window), 1), n_windows)
            step = max(int(_SAMPLES_PER_PIECE / (length * window + 2 * chain.margin)), 1)
            for first in range(0, n_windows, length):
                for index in range(0, len(rows), step):
                    yield chain, rows[index : index + step], range(n_windows)[first:][:length]


def _one_read_at_a_time(recording: Recording) -> Recording:
    """Readers may share an open file, and need not be safe under threads."""
    lock = threading.Lock()

    def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        with lock:
            return recording.reader(rows, first, last)

    return replace(recording, reader=read)
