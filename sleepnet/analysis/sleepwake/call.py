"""Sleep and wake without labels."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.analysis.label_free import announce, float64_device, write_results
from sleepnet.analysis.sleepwake.recipes import find_recipe
from sleepnet.analysis.sleepwake.result import SleepWake, find_sleep
from sleepnet.data.inputs import read_scoring
from sleepnet.io.hypnograms import HypnogramSource
from sleepnet.io.signals import SignalSource, pick_channels, read_recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page


class SleepWakeResult(SleepWake):
    def plot(self) -> "Figure":
        from sleepnet.analysis.sleepwake.report import states_figure

        return states_figure(self)

    def report(self) -> "Page":
        from sleepnet.analysis.sleepwake.report import sleepwake_page

        return sleepwake_page(self)

    def save(self, out: str | Path) -> None:
        tables = {"states": self.columns} | ({} if self.sweep is None else {"sweep": self.sweep})
        html = self.report().html()
        write_results(Path(out) / self.name, "sleepwake", tables, self.summary(), html)


def sleepwake(
    source: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    method: str | None = None,
    preset: str | None = None,
    window: float | None = None,
    hypnogram: "HypnogramSource | None" = None,
    format: str | None = None,
    column: str | None = None,
    mapping: Any = None,
    sweep: bool = False,
    seed: int = 0,
    device: str = "cpu",
    out: str | Path | None = None,
) -> SleepWakeResult:
    """Label each window of a path, a Raw or a Recording sleep or wake; see docs/sleepwake.md.

    method: "hsmm" (the default), "hmm", "kmeans" or "embedding".
    preset: "sun" or "luster", for that paper's own settings.
    window: seconds; 14 unless given, and 10 for the embedding.
    hypnogram: a scoring or sparse marks to compare with, never to fit on. format, column and
        mapping are those of `read_hypnogram`.
    sweep: also segment every channel by itself.
    out: the folder for STEM.states.csv, STEM.sleepwake.json and .html, and STEM.sweep.csv.
    """
    recipe, where = find_recipe(method, preset, window), float64_device(device)
    recording = pick_channels(read_recording(source, sfreq=sfreq, unit=unit), channels)
    scored = read_scoring(hypnogram, recording, format=format, column=column, mapping=mapping)
    result = SleepWakeResult(**vars(find_sleep(recording, recipe, scored, sweep, seed, where)))
    announce(recording, result.notices)
    if out is not None:
        result.save(out)
    return result
