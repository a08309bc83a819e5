"""Spindles across multiple channels (SAMC; Zapata 2023), for a whole recording."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from numpy.typing import NDArray

from sleepnet.analysis.scalp import Position, region
from sleepnet.analysis.spindles.channel import channel_spindles
from sleepnet.analysis.spindles.result import Spindles, in_stages, stage_names
from sleepnet.analysis.spindles.rules import FAST_FROM, SpindleRules
from sleepnet.analysis.spindles.sigma import FRAME_RATE
from sleepnet.analysis.spindles.signals import whole_channels
from sleepnet.analysis.text import channel_list
from sleepnet.core import (
    Events,
    Hypnogram,
    Recording,
    SleepnetError,
    Stage,
    option,
    warn,
)
from sleepnet.core.intervals import TOLERANCE, Indices, concatenate, overlaps
from sleepnet.dsp.device import resolve_device

MIN_SFREQ = 40.0
# Shares of the spindles, in all and in one channel, that the amplitude rule may drop without a
# notice. Set by hand: at their own gain, the recordings in docs/spindles.md lose less.
_LOST_IN_ALL, _LOST_IN_ONE, _FEWEST_LOST = 0.1, 0.5, 3


def detect_spindles(
    recording: Recording,
    rules: SpindleRules,
    *,
    hypnogram: Hypnogram | None = None,
    stages: Sequence[int] = (Stage.N2, Stage.N3),
    positions: Mapping[str, Position] | None = None,
    device: torch.device | str = "cpu",
) -> Spindles:
    """Search all channels of `recording`; with a hypnogram, only within `stages`."""
    _check_rates(recording)
    device = resolve_device(device)
    frames = np.arange(int(recording.duration + 1e-9) * FRAME_RATE) / FRAME_RATE
    allowed = in_stages(frames, hypnogram, stages)
    parts, usable = [], []
    notices: list[str] = []
    for row, (signal, seconds) in enumerate(whole_channels(recording, notices)):
        own = channel_spindles(signal.to(device), seconds.repeat(FRAME_RATE), allowed, rules)
        columns = {**own.columns, "channel": np.full(len(own), row)}
        parts.append(Events(own.onset, own.duration, columns))
        usable.append(seconds)
    bursts, live = concatenate(parts), np.array(usable)
    large = bursts.columns["amplitude"] >= rules.min_amplitude
    found = bursts.select(large)
    if dead := [name for name, row in zip(recording.names, live, strict=True) if not row.any()]:
        warn(f"{recording.source}: {', '.join(dead)} is flat, missing or not EEG throughout.")
    groups = agreeing(found, live.sum(axis=0)[found.onset.astype(np.int64)], rules)
    events = _described(found, groups, recording.names, positions or {}, hypnogram)
    notices += _floor_notices(bursts.columns["channel"], large, recording.names, rules)
    return Spindles(
        recording, rules, events, found, live, hypnogram, stages, positions or {}, notices=notices
    )


def _floor_notices(
    channel: Indices, large: NDArray[np.bool_], names: Sequence[str], rules: SpindleRules
) -> list[str]:
    """Names the channels that lose many of their spindles to the amplitude rule alone."""
    total, lost = (np.bincount(rows, minlength=len(names)) for rows in (channel, channel[~large]))
    share = _LOST_IN_ALL if lost.sum() > _LOST_IN_ALL * total.sum() else _LOST_IN_ONE
    hit = (lost > share * total) & ((lost >= _FEWEST_LOST) | ~large.any())
    if not hit.any():
        return []
    return [
        f"{lost[hit].sum()} of the {total[hit].sum()} spindles in "
        f"{channel_list(np.array(names)[hit].tolist())} are dropped only for being under "
        f"{rules.min_amplitude:g} µV. If the signal is small by nature, as under the skin or "
        f"between close contacts, give {option('min_amplitude', 0)}; otherwise check its gain "
        f"and {option('unit')}."
    ]


def _check_rates(recording: Recording) -> None:
    for channel in recording.channels:
        if channel.sfreq < MIN_SFREQ:
            raise SleepnetError(
                f"{recording.source}: {channel.name} is sampled at {channel.sfreq:g} Hz, and "
                f"spindles need {MIN_SFREQ:g} Hz or more. Check {option('channels')} and "
                f"{option('sfreq')}."
            )


def agreeing(found: Events, live: NDArray[np.int64], rules: SpindleRules) -> list[Indices]:
    """Group single-channel events (columns `channel` and `amplitude`) into spindles.

    The largest event leads, and is joined by all that overlap it enough. Unlike chaining every
    overlap, this cannot grow a spindle of many seconds out of a hundred channels.

    live: (events,) how many channels have signal at each; no more than that need agree.
    Returns indices into `found` for each spindle, the leader first, in the leaders' order.
    """
    rows, columns, shared = overlaps(found, found)
    shorter = np.minimum(found.duration[rows], found.duration[columns])
    linked = (shared >= rules.min_overlap * shorter - TOLERANCE) & (rows != columns)
    rows, columns = rows[linked], columns[linked]
    bounds = np.searchsorted(rows, np.arange(len(found) + 1))
    channel, free = found.columns["channel"], np.ones(len(found), dtype=bool)
    groups = []
    for leader in np.argsort(-found.columns["amplitude"], kind="stable"):
        if not free[leader]:
            continue
        others = columns[bounds[leader] : bounds[leader + 1]]
        group = np.append(leader, others[free[others]])
        if len(set(channel[group])) >= min(rules.min_channels, live[leader]):
            free[group] = False
            groups.append(group)
    return sorted(groups, key=lambda group: group[0])


def _described(
    found: Events,
    groups: Sequence[Indices],
    names: Sequence[str],
    positions: Mapping[str, Position],
    hypnogram: Hypnogram | None,
) -> Events:
    """One event per group, with the times and measures of its leading channel."""
    leaders = found.select(np.array([group[0] for group in groups], dtype=np.int64))
    members = [[names[row] for row in np.unique(found.columns["channel"][g])] for g in groups]
    frequency = leaders.columns["frequency"].round(2)
    stages = np.full(len(leaders), "")
    if hypnogram is not None:
        stages = stage_names(hypnogram, hypnogram.stage_at(leaders.onset + leaders.duration / 2))
    columns = {
        "frequency": frequency,
        "amplitude": np.array([float(f"{size:.4g}") for size in leaders.columns["amplitude"]]),
        "channels": np.array([";".join(own) for own in members], dtype=str),
        "kind": np.where(frequency >= FAST_FROM, "fast", "slow"),
        "region": np.array([region(own, positions) for own in members], dtype=str),
        "stage": stages,
        "peak_channel": np.array(names)[leaders.columns["channel"]],
        "strength": leaders.columns["strength"].round(2),
    }
    return Events(leaders.onset, leaders.duration, columns)
