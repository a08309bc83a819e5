"""What is wrong with a recording's signals, judged on a sample of windows. No torch."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import BRAIN_TYPES, Channel, Recording, option
from sleepnet.data.preprocess import non_eeg, quality
from sleepnet.io.channels.names import listed
from sleepnet.io.signals.amplitude import is_implausible
from sleepnet.io.signals.sampling import sample_windows, typical_amplitude
from sleepnet.io.signals.stored import opened
from sleepnet.io.signals.timeline import describe_gaps

_JUDGED_TYPES = (*BRAIN_TYPES, "eog", "emg", "ecg")
_WORTH_A_MENTION = 0.05


@dataclass(frozen=True)
class Sampled:
    """amplitude: typical deviation within a second, in the channel's unit.

    flat, clipped: shares of the sampled windows. missing: of the samples.
    mains: Hz of a dominant hum.
    """

    amplitude: float
    flat: float
    clipped: float
    missing: float
    mains: int | None
    fingerprint: int


def sample_channels(recording: Recording) -> list[Sampled]:
    found = {row: _measure(w, recording.channels[row]) for row, w in sample_windows(recording)}
    return [found[row] for row in range(len(found))]


def _measure(windows: NDArray[np.float32], channel: Channel) -> Sampled:
    finite = np.isfinite(windows)
    present = _bridged(windows[finite.mean(-1) >= 0.5])
    flat = quality.flat_share(present, channel.sfreq) >= 0.5 if len(present) else np.zeros(0, bool)
    live = present[~flat]
    waveform = len(live) and channel.sfreq >= quality.SLOWEST_WAVEFORM_HZ
    return Sampled(
        amplitude=typical_amplitude(windows, channel.sfreq),
        flat=float(flat.sum() / len(windows)),
        clipped=float(quality.clipped(live).sum() / len(windows)) if waveform else 0.0,
        missing=float(1 - finite.mean()),
        mains=_mains(live, channel.sfreq) if waveform and channel.type in BRAIN_TYPES else None,
        fingerprint=hash(windows.tobytes()),
    )


def _bridged(windows: NDArray[np.float32]) -> NDArray[np.float32]:
    """Missing samples replaced, in place, by lines between their neighbours."""
    for window in windows:
        if not (known := np.isfinite(window)).all():
            window[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), window[known])
    return windows


def _mains(windows: NDArray[np.float32], sfreq: float) -> int | None:
    """50 or 60 where that line usually has more power than all of 1-40 Hz."""
    some = windows[:: max(len(windows) // 8, 1)].astype(np.float64)
    tapered = (some - some.mean(-1, keepdims=True)) * np.hanning(some.shape[-1])
    power = np.abs(np.fft.rfft(tapered)) ** 2
    hertz = np.fft.rfftfreq(some.shape[-1], 1 / sfreq)
    brain = power[:, (hertz >= 1) & (hertz <= 40)].sum(-1)
    lines = (m for m in (50, 60) if (power[:, abs(hertz - m) <= 1].sum(-1) > brain).mean() > 0.5)
    return next(lines, None)


def find_problems(recording: Recording, samples: list[Sampled]) -> list[str]:
    """One sentence per finding, naming all the channels that it concerns."""
    problems = list(recording.problems)
    if recording.gaps:
        problems.append(describe_gaps(recording.gaps))
    brain = [row for row, c in enumerate(recording.channels) if c.type in BRAIN_TYPES]
    if not brain:
        problems.append(
            f"No channel looks like EEG, ECoG or sEEG. Name some with {option('channels')}."
        )
    concerned = defaultdict(list)
    for channel, sampled in zip(recording.channels, samples, strict=True):
        if channel.name in opened(recording).bad:
            concerned["Marked bad, so not used unless named"].append(channel.name)
        if channel.type in _JUDGED_TYPES:
            for finding, detail in _findings(channel, sampled):
                concerned[finding].append(channel.name + detail)
    amplitudes = np.array([samples[row].amplitude for row in brain])
    for row in np.array(brain, int)[quality.outlying(amplitudes)]:
        concerned["Amplitude over 20 times off the other channels"].append(recording.names[row])
    problems += [f"{finding}: {listed(names)}." for finding, names in concerned.items()]
    judged = [row for row, c in enumerate(recording.channels) if c.type in _JUDGED_TYPES]
    problems += non_eeg.survey(recording.subset(judged))
    copies = defaultdict(list)
    for row in brain:
        if samples[row].amplitude > 0:
            copies[samples[row].fingerprint].append(recording.names[row])
    return problems + [f"Identical signals: {listed(n)}." for n in copies.values() if len(n) > 1]


def _findings(channel: Channel, sampled: Sampled) -> list[tuple[str, str]]:
    shares = {"Flat": sampled.flat, "Clipped": sampled.clipped, "Missing values": sampled.missing}
    findings = [
        (f"{word} in part of the sampled signal" if share < 1 else word, f" ({_percent(share)})")
        for word, share in shares.items()
        if share >= _WORTH_A_MENTION or (share and word == "Missing values")
    ]
    if channel.type not in BRAIN_TYPES:
        return findings
    if is_implausible(sampled.amplitude):
        finding = (
            f"Amplitude implausible for µV; state the unit with {option('unit')} where µV matters"
        )
        findings.append((finding, f" ({sampled.amplitude:.3g})"))
    elif channel.unit != "uV":
        finding = f"No unit is stated; the values are taken for µV (see {option('unit')})"
        findings.append((finding, ""))
    if sampled.mains:
        findings.append((f"{sampled.mains} Hz mains hum is stronger than the EEG", ""))
    return findings


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else f"{100 * share:.1g}%"
