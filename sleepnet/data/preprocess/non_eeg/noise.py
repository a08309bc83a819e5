"""Telling noise from EEG, by how little the measures of one channel's blocks change."""

import numpy as np
from numpy.typing import NDArray

from sleepnet.data.preprocess.non_eeg.faults import Fault
from sleepnet.data.preprocess.non_eeg.shapes import (
    BINS,
    DECIBEL,
    ROUGHEST_IN_RUN,
    fall,
    mean_in,
    roughness,
)

RUN = 8  # blocks over which noise that slopes like EEG must stay featureless
_LONG_RUN = 20  # the same for noise that crackles or swells
_HOLE = 2  # blocks between two of noise that can count as noise too
CONTEXT = _LONG_RUN + _HOLE + 1  # blocks on either side that a verdict can depend on
# A misfit is a variance over that which steady Gaussian noise has, so such noise gives about 1.
_BLOCK_LIMITS = {"flicker": 1.45, "bursts": 1.5, "roughness": 2.2}
_RUN_LIMITS = {"flicker": 1.17, "bursts": 1.17, "roughness": 2.0, "change": 1.35}
_LONG_RUN_LIMITS = {"flicker": 1.1, "roughness": 2.2, "change": 1.5}
_TWIN_LIMIT = 2.0  # on the misfit of two blocks' having one spectrum
_WHITE_FALL = 1.3 * DECIBEL  # from 2-8 Hz to 16-24 Hz; EEG falls by 3 to 25 dB
_FILTERED_FALL = 35 * DECIBEL
_SIZE_JUMP, _SAME_SIZE = 12 * DECIBEL, 4 * DECIBEL


def featureless(blocks: NDArray[np.void], slopes: bool) -> NDArray[np.bool_]:
    """(blocks,) of one channel: True where there is noise, and no EEG in it."""
    spectra, clear = blocks["spectrum"], blocks["clear"]
    plain = np.all([blocks[name] < limit for name, limit in _BLOCK_LIMITS.items()], axis=0)
    found = plain & (fall(spectra, clear) < _WHITE_FALL)
    if not slopes:
        return found
    certain, size = blocks["certain"] != Fault.NONE, mean_in(spectra, clear, 4)
    found |= _in_steady_run(blocks) | _in_long_run(blocks) | certain
    # Before a run is complete, a size quite unlike that of the EEG before it gives noise away.
    alive = ~(plain | certain) & np.isfinite(size)
    for block in np.flatnonzero(plain & ~found):
        past = slice(max(block - 2 * RUN, 0), block)
        sizes = np.sort(size[past][alive[past]])
        if len(sizes) >= RUN // 2:
            found[block] = not sizes[1] - _SIZE_JUMP < size[block] < sizes[-2] + _SIZE_JUMP
    # Chance, or a pop of the lead, makes holes in a stretch of noise.
    known = np.flatnonzero(found)
    steps = np.diff(known)
    for index in np.flatnonzero((steps > 1) & (steps <= _HOLE + 1)):
        before, after = known[index : index + 2]
        hole = slice(before + 1, after)
        found[hole] = size[hole] < np.fmax(size[before], size[after]) + _SAME_SIZE
        found[hole] &= size[hole] > np.fmin(size[before], size[after]) - _SAME_SIZE
    # Chance also spares a block at the edge of a stretch, which has the spectrum of the next.
    distance = mean_in(np.square(np.diff(spectra, axis=0)), clear[1:] & clear[:-1]) * BINS / 2
    twins = distance < _TWIN_LIMIT
    return found | np.r_[False, found[:-1] & twins] | np.r_[found[1:] & twins, False]


def _runs(
    blocks: NDArray[np.void], length: int, limits: dict[str, float]
) -> tuple[NDArray[np.int64], NDArray[np.float32], NDArray[np.bool_]]:
    """Blocks (runs, length), mean spectra and clear bands of the runs in which nothing changes.

    Without a limit on bursts, only the spectrum's shape has to stay.
    """
    runs = np.arange(len(blocks) - length + 1)[:, None] + np.arange(length)
    for name in limits.keys() & {"flicker", "bursts"}:
        runs = runs[blocks[name][runs].mean(1) < limits[name]]
    spectra, clear = blocks["spectrum"][runs], blocks["clear"][runs].all(1)
    if "bursts" not in limits:
        spectra = spectra - mean_in(spectra, clear[:, None])[..., None]
    steady = BINS * mean_in(spectra.var(1, ddof=1), clear) < limits["change"]
    return runs[steady], spectra[steady].mean(1), clear[steady]


def _in_steady_run(blocks: NDArray[np.void]) -> NDArray[np.bool_]:
    runs, spectra, clear = _runs(blocks, RUN, _RUN_LIMITS)
    smooth = RUN * roughness(spectra, clear, bent=True) < _RUN_LIMITS["roughness"]
    # Noise through a sharp filter follows none of the curves, but no EEG slopes that much.
    slope = fall(spectra, clear)
    steep = (slope > _FILTERED_FALL) | (slope < -_FILTERED_FALL / 3)
    return np.isin(np.arange(len(blocks)), runs[smooth | steep])


def _in_long_run(blocks: NDArray[np.void]) -> NDArray[np.bool_]:
    runs, spectra, clear = _runs(blocks, _LONG_RUN, _LONG_RUN_LIMITS)
    smooth = _LONG_RUN * roughness(spectra, clear) < _LONG_RUN_LIMITS["roughness"]
    # EEG at a run's edge hardly moves its means, and must not go with it.
    return np.isin(np.arange(len(blocks)), runs[smooth]) & (blocks["roughness"] < ROUGHEST_IN_RUN)
