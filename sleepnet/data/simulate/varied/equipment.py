"""What is in a recording and is not sleep: artefacts, noise, filters and a limited range."""

from dataclasses import replace

import numpy as np
from scipy import signal as filters

from sleepnet.data.simulate import transients as waves
from sleepnet.data.simulate.varied.chance import Random, lag, log_uniform, wander
from sleepnet.data.simulate.varied.course import NREM, W
from sleepnet.data.simulate.varied.electrode import Site
from sleepnet.data.simulate.varied.person import Person, Samples


def amplify(rng: Random, signal: Samples, person: Person, site: Site) -> Samples:
    """(samples,) µV at the electrode to µV in the file."""
    sfreq, n = person.sfreq, len(person.mix)
    exposed = 0.1 if site.type == "seeg" else 1.0
    if site.type == "emg" and rng.random() < 0.2:
        return _envelope(rng, person)
    signal = signal + _artefacts(rng, person, exposed)
    if rng.random() < (0.7 if site.type == "emg" else 0.3 * exposed):
        signal += _heartbeat(rng, person)
    if rng.random() < 0.25:
        signal += _interference(rng, person)
    noise = np.sqrt(log_uniform(rng, 0.002, 0.06) * min(site.brain, 1) * sfreq / 2)
    signal += np.float32(noise) * rng.standard_normal(len(signal), np.float32)
    if rng.random() < 0.15:  # contact changes when the person turns over
        steps = rng.normal(0, 0.12, n) * (rng.random(n) < person.moving / 20)
        signal = person.scaled(signal, np.exp(np.cumsum(steps).clip(-0.4, 0.4)))
    highpass = 10.0 if site.type == "emg" and rng.random() < 0.7 else log_uniform(rng, 0.1, 0.8)
    sections = [filters.butter(rng.integers(1, 3), highpass, "high", fs=sfreq, output="sos")]
    lowpass = log_uniform(rng, 22, 120)
    if lowpass < 0.48 * sfreq:
        sections.append(filters.butter(rng.integers(1, 5), lowpass, fs=sfreq, output="sos"))
    signal = filters.sosfilt(np.concatenate(sections).astype(np.float32), signal)
    if rng.random() < 0.15 * exposed:  # some amplifiers are blocked for seconds by a movement
        blocked = (lag(person.moving, 4) > 0.35) & (wander(rng, n, (6, 1)) > 0.2)
        signal = person.scaled(signal, np.where(blocked, 0.03, 1))
    limit = log_uniform(rng, 200, 1500) * max(site.brain, 1)
    return signal.clip(-limit, limit)


def _envelope(rng: Random, person: Person) -> Samples:
    """Some recorders keep only the muscle's amplitude, once a second."""
    tone = rng.uniform(0.05, 0.5) * person.tone + wander(rng, len(person.tone), (1, 0.05))
    return filters.resample_poly(
        np.exp(tone.clip(max=4)).astype(np.float32), round(person.sfreq), 1
    )


def _artefacts(rng: Random, person: Person, exposed: float) -> Samples:
    """Movements, the fidgeting of wake, electrode pops, and sweat or breathing."""
    n, size = len(person.mix), exposed * log_uniform(rng, 25, 250)
    lurch = replace(waves.EYE_ROLL, seconds=(0.4, 3.0), microvolts=size, spread=0.7)
    signal = person.train(rng, lurch, 45 * person.moving)
    fidget = replace(lurch, microvolts=exposed * log_uniform(rng, 6, 70))
    rate = person.activity * log_uniform(rng, 1, 25) * np.exp(wander(rng, n, (60, 0.8)))
    signal += person.train(rng, fidget, rate.clip(max=60))
    pop = replace(waves.ELECTRODE_POP, microvolts=log_uniform(rng, 30, 200), spread=0.6)
    rate = log_uniform(rng, 0.003, 0.1) * np.exp(wander(rng, n, (300, 1.3)))
    signal += person.train(rng, pop, rate + 4 * person.moving)
    if rng.random() < 0.2 * exposed:
        sway = wander(rng, len(signal), (person.sfreq * rng.uniform(1, 3), 1)).astype(np.float32)
        spells = wander(rng, n, (500, 1)).clip(0) * (0.5 + person.mix[:, NREM] + person.mix[:, W])
        signal += person.scaled(sway, log_uniform(rng, 4, 25) * spells)
    return signal


def _heartbeat(rng: Random, person: Person) -> Samples:
    n, sfreq = len(person.mix), round(person.sfreq)
    per_second = rng.uniform(0.8, 1.35) * np.exp(wander(rng, n, (3, 0.04)) + 0.12 * person.activity)
    beats = np.cumsum(per_second)
    places = np.interp(np.arange(1, beats[-1]), beats, np.arange(n) * sfreq).astype(np.int64)
    t = np.arange(sfreq // 2) / sfreq
    qrs = (t - 0.06) / rng.uniform(0.012, 0.025)
    shape = (1 - rng.random() * qrs) * np.exp(-(qrs**2)) + 0.15 * np.exp(-(((t - 0.3) / 0.06) ** 2))
    signal = np.zeros(n * sfreq, np.float32)
    signal[places[:, None] + np.arange(len(t))] = log_uniform(rng, 3, 30) * shape
    return person.scaled(signal, np.exp(wander(rng, n, (900, 0.4))))


def _interference(rng: Random, person: Person) -> Samples:
    """A narrow line, as mains leaves at any frequency once it is aliased."""
    n, sfreq = len(person.mix), round(person.sfreq)
    hz = rng.uniform(15 if rng.random() < 0.9 else 1, min(36, sfreq / 2))
    phases = np.exp(2j * np.pi * hz * np.arange(n))[:, None].astype(np.complex64)
    line = (phases * np.exp(2j * np.pi * hz * np.arange(sfreq) / sfreq).astype(np.complex64)).real
    level = log_uniform(rng, 0.4, 7) * np.exp(wander(rng, n, (600, rng.uniform(0, 0.4))))
    return person.scaled(line, level)
