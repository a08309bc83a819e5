"""A study of one simulated person, and the recording of all or some of its epochs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import signal as filters

from sleepnet.core import Hypnogram, Recording
from sleepnet.data.simulate.varied.chance import Array, Random, log_uniform
from sleepnet.data.simulate.varied.course import NREM, Course, draw_course, score
from sleepnet.data.simulate.varied.electrode import SITES, pick_up
from sleepnet.data.simulate.varied.equipment import amplify
from sleepnet.data.simulate.varied.person import Person, Samples, draw_person

_Option = TypeVar("_Option")
_HOUR = 3600
_POWER_PER_DEPTH = 1.3  # natural log units of 0.5-2 Hz
_KINDS = {"night": 0.72, "day and night": 0.08, "nap": 0.1, "wake": 0.1}
_RATES = {50: 0.07, 64: 0.03, 100: 0.85, 128: 0.05}
_BRAIN_SITES = {
    "frontal": 0.19,
    "central": 0.26,
    "posterior": 0.14,
    "bipolar": 0.15,
    "subcutaneous": 0.06,
    "ear": 0.05,
    "intracranial": 0.15,
}


@dataclass(frozen=True)
class Study:
    """age: 0 for a child to 1 for very old. sites: keys of SITES. sfreq: whole Hz."""

    age: float
    course: Course
    sites: tuple[str, ...]
    sfreq: int


def draw_study(rng: Random) -> Study:
    """A night, a whole day, a nap or wake alone; mostly on one channel, since those teach most."""
    age, kind = rng.beta(2, 2), _choose(rng, _KINDS)
    seconds = {
        "night": (log_uniform(rng, 300, 5400), rng.uniform(5.5, 9) * _HOUR, rng.uniform(60, 1800)),
        "day and night": (rng.uniform(4, 8) * _HOUR, 8 * _HOUR, rng.uniform(4, 8) * _HOUR),
        "nap": (rng.uniform(300, 1500), rng.uniform(1200, 6000), rng.uniform(30, 600)),
        "wake": (rng.uniform(0.5, 4) * _HOUR, 0.0, 0.0),
    }[kind]
    sites = [_choose(rng, _BRAIN_SITES)]
    if rng.random() < 0.08:
        scalp = ("frontal", "central", "posterior")
        sites += [str(rng.choice(scalp)) if sites[0] in scalp else sites[0] for _ in range(2)]
    if rng.random() < 0.12:
        sites += [site for site in ("eog", "emg") if rng.random() < 0.75]
    return Study(age, draw_course(rng, age, *seconds), tuple(sites), _choose(rng, _RATES))


def record(
    rng: Random,
    study: Study,
    epochs: NDArray[np.int64] | None = None,
    epoch_seconds: float = 30.0,
    names: Sequence[str] | None = None,
) -> tuple[Recording, Hypnogram]:
    """The signal in µV and a scorer's stages, for the study's `epochs` joined end to end."""
    course = study.course
    if epochs is not None:
        times = np.arange(np.ceil(len(epochs) * epoch_seconds))
        place, offset = np.divmod(times, epoch_seconds)
        course = course.at((epochs[place.astype(np.int64)] * epoch_seconds + offset).astype(int))
    person = draw_person(rng, course, study.age, study.sfreq)
    sites = [SITES[name] for name in study.sites]
    picked = [pick_up(rng, person, site) for site in sites]
    signal = np.array(
        [amplify(rng, x, person, site) for x, site in zip(picked, sites, strict=True)]
    )
    stages = score(rng, course, epoch_seconds, _seen_depth(rng, picked[0], person))
    names = names or [f"{site} {number}" for number, site in enumerate(study.sites, 1)]
    types = [site.type for site in sites]
    recording = Recording.from_array(signal, study.sfreq, names, types, "simulated")
    return recording, Hypnogram(stages, epoch_seconds)


def _seen_depth(rng: Random, signal: Samples, person: Person) -> Array:
    """(seconds,) depth as a scorer finds it, who counts the slow waves that happened to come."""
    band = filters.butter(2, (0.5, 2), "band", fs=person.sfreq, output="sos")
    size = np.abs(filters.sosfilt(band, signal)).reshape(len(person.depth), -1).mean(axis=1)
    level, nrem = 2 * np.log(size + 1e-6), person.mix[:, NREM] > 0.9
    if nrem.sum() < 300:
        return person.depth
    surplus = level / _POWER_PER_DEPTH - person.depth
    # The scorer may have read another electrode, which shares only a part of the luck.
    return person.depth + rng.uniform(0.6, 1) * (surplus - surplus[nrem].mean())


def _choose(rng: Random, chances: Mapping[_Option, float]) -> _Option:
    return list(chances)[rng.choice(len(chances), p=list(chances.values()))]
