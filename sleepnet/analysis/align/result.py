"""The result of `align`."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.analysis.align.lags import Lags
from sleepnet.core import Hypnogram, Table
from sleepnet.io.hypnograms.writing import hypnogram_table
from sleepnet.report.result import Files, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

_NOTABLE_LOSS = 0.1


@dataclass(frozen=True, eq=False)
class Alignment(Result):
    """A scalp scoring on another recording's time axis. Its tables are "stages" and "lags".

    Attributes
    ----------
    name : str
        The recording's name, which starts the names of the files.
    preset : str
        "default" or "paper".
    channel, scalp_channel : str
        The two that were compared.
    duration : float
        The recording's, in seconds.
    scored : Hypnogram
        The scalp recording's scoring.
    onsets : ndarray (scored epochs,)
        Where each starts in the recording, in seconds; NaN where it was not found.
    lags : Lags
        The lag and the correlation of every 30 s of the scalp recording.
    excerpt : ndarray (2, samples)
        A typical stretch of the scalp channel and of the other, as they were compared.
    """

    name: str
    preset: str
    channel: str
    scalp_channel: str
    duration: float
    scored: Hypnogram
    onsets: NDArray[np.float64]
    lags: Lags
    excerpt: NDArray[np.float32]

    @property
    def hypnogram(self) -> Hypnogram:
        """On the grid that starts with the recording, so a stage may move by half an epoch."""
        return self._on_grid(0.0)

    @cached_property
    def first_onset(self) -> float:
        """Seconds before the first epoch of the table "stages", whose grid fits the scorer's."""
        seconds = self.scored.epoch_seconds
        turns = np.exp(2j * np.pi * self.onsets[np.isfinite(self.onsets)] / seconds)
        return round(round(float(np.angle(turns.mean())) / (2 * np.pi) * seconds, 1) % seconds, 1)

    @property
    def notices(self) -> list[str]:
        lost = int(np.isnan(self.onsets).sum())
        text = (
            f"{lost} of the {len(self.onsets)} scored epochs were not found in the recording, and "
            "are left out. The two may not overlap there, or their channels lie too far apart."
        )
        return [text] if lost > _NOTABLE_LOSS * len(self.onsets) else []

    def summary(self) -> dict[str, Any]:
        """The content of STEM.align.json. Lags are the recording's seconds less the scalp's."""
        lags, found = self.lags, self.onsets[np.isfinite(self.onsets)]
        seconds = self.scored.epoch_seconds
        off_grid = (found - self.first_onset + seconds / 2) % seconds - seconds / 2
        return {
            "preset": self.preset,
            "channel": self.channel,
            "scalp_channel": self.scalp_channel,
            "polarity": lags.polarity,
            "scored_epochs": len(self.onsets),
            "aligned_epochs": len(found),
            "first_lag": round(float(lags.seconds[lags.matched][0]), 3),
            "last_lag": round(float(lags.seconds[lags.matched][-1]), 3),
            "drift_ppm": round(1e6 * lags.drift, 1),
            "median_correlation": float(np.median(lags.correlation[lags.matched])),
            "largest_move": round(float(np.abs(off_grid).max()), 3),
            "notices": self.notices,
        }

    def plot(self) -> "Figure":
        from sleepnet.analysis.align.report import lags_figure

        return lags_figure(self)

    def report(self) -> "Page":
        from sleepnet.analysis.align.report import alignment_page

        return alignment_page(self)

    def _on_grid(self, first_onset: float) -> Hypnogram:
        found, seconds = np.isfinite(self.onsets), self.scored.epoch_seconds
        moved = Hypnogram.from_intervals(
            self.onsets[found] - first_onset,
            np.full(found.sum(), seconds),
            self.scored.stages[self.scored.scored][found],
            seconds,
            self.scored.n_stages,
        )
        return moved.placed(0, int((self.duration - first_onset) / seconds + 1e-9))

    def _headline(self) -> str:
        text = "{aligned_epochs} of {scored_epochs} epochs found, at a lag of {first_lag:.2f} s"
        return text.format(**self.summary())

    def _tables(self) -> dict[str, Table]:
        lags, stages = self.lags, self._on_grid(self.first_onset)
        return {
            "stages": Table.from_rows(*hypnogram_table(stages, self.first_onset)),
            "lags": Table(
                scalp_onset=lags.times,
                onset=(lags.times + lags.seconds).round(3),
                lag=lags.seconds.round(3),
                correlation=lags.correlation.round(3),
                matched=lags.matched.astype(int),
            ),
        }

    def _files(self) -> Files:
        tables = self._tables()
        return {
            f"{self.name}.aligned.csv": tables["stages"],
            f"{self.name}.lags.csv": tables["lags"],
            f"{self.name}.align.json": self.summary(),
            f"{self.name}.align.html": self.report().html(),
        }
