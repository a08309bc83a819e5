"""Brief waveforms, in µV: the hallmarks of each stage, eye movements and artefacts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepnet.data.simulate.sleeper import Sleeper

Array = NDArray[np.float64]
# (generator, phase (events, samples) from 0 to 1, seconds (events, 1), sleeper) -> waveforms
Shape = Callable[[np.random.Generator, Array, Array, Sleeper], Array]


@dataclass(frozen=True)
class Transient:
    """source: the part of the signal it belongs to. per_minute: in W, N1, N2, N3 and REM.

    spread: deviation of the log amplitude between events.
    """

    source: str
    per_minute: tuple[float, ...]
    seconds: tuple[float, float]
    microvolts: float
    shape: Shape
    spread: float = 0.22


def _taper(phase: Array) -> Array:
    return np.sin(np.pi * phase)


def _spindle(rng: np.random.Generator, phase: Array, seconds: Array, sleeper: Sleeper) -> Array:
    hz = rng.normal(sleeper.spindle_hz, 0.35, seconds.shape)
    start = rng.uniform(0, 2 * np.pi, seconds.shape)
    return sleeper.spindle * _taper(phase) * np.sin(2 * np.pi * hz * phase * seconds + start)


def _slow_wave(_: np.random.Generator, phase: Array, __: Array, sleeper: Sleeper) -> Array:
    return -sleeper.slow_wave * np.sin(2 * np.pi * phase) * np.sqrt(_taper(phase))


def _k_complex(_: np.random.Generator, phase: Array, __: Array, sleeper: Sleeper) -> Array:
    down, up = np.exp(-(((phase - 0.28) / 0.11) ** 2)), np.exp(-(((phase - 0.6) / 0.17) ** 2))
    return sleeper.slow_wave * (0.65 * up - down)


def _vertex_wave(_: np.random.Generator, phase: Array, __: Array, ___: Sleeper) -> Array:
    return _taper(phase) ** 2 * np.cos(2 * np.pi * phase)


def _sawtooth(rng: np.random.Generator, phase: Array, seconds: Array, _: Sleeper) -> Array:
    angle = 2 * np.pi * rng.uniform(2, 4, seconds.shape) * phase * seconds
    return _taper(phase) * (np.sin(angle) + 0.4 * np.sin(2 * angle))


def _blink(_: np.random.Generator, phase: Array, __: Array, ___: Sleeper) -> Array:
    return _taper(phase) ** 2


def _saccade(rng: np.random.Generator, phase: Array, seconds: Array, _: Sleeper) -> Array:
    return rng.choice((-1.0, 1.0), seconds.shape) * np.tanh(phase / 0.06) * (1 - phase) ** 2


def _eye_roll(rng: np.random.Generator, phase: Array, seconds: Array, _: Sleeper) -> Array:
    return rng.choice((-1.0, 1.0), seconds.shape) * _taper(phase) * np.sin(2 * np.pi * phase)


def _muscle_burst(rng: np.random.Generator, phase: Array, _: Array, sleeper: Sleeper) -> Array:
    noise = np.diff(rng.normal(size=(len(phase), phase.shape[1] + 1))) / np.sqrt(2)
    return sleeper.muscle * _taper(phase) * noise


def _movement(rng: np.random.Generator, phase: Array, seconds: Array, sleeper: Sleeper) -> Array:
    return _eye_roll(rng, phase, seconds, sleeper) + 0.15 * _muscle_burst(
        rng, phase, seconds, sleeper
    )


def _electrode_pop(rng: np.random.Generator, phase: Array, seconds: Array, _: Sleeper) -> Array:
    return rng.choice((-1.0, 1.0), seconds.shape) * np.exp(-6 * phase)


SPINDLE = Transient("spindles", (0, 0, 4.0, 1.5, 0), (0.7, 1.9), 24, _spindle)
SLOW_WAVE = Transient("slow", (0, 0, 1.0, 20.0, 0), (0.8, 1.8), 60, _slow_wave)
K_COMPLEX = Transient("slow", (0, 0, 1.3, 1.0, 0), (0.9, 1.5), 80, _k_complex)
VERTEX_WAVE = Transient("slow", (0, 1.5, 0.5, 0, 0), (0.25, 0.45), 40, _vertex_wave)
SAWTOOTH = Transient("slow", (0, 0, 0, 0, 1.5), (1.5, 4.0), 18, _sawtooth)
BLINK = Transient("eyes", (6.0, 0.3, 0, 0, 0), (0.25, 0.45), 130, _blink)
SACCADE = Transient("eyes", (4.0, 0, 0, 0, 9.0), (0.8, 1.6), 90, _saccade)
EYE_ROLL = Transient("eyes", (0.5, 4.0, 0.2, 0, 0), (3.0, 6.0), 55, _eye_roll)
MUSCLE_BURST = Transient("muscle", (1.5, 0.4, 0.1, 0.03, 0), (1.0, 5.0), 10, _muscle_burst)
TWITCH = Transient("muscle", (0, 0, 0, 0, 0.8), (0.1, 0.3), 6, _muscle_burst)
MOVEMENT = Transient("movement", (0.25, 0.05, 0.01, 0.005, 0.01), (2.0, 6.0), 200, _movement)
TRANSIENTS = (
    SPINDLE,
    SLOW_WAVE,
    K_COMPLEX,
    VERTEX_WAVE,
    SAWTOOTH,
    BLINK,
    SACCADE,
    EYE_ROLL,
    MUSCLE_BURST,
    TWITCH,
    MOVEMENT,
)
ELECTRODE_POP = Transient("electrode", (0.02,) * 5, (0.5, 2.0), 250, _electrode_pop)


def add_transients(
    signal: NDArray[np.float32],
    kind: Transient,
    rng: np.random.Generator,
    stages: NDArray[np.int8],
    sleeper: Sleeper,
    sfreq: float,
) -> None:
    """Add a Poisson train of one kind to `signal` (samples,), which `stages` divides evenly."""
    per_epoch = len(signal) / len(stages)
    expected = np.array(kind.per_minute)[stages] * per_epoch / sfreq / 60
    if kind.source == "spindles":
        expected *= sleeper.spindle_density
    add_train(signal, kind, rng, expected, sleeper, sfreq)


def add_train(
    signal: NDArray[np.float32],
    kind: Transient,
    rng: np.random.Generator,
    expected: Array,
    sleeper: Sleeper,
    sfreq: float,
) -> None:
    """expected: (steps,) mean count of events in each of the equal steps of `signal`."""
    per_step = len(signal) / len(expected)
    steps = np.repeat(np.arange(len(expected)), rng.poisson(expected))
    seconds = rng.uniform(*kind.seconds, (len(steps), 1))
    centres = (steps[:, None] + rng.random(seconds.shape)) * per_step
    offsets = np.arange(round(kind.seconds[1] * sfreq))
    phase = offsets / (seconds * sfreq)
    waves = kind.shape(rng, phase.clip(max=1), seconds, sleeper)
    waves = waves * kind.microvolts * rng.lognormal(0, kind.spread, seconds.shape)
    index = (centres - seconds * sfreq / 2).astype(np.int64) + offsets
    inside = (phase < 1) & (index >= 0) & (index < len(signal))
    np.add.at(signal, index[inside], waves[inside].astype(np.float32))
