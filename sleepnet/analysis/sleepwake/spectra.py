"""One pass over a recording: the spectrum and the band powers of every channel and window."""

import math
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import median_filter
from torch import Tensor

from sleepnet.analysis.sleepwake.naming import Levels
from sleepnet.core import Recording, SleepnetError, option
from sleepnet.core.runs import odd_width
from sleepnet.data.preprocess import Preprocessor
from sleepnet.data.settings import Preprocessing
from sleepnet.dsp.artefacts import bad_channels
from sleepnet.dsp.welch import hertz_weights, simpson_weights, welch

# Luster's five bands.
BANDS = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 12.0),
    "beta": (12.0, 30.0),
    "gamma": (30.0, 100.0),
}
DELTA, BETA = 0, 3
MIN_WINDOWS = 8
_LOWEST_SFREQ = 40.0  # a slower one shows no beta activity
_TOP_HZ = 40  # Sun's spectra end there
_USABLE_SHARE_OF_RATE = 0.45  # anti-aliasing filters take the rest
_MAINS_HZ = (50.0, 60.0, 100.0)
# These bound time and memory.
_MAX_WINDOWS, _MAX_CHANNEL_WINDOWS = 100_000, 20_000_000
_TREND_SECONDS = 300.0  # set by hand: longer than movements, shorter than stages
_FEWEST_FOR_AVERAGE = 3


@dataclass(frozen=True)
class Measuring:
    """How spectra are measured.

    wide: measure gamma up to 100 Hz where the rate allows, not only to 45 Hz.
    common_average: applies from three channels on. segment_seconds: Welch's segment.
    """

    window_seconds: float = 14.0
    segment_seconds: float = 2.0
    wide: bool = False
    highpass: float = 0.3
    notch: float | None = None
    common_average: bool = False
    artefacts: str | None = None

    def preprocessing(self, recording: Recording) -> Preprocessing:
        slowest = min(channel.sfreq for channel in recording.channels)
        average = self.common_average and len(recording.channels) >= _FEWEST_FOR_AVERAGE
        return Preprocessing(
            sfreq=max((rate for rate in (200, 250) if self.wide and rate <= slowest), default=100),
            highpass=self.highpass,
            lowpass=None,
            notch=self.notch if self.notch and self.notch < slowest / 2 else None,
            reference="average" if average else None,
            scaling="none",
            artefacts=self.artefacts,
        )


LUSTER_MEASURING = Measuring(10.0, 2.2, True, 0.5, 60.0, True, "luster")


@dataclass(frozen=True, eq=False)
class Spectra:
    """density: (channels, windows, Hz) in dB, at 1, 2, … 40 Hz or as far as the rate allows.

    bands: (channels, windows, bands) power in dB, in the order of `BANDS`; a low rate has no
        gamma. Unusable windows are filled in from their neighbours.
    usable: (channels, windows). rejected: channels left out for being mostly unusable.
    not_eeg: sentences on signal that was left out as not EEG.
    """

    source: str
    names: tuple[str, ...]
    window_seconds: float
    density: NDArray[np.float32]
    bands: NDArray[np.float32]
    usable: NDArray[np.bool_]
    rejected: tuple[str, ...] = ()
    not_eeg: tuple[str, ...] = ()

    @property
    def observed(self) -> NDArray[np.bool_]:
        return np.asarray(self.usable.any(axis=0))

    @property
    def onsets(self) -> NDArray[np.float64]:
        return np.arange(self.usable.shape[1], dtype=np.float64) * self.window_seconds

    @property
    def band_names(self) -> list[str]:
        return list(BANDS)[: self.bands.shape[-1]]

    @property
    def notices(self) -> list[str]:
        text = f"Left out, since over half of their signal is unusable: {', '.join(self.rejected)}."
        return [*self.not_eeg, text] if self.rejected else list(self.not_eeg)

    def channel(self, row: int) -> "Spectra":
        one = slice(row, row + 1)
        return replace(
            self,
            names=self.names[one],
            density=self.density[one],
            bands=self.bands[one],
            usable=self.usable[one],
        )

    def pooled(self) -> NDArray[np.float64]:
        """(windows, Hz) dB, averaged over channels; NaN where none is usable.

        Each channel enters as its change from its own median, so one that drops out leaves no
        step. It counts by how much its spectrum drifts, so one that holds only noise dilutes
        nothing, and no more than the upper quartile does, so none dominates.
        """
        drift = np.array([self._drift(row) for row in range(len(self.names))])
        weights = np.minimum(drift, np.quantile(drift, 0.75)) + 1e-9
        total, base = np.zeros(self.density.shape[1:]), np.zeros(self.density.shape[2])
        for density, usable, weight in zip(self.density, self.usable, weights, strict=True):
            median = np.median(density[usable], axis=0)
            total[usable] += weight * (density[usable] - median)
            base += weight * median / weights.sum()
        return total / np.where(self.observed, weights @ self.usable, np.nan)[:, None] + base

    def _drift(self, row: int) -> float:
        depth = Levels.of(self.density[row, self.usable[row]]).depth
        width = odd_width(_TREND_SECONDS, self.window_seconds)
        return float(median_filter(depth, min(width, len(depth) // 8 * 2 + 1)).std())


def measure(recording: Recording, measuring: Measuring, device: torch.device) -> Spectra:
    settings = measuring.preprocessing(recording)
    n_windows = _count_windows(recording, measuring.window_seconds)
    segment = round(min(measuring.segment_seconds, measuring.window_seconds) * settings.sfreq)
    weights, top = _weights(recording, settings.sfreq, segment)
    weights = weights.to(device)
    values = np.empty((len(recording.channels), n_windows, weights.shape[1]), np.float32)
    usable = np.empty(values.shape[:2], bool)
    reader = Preprocessor(recording, settings, measuring.window_seconds)
    for chunk in reader:
        span = slice(chunk.first_window, chunk.first_window + chunk.signal.shape[1])
        usable[:, span] = chunk.usable.numpy()
        for row, signal in enumerate(chunk.signal):
            power = welch(signal.to(device), settings.sfreq, segment) @ weights
            values[row, span] = (10 * power.clamp_min(1e-37).log10()).cpu().numpy()
    keep = ~bad_channels(torch.from_numpy(usable)).numpy() & (usable.sum(1) >= MIN_WINDOWS)
    if not keep.any():
        raise SleepnetError(
            f"{recording.source}: no channel has enough usable signal; it is flat, missing, not "
            "EEG or rejected. Check the file with `sleepnet inspect`, or pick other channels."
        )
    names, rejected = (tuple(np.array(recording.names)[rows].tolist()) for rows in (keep, ~keep))
    if rejected:
        values, usable = values[keep], usable[keep]
    density, bands = values[..., :top], values[..., top:]
    for row, good in zip(bands, usable, strict=True):
        impute(row, good)
    seconds, not_eeg = measuring.window_seconds, tuple(reader.screen.notices)
    return Spectra(recording.source, names, seconds, density, bands, usable, rejected, not_eeg)


def impute(values: NDArray[np.float32], usable: NDArray[np.bool_]) -> None:
    """Fill the unusable rows of (windows, bands) in place, by a cubic that cannot overshoot."""
    known, missing = np.flatnonzero(usable), np.flatnonzero(~usable)
    if len(missing):
        values[missing] = PchipInterpolator(known, values[known])(missing.clip(known[0], known[-1]))


def _count_windows(recording: Recording, seconds: float) -> int:
    if not 2 <= seconds <= 600:
        raise SleepnetError(f"A window of {seconds:g} s is not usable. Give 2 to 600 s.")
    n_windows = math.floor(recording.duration / seconds + 1e-9)
    if n_windows < MIN_WINDOWS:
        raise SleepnetError(
            f"{recording.source}: lasts {recording.duration:g} s, too short to find states in. "
            f"Give at least {MIN_WINDOWS} windows of {seconds:g} s."
        )
    if n_windows > _MAX_WINDOWS:
        raise SleepnetError(
            f"{recording.source}: {n_windows:,} windows of {seconds:g} s is past the limit of "
            f"{_MAX_WINDOWS:,}. Use longer windows, or take the recording a week at a time."
        )
    if n_windows * len(recording.channels) > _MAX_CHANNEL_WINDOWS:
        raise SleepnetError(
            f"{recording.source}: {len(recording.channels)} channels × {n_windows} windows is past "
            f"the limit of {_MAX_CHANNEL_WINDOWS:,}. Pick fewer with {option('channels')}."
        )
    return n_windows


def _weights(recording: Recording, sfreq: float, segment: int) -> tuple[Tensor, int]:
    """(frequencies, Hz + bands) weights, and how many of the columns are whole Hz."""
    slowest = min(recording.channels, key=lambda channel: channel.sfreq)
    if slowest.sfreq < _LOWEST_SFREQ:
        raise SleepnetError(
            f"{recording.source}: {slowest.name} is sampled at {slowest.sfreq:g} Hz, too slow to "
            f"show beta activity. Pick channels of {_LOWEST_SFREQ:g} Hz or more with "
            f"{option('channels')}."
        )
    limit = _USABLE_SHARE_OF_RATE * min(slowest.sfreq, sfreq)
    top = min(int(limit), _TOP_HZ)
    frequencies = torch.fft.rfftfreq(segment, 1 / sfreq, dtype=torch.float32)
    edges = [(low, min(high, limit)) for low, high in BANDS.values() if low + 4 <= limit]
    bands = simpson_weights(frequencies, edges)
    for mains in _MAINS_HZ:
        bands[(frequencies - mains).abs() <= 1.5] = 0
    return torch.cat([hertz_weights(frequencies, top), bands], dim=1), top
