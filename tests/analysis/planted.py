"""Recordings whose states are known: noise shaped to a spectrum for each state."""

import numpy as np

from sleepnet.core import Recording

SFREQ = 100
_HERTZ = [0, 2, 6, 10, 13, 20, 35, 50]
SPECTRA = {  # dB at those frequencies
    "wake": [14, 12, 8, 14, 4, 2, 0, 0],
    "quiet": [14, 12, 8, 6, 0, -4, -10, -12],  # wake with neither muscle nor alpha
    "busy": [14, 12, 8, 5, 3, 3, -10, -12],  # wake that shows only in beta
    "rem": [14, 12, 9, 3, -1, -5, -11, -13],
    "n2": [22, 20, 12, 6, 8, -7, -12, -14],
    "n3": [32, 30, 15, 6, 3, -9, -13, -15],
    "theta": [16, 14, 22, 5, -1, -7, -12, -14],
}


def sequence(*stays, seconds=10):
    """("wake", minutes), … as one name per block of `seconds`."""
    return np.concatenate([[name] * round(minutes * 60 / seconds) for name, minutes in stays])


def signals(states, channels=1, seed=0, seconds=10):
    rng = np.random.default_rng(seed)
    hertz = np.fft.rfftfreq(seconds * SFREQ, 1 / SFREQ)
    gains = {name: 10 ** (np.interp(hertz, _HERTZ, dB) / 20) for name, dB in SPECTRA.items()}
    shape = np.array([gains[name] for name in states], dtype=np.float32)
    noise = rng.standard_normal((channels, *shape.shape, 2), dtype=np.float32).view(np.complex64)
    return 200 * np.fft.irfft(noise[..., 0] * shape).reshape(channels, -1)


def recording(states, channels=1, seed=0):
    return Recording.from_array(signals(states, channels, seed), SFREQ, name="planted")


def asleep_at(states, result):
    middles = (np.arange(len(result.labels)) + 0.5) * result.window_seconds
    return ~np.isin(states[(middles // 10).astype(int)], ["wake", "quiet", "busy"])
