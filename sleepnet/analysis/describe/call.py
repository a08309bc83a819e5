"""The structure of sleep without labels: bouts, cycles, states and regions."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.analysis.describe.cycles import PeakRules
from sleepnet.analysis.describe.result import Description, Plan, describe_sleep
from sleepnet.analysis.label_free import announce, float64_device, write_results
from sleepnet.analysis.sleepwake.recipes import find_recipe
from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.data.inputs import read_scoring
from sleepnet.io.electrodes import read_electrodes
from sleepnet.io.hypnograms import HypnogramSource
from sleepnet.io.signals import SignalSource, pick_channels, read_recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

_MOST_STATES = 19


class DescribeResult(Description):
    def plot(self) -> "Figure":
        from sleepnet.analysis.describe.figures import overview_figure

        return overview_figure(self)

    def report(self) -> "Page":
        from sleepnet.analysis.describe.report import describe_page

        return describe_page(self)

    def save(self, out: str | Path) -> None:
        html = self.report().html()
        write_results(Path(out) / self.name, "describe", self.tables, self.summary(), html)


def describe(
    source: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    electrodes: str | Path | None = None,
    hypnogram: "HypnogramSource | None" = None,
    format: str | None = None,
    column: str | None = None,
    mapping: Any = None,
    preset: str | None = None,
    states: int | None = None,
    min_bout: float = 3.0,
    seed: int = 0,
    device: str = "cpu",
    out: str | Path | None = None,
) -> DescribeResult:
    """Describe the sleep in a path, a Raw or a Recording; see docs/describe.md.

    electrodes: a BIDS electrodes.tsv or a CSV, for comparisons by lobe and hemisphere.
    hypnogram: says where sleep is, in place of `sleepwake`. format, column and mapping are those
        of `read_hypnogram`.
    preset: "luster", for the thesis's own settings; needs UMAP.
    states: how many; chosen from the data unless given.
    min_bout: the shortest bout of sleep to describe, in hours.
    out: the folder for STEM.describe.json and .html, and a CSV for each of the result's `tables`.
    """
    plan, where = _plan(preset, states, min_bout), float64_device(device)
    recording = pick_channels(read_recording(source, sfreq=sfreq, unit=unit), channels)
    sites = None if electrodes is None else read_electrodes(electrodes, recording.names)
    scored = read_scoring(hypnogram, recording, format=format, column=column, mapping=mapping)
    result = DescribeResult(**vars(describe_sleep(recording, plan, scored, sites, seed, where)))
    announce(recording, result.notices)
    if out is not None:
        result.save(out)
    return result


def _plan(preset: str | None, states: int | None, min_bout: float) -> Plan:
    if preset not in (None, "luster"):
        raise SleepnetError(f"No preset '{preset}'. {did_you_mean(str(preset), ['luster'])}")
    if states is not None and not 2 <= states <= _MOST_STATES:
        raise SleepnetError(f"Cannot describe {states} states. Give 2 to {_MOST_STATES}.")
    if not 0.25 <= min_bout <= 24:
        raise SleepnetError(f"A bout of {min_bout:g} h is not usable. Give 0.25 to 24 hours.")
    plan = Plan()
    if preset:
        plan = Plan(
            recipe=find_recipe("embedding", preset),
            peaks=PeakRules(percentile=80, prominence=0.5, centred=False),
            embedding="umap",
            n_states=4,
            most_states=_MOST_STATES,
            cluster_breaks=True,
        )
    return replace(plan, n_states=states or plan.n_states, min_bout_hours=min_bout)
