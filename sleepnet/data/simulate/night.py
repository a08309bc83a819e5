"""One simulated night: shared sources, mixed into channels by their place on the head."""

import math
from collections.abc import Sequence

import numpy as np

from sleepnet.core import Hypnogram, Recording, SleepnetError
from sleepnet.data.simulate.architecture import simulate_stages
from sleepnet.data.simulate.background import HOP_SECONDS, background, frame_levels
from sleepnet.data.simulate.sleeper import Sleeper
from sleepnet.data.simulate.transients import ELECTRODE_POP, TRANSIENTS, add_transients

MIN_SFREQ = 40.0
MAX_SAMPLES = 10**9
_ONGOING = ("aperiodic", "delta", "theta", "alpha", "beta", "muscle")
_BRIEF = ("spindles", "slow", "eyes", "muscle", "movement")
# How strongly each site picks up the ongoing and the brief sources, in the orders above.
_GAINS = {
    "frontal": ((1.0, 1.15, 1.0, 0.6, 1.0, 1.0), (0.85, 1.15, 0.25, 1.0, 1.0)),
    "central": ((1.0, 1.0, 1.0, 1.0, 1.0, 1.0), (1.0, 1.0, 0.08, 1.0, 1.0)),
    "posterior": ((0.85, 0.7, 0.9, 1.5, 0.8, 0.8), (0.7, 0.6, 0.02, 0.8, 1.0)),
    "eog": ((0.6, 0.4, 0.3, 0.2, 0.4, 0.8), (0.15, 0.4, 1.0, 0.8, 1.0)),
    "emg": ((0.1, 0.0, 0.0, 0.0, 0.0, 5.0), (0.0, 0.0, 0.0, 4.0, 0.5)),
}


def simulate_night(
    *,
    seed: int,
    n_epochs: int = 360,
    sfreq: float = 100.0,
    channels: Sequence[str] = ("EEG C3-M2",),
    subject_seed: int | None = None,
    epoch_seconds: float = 30.0,
) -> tuple[Recording, Hypnogram]:
    """A textbook night, for tests and demonstrations.

    Parameters
    ----------
    seed : int
        The same seed gives the same night.
    n_epochs : int
        Its length. From about 30 up, every stage occurs.
    sfreq : float
        Sampling rate in Hz, from 40 up.
    channels : sequence of str
        Names holding EOG or EMG get that type. The others are EEG: frontal when they start with
        F, posterior with P or O, else central.
    subject_seed : int, optional
        Nights that share it share one person's traits; by default `seed`.
    epoch_seconds : float
        Length of an epoch.

    Returns
    -------
    Recording, Hypnogram
        The signal in µV, and its true stages.

    Examples
    --------
    >>> recording, stages = simulate_night(seed=0, n_epochs=40, channels=["C3", "EOG"])
    >>> [channel.type for channel in recording.channels], len(stages)
    (['eeg', 'eog'], 40)
    """
    check_size(n_epochs, sfreq, len(channels), epoch_seconds)
    person = seed if subject_seed is None else subject_seed
    sleeper = Sleeper.draw(np.random.default_rng([0, person]))
    rng = np.random.default_rng([1, seed, person])
    hypnogram = Hypnogram(simulate_stages(rng, n_epochs, epoch_seconds), epoch_seconds)
    stages, n_samples = hypnogram.stages, round(hypnogram.duration * sfreq)

    hop = round(HOP_SECONDS * sfreq)
    frame_times = np.arange(math.ceil(n_samples / hop) + 1) * hop / sfreq
    frame_stages = hypnogram.stage_at(frame_times.clip(max=hypnogram.onsets[-1]))
    levels = frame_levels(rng, frame_stages, sleeper)
    sources = np.zeros((len(_BRIEF), n_samples), np.float32)
    for kind in TRANSIENTS:
        add_transients(sources[_BRIEF.index(kind.source)], kind, rng, stages, sleeper, sfreq)

    sites = [_site(name) for name in channels]
    signal = np.empty((len(channels), n_samples), np.float32)
    for row, site in zip(signal, sites, strict=True):
        ongoing, brief = _GAINS[site]
        gains = dict(zip(_ONGOING, ongoing, strict=True))
        row[:] = background(rng, levels, gains, sleeper, sfreq)[:n_samples]
        row += np.array(brief, np.float32) @ sources
        add_transients(row, ELECTRODE_POP, rng, stages, sleeper, sfreq)
        row *= sleeper.gain * rng.lognormal(0, 0.05)
    types = [site if site in ("eog", "emg") else "eeg" for site in sites]
    return Recording.from_array(signal, sfreq, channels, types, f"simulated-{seed}"), hypnogram


def check_size(n_epochs: int, sfreq: float, n_channels: int, epoch_seconds: float) -> None:
    if n_epochs < 1 or n_channels < 1 or not sfreq >= MIN_SFREQ or not epoch_seconds >= 1:
        raise SleepnetError(
            f"Cannot simulate {n_epochs} epochs of {epoch_seconds:g} s on {n_channels} channels at "
            f"{sfreq:g} Hz. Give at least one epoch of 1 s, one channel and {MIN_SFREQ:g} Hz."
        )
    if n_epochs * epoch_seconds * sfreq * (n_channels + len(_BRIEF)) > MAX_SAMPLES:
        raise SleepnetError(
            f"A simulated night is held in memory, up to {MAX_SAMPLES:,} samples. "
            "Ask for fewer hours or channels, or a lower rate."
        )


def _site(name: str) -> str:
    word = name.upper().removeprefix("EEG").strip()
    for kind in ("eog", "emg"):
        if kind.upper() in word:
            return kind
    return {"F": "frontal", "P": "posterior", "O": "posterior"}.get(word[:1], "central")
