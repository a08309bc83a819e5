"""The signals as they are compared."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Recording, SleepnetError
from sleepnet.data.preprocess import Preprocessor
from sleepnet.data.settings import Preprocessing

PIECE_SECONDS = 30.0
_MOST_SAMPLES = 31_000_000  # of one channel; it bounds time and memory
_MOST_DEVIATIONS = 4.0  # set by hand, so that movements cannot carry a correlation


@dataclass(frozen=True)
class Conditioning:
    """whiten: take differences of neighbouring samples, and clip them at a few deviations.

    EEG is then nearly white, so peaks are narrow and chance ones low, whatever the unit.
    """

    preprocessing: Preprocessing
    whiten: bool


# The default band is low, since drift within a piece blurs faster waves.
PRESETS = {
    "default": Conditioning(Preprocessing(50, highpass=0.5, lowpass=12), whiten=True),
    "paper": Conditioning(
        Preprocessing(207, highpass=0.5, lowpass=100, notch=50, artefacts="gangstad"), whiten=False
    ),
}


def read_traces(recording: Recording, conditioning: Conditioning) -> NDArray[np.float32]:
    """(channels, samples) in whole pieces from time 0; zero where a channel is unusable."""
    sfreq = conditioning.preprocessing.sfreq
    if recording.duration * sfreq > _MOST_SAMPLES:
        raise SleepnetError(
            f"{recording.source}: lasts {recording.duration / 3600:.0f} h, and at most "
            f"{_MOST_SAMPLES / sfreq // 3600:.0f} h can be searched. Give the files around the "
            "scored night."
        )
    preprocessor = Preprocessor(
        recording, conditioning.preprocessing, PIECE_SECONDS, keep_coloured_noise=True
    )
    pieces = np.empty(preprocessor.shape, np.float32)
    for chunk in preprocessor:
        signal = chunk.signal.numpy()
        if conditioning.whiten:
            signal = np.diff(signal, prepend=signal[..., :1])
        span = slice(chunk.first_window, chunk.first_window + signal.shape[1])
        pieces[:, span] = np.where(chunk.usable.numpy()[..., None], signal, 0)
    for channel in pieces:
        deviations = channel.std(axis=1)
        if deviations.any():
            channel /= np.median(deviations[deviations > 0])
        if conditioning.whiten:
            channel.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS, out=channel)
    return pieces.reshape(len(pieces), -1)
