"""Flat, clipped and missing signal, judged on stored samples.

No rule here has a threshold in µV, so gain and offset change nothing. No torch.
"""

import numpy as np
from numpy.typing import NDArray

_SHORTEST_HOLD_SECONDS = 0.25
_CLIPPED_SHARE = 0.01
_FEWEST_CLIPPED = 8
_FEWEST_LEVELS = 4
_OUTLIER_RATIO = 20.0
# Slower channels are envelopes or trends, whose level is the signal.
SLOWEST_WAVEFORM_HZ = 10.0


def flat_share(windows: NDArray[np.float32], sfreq: float) -> NDArray[np.float64]:
    """(windows,) share of each row of (windows, samples) in which the signal stands still.

    That is the quarter seconds that hold one value, or all of a row that takes under four
    values, as the last bit of a disconnected input does.
    """
    samples = windows.shape[-1]
    if sfreq < SLOWEST_WAVEFORM_HZ or samples < 2 * _FEWEST_CLIPPED:
        return ((windows == windows[:, :1]).all(-1) & (samples > _FEWEST_CLIPPED)).astype(float)
    hold = min(max(round(_SHORTEST_HOLD_SECONDS * sfreq), _FEWEST_CLIPPED), samples)
    pieces = windows[:, : samples // hold * hold].reshape(len(windows), -1, hold)
    # Three samples of each piece rule out nearly all live signal at a fraction of the cost.
    level = pieces[..., 0] == pieces[..., -1]
    still = level & (pieces[..., 0] == pieces[..., hold // 2])
    candidates = pieces[still]
    still[still] = (candidates == candidates[:, :1]).all(-1)
    share = still.mean(-1)
    coarse = np.flatnonzero(level.mean(-1) > 0.1)
    levels = 1 + (np.diff(np.sort(windows[coarse])) != 0).sum(-1)
    repeats = (np.diff(windows[coarse]) == 0).mean(-1)
    share[coarse[(levels < _FEWEST_LEVELS) & (repeats > 0.2)]] = 1.0
    return share


def clipped(windows: NDArray[np.float32]) -> NDArray[np.bool_]:
    """(windows,) True where over 1% of the samples sit at the row's highest or lowest value,
    three of them in a row."""
    rails = (windows == windows.max(-1)[:, None]) | (windows == windows.min(-1)[:, None])
    counts = np.bitwise_count(np.packbits(rails, axis=-1)).sum(-1)
    found = counts > max(_CLIPPED_SHARE * windows.shape[-1], _FEWEST_CLIPPED)
    # The peaks of a test tone are equal too, but it does not stay there.
    held = np.diff(windows[found]) == 0
    found[found] = (rails[found][:, 2:] & held[:, 1:] & held[:, :-1]).any(-1)
    return found


def judge(
    windows: NDArray[np.float32], sfreq: float, missing: NDArray[np.bool_] | None = None
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """(usable, suspect), each (windows,). Missing samples must have been filled by holding."""
    lost = flat_share(windows, sfreq)
    if missing is not None:
        lost = np.maximum(lost, missing.mean(-1))
    usable = lost < 0.5
    doubtful = lost > 0
    if sfreq >= SLOWEST_WAVEFORM_HZ:
        doubtful |= clipped(windows)
    return usable, usable & doubtful


def outlying(amplitudes: NDArray[np.float64]) -> NDArray[np.bool_]:
    """(channels,) True where an amplitude is 20 times off the median of three or more."""
    live = amplitudes > 0
    if live.sum() < 3:
        return np.zeros_like(live)
    ratio = amplitudes / np.median(amplitudes[live])
    return live & ((ratio > _OUTLIER_RATIO) | (ratio < 1 / _OUTLIER_RATIO))
