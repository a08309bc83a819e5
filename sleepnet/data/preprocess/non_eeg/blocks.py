"""What is measured in each block, and the faults that one block shows by itself."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sleepnet.data.preprocess.missing import LARGEST_VALUE, hold_last
from sleepnet.data.preprocess.non_eeg.faults import Fault
from sleepnet.data.preprocess.non_eeg.shapes import (
    BINS,
    DECIBEL,
    FEWEST_BANDS,
    HERTZ,
    ROUGHEST_IN_RUN,
    fall,
    roughness,
)

BLOCK_SECONDS = 30.0
_CELLS = 10  # pieces of a block in which the spectrum's shape is compared
_FLANK = 0.05  # share of a block that fades in, and out
_PASSBAND = 0.42  # share of the rate below which an anti-aliasing filter leaves the spectrum alone
_LINE_RATIO = 25.0  # of a bin to its band's geometric mean; noise reaches it in 1 band of 1000
_MAINS_HZ, _HARMONICS = (50, 60), 5
_DRIFT_FALL, _DRIFT_SHARE = 20 * DECIBEL, 0.999
# A band of EEG has 1 µV² or more, so these take 4 mV of hum or drift, or 0.4 mV inside the band.
_EMPTY_SHARE, _LEAKED_SHARE = 1e-7, 1e-5
_FAINT_SHARE = 1e-4
_TINY = 1e-30
MEASURES = np.dtype(
    [
        ("spectrum", np.float32, len(HERTZ)),  # log power in each band
        ("clear", np.bool_, len(HERTZ)),  # no hum lies in or near the band
        ("flicker", np.float32),  # how much the spectrum's shape changes within the block
        ("bursts", np.float32),  # how much its level does
        ("roughness", np.float32),  # how far it lies from a power law
        ("slow", np.float32),  # share of the power that lies below 1 Hz
        ("certain", np.uint8),  # a fault that leaves nothing else to judge
        ("dominant", np.uint8),  # what to call the block if it proves featureless
    ]
)


def measure_blocks(blocks: NDArray[np.float32], sfreq: float) -> NDArray[np.void]:
    """(blocks,) MEASURES of (blocks, samples)."""
    measures = np.zeros(len(blocks), MEASURES)
    _fill(measures, blocks, sfreq)
    measures["roughness"] = roughness(measures["spectrum"], measures["clear"])
    # Drift in straight lines or through a gentle filter leaves a steep, smooth tail in the bands.
    tail = (measures["roughness"] < ROUGHEST_IN_RUN) & (measures["slow"] > _DRIFT_SHARE)
    tail &= fall(measures["spectrum"], measures["clear"]) > _DRIFT_FALL
    measures["certain"][tail] = Fault.DRIFT
    return measures


def _fill(measures: NDArray[np.void], blocks: NDArray[np.float32], sfreq: float) -> None:
    """Measure (blocks, samples), all but their roughness."""
    low, high = blocks.min(1), blocks.max(1)
    recorded = np.maximum(-low, high) < LARGEST_VALUE
    if not recorded.all():
        recorded = (np.abs(blocks) < LARGEST_VALUE).mean(1) > 0.75
        blocks = hold_last(blocks)
        low, high = blocks.min(1), blocks.max(1)
    taper, recolour = _weights(blocks.shape[1])
    # Differences keep drift from leaking into the bands; `recolour` undoes their tilt.
    steps = np.empty_like(blocks)
    np.subtract(blocks[:, 1:], blocks[:, :-1], out=steps[:, 1:])
    steps[:, 0] = 0
    span = np.where(high > low, high - low, 1)[:, None]
    steps /= span
    steps *= taper
    coefficients = np.fft.rfft(steps, norm="ortho")
    power = np.square(np.abs(coefficients)) * recolour
    inside = slice(BINS, BINS * (len(HERTZ) + 1))
    lacking = ((0, 0), (0, max(inside.stop - power.shape[1], 0)))
    if lacking[1][1]:
        coefficients, power = np.pad(coefficients, lacking), np.pad(power, lacking)
    bins = power[:, inside].reshape(len(blocks), -1, BINS) + np.float32(_TINY)
    bands = bins @ np.ones(BINS, np.float32)
    typical = np.exp(np.log(bins) @ np.full(BINS, 1 / BINS, np.float32))
    lines = (bins > _LINE_RATIO * typical[..., None]).any(-1) & _mains_bands(sfreq)
    # A strong line leaks into the two bands on either side.
    towering = bands > _LINE_RATIO * BINS * np.sort(typical)[:, len(HERTZ) // 2, None]
    near = (np.abs(HERTZ - HERTZ[:, None]) <= 2).astype(np.float32)
    clear = ~lines & ((lines & towering) @ near == 0) & (_PASSBAND * sfreq > HERTZ)

    slow, fast = power[:, :BINS].sum(1), power[:, inside.stop :].max(1, initial=0)
    tone, total = (bands * lines).sum(1), power.sum(1) + _TINY
    strongest = (bands * clear)[:, 2:].max(1)
    dominant = np.where(slow > 0.9 * total, Fault.DRIFT, Fault.NOISE)
    dominant[fast + tone > 0.05 * total] = Fault.HUM
    judged = (clear.sum(1) >= FEWEST_BANDS) & (high > low) & recorded
    empty = judged & (strongest < np.maximum(_EMPTY_SHARE * total, _LEAKED_SHARE * tone))
    # Rounding hum or drift to the file's steps leaves more than that, and not as steady noise.
    faint = np.flatnonzero(judged & ~empty & (strongest < _FAINT_SHARE * total))
    levels = np.diff(np.sort(blocks[faint])) / span[faint]
    step = np.where(levels > 0, levels, 1).min(1)
    empty[faint] = 2 * (bands * clear)[faint, 2:].sum(1) / blocks.shape[1] < step**2 / 6
    saturated = recorded & _saturated(blocks, low, high)
    measures["spectrum"] = np.log(bands) + 2 * np.log(span)
    measures["clear"], measures["dominant"] = clear & judged[:, None], dominant
    measures["slow"] = slow / total
    measures["certain"] = np.where(empty, dominant, saturated * Fault.SATURATION)
    changes = np.where(judged, _changes(coefficients[:, inside], clear), np.inf)
    measures["flicker"], measures["bursts"] = changes


@lru_cache(maxsize=8)
def _mains_bands(sfreq: float) -> NDArray[np.bool_]:
    """(bands,) True where a harmonic of the mains can fall, once aliased at this rate."""
    lines = np.outer(_MAINS_HZ, np.arange(1, _HARMONICS + 1)).ravel()
    aliases = np.abs((lines + sfreq / 2) % sfreq - sfreq / 2)
    return np.asarray((np.abs(HERTZ[:, None] - aliases) < 1).any(1))


@lru_cache(maxsize=8)
def _weights(size: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """A Tukey taper, and the inverse power response of a first difference."""
    from_edge = np.minimum(np.arange(size), np.arange(size, 0, -1)) / (_FLANK * size)
    taper = np.sin(np.pi / 2 * from_edge.clip(max=1)) ** 2
    response = 4 * np.sin(np.pi * np.arange(size // 2 + 1).clip(min=1) / size) ** 2
    return taper.astype(np.float32), (1 / response).astype(np.float32)


def _saturated(
    blocks: NDArray[np.float32], low: NDArray[np.float32], high: NDArray[np.float32]
) -> NDArray[np.bool_]:
    """(blocks,) True where the signal spends most of its time at the ends of its range."""
    step = max(blocks.shape[1] // 256, 1) | 1
    some, after = blocks[:, :-1:step], blocks[:, 1::step]
    low, high = low[:, None], high[:, None]
    pinned = (some == low) | (some == high)
    # Noise after the stage that saturates blurs the rails. Both must be held then, since EEG
    # beside one huge spike lies at one end too; and for two samples, unlike hum at half the rate.
    blur = 0.02 * (high - low)
    below = (np.maximum(some, after) < low + blur).mean(1)
    above = (np.minimum(some, after) > high - blur).mean(1)
    railed = (np.minimum(below, above) > 0.1) & (below + above > 0.7)
    return (high > low)[:, 0] & ((pinned.mean(1) > 0.5) | railed)


def _changes(
    coefficients: NDArray[np.complexfloating], clear: NDArray[np.bool_]
) -> NDArray[np.float32]:
    """(2, blocks) misfits of "one spectral shape throughout" and of "one level throughout".

    Shape is compared in cells of 2 Hz by 3 s. Level is also followed every 0.5 s, which shows
    muscle bursts and the heartbeat.
    """
    count, steps = len(clear), 2 * BINS
    envelopes = np.fft.ifft(coefficients.reshape(count, -1, steps), norm="ortho")
    power = np.square(np.abs(envelopes)) + np.float32(_TINY)
    used = (clear[:, ::2] & clear[:, 1::2]).astype(np.float32)[:, None]
    n_bands = used.sum(-1, keepdims=True).clip(min=2)
    per_cell, mean = steps // _CELLS, np.full((_CELLS, 1), 1 / _CELLS, np.float32)
    cells = (power.reshape(-1, per_cell) @ np.ones(per_cell, np.float32)).reshape(count, -1, _CELLS)
    totals = cells @ mean
    faded = round(_FLANK * steps)
    level = ((used / totals.mT) @ power)[:, 0, faded:-faded]
    bursts = level.var(1) / np.square(level.mean(1)).clip(min=_TINY) * n_bands[:, 0, 0]
    cells /= totals
    cells /= (used @ cells / n_bands).clip(min=1e-12)
    variance = used @ (np.square(cells - cells @ mean) @ mean)
    flicker = variance * per_cell * _CELLS / ((_CELLS - 1) * (n_bands - 1))
    return np.stack([flicker[:, 0, 0], bursts])
