"""Finding what is not EEG: a loose lead's noise, mains hum, drift and saturation. No torch.

Stored samples are judged in blocks of 30 s, by ratios alone, so gain and offset change nothing.
Hum and drift count only when nothing but noise lies under them. Noise is told from EEG by having
no feature: its spectrum is an amplifier's smooth curve, and keeps that shape from second to second
and from minute to minute, all to within the sampling error of Gaussian noise. Real EEG meets one
of these conditions now and then, but hardly ever all of them for minutes on end.

The limits on misfits lie two to three deviations above what Gaussian noise gives; they come from
that distribution, not from recordings. benchmarks/non_eeg.py prints what they lose and catch.
"""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sleepnet.core import BRAIN_TYPES, Recording

BLOCK_SECONDS = 30.0
# Exporters mark lost samples with numbers such as 1e30.
LARGEST_VALUE = 1e15
_RUN = 8  # blocks over which noise that slopes like EEG must stay featureless
_LONG_RUN = 20  # the same for noise that crackles or swells
_HOLE = 2  # blocks between two of noise that can count as noise too
_CONTEXT = _LONG_RUN + _HOLE  # blocks on either side that a verdict can depend on
CONTEXT_SECONDS = (_CONTEXT + 1) * BLOCK_SECONDS

_SLOWEST_HZ = 40.0
_BINS = 30  # Fourier bins in a band of 1 Hz
_HERTZ = np.arange(1, 25) + 0.5  # band centres; sleep's rhythms lie here, and mains does not
_CELLS = 10  # pieces of a block in which the spectrum's shape is compared
_FLANK = 0.05  # share of a block that fades in, and out
_PASSBAND = 0.42  # share of the rate below which an anti-aliasing filter leaves the spectrum alone
_LINE_RATIO = 25.0  # of a bin to its band's geometric mean; noise reaches it in 1 band of 1000
_FEWEST_BANDS = 8
_MAINS_HZ, _HARMONICS = (50, 60), 5

# A misfit is a variance over that which steady Gaussian noise has, so such noise gives about 1.
_BLOCK_LIMITS = {"flicker": 1.45, "bursts": 1.5, "roughness": 2.2}
_RUN_LIMITS = {"flicker": 1.17, "bursts": 1.17, "roughness": 2.0, "change": 1.35}
_LONG_RUN_LIMITS = {"flicker": 1.1, "roughness": 2.2, "change": 1.5}
_ROUGHEST_IN_RUN = 4.0
_DECIBEL = np.log(10) / 10
_WHITE_FALL = 1.3 * _DECIBEL  # from 2-8 Hz to 16-24 Hz; EEG falls by 3 to 25 dB
_FILTERED_FALL = 35 * _DECIBEL
_DRIFT_FALL, _DRIFT_SHARE = 20 * _DECIBEL, 0.999
_SIZE_JUMP, _SAME_SIZE = 12 * _DECIBEL, 4 * _DECIBEL
# A band of EEG has 1 µV² or more, so these take 4 mV of hum or drift, or 0.4 mV inside the band.
_EMPTY_SHARE, _LEAKED_SHARE = 1e-7, 1e-5
_FAINT_SHARE = 1e-4
_SAMPLES_AT_ONCE = 2**22
_SAMPLES_IN_CACHE = 2**17
_SURVEY_SAMPLES = 2**25
_NAMES_SHOWN = 6
_TINY = 1e-30


class Fault(IntEnum):
    NONE = 0
    NOISE = 1
    HUM = 2
    DRIFT = 3
    SATURATION = 4


_WORDS = {
    Fault.NOISE: "noise, as from a loose lead",
    Fault.HUM: "mains hum",
    Fault.DRIFT: "drift",
    Fault.SATURATION: "saturation",
}
_MEASURES = np.dtype(
    [
        ("spectrum", np.float32, len(_HERTZ)),  # log power in each band
        ("clear", np.bool_, len(_HERTZ)),  # no hum lies in or near the band
        ("flicker", np.float32),  # how much the spectrum's shape changes within the block
        ("bursts", np.float32),  # how much its level does
        ("roughness", np.float32),  # how far it lies from a power law
        ("slow", np.float32),  # share of the power that lies below 1 Hz
        ("certain", np.uint8),  # a fault that leaves nothing else to judge
        ("dominant", np.uint8),  # what to call the block if it proves featureless
    ]
)


class Screen:
    """The faults of a recording's channels. Each block is measured once, when first needed.

    slopes: also find noise whose spectrum falls like that of EEG, which takes minutes of context.
    """

    def __init__(self, recording: Recording, *, slopes: bool = True) -> None:
        self._recording, self._slopes = recording, slopes
        whole = recording.duration >= BLOCK_SECONDS - 1e-6
        self.n_blocks = int(np.ceil(recording.duration / BLOCK_SECONDS - 1e-9)) if whole else 0
        self.rows = [
            row
            for row, channel in enumerate(recording.channels)
            if channel.type in (*BRAIN_TYPES, "misc", "eog", "emg") and channel.sfreq >= _SLOWEST_HZ
        ]
        self._found = np.zeros((len(recording.channels), self.n_blocks), np.uint8)
        self._measured: dict[int, NDArray[np.void]] = {}

    def shares(self, edges: NDArray[np.float64]) -> NDArray[np.float64]:
        """(channels, windows) share of each window between `edges` (s) that is not EEG."""
        shares = np.zeros((len(self._recording.channels), len(edges) - 1))
        if not self.n_blocks:
            return shares
        first = min(int(edges[0] / BLOCK_SECONDS + 1e-9), self.n_blocks - 1)
        last = min(int(np.ceil(edges[-1] / BLOCK_SECONDS - 1e-9)), self.n_blocks)
        context = _CONTEXT if self._slopes else 0
        start, stop = max(first - context, 0), min(last + context, self.n_blocks)
        faults = self.faults(start, stop)[:, first - start : last - start]
        self._found[:, first:last] = faults
        grid = np.arange(first, last + 1) * BLOCK_SECONDS
        for row in np.flatnonzero(faults.any(1)):
            seconds = np.r_[0, np.cumsum(faults[row] > 0)] * BLOCK_SECONDS
            shares[row] = np.diff(np.interp(edges, grid, seconds)) / np.diff(edges)
        return shares.round(6)

    def resume(self, earlier: "Screen") -> None:
        """Take over what `earlier` measured of the same recording, when that was still shorter."""
        whole = int(earlier._recording.duration / BLOCK_SECONDS + 1e-9)
        self._measured = {b: found for b, found in earlier._measured.items() if b < whole}

    @property
    def notices(self) -> list[str]:
        """A sentence for each kind of fault that `shares` has met."""
        return _describe(self._recording.names, self._found, BLOCK_SECONDS / 60, " min")

    @property
    def affected(self) -> NDArray[np.bool_]:
        """(channels,) True where `shares` has met a fault."""
        return np.asarray(self._found.any(axis=1))

    def faults(self, start: int, stop: int) -> NDArray[np.uint8]:
        """(channels, blocks) `Fault` of blocks `start` up to `stop`, judged on those alone."""
        faults = np.zeros((len(self._recording.channels), stop - start), np.uint8)
        if not self.rows or stop <= start:
            return faults
        kept = {block: self._measured[block] for block in self._measured if start <= block < stop}
        new = [block for block in range(start, stop) if block not in kept]
        if new:
            kept.update(enumerate(self._measure(new[0], new[-1] + 1).T, new[0]))
        self._measured = kept
        measures = np.frombuffer(b"".join(kept[b].tobytes() for b in range(start, stop)), _MEASURES)
        for row, blocks in zip(self.rows, measures.reshape(stop - start, -1).T, strict=True):
            faults[row] = blocks["certain"]
            kind = self._recording.channels[row].type
            if kind != "emg":  # a resting muscle gives white noise, and resting eyes a smooth slope
                noise = _featureless(blocks, self._slopes and kind != "eog") & (faults[row] == 0)
                faults[row, noise] = blocks["dominant"][noise]
        return faults

    def _measure(self, start: int, stop: int) -> NDArray[np.void]:
        measures = np.zeros((len(self.rows), stop - start), _MEASURES)
        rates = np.array([self._recording.channels[row].sfreq for row in self.rows])
        for sfreq in np.unique(rates):
            size = round(BLOCK_SECONDS * sfreq)
            for indices in _pieces(np.flatnonzero(rates == sfreq), _SAMPLES_AT_ONCE // size):
                rows = [self.rows[index] for index in indices]
                at_once = _SAMPLES_AT_ONCE // (size * len(rows))
                for blocks in _pieces(np.arange(start, stop), at_once):
                    # A last, shorter block reaches back into the one before it.
                    latest = max(self._recording.n_samples(rows[0]) - size, 0)
                    onsets = np.rint(blocks * BLOCK_SECONDS * sfreq).astype(int).clip(max=latest)
                    values = self._recording.read(rows, int(onsets[0]), int(onsets[-1]) + size)
                    values = without_gaps(values, int(onsets[0]), sfreq, self._recording.gaps)
                    for index, row in zip(indices, values, strict=True):
                        found = _measure_blocks(row, onsets - onsets[0], sfreq)
                        measures[index, blocks - start] = found
        return measures


def _describe(names: Sequence[str], faults: NDArray[np.uint8], each: float, unit: str) -> list[str]:
    """A sentence for each kind of fault in (channels, blocks), where a block is `each` `unit`."""
    sentences = []
    for fault, words in _WORDS.items():
        amounts = (faults == fault).sum(1) * each
        found = [f"{n} ({_short(a)}{unit})" for n, a in zip(names, amounts, strict=True) if a > 0]
        more = f" and {len(found) - _NAMES_SHOWN} more" if len(found) > _NAMES_SHOWN else ""
        if found:
            sentences.append(
                f"Not EEG but {words}, so left out: {', '.join(found[:_NAMES_SHOWN])}{more}."
            )
    return sentences


def survey(recording: Recording) -> list[str]:
    """Sentences on what is not EEG. A large recording is judged on evenly spread stretches."""
    screen = Screen(recording)
    if not screen.rows:
        return []
    per_block = BLOCK_SECONDS * sum(recording.channels[row].sfreq for row in screen.rows)
    count = max(int(_SURVEY_SAMPLES / per_block / _RUN), 2)
    if count * _RUN >= screen.n_blocks:
        faults, unit, each = screen.faults(0, screen.n_blocks), " min", BLOCK_SECONDS / 60
    else:
        starts = ((np.arange(count) + 0.5) / count * (screen.n_blocks - _RUN)).astype(int)
        faults = np.hstack([screen.faults(start, start + _RUN) for start in starts])
        unit, each = "% of the sampled signal", 100 / faults.shape[1]
    return _describe(recording.names, faults, each, unit)


def _short(amount: float) -> str:
    return f"{amount:.0f}" if amount >= 10 else f"{amount:.2g}"


def _pieces(items: NDArray[np.int64], size: int) -> Iterator[NDArray[np.int64]]:
    size = max(size, 1)
    return (items[first : first + size] for first in range(0, len(items), size))


def without_gaps(
    values: NDArray[np.float32], start: int, sfreq: float, gaps: Sequence[tuple[float, float]]
) -> NDArray[np.float32]:
    """(channels, samples) from sample `start` on, with NaN for the zeros that fill gaps."""
    spans = np.rint(np.reshape(gaps, (-1, 2)) * sfreq).astype(np.int64) - start
    spans = spans[(spans[:, 1] > 0) & (spans[:, 0] < values.shape[1])]
    values = values.copy() if len(spans) else values
    for begin, end in spans:
        values[:, max(begin, 0) : end] = np.nan
    return values


def _measure_blocks(
    row: NDArray[np.float32], onsets: NDArray[np.int64], sfreq: float
) -> NDArray[np.void]:
    size = min(round(BLOCK_SECONDS * sfreq), len(row))
    measures = np.zeros(len(onsets), _MEASURES)
    for part in _pieces(np.arange(len(onsets)), _SAMPLES_IN_CACHE // size):
        blocks = sliding_window_view(row, size)[onsets[part]]
        _fill(measures[part[0] : part[-1] + 1], blocks, sfreq)
    measures["roughness"] = _roughness(measures["spectrum"], measures["clear"])
    # Drift in straight lines or through a gentle filter leaves a steep, smooth tail in the bands.
    tail = (measures["roughness"] < _ROUGHEST_IN_RUN) & (measures["slow"] > _DRIFT_SHARE)
    tail &= _fall(measures["spectrum"], measures["clear"]) > _DRIFT_FALL
    measures["certain"][tail] = Fault.DRIFT
    return measures


def _fill(measures: NDArray[np.void], blocks: NDArray[np.float32], sfreq: float) -> None:
    """Measure (blocks, samples), all but their roughness."""
    low, high = blocks.min(1), blocks.max(1)
    recorded = np.maximum(-low, high) < LARGEST_VALUE
    if not recorded.all():
        recorded = (np.abs(blocks) < LARGEST_VALUE).mean(1) > 0.75
        blocks = _held(blocks)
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
    inside = slice(_BINS, _BINS * (len(_HERTZ) + 1))
    lacking = ((0, 0), (0, max(inside.stop - power.shape[1], 0)))
    if lacking[1][1]:
        coefficients, power = np.pad(coefficients, lacking), np.pad(power, lacking)
    bins = power[:, inside].reshape(len(blocks), -1, _BINS) + np.float32(_TINY)
    bands = bins @ np.ones(_BINS, np.float32)
    typical = np.exp(np.log(bins) @ np.full(_BINS, 1 / _BINS, np.float32))
    lines = (bins > _LINE_RATIO * typical[..., None]).any(-1) & _mains_bands(sfreq)
    # A strong line leaks into the two bands on either side.
    towering = bands > _LINE_RATIO * _BINS * np.sort(typical)[:, len(_HERTZ) // 2, None]
    near = (np.abs(_HERTZ - _HERTZ[:, None]) <= 2).astype(np.float32)
    clear = ~lines & ((lines & towering) @ near == 0) & (_PASSBAND * sfreq > _HERTZ)

    slow, fast = power[:, :_BINS].sum(1), power[:, inside.stop :].max(1, initial=0)
    tone, total = (bands * lines).sum(1), power.sum(1) + _TINY
    strongest = (bands * clear)[:, 2:].max(1)
    dominant = np.where(slow > 0.9 * total, Fault.DRIFT, Fault.NOISE)
    dominant[fast + tone > 0.05 * total] = Fault.HUM
    judged = (clear.sum(1) >= _FEWEST_BANDS) & (high > low) & recorded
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
    return np.asarray((np.abs(_HERTZ[:, None] - aliases) < 1).any(1))


def _held(blocks: NDArray[np.float32]) -> NDArray[np.float32]:
    """Missing samples take the last present value, or at a block's start the first."""
    present = np.abs(blocks) < LARGEST_VALUE
    source = np.where(present, np.arange(blocks.shape[1]), present.argmax(1)[:, None])
    return np.take_along_axis(np.where(present, blocks, 0), np.maximum.accumulate(source, 1), 1)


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


def _changes(coefficients: NDArray[np.complex64], clear: NDArray[np.bool_]) -> NDArray[np.float32]:
    """(2, blocks) misfits of "one spectral shape throughout" and of "one level throughout".

    Shape is compared in cells of 2 Hz by 3 s. Level is also followed every 0.5 s, which shows
    muscle bursts and the heartbeat.
    """
    count, steps = len(clear), 2 * _BINS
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


@cache
def _amplifier_curves() -> NDArray[np.float64]:
    """(curves, bands) ways in which noise bends off a power law: a white floor, or a low-pass."""
    ratios = _HERTZ / np.geomspace(2, 40, 40)[:, None]
    floors = [np.log1p(ratios**exponent) for exponent in (1, 1.5, 2, 3, 4)]
    lowpasses = [-np.log1p(ratios ** (2 * order)) for order in (1, 2, 4)]
    return np.vstack([np.zeros(len(_HERTZ)), *floors, *lowpasses])


@lru_cache(maxsize=256)
def _off_power_law(clear: bytes) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The projection that takes a power law out of these bands, and the curves after it."""
    weights = np.frombuffer(clear, np.bool_).astype(float)
    basis = np.linalg.qr(np.c_[weights, weights * np.log(_HERTZ)])[0]
    projection = np.diag(weights) - basis @ basis.T
    return projection, _amplifier_curves() @ projection


def _roughness(
    spectra: NDArray[np.float32], clear: NDArray[np.bool_], *, bent: bool = False
) -> NDArray[np.float64]:
    """(blocks,) misfit of one block's log spectrum to a power law, which may be `bent`."""
    misfit = np.empty(len(spectra))
    patterns = clear @ (1 << np.arange(len(_HERTZ)))
    for pattern in np.unique(patterns):
        rows = np.flatnonzero(patterns == pattern)
        projection, curves = _off_power_law(clear[rows[0]].tobytes())
        rest = np.einsum("rb,bc->rc", spectra[rows], projection)
        misfit[rows] = np.square(rest).sum(1)
        if bent:
            misfit[rows] += (np.square(curves).sum(1) - 2 * rest @ curves.T).min(1)
    n_bands = clear.sum(1)
    return np.where(n_bands < _FEWEST_BANDS, np.inf, misfit * _BINS / (n_bands - 2).clip(min=1))


def _mean_in(
    spectra: NDArray[np.float32], clear: NDArray[np.bool_], low: float = 0, high: float = np.inf
) -> NDArray[np.float64]:
    """Mean log power of the clear bands from `low` to `high` Hz; NaN without one."""
    used = clear & (low < _HERTZ) & (high > _HERTZ)
    return (spectra * used).sum(-1) / np.where(used.any(-1), used.sum(-1), np.nan)


def _fall(spectra: NDArray[np.float32], clear: NDArray[np.bool_]) -> NDArray[np.float64]:
    return _mean_in(spectra, clear, 2, 8) - _mean_in(spectra, clear, 16, 24)


def _featureless(blocks: NDArray[np.void], slopes: bool) -> NDArray[np.bool_]:
    """(blocks,) of one channel: True where there is noise, and no EEG in it."""
    spectra, clear = blocks["spectrum"], blocks["clear"]
    plain = np.all([blocks[name] < limit for name, limit in _BLOCK_LIMITS.items()], axis=0)
    found = plain & (_fall(spectra, clear) < _WHITE_FALL)
    if not slopes:
        return found
    certain, size = blocks["certain"] != Fault.NONE, _mean_in(spectra, clear, 4)
    found |= _in_steady_run(blocks) | _in_long_run(blocks) | certain
    # Before a run is complete, a size quite unlike that of the EEG before it gives noise away.
    alive = ~(plain | certain) & np.isfinite(size)
    for block in np.flatnonzero(plain & ~found):
        past = slice(max(block - 2 * _RUN, 0), block)
        sizes = np.sort(size[past][alive[past]])
        if len(sizes) >= _RUN // 2:
            found[block] = not sizes[1] - _SIZE_JUMP < size[block] < sizes[-2] + _SIZE_JUMP
    # Chance, or a pop of the lead, makes holes in a stretch of noise.
    known = np.flatnonzero(found)
    steps = np.diff(known)
    for index in np.flatnonzero((steps > 1) & (steps <= _HOLE + 1)):
        before, after = known[index : index + 2]
        hole = slice(before + 1, after)
        found[hole] = size[hole] < np.fmax(size[before], size[after]) + _SAME_SIZE
        found[hole] &= size[hole] > np.fmin(size[before], size[after]) - _SAME_SIZE
    return found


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
        spectra = spectra - _mean_in(spectra, clear[:, None])[..., None]
    steady = _BINS * _mean_in(spectra.var(1, ddof=1), clear) < limits["change"]
    return runs[steady], spectra[steady].mean(1), clear[steady]


def _in_steady_run(blocks: NDArray[np.void]) -> NDArray[np.bool_]:
    runs, spectra, clear = _runs(blocks, _RUN, _RUN_LIMITS)
    smooth = _RUN * _roughness(spectra, clear, bent=True) < _RUN_LIMITS["roughness"]
    # Noise through a sharp filter follows none of the curves, but no EEG slopes that much.
    fall = _fall(spectra, clear)
    steep = (fall > _FILTERED_FALL) | (fall < -_FILTERED_FALL / 3)
    return np.isin(np.arange(len(blocks)), runs[smooth | steep])


def _in_long_run(blocks: NDArray[np.void]) -> NDArray[np.bool_]:
    runs, spectra, clear = _runs(blocks, _LONG_RUN, _LONG_RUN_LIMITS)
    smooth = _LONG_RUN * _roughness(spectra, clear) < _LONG_RUN_LIMITS["roughness"]
    # EEG at a run's edge hardly moves its means, and must not go with it.
    return np.isin(np.arange(len(blocks)), runs[smooth]) & (blocks["roughness"] < _ROUGHEST_IN_RUN)
