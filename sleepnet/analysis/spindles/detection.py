"""Spindles across multiple channels (SAMC; Zapata 2023), for a whole recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from sleepnet.analysis.spindles.channel import channel_spindles
from sleepnet.analysis.spindles.consensus import agreeing
from sleepnet.analysis.spindles.intervals import Indices, concatenate
from sleepnet.analysis.spindles.rules import FAST_FROM, SpindleRules
from sleepnet.analysis.spindles.scalp import Position, region
from sleepnet.analysis.spindles.sigma import FRAME_RATE
from sleepnet.analysis.spindles.signals import whole_channels
from sleepnet.core import Events, Hypnogram, Recording, SleepnetError, Stage, stage_set, warn
from sleepnet.dsp.device import resolve_device

MIN_SFREQ = 40.0


@dataclass(frozen=True, eq=False)
class Detection:
    """events: the spindles, with the columns of STEM.spindles.csv.

    by_channel: what each channel showed before the cross-channel rule; `channel` is its index.
    live: (channels, seconds) where there was signal. stages: the codes that were searched.
    """

    recording: Recording
    rules: SpindleRules
    events: Events
    by_channel: Events
    live: NDArray[np.bool_]
    hypnogram: Hypnogram | None = None
    stages: Sequence[int] = ()
    positions: Mapping[str, Position] = field(default_factory=dict)

    def searched(self) -> NDArray[np.bool_]:
        """(seconds,) True within the stages that were searched."""
        return _searched(np.arange(self.live.shape[1]) + 0.5, self.hypnogram, self.stages)

    def density(self) -> list[dict[str, Any]]:
        """A row for all searched time ("all"), then one per searched stage; in time with signal."""
        has_signal = self.live.any(axis=0)
        rows = [{"stage": "all", **_rates(self.events, has_signal & self.searched())}]
        if self.hypnogram is None:
            return rows
        codes = self.hypnogram.stage_at(np.arange(self.live.shape[1]) + 0.5)
        names = _stage_names(self.hypnogram, self.stages)
        for code, name in zip(self.stages, names, strict=True):
            own = self.events.select(self.events.columns["stage"] == name)
            rows.append({"stage": str(name), **_rates(own, has_signal & (codes == code))})
        return rows

    def channel_density(self) -> list[dict[str, Any]]:
        """A row per channel, for what it showed on its own."""
        searched, channel = self.searched(), self.by_channel.columns["channel"]
        return [
            {"channel": name, **_rates(self.by_channel.select(channel == row), live & searched)}
            for row, (name, live) in enumerate(zip(self.recording.names, self.live, strict=True))
        ]


def detect_spindles(
    recording: Recording,
    rules: SpindleRules,
    *,
    hypnogram: Hypnogram | None = None,
    stages: Sequence[int] = (Stage.N2, Stage.N3),
    positions: Mapping[str, Position] | None = None,
    device: torch.device | str = "cpu",
) -> Detection:
    """Search all channels of `recording`; with a hypnogram, only within `stages`."""
    _check_rates(recording)
    device = resolve_device(device)
    frames = np.arange(int(recording.duration + 1e-9) * FRAME_RATE) / FRAME_RATE
    allowed = _searched(frames, hypnogram, stages)
    parts, usable = [], []
    for row, (signal, seconds) in enumerate(whole_channels(recording)):
        own = channel_spindles(signal.to(device), seconds.repeat(FRAME_RATE), allowed, rules)
        columns = {**own.columns, "channel": np.full(len(own), row)}
        parts.append(Events(own.onset, own.duration, columns))
        usable.append(seconds)
    found, live = concatenate(parts), np.array(usable)
    if dead := [name for name, row in zip(recording.names, live, strict=True) if not row.any()]:
        warn(f"{recording.source}: {', '.join(dead)} is flat or missing throughout.")
    groups = agreeing(found, live.sum(axis=0)[found.onset.astype(np.int64)], rules)
    events = _described(found, groups, recording.names, positions or {}, hypnogram)
    return Detection(recording, rules, events, found, live, hypnogram, stages, positions or {})


def _check_rates(recording: Recording) -> None:
    for channel in recording.channels:
        if channel.sfreq < MIN_SFREQ:
            raise SleepnetError(
                f"{recording.source}: {channel.name} is sampled at {channel.sfreq:g} Hz, and "
                f"spindles need {MIN_SFREQ:g} Hz or more. Check --channels and --sfreq."
            )


def _searched(
    seconds: NDArray[np.floating], hypnogram: Hypnogram | None, stages: Sequence[int]
) -> NDArray[np.bool_]:
    if hypnogram is None:
        return np.ones(len(seconds), dtype=bool)
    return np.isin(hypnogram.stage_at(seconds), stages)


def _stage_names(hypnogram: Hypnogram, codes: Any) -> NDArray[np.str_]:
    merging = stage_set(hypnogram.n_stages)
    return np.array([*merging.names, "?"])[merging.classes(codes)]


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
        stages = _stage_names(hypnogram, hypnogram.stage_at(leaders.onset + leaders.duration / 2))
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


def _rates(events: Events, seconds: NDArray[np.bool_]) -> dict[str, float]:
    minutes = int(seconds.sum()) / 60
    values = {"duration": events.duration, **events.columns}
    return {
        "minutes": minutes,
        "spindles": len(events),
        "per_minute": len(events) / minutes if minutes else np.nan,
        **{
            f"mean_{name}": float(values[name].mean()) if len(events) else np.nan
            for name in ("duration", "frequency", "amplitude")
        },
    }
