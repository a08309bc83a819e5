"""A stand-in for EEG. Plain noise is none: preprocessing takes it for a loose lead."""

import numpy as np


def waves(channels, samples, seed=0):
    """Noise that waxes and wanes, in whole numbers that an EDF keeps exactly."""
    swell = 1 + 0.5 * np.sin(np.arange(samples) / [[40], [160], [900]]).sum(0).clip(-1.6, 1.2)
    return np.rint(np.random.default_rng(seed).normal(0, 20, (channels, samples)) * swell)
