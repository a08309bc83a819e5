"""Staging a recording with a trained model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.api.plausibility import doubts
from sleepnet.api.predict_channels import night_for
from sleepnet.core import Hypnogram, Table, plain, warn
from sleepnet.data.night import Night
from sleepnet.io.channels.names import listed
from sleepnet.io.hypnograms import hypnogram_table, write_hypnogram
from sleepnet.io.signals import SignalSource
from sleepnet.metrics.sleep import sleep_measures
from sleepnet.report.numbers import counted
from sleepnet.report.result import Files, Result, write_files
from sleepnet.stagers import fewshot
from sleepnet.stagers.base import Stager
from sleepnet.stagers.loading import ModelSource, load_model

if TYPE_CHECKING:  # Matplotlib loads only when something is drawn
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

SIMULATED_MODEL = "This model was trained on simulated data alone. Do not rely on its stages."
BUILTIN_MODEL = (
    "The built-in model learned from simulated sleep and was checked on few real recordings. "
    "Its model card, docs/builtin.md, says how well it does and where it fails."
)


@dataclass(frozen=True, eq=False)
class Prediction(Result):
    """The stages of one recording. Its table has a row per epoch, as STEM.stages.csv does.

    Attributes
    ----------
    hypnogram : Hypnogram
        A stage and probabilities for every epoch; `?` where no channel holds usable EEG.
    night : Night
        The preprocessed recording. Its `channel_names` are the channels that were used.
    notices : tuple of str
        What was left out as not EEG, and reasons to doubt the stages.
    """

    hypnogram: Hypnogram
    night: Night
    notices: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """The channels used, counts of epochs, and the sleep measures."""
        figures = {
            "recording": self.night.id,
            "channels": self.night.channel_names,
            "epochs": len(self.hypnogram),
            "staged": self.hypnogram.scored.sum(),
            "sleep_measures": sleep_measures(self.hypnogram),
        }
        return plain(figures)

    def plot(self) -> "Figure":
        """The spectrogram over the hypnogram, with doubtful and bad stretches shaded."""
        from sleepnet.report.night_figure import night_figure

        return night_figure(self.night, self.hypnogram)

    def report(self) -> "Page":
        """The figure, the sleep measures and the notices, as a self-contained HTML page."""
        from sleepnet.api.predict_report import prediction_page

        return prediction_page(self.night, self.hypnogram, notices=self.notices)

    def save(self, out: str | Path, stem: str | None = None, *, report: bool = True) -> Path:
        """Write STEM.stages.csv and STEM.report.html.

        Parameters
        ----------
        out : str or Path
            The folder, made if need be.
        stem : str, optional
            By default the recording's file name without its extension.
        report : bool
            False skips the report, and removes an older run's.

        Returns
        -------
        Path
            STEM.stages.csv.
        """
        return write_files(out, self._files(stem, report))

    def _headline(self) -> str:
        staged, epochs = self.hypnogram.scored.sum(), counted(len(self.hypnogram), "epoch")
        return f"{staged:,} of {epochs} staged from {listed(self.night.channel_names)}"

    def _tables(self) -> dict[str, Table]:
        return {"stages": Table.from_rows(*hypnogram_table(self.hypnogram))}

    def _files(self, stem: str | None = None, report: bool = True) -> Files:
        stem = stem or self.night.id
        return {
            f"{stem}.stages.csv": partial(write_hypnogram, self.hypnogram, format="csv"),
            f"{stem}.report.html": self.report().html() if report else None,
        }


def predict(
    model: ModelSource,
    recording: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    refit: bool = False,
    out: str | Path | None = None,
    report: bool = True,
    trust: bool = False,
    device: str = "cpu",
) -> Prediction:
    """Stage one recording with a trained model.

    Parameters
    ----------
    model : str, Path or Stager
        "builtin", a model folder, the output folder of `train`, a checkpoint, or a loaded model.
    recording : path, list of paths, mne.io.Raw or Recording
        Several paths are consecutive parts of one recording.
    channels : list of str, optional
        Channels or derivations. By default the model's own montage if it has one; else every
        brain channel, and EOG or EMG if you trained the model on them.
    sfreq : float, optional
        The sampling rate in Hz, for a file that states none.
    unit : {"V", "mV", "uV"}, optional
        The unit of the stored values, for a file that states none or a wrong one.
    refit : bool
        Fit the model's stages to this recording, as `stage` does. It needs no labels.
    out : str or Path, optional
        The folder for STEM.stages.csv and STEM.report.html.
    report : bool
        False writes the stages alone, which is faster.
    trust : bool
        Allow the model to import classes from outside sleepnet, which runs their code.
    device : str
        A torch device, such as "cuda".

    Returns
    -------
    Prediction
        The `hypnogram` with its probabilities, as a table, a figure and a report.

    Examples
    --------
    >>> import sleepnet
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, _ = simulate_night(seed=0, n_epochs=120)
    >>> list(sleepnet.predict("builtin", recording).table()[0])[:5]
    ['onset', 'duration', 'stage', 'confidence', 'p_W']
    """
    stager = load_model(model, trust=trust, device=device)
    night = night_for(stager, recording, channels, sfreq, unit)
    predicted = stager.predict(night)
    if refit:
        predicted = fewshot.refit(night, predicted, stager.preprocessing.lowpass)
    reasons = doubts(night, predicted)
    for reason in reasons:
        warn(reason)
    result = Prediction(predicted, night, (*night.notices, *reasons, *origin_notices(stager)))
    if out is not None:
        result.save(out, report=report)
    return result


def origin_notices(stager: Stager) -> list[str]:
    """What to know of a model that has never seen a real recording."""
    if stager.is_builtin:
        return [BUILTIN_MODEL]
    return [SIMULATED_MODEL] if stager.trained_on.get("simulated") else []
