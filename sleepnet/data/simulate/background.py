"""Ongoing activity: noise whose spectrum follows the stage, made frame by frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from sleepnet.data.simulate.sleeper import Sleeper

HOP_SECONDS = 2.0
# RMS in µV of each component in W, N1, N2, N3 and REM.
_RMS = {
    "aperiodic": (8.0, 9.5, 13.0, 17.0, 9.5),
    "delta": (1.5, 3.0, 7.0, 18.0, 3.0),
    "theta": (2.5, 5.5, 5.0, 6.0, 5.0),
    "alpha": (10.0, 3.0, 2.0, 2.0, 2.8),
    "beta": (3.5, 2.2, 1.4, 1.0, 2.0),
    "muscle": (3.5, 1.5, 1.0, 0.9, 0.4),
}
_EXPONENT = (1.3, 1.6, 1.9, 2.2, 1.8)
_KNEE_HZ = 0.7


@dataclass(frozen=True)
class Levels:
    """Per frame: the RMS of each component in µV, and the exponent of the 1/f part."""

    rms: dict[str, NDArray[np.float64]]
    exponent: NDArray[np.float64]


def frame_levels(rng: np.random.Generator, stages: NDArray[np.int8], sleeper: Sleeper) -> Levels:
    """Levels for a stage per frame. They glide at transitions, and wax and wane within stages."""

    def follow(values: tuple[float, ...], spread: float) -> NDArray[np.float64]:
        level = ndimage.gaussian_filter1d(np.log(values)[stages], 2.0, mode="nearest")
        for frames in (2.0, 40.0):
            drift = ndimage.gaussian_filter1d(rng.normal(size=len(stages)), frames, mode="constant")
            level += spread * drift * np.sqrt(2 * np.sqrt(np.pi) * frames)
        return np.exp(level)

    rms = {name: follow(row, 0.08 if name == "aperiodic" else 0.16) for name, row in _RMS.items()}
    rms["alpha"] *= sleeper.alpha
    rms["delta"] *= sleeper.slow_wave
    rms["muscle"] *= sleeper.muscle
    return Levels(rms, follow(_EXPONENT, 0.02) * sleeper.tilt)


def background(
    rng: np.random.Generator,
    levels: Levels,
    gains: dict[str, float],
    sleeper: Sleeper,
    sfreq: float,
) -> NDArray[np.float32]:
    """(samples,) noise in µV holding the components named in `gains`, one hop per frame."""
    hop = round(HOP_SECONDS * sfreq)
    hz = fft.rfftfreq(2 * hop, 1 / sfreq).astype(np.float32)
    peaks = {"delta": (1.2, 0.8), "theta": (5.5, 1.4), "alpha": (sleeper.alpha_hz, 0.6)}
    peaks |= {"beta": (20.0, 5.0), "muscle": (55.0, 20.0)}
    power = np.zeros((len(levels.exponent), len(hz)), np.float32)
    for name, gain in gains.items():
        if name == "aperiodic":
            shape = np.hypot(hz, _KNEE_HZ) ** -levels.exponent[:, None].astype(np.float32)
        else:
            centre, width = peaks[name]
            shape = np.exp(-0.5 * np.minimum(((hz - centre) / width) ** 2, 80))
        shape = shape * (hz > 0)
        variance = (gain * levels.rms[name][:, None]).astype(np.float32) ** 2
        power += variance / shape.sum(axis=-1, keepdims=True) * shape
    return shaped_noise(rng, power, hop)


def shaped_noise(
    rng: np.random.Generator, power: NDArray[np.float32], hop: int
) -> NDArray[np.float32]:
    """((frames - 1) × hop,) noise from (frames, hop + 1) variances in each frequency bin."""
    white = rng.standard_normal((*power.shape, 2), dtype=np.float32).view(np.complex64)[..., 0]
    frames = fft.irfft(white * np.sqrt(power), 2 * hop) * hop
    # Squared sine windows add up to 1, so the variance stays level across the seams.
    frames *= np.sin(np.pi * (np.arange(2 * hop, dtype=np.float32) + 0.5) / (2 * hop))
    return (frames[:-1, hop:] + frames[1:, :hop]).ravel()
