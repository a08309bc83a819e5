"""Staging samples as they arrive."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from sleepnet.core import Channel, Recording, SleepnetError
from sleepnet.data.preprocess import Preprocessor
from sleepnet.data.preprocess.non_eeg import BLOCK_SECONDS
from sleepnet.nn.reference import summarise
from sleepnet.stagers.loading import ModelSource, load_model
from sleepnet.stagers.network.channels import montage_rows
from sleepnet.stagers.network.inference import on_device, roles_of


@dataclass(frozen=True, eq=False)
class StagedEpoch:
    """One epoch of a `Stream`.

    Attributes
    ----------
    onset : float
        Seconds from the first sample.
    stage : str
        Its name, or "?" where no channel is usable.
    probabilities : ndarray, shape (n_stages,)
        NaN for "?".
    notices : tuple of str
        Which channels were left out of this epoch as not EEG, and why.
    """

    onset: float
    stage: str
    probabilities: NDArray[np.float32]
    notices: tuple[str, ...] = ()


class Stream:
    """Feeds a causal network chunks of any size, in constant memory, with its offline result.

    Parameters
    ----------
    model : str, Path or Stager
        A network trained with `model.causal=true`.
    sfreq : float
        The rate of the samples in Hz.
    channels : sequence of str
        The names of the rows that `push` will get.
    types : sequence of str, optional
        Each row's type, such as "eeg" or "eog"; by default all are EEG.

    Attributes
    ----------
    delay : float
        Seconds after its end at which an epoch is given out, which the filters need.

    Notes
    -----
    What is not EEG is judged from the past alone. Noise that slopes like EEG can therefore keep
    its stage for some minutes, where `predict` leaves out all of it.

    Examples
    --------
    >>> import sleepnet
    >>> from sleepnet.data.simulate import simulate_night
    >>> brief = ["trainer.max_epochs=1", "trainer.steps_per_epoch=1", "trainer.batch_epochs=32"]
    >>> tiny = ["data.subjects=2", "data.nights=1", "data.hours=0.5"]
    >>> model = sleepnet.train("model.causal=true", *brief, *tiny).model
    >>> stream = sleepnet.Stream(model, sfreq=100, channels=["C3"])
    >>> samples = simulate_night(seed=0, n_epochs=3)[0].read()
    >>> [epoch.onset for epoch in stream.push(samples) + stream.close()]
    [0.0, 30.0, 60.0]
    """

    def __init__(
        self,
        model: ModelSource,
        *,
        sfreq: float,
        channels: Sequence[str],
        types: Sequence[str] | None = None,
    ) -> None:
        loaded = load_model(model)
        refusal = (
            f"{loaded.loaded_from or 'This model'} cannot stream, since it looks at later epochs "
            "too. Train a network with model.causal=true, or stage the finished recording."
        )
        self._model = loaded.as_network(refusal)
        if not self._model.network.causal:
            raise SleepnetError(refusal)
        model, self._sfreq = self._model, sfreq
        channels = [channels] if isinstance(channels, str) else channels
        self._buffer = np.zeros((len(channels), 0), np.float32)
        self._channels: tuple[Channel, ...] = Recording.from_array(
            self._buffer, sfreq, channels, types, "stream"
        ).channels
        self._dropped = self._epoch = 0
        self._closed = False
        self._sums: Tensor | float = 0.0
        self._recent: deque[tuple[Tensor, Tensor]] = deque(maxlen=model.network.context)
        layout = self._preprocessor(model.preprocessing.epoch_seconds)
        self.delay, self._screen = layout.look_ahead, layout.screen
        names = [channel.name for channel in layout.channels]
        montage = model.options["montage"]
        found = (
            list(range(len(names))) if montage is None else montage_rows(names, montage, "stream")
        )
        self._rows = [row or 0 for row in found]
        self._present = torch.tensor([row is not None for row in found])[:, None]
        self._roles = on_device(
            roles_of([layout.channels[r].type for r in self._rows]), model.network
        )

    def push(self, samples: ArrayLike) -> list[StagedEpoch]:
        """Add the samples that have arrived.

        Parameters
        ----------
        samples : array_like, shape (channels, samples)
            Any number of them, with NaN where some were lost.

        Returns
        -------
        list of StagedEpoch
            The epochs that they complete.
        """
        chunk = np.atleast_2d(np.asarray(samples, dtype=np.float32))
        if self._closed:
            raise SleepnetError("This stream is closed. Start a new one.")
        if chunk.ndim != 2 or len(chunk) != len(self._channels):
            raise SleepnetError(f"Got shape {chunk.shape}; give ({len(self._channels)}, samples).")
        self._buffer = np.concatenate([self._buffer, chunk], axis=1)
        return self._emit(self.delay + 2 / self._sfreq)

    def close(self) -> list[StagedEpoch]:
        """The recording has ended: return the whole epochs that are still waiting."""
        self._closed = True
        return self._emit(0.0)

    def _emit(self, wait: float) -> list[StagedEpoch]:
        seconds = self._model.preprocessing.epoch_seconds
        arrived = (self._dropped + self._buffer.shape[1]) / self._sfreq
        ready = math.floor((arrived - wait) / seconds + 1e-9)
        if ready <= self._epoch:
            return []
        staged = []
        for epoch in range(self._epoch, ready):
            # Each epoch sees as much as it waits for, so the size of chunks changes nothing.
            known = (epoch + 1) * seconds + self.delay + 2 / self._sfreq
            preprocessor = self._preprocessor(min(known, arrived))
            preprocessor.screen.resume(self._screen)
            staged.append(self._stage(preprocessor, epoch))
            self._screen = preprocessor.screen
        self._epoch = ready
        earliest = ready * seconds - max(self.delay, BLOCK_SECONDS)
        needed = max(self._dropped, math.floor(earliest * self._sfreq) - 2)
        self._buffer, self._dropped = self._buffer[:, needed - self._dropped :].copy(), needed
        return staged

    def _preprocessor(self, duration: float) -> Preprocessor:
        def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
            return self._buffer[list(rows), first - self._dropped : last - self._dropped]

        settings = self._model.preprocessing
        recording = Recording(self._channels, duration, read, "stream", "stream")
        return Preprocessor(recording, settings, settings.epoch_seconds)

    @torch.no_grad()
    def _stage(self, preprocessor: Preprocessor, epoch: int) -> StagedEpoch:
        network, chunk = self._model.network, preprocessor.read(epoch, 1)
        mask = (chunk.usable[self._rows] & self._present).to(self._roles.device)
        features, reference = network.features(chunk.signal[self._rows].to(mask.device)), None
        if network.reference is not None:
            # A stream may run for weeks, so its sums are float64, which only the CPU always has.
            terms = network.reference.summands(summarise(features).cpu().double(), mask.cpu())
            self._sums = self._sums + terms
            reference = network.reference.from_sums(self._sums).float().to(mask.device)
        embedding = network.join(network.encode(features, reference), mask, self._roles)
        self._recent.append((embedding, mask.any(0)))
        scores = network.scores(*map(torch.cat, zip(*self._recent, strict=True)))[-1]
        probabilities = network.probabilities(scores).cpu().numpy()
        onset = epoch * self._model.preprocessing.epoch_seconds
        notices = tuple(preprocessor.screen.notices)
        if not mask.any():
            return StagedEpoch(onset, "?", np.full_like(probabilities, np.nan), notices)
        stage = self._model.stage_set.names[probabilities.argmax()]
        return StagedEpoch(onset, stage, probabilities, notices)
