"""The result of `rem`, and whether it can be trusted."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.analysis.rem.clusters import RemClusters
from sleepnet.analysis.rem.resampling import HALF, precision
from sleepnet.analysis.rem.sections import Selection
from sleepnet.core import Table
from sleepnet.core.runs import Labels
from sleepnet.report.result import Files, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

LEAST_CONTRAST_DB = 1.5  # set by hand, with the clips of docs/rem.md in view
# Columns of a spectrum whose first is 1 Hz: 8-12 Hz, and the flanks at 5-6 and 14-15 Hz.
_ALPHA, _FLANKS = slice(7, 12), [4, 5, 13, 14]


@dataclass(frozen=True, eq=False)
class RemResult(Result):
    """Sections by cluster. Its tables are "rem" and, if asked for, "resampling".

    Attributes
    ----------
    name : str
        The recording's name, which starts the names of the files.
    section_seconds : float
        The length of a section.
    channels : tuple of str
        Those that were used.
    selection : Selection
        Which sections were searched, and which were removed as NREM.
    found : RemClusters
        The clusters of the searched sections.
    cluster_spectra : ndarray (clusters, channels, Hz)
        Mean power density in dB at 1, 2, … Hz.
    resampling : dict of columns or None
        The split-half and sample-size runs.
    remarks : list of str
        Those of the `notices` that are no `doubts`.
    """

    name: str
    section_seconds: float
    channels: tuple[str, ...]
    selection: Selection
    found: RemClusters
    cluster_spectra: NDArray[np.float64]
    resampling: Table | None
    remarks: list[str]

    @property
    def clusters(self) -> Labels:
        """(all sections,) 0 is REM; -1 was not searched."""
        clusters = np.full(len(self.selection.sections), -1)
        clusters[self.selection.sections] = self.found.labels
        return clusters

    @property
    def truth(self) -> Labels:
        return self.selection.truth[self.selection.sections]

    @property
    def alpha_contrast_db(self) -> float:
        """How much more alpha the other sections have than the REM cluster, on better channels.

        A rise that the flanks of the band share, as with muscle or movement, does not count.
        """
        spectra, sizes = self.cluster_spectra, np.bincount(self.found.labels)
        if len(sizes) < 2:
            return 0.0
        rise = np.average(spectra[1:], axis=0, weights=sizes[1:]) - spectra[0]
        specific = rise[:, _ALPHA].mean(-1) - rise[:, _FLANKS].mean(-1).clip(0)
        return float(np.quantile(specific, 0.75))

    @property
    def doubts(self) -> list[str]:
        """Why the result is unreliable; empty when nothing speaks against it."""
        doubts = []
        if self.found.tied:
            doubts.append("Unreliable: no one cluster has the lowest median alpha rank.")
        if self.alpha_contrast_db < LEAST_CONTRAST_DB:
            doubts.append(
                "Unreliable: the signal shows no alpha contrast to work with. The other sections "
                f"have an alpha rhythm {self.alpha_contrast_db:.1f} dB above the REM cluster's, "
                f"and {LEAST_CONTRAST_DB} dB is needed. The method wants eyes-closed wake, on "
                "channels that show its alpha rhythm."
            )
        return doubts

    @property
    def notices(self) -> list[str]:
        return self.doubts + self.remarks

    @property
    def columns(self) -> Table:
        seconds = self.section_seconds
        rows = ((i * seconds, seconds, c, int(c == 0)) for i, c in enumerate(self.clusters))
        return Table.from_rows("onset,duration,cluster,is_rem", rows)

    def summary(self) -> dict[str, Any]:
        """The content of STEM.rem.json."""
        found, truth = self.found, self.truth
        summary: dict[str, Any] = {
            "reliable": not self.doubts,
            "tied": found.tied,
            "fom1": found.fom1,
            "fom2": found.fom2,
            "alpha_contrast_db": self.alpha_contrast_db,
            "section_seconds": self.section_seconds,
            "channels": list(self.channels),
            "sections": len(truth),
            "rem_sections": int(found.is_rem.sum()),
            "n_clusters": len(found.ranks),
            "rem_cluster": 0,
            "median_ranks": found.ranks.tolist(),
            "aic": found.aic,
            "power_detector": self._judged(found.by_power)
            | {"overlap": float(found.by_power[found.is_rem].mean())},
        }
        if self.resampling is not None:
            by_share = self._resampling_medians(self.resampling)
            half = next((row for row in by_share if row["share"] == HALF), None)
            summary |= {"split_half": half, "sample_size": by_share}
        return summary | self._judged(found.is_rem) | {"notices": self.notices}

    def plot(self) -> "Figure":
        from sleepnet.analysis.rem.report import timeline_figure

        return timeline_figure(self)

    def report(self) -> "Page":
        from sleepnet.analysis.rem.report import rem_page

        return rem_page(self)

    def _headline(self) -> str:
        return (
            f"{self.found.is_rem.sum()} of {len(self.truth)} sections are in the REM cluster, "
            f"one of {len(self.found.ranks)}"
        )

    def _tables(self) -> dict[str, Table]:
        resampling = {} if self.resampling is None else {"resampling": self.resampling}
        return {"rem": self.columns} | resampling

    def _files(self) -> Files:
        return {
            f"{self.name}.rem.csv": self.columns,
            f"{self.name}.rem_resampling.csv": self.resampling,
            f"{self.name}.rem.json": self.summary(),
            f"{self.name}.rem.html": self.report().html(),
        }

    def _judged(self, detected: NDArray[np.bool_]) -> dict[str, float]:
        truth = self.truth
        if not (truth == 1).any():
            return {}
        return {
            "precision": precision(detected, truth),
            "recall": float(detected[truth == 1].mean()),
            "false_positives": int(detected[truth == 0].sum()),
        }

    def _resampling_medians(self, runs: Table) -> list[dict[str, float]]:
        names = ["share", "sections", "agreement"]
        names += ["precision", "power_precision"] if (self.truth == 1).any() else []
        values = np.array([runs[name] for name in names], dtype=float)
        medians = (np.nanmedian(values[:, values[0] == s], axis=1) for s in np.unique(values[0]))
        return [dict(zip(names, row.tolist(), strict=True)) for row in medians]
