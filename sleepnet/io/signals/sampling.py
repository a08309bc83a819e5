"""A quick look at a few stretches of a recording: their size, and whether they can be EEG."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Recording
from sleepnet.io.channels.units import is_blank

# Typical standard deviations within one second, from subcutaneous to intracranial EEG.
PLAUSIBLE_MICROVOLTS = (1.0, 1000.0)
_SAMPLE_BUDGET = 2**23
# The limits below are set by hand, far from what even coarsely quantised EEG gives.
_FEWEST_SAMPLES = 40
# Headsets update motion sensors at up to 52 Hz and band powers at 10 Hz, and repeat them between.
_HELD_UPDATES_HZ = 60.0
_HELD_SHARE = 0.3
_RISING_SHARE = 0.98
_COUNTING_SHARE = 0.8  # a packet counter may start over after eight samples
_FAINT_RATIO = 100.0


def sample_windows(
    recording: Recording, most: int = 48, longest: float = 10.0
) -> Iterator[tuple[int, NDArray[np.float32]]]:
    """(channel, (windows, samples)) for windows spread evenly over the recorded time.

    most: the number of windows. longest: their seconds. Both shrink for large montages.
    """
    edges = np.array([0.0, *np.ravel(recording.gaps), recording.duration]).reshape(-1, 2)
    lengths = edges[:, 1] - edges[:, 0]
    seconds = min(longest, lengths.max())
    per_second = sum(channel.sfreq for channel in recording.channels)
    seconds = min(seconds, max(_SAMPLE_BUDGET / (per_second * most), 2.0))
    onsets = np.concatenate(
        [start + seconds * np.arange((stop - start + 1e-9) // seconds) for start, stop in edges]
    )
    count = int(np.clip(_SAMPLE_BUDGET // (per_second * seconds), 4, most))
    onsets = onsets[np.unique(np.linspace(0, len(onsets) - 1, count).astype(int))]
    for sfreq in dict.fromkeys(channel.sfreq for channel in recording.channels):
        rows = [row for row, channel in enumerate(recording.channels) if channel.sfreq == sfreq]
        samples = max(int(seconds * sfreq), 1)
        starts = np.minimum(np.rint(onsets * sfreq), recording.n_samples(rows[0]) - samples)
        windows = [recording.read(rows, int(start), int(start) + samples) for start in starts]
        yield from zip(rows, np.stack(windows, axis=1), strict=True)


def typical_amplitude(windows: NDArray[np.float32], sfreq: float) -> float:
    """Median standard deviation within a second, which ignores drift; 0 without any signal."""
    samples = min(max(round(sfreq), 8), windows.shape[1])
    if samples < 2:
        return 0.0
    seconds = windows[:, : windows.shape[1] // samples * samples].reshape(-1, samples)
    present = np.isfinite(seconds)
    enough = present.mean(axis=1) >= 0.5
    values = np.where(present, seconds, 0)[enough]
    spreads = values.std(axis=1, dtype=np.float64, where=present[enough])
    return float(np.median(spreads[spreads > 0])) if (spreads > 0).any() else 0.0


def not_brain_signals(
    recording: Recording, rows: Sequence[int], unvouched: Collection[int]
) -> dict[int, str]:
    """{row: what it is} for those of `rows` whose samples plainly come from no electrode.

    unvouched: rows whose names do not suggest EEG. Only these are ruled out for being constant, or
    when no row would be left: a dead contact is still a contact.
    """
    found: dict[int, str] = {}
    sizes = {}
    for index, windows in sample_windows(recording.subset(rows), most=8, longest=2.0):
        row, channel = rows[index], recording.channels[rows[index]]
        if windows.shape[1] < _FEWEST_SAMPLES:
            continue
        what = _shape(windows, channel.sfreq)
        if what and (what != "constant" or row in unvouched):
            found[row] = what
        elif is_blank(channel.unit) and set(np.unique(windows).tolist()) == {0, 1}:
            found[row] = "a flag"
        elif is_blank(channel.unit):
            sizes[row] = typical_amplitude(windows, channel.sfreq)
    low, high = PLAUSIBLE_MICROVOLTS
    largest = max((size for size in sizes.values() if low <= size <= high), default=0.0)
    for row, size in sizes.items():
        if 0 < size < min(largest / _FAINT_RATIO, low):
            found[row] = "too faint beside the others"
    if len(found) == len(rows) == len(recording.channels):
        return {row: what for row, what in found.items() if row in unvouched and what != "constant"}
    return dict(sorted(found.items()))


def _shape(windows: NDArray[np.float32], sfreq: float) -> str | None:
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(windows)
    rises, falls = (steps > 0).sum(axis=1), (steps < 0).sum(axis=1)
    changes = rises + falls
    if not changes.any():
        return "constant"
    if (changes > 0).mean() < 0.5:
        return None
    if rises.sum() >= _RISING_SHARE * changes.sum() or (steps == 1).mean() > _COUNTING_SHARE:
        return "a counter or a clock"
    share = changes.max() / steps.shape[1]
    if share < _HELD_SHARE and share * sfreq < _HELD_UPDATES_HZ:
        return "held between updates"
    return None
