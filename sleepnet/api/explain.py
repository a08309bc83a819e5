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
from sleepnet.api.predict import night_for
from sleepnet.core import SleepnetError
from sleepnet.io.output import write_csv
from sleepnet.io.signals import SignalSource
from sleepnet.report.page import Page
from sleepnet.stagers.loading import ModelSource, load_model
from sleepnet.stagers.network import NetworkStager
from sleepnet.stagers.network.attribution import StageAttribution, attribute

_COLUMNS = ("stage", "frequency", "attribution")


@dataclass(frozen=True, eq=False)
class Explanation:
    name: str
    model: NetworkStager
    stages: list[StageAttribution]

    def table(self) -> list[dict[str, Any]]:
        """Mean attribution (logits) for each stage and frequency (Hz)."""
        return [
            dict(zip(_COLUMNS, (stage.stage, float(hz), float(value)), strict=True))
            for stage in self.stages
            for hz, value in zip(
                frequencies_of(self.model), stage.attribution.sum(-1).mean(0), strict=True
            )
        ]

    def plot(self) -> Figure:
        return attribution_figure(self.model, self.stages)

    def plot_filters(self) -> Figure:
        return filters_figure(self.model)

    def report(self) -> Page:
        return explanation_page(self.name, self.model, self.stages)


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
    """With `out`, writes STEM.attribution.csv and STEM.explanation.html."""
    stager = load_model(model, trust=trust, device=device)
    if not isinstance(stager, NetworkStager):
        raise SleepnetError(f"{model}: is not a network. Explain one trained with model=network.")
    night = night_for(stager, recording, channels, sfreq, unit)
    result = Explanation(night.id, stager, attribute(stager, night))
    if out is not None:
        result.report().save(Path(out) / f"{night.id}.explanation.html")
        rows = (list(row.values()) for row in result.table())
        write_csv(Path(out) / f"{night.id}.attribution.csv", _COLUMNS, rows)
    return result
