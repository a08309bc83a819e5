"""The result of `describe_cohort`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import gaussian_kde

from sleepnet.core import Table
from sleepnet.report.result import Files, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page


@dataclass(frozen=True, eq=False)
class Cohort(Result):
    """The structure of sleep over several recordings. Its main table is "bouts".

    Attributes
    ----------
    n_states : int
        The commonest number of states. The tables of states cover the recordings that have it.
    tables : dict
        Each table's columns by its name. It is saved as cohort.NAME.csv.
    notices : list of str
        What to know before relying on the result.
    """

    n_states: int
    tables: dict[str, Table]
    notices: list[str]

    @property
    def cycle_minutes(self) -> NDArray[np.float64]:
        """(bouts with a cycle,) each one's typical cycle."""
        return np.array([m for m in self.tables["bouts"]["cycle_minutes"] if m is not None], float)

    @property
    def cycle_density(self) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
        """Minutes, and the kernel density of `cycle_minutes` there; None unless they vary."""
        if len(np.unique(self.cycle_minutes.round(6))) < 2:
            return None
        minutes = np.arange(0, 210.5, 0.5)
        return minutes, gaussian_kde(self.cycle_minutes)(minutes)

    def summary(self) -> dict[str, Any]:
        """The content of cohort.json."""
        bouts, lengths, density = self.tables["bouts"], self.cycle_minutes, self.cycle_density
        return {
            "people": len(set(bouts["subject"])),
            "recordings": len(set(bouts["recording"])),
            "bouts": len(bouts["bout"]),
            "median_cycle_minutes": float(np.median(lengths)) if len(lengths) else None,
            "modal_cycle_minutes": density and float(density[0][density[1].argmax()]),
            "n_states": self.n_states,
            **{name: self.table(name) for name in ("measures", "cycles", "age", "sex", "states")},
            "notices": self.notices,
        }

    def plot(self) -> "Figure":
        from sleepnet.analysis.cohort.report import cycles_figure

        return cycles_figure(self)

    def report(self) -> "Page":
        from sleepnet.analysis.cohort.report import cohort_page

        return cohort_page(self)

    def _headline(self) -> str:
        return "people: {people}; recordings: {recordings}; bouts: {bouts}".format(**self.summary())

    def _tables(self) -> dict[str, Table]:
        return self.tables

    def _files(self) -> Files:
        return {
            **{f"cohort.{name}.csv": table for name, table in self.tables.items()},
            "cohort.json": self.summary(),
            "cohort.html": self.report().html(),
        }
