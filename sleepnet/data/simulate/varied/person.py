"""One person's brain and body over a course: what all of their channels have in common."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sleepnet.data.simulate import transients as waves
from sleepnet.data.simulate.sleeper import Sleeper
from sleepnet.data.simulate.varied.chance import Array, Random, lag, log_uniform, wander
from sleepnet.data.simulate.varied.course import N1, NREM, REM, Course, W

Samples = NDArray[np.float32]


@dataclass(frozen=True)
class Person:
    """Time courses have a value per second, and sources one per sample, in µV.

    mix: (seconds, 4) how far the background is that of W, N1, NREM and REM.
    depth: of NREM, with its swings. activity: as in `Course`, 0 in sleep.
    sigma: the infraslow swing of spindles, around 1. phasic: bursts of REM, around 1.
    tone: log muscle power; 0 is relaxed NREM. moving: 1 during a body movement.
    """

    sleeper: Sleeper
    sfreq: float
    mix: Array
    depth: Array
    activity: Array
    sigma: Array
    phasic: Array
    tone: Array
    moving: Array
    sources: dict[str, Samples]

    def train(self, rng: Random, kind: waves.Transient, per_minute: Array) -> Samples:
        """(samples,) events of one kind at a rate that is given for each second."""
        signal = np.zeros(len(self.mix) * round(self.sfreq), np.float32)
        waves.add_train(signal, kind, rng, per_minute / 60, self.sleeper, self.sfreq)
        return signal

    def scaled(self, signal: Samples, factor: Array) -> Samples:
        """`signal` times a factor for each second."""
        return (signal.reshape(len(factor), -1) * factor[:, None].astype(np.float32)).ravel()


def draw_person(rng: Random, course: Course, age: float, sfreq: float) -> Person:
    """age: 0 for a child to 1 for very old. sfreq: whole Hz."""
    n = len(course.state)
    states = np.eye(4)[course.state]
    # Waking takes a second; every other change of the background is gradual.
    awake = lag(states[:, W], 1.2)
    asleep = lag(states[:, 1:] + 0.15 * states[:, :1] * [1, 0, 0], log_uniform(rng, 8, 40))
    mix = np.column_stack([awake, (1 - awake[:, None]) * asleep / asleep.sum(1, keepdims=True)])
    swings = wander(rng, n, (6, rng.uniform(0.15, 0.4)), (30, 0.12), (150, 0.1))
    activity = awake * lag(course.activity, 3)
    moving = _movements(rng, course, activity)
    person = Person(
        sleeper=_draw_sleeper(rng, age),
        sfreq=sfreq,
        mix=mix,
        depth=(course.depth + swings / (1 + 0.3 * course.depth**2)) * mix[:, NREM],
        activity=activity,
        sigma=np.exp(wander(rng, n, (25, rng.uniform(0.3, 0.7)), (400, 0.25)) - 0.15),
        phasic=np.exp(wander(rng, n, (8, 0.9), (60, 0.9)) - 0.8).clip(max=6),
        tone=_tone(rng, mix, activity, course.depth) + rng.uniform(2, 4.5) * moving,
        moving=moving,
        sources={},
    )
    return replace(person, sources=_brain_waves(rng, person, states) | _eyes(rng, person))


def _draw_sleeper(rng: Random, age: float) -> Sleeper:
    return replace(
        Sleeper.draw(rng),
        alpha_hz=float(np.clip(rng.normal(10 - 0.8 * age, 1.0), 7, 12)),
        spindle_hz=float(np.clip(rng.normal(13.3, 0.75), 11.3, 15.2)),
        spindle=rng.lognormal(0.15 - 0.5 * age, 0.3),
        spindle_density=rng.lognormal(0.25 - 0.7 * age, 0.55),
        slow_wave=rng.lognormal(0.1 - 0.2 * age, 0.2),
    )


def _movements(rng: Random, course: Course, activity: Array) -> Array:
    """They come with many arousals, and in restless spells of wake."""
    n = len(activity)
    restless = log_uniform(rng, 0.1, 1.5) * np.exp(wander(rng, n, (120, 0.9)))
    onset = np.diff(course.state == W, prepend=True) & (course.state == W)
    chance = activity**2 * restless / 60 + onset * course.activity * rng.uniform(0.1, 0.7)
    moving = np.zeros(n)
    for start in np.flatnonzero(rng.random(n) < chance):
        moving[start : start + 1 + int(rng.lognormal(1.5, 0.7))] = rng.uniform(0.3, 1)
    return moving * (course.state == W)


def _tone(rng: Random, mix: Array, activity: Array, depth: Array) -> Array:
    n = len(mix)
    resting, busy = rng.uniform(0.2, 2.6), rng.uniform(1, 4)
    wake = (
        resting
        + busy * activity
        + (0.5 + activity) * wander(rng, n, (2, 0.5), (20, 0.6), (400, 0.6))
    )
    # Tension outlasts waking, by seconds in some people and by minutes in others.
    afterglow = rng.uniform(0.2, 1) * (resting + 1) * lag(mix[:, W], log_uniform(rng, 15, 200))
    sleep = afterglow + rng.uniform(0, 0.6) * mix[:, N1] - 0.2 * depth
    sleep += (
        log_uniform(rng, 0.7, 2.5) * wander(rng, n, (200, 0.35), (1200, 0.45)) * (1 - mix[:, REM])
    )
    if rng.random() < 0.2:  # snoring and effortful breaths
        breath = np.sin(2 * np.pi * np.arange(n) / rng.uniform(3, 5)).clip(0)
        sleep += rng.uniform(1, 3) * breath * mix[:, NREM] * (wander(rng, n, (600, 1)) > 0)
    atonia = rng.uniform(0.4, 2.6) if rng.random() > 0.04 else 0.0  # else REM without atonia
    return mix[:, W] * wake + (1 - mix[:, W]) * sleep - atonia * mix[:, REM]


def _resized(
    rng: Random, kind: waves.Transient, microvolts: float, spread: float = 0.35
) -> waves.Transient:
    stretch = rng.lognormal(0, 0.17)
    seconds = (kind.seconds[0] * stretch, kind.seconds[1] * stretch)
    return replace(kind, seconds=seconds, microvolts=microvolts, spread=spread)


def _brain_waves(rng: Random, person: Person, states: Array) -> dict[str, Samples]:
    depth, nrem, around = person.depth.clip(0), states[:, NREM], rng.lognormal
    rate = 5 * person.sleeper.spindle_density * person.sigma * np.exp(-rng.uniform(0, 0.6) * depth)
    rate *= nrem + rng.uniform(0, 0.08) * states[:, N1] + rng.uniform(0, 0.02) * states[:, REM]
    spindles = person.train(rng, _resized(rng, waves.SPINDLE, 16), rate.clip(max=15))

    slow_wave = replace(waves.SLOW_WAVE, seconds=(0.5, 1.7))
    rate = nrem * around(0, 0.3) * (1 + 7 * depth**1.6).clip(max=32)
    slow = person.train(rng, _resized(rng, slow_wave, 33 * around(-0.25, 0.35)), rate)
    slow = person.scaled(slow, np.exp(0.28 * lag(depth, 3)))
    # An arousal from NREM often begins with K-complexes.
    roused = nrem * np.roll(states[:, W], -2) * rng.uniform(0, 25)
    rate = nrem * around(0.3, 0.45) * np.exp(wander(rng, len(nrem), (100, 0.5))) + roused
    slow += person.train(rng, _resized(rng, waves.K_COMPLEX, 62 * around(-0.1, 0.3)), rate)
    rate = (states[:, N1] + nrem) * around(0, 0.7) * (0.3 + person.mix[:, N1] + person.mix[:, NREM])
    slow += person.train(rng, _resized(rng, waves.VERTEX_WAVE, 30 * around(0, 0.3)), rate)
    rate = states[:, REM] * around(0, 0.7) * np.sqrt(person.phasic)
    slow += person.train(rng, _resized(rng, waves.SAWTOOTH, 14 * around(0, 0.35)), rate)
    return {"spindles": spindles, "slow": slow}


def _eyes(rng: Random, person: Person) -> dict[str, Samples]:
    mix, around = person.mix, rng.lognormal
    opened = mix[:, W] * (person.activity * 2 - 0.3).clip(0.03, 1)
    rate = opened * 12 * around(0, 0.6) * np.exp(wander(rng, len(mix), (40, 0.5)))
    blinks = person.train(rng, _resized(rng, replace(waves.BLINK, seconds=(0.25, 0.6)), 150), rate)
    rate = opened * 16 * around(0, 0.5) + mix[:, REM] ** 3 * 8 * around(0, 0.6) * person.phasic
    gaze = person.train(rng, _resized(rng, waves.SACCADE, 55, 0.55), rate)
    drowsy = mix[:, N1] + 0.4 * (mix[:, W] - opened) + 0.15 * mix[:, REM]
    gaze += person.train(rng, _resized(rng, waves.EYE_ROLL, 35), drowsy * 4 * around(0, 0.6))
    return {"blinks": blinks, "gaze": gaze}
