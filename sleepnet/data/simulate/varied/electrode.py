"""What one electrode picks up of a person, in µV."""

from dataclasses import dataclass, replace

import numpy as np

from sleepnet.data.simulate import transients as waves
from sleepnet.data.simulate.background import shaped_noise
from sleepnet.data.simulate.sleeper import Sleeper
from sleepnet.data.simulate.varied.chance import Array, Random, curve, log_uniform, wander
from sleepnet.data.simulate.varied.course import N1, NREM, REM, W
from sleepnet.data.simulate.varied.person import Person, Samples


@dataclass(frozen=True)
class Site:
    """Typical amplitudes against a central derivation; each electrode scatters around them.

    brain: of all brain activity, so that a low one makes artefacts and noise loom larger.
    slow, spindles, alpha: further factors. oddity: how far its stages stray from the textbook.
    """

    type: str
    brain: float
    slow: float
    spindles: float
    alpha: float
    eyes: float
    muscle: float
    oddity: float = 1.0


SITES = {
    "frontal": Site("eeg", 1.0, 1.15, 0.9, 0.6, 0.4, 1.0),
    "central": Site("eeg", 1.0, 1.0, 1.0, 1.0, 0.1, 1.0),
    "posterior": Site("eeg", 0.7, 0.85, 0.75, 1.8, 0.02, 1.0),
    "bipolar": Site("eeg", 0.65, 1.1, 0.9, 0.9, 0.15, 0.7, 1.15),
    "subcutaneous": Site("eeg", 0.45, 0.95, 0.7, 1.0, 0.03, 1.2, 1.15),
    "ear": Site("eeg", 0.35, 0.95, 0.6, 0.8, 0.08, 1.0, 1.15),
    "intracranial": Site("seeg", 3.0, 1.0, 0.7, 0.65, 0.0, 0.02, 2.2),
    "eog": Site("eog", 0.55, 1.2, 0.6, 0.5, 1.0, 1.0),
    "emg": Site("emg", 0.12, 1.0, 0.5, 0.5, 0.02, 4.0),
}

# Natural logs of µV²/Hz at these frequencies: light N2 without its events, what each state adds,
# and what each unit of depth adds.
_HZ = (0.0, 1, 2, 4, 6, 9, 12, 17, 22, 28, 35, 50, 250)
_LIGHT = np.array([3.6, 3.5, 3.2, 2.5, 1.8, 1.0, 0.2, -1.0, -1.9, -2.7, -3.3, -4.2, -8.0])
_WAKE = np.array([-0.6, -0.8, -1.1, -1.0, -0.7, -0.3, -0.1, 0.45, 0.8, 0.85, 0.8, 0.7, 0.5])
_DROWSY = np.array([-0.5, -0.6, -0.6, -0.5, -0.25, -0.1, -0.15, 0.2, 0.45, 0.45, 0.4, 0.3, 0.2])
_DREAMING = np.array(
    [-0.55, -0.65, -0.7, -0.45, -0.25, -0.25, -0.35, -0.05, 0.4, 0.45, 0.35, 0.2, 0.1]
)
_DEEPER = np.array([1.05, 1.05, 0.85, 0.45, 0.3, 0.15, 0.05, -0.3, -0.35, -0.3, -0.25, -0.2, -0.1])
_INSIDE_THE_SKULL = np.array(
    [0.3, 0.3, 0.1, -0.1, -0.35, -0.35, -0.1, -0.1, -0.4, -0.5, -0.45, -0.3, 0]
)
_BETA = np.array([0, 0, 0, 0, 0, 0, 0, 0.4, 1, 1.1, 0.9, 0.6, 0.3])


def pick_up(rng: Random, person: Person, site: Site) -> Samples:
    """(samples,) brain, eyes and muscle, before the amplifier."""
    around, hop = rng.lognormal, round(person.sfreq)
    hz = np.arange(hop + 1) / 2
    brain = site.brain * around(0, 0.3)
    slow = site.slow * around(0, 0.12 * site.oddity)
    density = brain**2 * _brain_density(rng, person, site, slow, hz)
    density += _muscle_density(rng, person, site, hz)
    density[:, 0] = 0
    signal = shaped_noise(rng, np.concatenate([density, density[-1:]]) / 2, hop)
    gains = {
        "slow": brain * slow,
        "spindles": brain * site.spindles * around(0, 0.2 * site.oddity),
        "gaze": site.eyes * around(0, 0.3 if site.type == "eog" else 0.7),
        "blinks": site.eyes * around(0, 0.8),
    }
    for name, gain in gains.items():
        signal += np.float32(gain * rng.choice((-1, 1))) * person.sources[name]
    twitch = replace(waves.TWITCH, microvolts=3 * site.muscle * around(0, 0.5), spread=0.5)
    signal += person.train(rng, twitch, person.mix[:, REM] * person.phasic * around(0, 0.7))
    if rng.random() < (0.5 if site.type == "seeg" else 0.06):
        signal += _spikes(rng, person, brain)
    return signal * np.float32(rng.choice((-1, 1)))


def _brain_density(rng: Random, person: Person, site: Site, slow: float, hz: Array) -> Samples:
    """(seconds, frequencies) µV²/Hz: a smooth background, and rhythms that stand on it."""
    n, knots, odd = len(person.mix), len(_HZ), site.oddity
    base = _LIGHT + curve(rng, knots, 0.4) + (1.5 * np.log(slow) - rng.uniform(-0.1, 0.5)) * _DEEPER
    contrast, shared = rng.uniform(0.55, 1.45), curve(rng, knots, 0.13 * odd)
    if site.type == "seeg":  # the skull does not damp it, and no muscle adds to it
        base += rng.uniform(0.5, 2.2) * (np.array(_HZ) / 25).clip(max=1) + curve(rng, knots, 0.3)
        shared += _INSIDE_THE_SKULL
    wake = contrast * _WAKE * rng.uniform(0.7, 1.3) + shared + curve(rng, knots, 0.2 * odd)
    rem = contrast * _DREAMING * rng.uniform(0.8, 1.3) + shared + curve(rng, knots, 0.11 * odd)
    rem += rng.normal(0.05, 0.25) * _BETA
    drowsy = contrast * _DROWSY + shared + curve(rng, knots, 0.07 * odd)
    deeper = _DEEPER * rng.uniform(0.75, 1.2) + curve(rng, knots, 0.07 * odd)
    terms = [
        (np.ones(n), base),
        (person.mix[:, W], wake),
        (person.mix[:, N1], drowsy),
        (person.mix[:, REM], rem),
        (person.depth, deeper),
        (person.activity, curve(rng, knots, 0.2) + rng.uniform(0, 0.6)),
        (wander(rng, n, (2, 0.12), (1500, 0.1 * rng.lognormal(0, 0.6))), np.ones(knots)),
        (person.mix[:, W] * wander(rng, n, (30, 0.7), (300, 0.7)), curve(rng, knots, 0.25)),
        (wander(rng, n, (3, 0.2), (40, 0.12)), _DEEPER),
        (wander(rng, n, (15, 0.7), (200, 0.7)), curve(rng, knots, 0.12 * odd**0.5)),
        (wander(rng, n, (60, 0.7), (900, 0.7)), curve(rng, knots, 0.12 * odd**0.5)),
    ]
    terms = [(course, np.interp(hz, _HZ, shape)) for course, shape in terms]
    terms += _unrest(rng, person, hz)
    courses = np.column_stack([course for course, _ in terms]).astype(np.float32)
    shapes = np.array([shape for _, shape in terms], np.float32)
    rhythms = _rhythms(rng, person, site)
    # A rhythm's strength is its peak over the background of light N2 at its frequency.
    peaks = [
        np.exp(np.interp(centre, _HZ, base)) * (1 + ((hz - centre) / width) ** 2 / 4) ** -3
        for centre, width, _ in rhythms
    ]
    strengths = np.column_stack([strength for *_, strength in rhythms]).astype(np.float32)
    return np.exp(courses @ shapes) + strengths @ np.array(peaks, np.float32)


def _unrest(rng: Random, person: Person, hz: Array) -> list[tuple[Array, Array]]:
    """Courses and shapes in log power: each band comes in bursts and spells, in every stage."""
    n, bursts, spells = len(person.mix), rng.uniform(0.25, 0.85), rng.uniform(0.05, 0.25)
    terms = []
    for centre in np.array([0.8, 2, 4, 7, 10, 14, 22]) * rng.lognormal(0, 0.15, 7):
        band = np.exp(-(((hz - centre) / (0.5 + centre * rng.uniform(0.1, 0.35))) ** 2))
        by_stage = person.mix @ rng.lognormal(rng.normal(-0.4 * (centre > 17), 0.2), 0.2, 4)
        course = by_stage * wander(rng, n, (rng.uniform(1, 3), bursts))
        course += rng.lognormal(0, 0.4) * wander(rng, n, (40, spells), (400, spells))
        terms.append((course, band))
    return terms


def _rhythms(rng: Random, person: Person, site: Site) -> list[tuple[float, float, Array]]:
    """Centre and width in Hz, and (seconds,) strength, of each."""
    mix, sleeper, around, n = person.mix, person.sleeper, rng.lognormal, len(person.mix)

    def waxing(deviation: float = 0.6) -> Array:
        deviation *= rng.uniform(0.8, 1.7)
        swings = (1.5, deviation), (12, 0.6 * deviation), (150, rng.uniform(0.15, 0.6))
        return np.exp(wander(rng, n, *swings).clip(max=2.5) - 0.3)

    alpha = site.alpha**1.5 * (around(1.3, 0.9) if rng.random() > 0.2 else around(-1.2, 0.7))
    resting = mix[:, W] * (1 - rng.uniform(0.3, 0.95) * person.activity) * waxing()
    width, slower = log_uniform(rng, 0.5, 1.4), sleeper.alpha_hz - rng.uniform(0.5, 2)
    lingering = min(alpha, 6) * (log_uniform(rng, 0.1, 1.1) * mix[:, N1] + 0.03 * mix[:, NREM])
    lingering += min(alpha, 8) * log_uniform(rng, 0.1, 1.4) * mix[:, REM]
    theta = around(-1.3, 0.85) * (mix @ (np.array([0.3, 1, 0.5, 1]) * around(0, 0.4, 4)))
    nrem_alpha = around(-0.9, 1.2) * (0.4 * mix[:, NREM] + rng.random() * person.depth.clip(0))
    sigma = around(-0.5, 0.6) * (sleeper.spindle * site.spindles) ** 2 * person.sigma
    beta = around(-1.2, 1.0) * (mix @ (np.array([1, 1, 0.3, 0.9]) * around(0, 0.5, 4)))
    rhythms = [
        (sleeper.alpha_hz, width, alpha * resting),
        (2 * sleeper.alpha_hz, 2 * width, alpha * log_uniform(rng, 0.02, 0.5) * resting),
        (slower, 1.2 * width, lingering * waxing(0.8)),
        (rng.uniform(4.5, 7.5), rng.uniform(0.8, 1.8), theta * waxing()),
        (rng.uniform(8, 12), rng.uniform(0.7, 1.6), nrem_alpha * waxing()),
        (sleeper.spindle_hz - rng.random(), rng.uniform(0.7, 1.6), sigma * mix[:, NREM] * waxing()),
        (rng.uniform(15, 27), rng.uniform(2, 5), beta * waxing(0.5)),
    ]
    if site.type == "seeg":  # each piece of cortex idles at frequencies of its own
        for _ in range(2):
            centre = log_uniform(rng, 3, 28)
            levels = np.array([1, 0.5, 0.2, 0.2]) * around(0, 0.8, 4) * around(-0.1, 1.2)
            rhythms.append((centre, centre * rng.uniform(0.08, 0.25), mix @ levels * waxing()))
    elif rng.random() < 0.1:  # lesions and drugs slow the EEG in every stage
        levels = around(-0.7, 0.6) * around(0, 0.3, 4)
        rhythms.append((rng.uniform(1.5, 7), rng.uniform(0.7, 2), mix @ levels * waxing()))
    return rhythms


def _muscle_density(rng: Random, person: Person, site: Site, hz: Array) -> Samples:
    corner = log_uniform(rng, 8, 30)
    shape = (hz**2 / (hz**2 + corner**2) + 0.03) / (1 + (hz / rng.uniform(40, 120)) ** 2)
    level = np.log(site.muscle**2) + rng.normal(-4.3, 1.0)
    tone = level + rng.uniform(0.8, 1.15) * person.tone + wander(rng, len(person.tone), (1, 0.25))
    return np.outer(np.exp(tone.clip(max=6)).astype(np.float32), shape.astype(np.float32))


def _spike_and_wave(_: Random, phase: Array, __: Array, ___: Sleeper) -> Array:
    return np.exp(-(((phase - 0.1) / 0.035) ** 2)) - 0.45 * np.exp(-(((phase - 0.45) / 0.2) ** 2))


def _spikes(rng: Random, person: Person, brain: float) -> Samples:
    """Interictal spikes, which NREM provokes and REM suppresses."""
    size = brain * log_uniform(rng, 40, 220)
    spike = waves.Transient("spikes", (), (0.4, 0.8), size, _spike_and_wave, 0.4)
    rate = person.mix @ [1, 1.3, rng.uniform(1.2, 3), 0.6] * (1 + 0.4 * person.depth.clip(0))
    clusters = np.exp(wander(rng, len(rate), (30, 0.6)))
    return person.train(rng, spike, (log_uniform(rng, 0.3, 10) * rate * clusters).clip(max=60))
