"""REM against wake without labels, by the covariance of alpha activity across channels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from sleepnet.analysis.rem.clusters import RemClusters, Search, classify, cluster_means
from sleepnet.analysis.rem.resampling import HALF, precision, resample
from sleepnet.analysis.rem.sections import Selection, check_size, read_moments, select
from sleepnet.analysis.sleepwake.spectra import Measuring, measure
from sleepnet.analysis.tables import Table, records_of, table_of
from sleepnet.core import Hypnogram, Recording, SleepnetError
from sleepnet.core.runs import Labels

LEAST_CONTRAST_DB = 1.5
# Columns of a spectrum whose first is 1 Hz: 8-12 Hz, and the flanks at 5-6 and 14-15 Hz.
_ALPHA, _FLANKS = slice(7, 12), [4, 5, 13, 14]


@dataclass(frozen=True, eq=False)
class RemSearch:
    """found: the clusters of the sections in `selection`.

    cluster_spectra: (clusters, channels, Hz) mean dB at 1, 2, … Hz.
    resampling: the split-half and sample-size runs, where asked for.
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
        return table_of("onset,duration,cluster,is_rem", rows)

    def table(self) -> list[dict[str, Any]]:
        """A row per section, as in STEM.rem.csv."""
        return records_of(self.columns)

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


def find_rem(
    recording: Recording,
    hypnogram: Hypnogram | None,
    section_seconds: float,
    search: Search,
    splits: int,
    seed: int,
    device: torch.device,
) -> RemSearch:
    """The hypnogram removes NREM and judges the result; clustering never sees wake from REM."""
    if not 2 <= section_seconds <= 600:
        raise SleepnetError(f"A section of {section_seconds:g} s is not usable. Give 2 to 600 s.")
    if hypnogram is not None and hypnogram.n_stages == 2:
        raise SleepnetError(
            "The hypnogram tells only sleep from wake, so it cannot remove NREM. Give one that "
            "names NREM stages, or leave it out to find NREM without labels."
        )
    check_size(recording, section_seconds)
    measuring = Measuring(section_seconds)
    spectra = measure(recording, measuring, device)
    selection = select(spectra, hypnogram, seed, device)
    names = tuple(spectra.names[row] for row in selection.channels)
    picked = recording.subset([recording.names.index(name) for name in names])
    moments = read_moments(picked, measuring, selection.sections, device)
    [found] = classify(moments[None], search, seed)
    truth = selection.truth[selection.sections]
    runs = resample(moments, found, truth, splits, search, seed) if splits else None
    means = [
        cluster_means(spectra.density[row, selection.sections], found.labels)
        for row in selection.channels
    ]
    remarks = spectra.notices
    if hypnogram is None and not selection.nrem.any():
        remarks.append(
            "No NREM sleep was found to remove. If nobody slept, there is no REM either."
        )
    if dropped := [name for name in spectra.names if name not in names]:
        remarks.append(f"Left out, since they miss over 10% of the sections: {', '.join(dropped)}.")
    return RemSearch(
        recording.name, section_seconds, names, selection, found, np.stack(means, 1), runs, remarks
    )
