"""A preprocessed recording with its labels: what stagers learn from and predict on."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Hypnogram, Stage


@dataclass(frozen=True, eq=False)
class Night:
    """The whole recording, in whole epochs from time 0.

    Attributes
    ----------
    id, subject, corpus : str
        The names of the night, of its person and of its database.
    signal : ndarray, shape (channels, epochs, samples)
        float32, filtered and scaled; often memory-mapped.
    sfreq : float
        Its rate in Hz.
    channel_names, channel_types : tuple of str
        Of each row.
    usable : ndarray, shape (channels, epochs)
        False where a channel is flat, in a gap, not EEG, or rejected.
    suspect : ndarray, shape (channels, epochs)
        True where a channel is staged but doubtful, such as clipped.
    scale : ndarray, shape (channels,)
        signal × scale is in the recording's unit, normally µV.
    spectra : ndarray, shape (channels, epochs, bands)
        Log power of `signal`, from `dsp.scaling.epoch_spectra`.
    hypnogram : Hypnogram
        One stage per epoch; all unscored without labels. Trimmed wake, held-out epochs and epochs
        without a usable channel are unscored here, and their signal stays.
    weight : float
        How often training samples this night's epochs, relative to others.
    simulated : bool
        Whether the simulator made it.
    offset : float
        Seconds of the recording before epoch 0, where the scorer's epochs start off its grid.
    notices : tuple of str
        Sentences on signal that was left out as not EEG.

    Examples
    --------
    >>> from sleepnet.data.preprocess import prepare
    >>> from sleepnet.data.settings import Preprocessing
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, stages = simulate_night(seed=0, n_epochs=4)
    >>> night = prepare(recording, Preprocessing()).with_hypnogram(stages)
    >>> night.n_epochs, int(night.keep_labels([0]).hypnogram.scored.sum())
    (4, 1)
    """

    id: str
    subject: str
    signal: NDArray[np.float32]
    sfreq: float
    channel_names: tuple[str, ...]
    channel_types: tuple[str, ...]
    usable: NDArray[np.bool_]
    suspect: NDArray[np.bool_]
    scale: NDArray[np.float64]
    spectra: NDArray[np.float32]
    hypnogram: Hypnogram
    corpus: str = ""
    weight: float = 1.0
    simulated: bool = field(default=False, kw_only=True)
    offset: float = field(default=0.0, kw_only=True)
    notices: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def n_epochs(self) -> int:
        return int(self.signal.shape[1])

    @property
    def epoch_seconds(self) -> float:
        return self.hypnogram.epoch_seconds

    @property
    def has_signal(self) -> NDArray[np.bool_]:
        """(epochs,) True where at least one channel is usable."""
        return np.asarray(self.usable.any(axis=0))

    def with_hypnogram(self, hypnogram: Hypnogram) -> "Night":
        """This night under other labels, fitted to its grid and length."""
        fitted = hypnogram.regrid(self.epoch_seconds).placed(0, self.n_epochs)
        stages = np.where(self.has_signal, fitted.stages, Stage.UNSCORED).astype(np.int8)
        labels = replace(fitted, stages=stages, probabilities=None, columns={})
        return replace(self, hypnogram=labels)

    def keep_labels(self, which: NDArray[Any] | slice) -> "Night":
        """This night with only the chosen epochs (mask, indices or slice) still scored."""
        stages = np.full(self.n_epochs, Stage.UNSCORED, dtype=np.int8)
        stages[which] = self.hypnogram.stages[which]
        return self.with_hypnogram(replace(self.hypnogram, stages=stages))

    def without_labels(self) -> "Night":
        """This night with every epoch unscored."""
        return self.keep_labels(slice(0))
