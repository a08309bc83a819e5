"""REM against wake without labels."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.analysis.label_free import announce, float64_device, write_results
from sleepnet.analysis.rem.clusters import Search
from sleepnet.analysis.rem.result import RemSearch, find_rem
from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.data.inputs import read_scoring
from sleepnet.io.hypnograms import HypnogramSource
from sleepnet.io.signals import SignalSource, pick_channels, read_recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

_PRESETS = {None: Search(), "lepage": Search(sections_per_cluster=1, restarts=1)}
_MOST_CLUSTERS, _MOST_SPLITS = 50, 1000


class RemResult(RemSearch):
    def plot(self) -> "Figure":
        from sleepnet.analysis.rem.report import timeline_figure

        return timeline_figure(self)

    def report(self) -> "Page":
        from sleepnet.analysis.rem.report import rem_page

        return rem_page(self)

    def save(self, out: str | Path) -> None:
        tables = {"rem": self.columns}
        if self.resampling is not None:
            tables["rem_resampling"] = self.resampling
        write_results(Path(out) / self.name, "rem", tables, self.summary(), self.report().html())


def rem(
    source: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    section: float = 30.0,
    hypnogram: "HypnogramSource | None" = None,
    format: str | None = None,
    column: str | None = None,
    mapping: Any = None,
    preset: str | None = None,
    max_clusters: int = 14,
    splits: int = 0,
    seed: int = 0,
    device: str = "cpu",
    out: str | Path | None = None,
) -> RemResult:
    """Find sections that are surely REM in a path, a Raw or a Recording; see docs/rem.md.

    section: seconds.
    hypnogram: removes NREM, and judges the result if it scores REM. Without one, NREM is found
        without labels. format, column and mapping are those of `read_hypnogram`.
    preset: "lepage", for the paper's single start and unrestricted number of clusters.
    splits: repeats of the split-half and sample-size analyses; the paper has 50.
    out: the folder for STEM.rem.csv, .json and .html, and STEM.rem_resampling.csv.
    """
    if preset not in _PRESETS:
        raise SleepnetError(f"No preset '{preset}'. {did_you_mean(str(preset), ['lepage'])}")
    if not (2 <= max_clusters <= _MOST_CLUSTERS and 0 <= splits <= _MOST_SPLITS):
        raise SleepnetError(
            f"Cannot try {max_clusters} clusters with {splits} splits. Give --max-clusters from 2 "
            f"to {_MOST_CLUSTERS}, and --splits from 0 to {_MOST_SPLITS}."
        )
    search, where = replace(_PRESETS[preset], max_clusters=max_clusters), float64_device(device)
    recording = pick_channels(read_recording(source, sfreq=sfreq, unit=unit), channels)
    scored = read_scoring(hypnogram, recording, format=format, column=column, mapping=mapping)
    found = find_rem(recording, scored, float(section), search, splits, seed, where)
    result = RemResult(**vars(found))
    announce(recording, result.notices)
    if out is not None:
        result.save(out)
    return result
