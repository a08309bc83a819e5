"""The result of `describe`, and the settings that it was made with."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.analysis.describe.bouts import Bout
from sleepnet.analysis.describe.cycles import PeakRules
from sleepnet.analysis.sleepwake.recipes import Recipe
from sleepnet.analysis.sleepwake.spectra import Measuring
from sleepnet.core import Hypnogram, Table
from sleepnet.core.runs import SLEEP, Labels
from sleepnet.report.result import Files, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

_NOT_IN_EVERY_RUN = (
    *("power_ratios", "band_tests"),
    *("region_tests", "region_anova", "region_cycles", "region_agreement"),
    *("region_agreement_wake", "stage_agreement", "stage_states"),
)
_IN_SUMMARY = (  # `describe_cohort` reads them there
    *("bouts", "cycles", "stability"),
    *("state_summary", "transitions", "sequences", "cycle_phases", "stage_agreement"),
)


@dataclass(frozen=True)
class DescribeSettings:
    """recipe: finds sleep, and measures the spectra. n_states: None lets the data choose.

    cluster_breaks: also cluster the awakenings within a bout, which then take a state.
    cyclic_test: "fisher" or "mann_whitney", between the regions' shares of cyclic channels.
    """

    recipe: Recipe = field(default_factory=lambda: Recipe(measuring=Measuring(10.0, wide=True)))
    min_bout_hours: float = 3.0
    peaks: PeakRules = field(default_factory=PeakRules)
    embedding: str = "pca"
    n_states: int | None = None
    most_states: int = 10
    cluster_breaks: bool = False
    cyclic_test: str = "fisher"


@dataclass(frozen=True, eq=False)
class DescribeResult(Result):
    """The structure of a recording's sleep. Its main table is "bouts".

    Attributes
    ----------
    name : str
        The recording's name, which starts the names of the files.
    plan : DescribeSettings
        The settings that were used.
    channels : tuple of str
        Those that were used.
    labels : ndarray (windows,)
        1 sleep, 0 wake, -1 unknown.
    spectrum : ndarray (windows, Hz)
        Power density in dB at 1, 2, … Hz, pooled over channels.
    bouts : list of Bout
        The cycles and states of each bout of sleep.
    n_states : int
        How many states there are; 0 without a bout.
    tables : dict
        Each table's columns by its name. It is saved as STEM.NAME.csv.
    notices : list of str
        What to know before relying on the result.
    stages : Hypnogram or None
        The scored stage of each window, if a hypnogram gave stages of sleep.
    """

    name: str
    plan: DescribeSettings
    channels: tuple[str, ...]
    labels: Labels
    spectrum: NDArray[np.float64]
    bouts: list[Bout]
    n_states: int
    tables: dict[str, Table]
    notices: list[str]
    stages: Hypnogram | None = None

    @property
    def window_seconds(self) -> float:
        return self.plan.recipe.measuring.window_seconds

    def summary(self) -> dict[str, Any]:
        """The content of STEM.describe.json."""
        return {
            "preset": self.plan.recipe.preset,
            "channels": list(self.channels),
            "sleep_hours": float(np.sum(self.labels == SLEEP) * self.window_seconds / 3600),
            "n_states": self.n_states,
            **{name: self.table(name) for name in _IN_SUMMARY if name in self.tables},
            "notices": self.notices,
        }

    def plot(self) -> "Figure":
        from sleepnet.analysis.describe.figures import overview_figure

        return overview_figure(self)

    def report(self) -> "Page":
        from sleepnet.analysis.describe.report import describe_page

        return describe_page(self)

    def _headline(self) -> str:
        return f"{self.summary()['sleep_hours']:.2f} h of sleep; bouts: {len(self.bouts)}"

    def _tables(self) -> dict[str, Table]:
        return self.tables

    def _files(self) -> Files:
        names = (*self.tables, *_NOT_IN_EVERY_RUN)
        return {
            **{f"{self.name}.{name}.csv": self.tables.get(name) for name in names},
            f"{self.name}.describe.json": self.summary(),
            f"{self.name}.describe.html": self.report().html(),
        }
