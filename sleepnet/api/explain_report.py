"""Plots of a network's filters and of its attributions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sleepnet.report.page import Page, new_figure
from sleepnet.stagers.network import NetworkStager
from sleepnet.stagers.network.assembly import assemble
from sleepnet.stagers.network.attribution import StageAttribution

_N_FFT = 2048


def frequencies_of(stager: NetworkStager) -> NDArray[np.float32]:
    frontend: Any = stager.network.frontend
    return frontend.frequencies.detach().cpu().numpy()


def _responses(frontend: Any) -> NDArray[np.float32]:
    gains = frontend.responses(_N_FFT).detach().cpu().numpy()
    return gains / gains.max(axis=1, keepdims=True)


def add_filters(page: Page, stager: NetworkStager) -> None:
    """Nothing is added for a front-end without `responses`."""
    if hasattr(stager.network.frontend, "responses"):
        caption = "The front-end's filters. If they were learned, dotted lines show their start."
        page.figure(filters_figure(stager), caption)


def filters_figure(stager: NetworkStager) -> Figure:
    now = _responses(stager.network.frontend)
    before = _responses(assemble(stager.options, stager.preprocessing, stager.n_stages).frontend)
    hertz = np.fft.rfftfreq(_N_FFT, 1 / stager.preprocessing.sfreq)
    learned = not np.allclose(now, before, atol=1e-4)
    figure = new_figure(height=2.6)
    axes = figure.subplots()
    if learned:
        axes.plot(hertz, before.T, color="0.75", linewidth=0.8, linestyle=":")
    for gain, colour in zip(now, colormaps["viridis"](np.linspace(0, 0.9, len(now))), strict=True):
        axes.plot(hertz, gain, color=colour, linewidth=1.2)
    top = min(hertz[-1], 1.25 * frequencies_of(stager).max())
    axes.set(xlim=(0, top), ylim=(0, 1.05), xlabel="Frequency (Hz)", ylabel="Power gain")
    return figure


def attribution_figure(stager: NetworkStager, stages: Sequence[StageAttribution]) -> Figure:
    frequencies, epoch_seconds = frequencies_of(stager), stager.preprocessing.epoch_seconds
    figure = new_figure(height=1.7 * len(stages) + 0.6)
    grid = figure.subplots(
        len(stages), 3, squeeze=False, sharey=True, sharex="col", width_ratios=[3, 3, 1.5]
    )
    ticks = np.arange(1, len(frequencies), max(1, len(frequencies) // 5))
    extent = (0, epoch_seconds, -0.5, len(frequencies) - 0.5)
    image = {"origin": "lower", "aspect": "auto", "extent": extent}
    for (power, evidence, profile), stage in zip(grid, stages, strict=True):
        power.imshow(stage.spectrograms[0], cmap="magma", vmin=-3, vmax=4, **image)
        limit = np.quantile(np.abs(stage.attribution[0]), 0.99)
        evidence.imshow(stage.attribution[0], cmap="RdBu_r", vmin=-limit, vmax=limit, **image)
        means = stage.by_frequency
        profile.barh(range(len(means)), means, color=np.where(means > 0, "#b2182b", "#2166ac"))
        power.set_ylabel(f"{stage.stage} (Hz)")
        power.set_yticks(ticks, [f"{frequencies[tick]:.3g}" for tick in ticks])
    titles = ("The surest epoch", "Its attribution", "Mean by frequency")
    for column, label in enumerate(("Seconds", "Seconds", "Logits")):
        grid[0, column].set_title(titles[column], fontsize=10)
        grid[-1, column].set_xlabel(label)
    return figure


def explanation_page(
    name: str,
    stager: NetworkStager,
    stages: Sequence[StageAttribution],
    notices: Sequence[str] = (),
) -> Page:
    page = Page(f"What the network sees in {name}")
    for notice in notices:
        page.notice(notice)
    page.text(
        "Integrated gradients from the night's mean spectrum to the epochs that are most surely "
        "of each stage. They show what this model uses, not what defines a stage, and leave out "
        "what it takes from neighbouring epochs."
    )
    page.figure(attribution_figure(stager, stages), "Red speaks for the stage, blue against it.")
    add_filters(page, stager)
    return page
