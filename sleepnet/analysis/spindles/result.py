"""The result of `spindles`: the events, and their rates by stage and by channel."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.analysis.marks.scoring import MarkScore
from sleepnet.analysis.scalp import Position
from sleepnet.analysis.spindles.rules import SpindleRules
from sleepnet.core import Events, Hypnogram, Recording, Table, stage_set
from sleepnet.io.annotations import as_annotations
from sleepnet.report.result import Files, Result

if TYPE_CHECKING:
    import mne
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page


@dataclass(frozen=True, eq=False)
class Spindles(Result):
    """The spindles of a recording. Its tables are "spindles", "density" and "channels".

    Attributes
    ----------
    recording : Recording
        The channels that were searched.
    rules : SpindleRules
        What counted as a spindle.
    events : Events
        The spindles, with the columns of STEM.spindles.csv.
    by_channel : Events
        What each channel showed before the cross-channel rule; the column `channel` is its index.
    live : ndarray (channels, seconds)
        True where there was signal.
    hypnogram : Hypnogram or None
        The scoring that was given, by the second.
    stages : list of int
        The `Stage` codes that were searched.
    positions : dict
        Each scalp channel's place on a map of the head.
    score : MarkScore or None
        The agreement with marks, if any were given.
    notices : list of str
        What to know before relying on the result.
    """

    recording: Recording
    rules: SpindleRules
    events: Events
    by_channel: Events
    live: NDArray[np.bool_]
    hypnogram: Hypnogram | None = None
    stages: Sequence[int] = ()
    positions: Mapping[str, Position] = field(default_factory=dict)
    score: MarkScore | None = None
    notices: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.events)

    def searched(self) -> NDArray[np.bool_]:
        """(seconds,) True within the stages that were searched."""
        return in_stages(np.arange(self.live.shape[1]) + 0.5, self.hypnogram, self.stages)

    def density(self) -> list[dict[str, Any]]:
        """A row for all searched time ("all"), then one per searched stage; in time with signal."""
        has_signal = self.live.any(axis=0)
        rows = [{"stage": "all", **_rates(self.events, has_signal & self.searched())}]
        if self.hypnogram is None:
            return rows
        codes = self.hypnogram.stage_at(np.arange(self.live.shape[1]) + 0.5)
        names = stage_names(self.hypnogram, self.stages)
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

    def summary(self) -> dict[str, Any]:
        """The content of STEM.spindles.json."""
        return {
            "spindles": len(self),
            "density": self.density(),
            "channels": self.channel_density(),
            "rules": asdict(self.rules),
            "score": self.score and self.score.as_dict(),
            "notices": list(self.notices),
        }

    def annotations(self, raw: "mne.io.BaseRaw | None" = None) -> "mne.Annotations":
        """spindle/slow and spindle/fast. With `raw` they can be added to `raw.annotations`."""
        names = [f"spindle/{kind}" for kind in self.events.columns["kind"]]
        return as_annotations(self.events.onset, self.events.duration, names, raw)

    def plot(self) -> "Figure":
        from sleepnet.analysis.spindles.report import overview_figure

        return overview_figure(self)

    def report(self) -> "Page":
        from sleepnet.analysis.spindles.report import spindle_page

        return spindle_page(self)

    def _headline(self) -> str:
        return f"{len(self)} in {self.density()[0]['minutes']:.0f} min of {self.recording.name}"

    def _tables(self) -> dict[str, Table]:
        events = self.events
        return {
            "spindles": Table(onset=events.onset, duration=events.duration, **events.columns),
            "density": Table.from_records(self.density()),
            "channels": Table.from_records(self.channel_density()),
        }

    def _files(self) -> Files:
        stem = f"{self.recording.name}.spindles"
        return {
            f"{stem}.csv": self._tables()["spindles"],
            f"{stem}.json": self.summary(),
            f"{stem}-annot.txt": lambda path: self.annotations().save(path, verbose="error"),
            f"{stem}.html": self.report().html(),
        }


def in_stages(
    seconds: NDArray[np.floating], hypnogram: Hypnogram | None, stages: Sequence[int]
) -> NDArray[np.bool_]:
    if hypnogram is None:
        return np.ones(len(seconds), dtype=bool)
    return np.isin(hypnogram.stage_at(seconds), stages)


def stage_names(hypnogram: Hypnogram, codes: Any) -> NDArray[np.str_]:
    merging = stage_set(hypnogram.n_stages)
    return np.array([*merging.names, "?"])[merging.classes(codes)]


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
