"""What a network looks at in one recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from sleepnet.api.explain_report import (
    attribution_figure,
    explanation_page,
    filters_figure,
    frequencies_of,
)
from sleepnet.api.predict import origin_notices
from sleepnet.api.predict_channels import night_for
from sleepnet.core import SleepnetError, Table
from sleepnet.io.signals import SignalSource
from sleepnet.report.page import Page
from sleepnet.report.result import Files, Result
from sleepnet.stagers.loading import ModelSource, load_model
from sleepnet.stagers.network import NetworkStager
from sleepnet.stagers.network.attribution import StageAttribution, attribute


@dataclass(frozen=True, eq=False)
class Explanation(Result):
    """What speaks for each stage. Its table has the mean attribution, in logits, by frequency.

    Attributes
    ----------
    name : str
        The recording's.
    model : NetworkStager
        The network explained.
    stages : list of StageAttribution
        For each predicted stage, the spectrograms and attributions of its surest epochs.
    notices : tuple of str
        What was left out as not EEG, and what to know of the model.
    """

    name: str
    model: NetworkStager
    stages: list[StageAttribution]
    notices: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """For each stage, the frequency in Hz that speaks most for it."""
        hertz = frequencies_of(self.model)
        strongest = {s.stage: float(hertz[s.by_frequency.argmax()]) for s in self.stages}
        return {"recording": self.name, "strongest_frequency": strongest}

    def plot(self) -> Figure:
        """For each stage its surest epoch, that epoch's attribution, and the mean by frequency."""
        return attribution_figure(self.model, self.stages)

    def plot_filters(self) -> Figure:
        """The frequency responses of the network's front-end."""
        return filters_figure(self.model)

    def report(self) -> Page:
        """Both figures and the notices, as a self-contained HTML page."""
        return explanation_page(self.name, self.model, self.stages, self.notices)

    def _headline(self) -> str:
        return f"what speaks for {', '.join(stage.stage for stage in self.stages)} in {self.name}"

    def _tables(self) -> dict[str, Table]:
        rows = [
            (stage.stage, hertz, value)
            for stage in self.stages
            for hertz, value in zip(frequencies_of(self.model), stage.by_frequency, strict=True)
        ]
        return {"attribution": Table.from_rows("stage,frequency,attribution", rows)}

    def _files(self) -> Files:
        return {
            f"{self.name}.explanation.html": self.report().html(),
            f"{self.name}.attribution.csv": self._tables()["attribution"],
        }


def explain(
    model: ModelSource,
    recording: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    out: str | Path | None = None,
    trust: bool = False,
    device: str = "cpu",
) -> Explanation:
    """Show which times and frequencies a network uses for each stage, by integrated gradients.

    Parameters
    ----------
    model : str, Path or Stager
        "builtin", or any network with a spectral front-end.
    recording : path, list of paths, mne.io.Raw or Recording
        Several paths are consecutive parts of one recording.
    channels, sfreq, unit : optional
        How to read the recording, as in `predict`.
    out : str or Path, optional
        The folder for STEM.explanation.html and STEM.attribution.csv.
    trust : bool
        Allow the model to import classes from outside sleepnet, which runs their code.
    device : str
        A torch device, such as "cuda".

    Returns
    -------
    Explanation
        The attributions of the epochs that are most surely of each stage.

    Examples
    --------
    >>> import sleepnet
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, _ = simulate_night(seed=0, n_epochs=10)
    >>> list(sleepnet.explain("builtin", recording).table()[0])
    ['stage', 'frequency', 'attribution']
    """
    stager = load_model(model, trust=trust, device=device)
    name = stager.loaded_from or type(stager).__name__
    network = stager.as_network(
        f"{name}: is not a network. Explain one trained with model=network."
    )
    night = night_for(network, recording, channels, sfreq, unit)
    if not night.has_signal.any():
        raise SleepnetError(f"{night.id}: no epoch holds EEG to explain. Pick other channels.")
    notices = (*night.notices, *origin_notices(network))
    result = Explanation(night.id, network, attribute(network, night), notices)
    if out is not None:
        result.save(out)
    return result
