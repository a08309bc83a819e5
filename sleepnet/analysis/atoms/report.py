"""The matching pursuit report: epochs as atoms in time and frequency."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import torch
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from sleepnet.analysis.text import cells, title
from sleepnet.dsp.pursuit.atoms import energy_map
from sleepnet.dsp.pursuit.classes import CLASSES, WAVES
from sleepnet.report.page import Page, literal, new_figure
from sleepnet.report.style import BAD_SIGNAL, BLUE, tidy

if TYPE_CHECKING:
    from sleepnet.analysis.atoms.result import AtomList

_MARKERS = dict(zip(CLASSES, "oDs^v+", strict=True))
_COLOURS = ("#2b6cb0", "#c53030", "#2f855a", "#6b46c1", "#dd6b20", "#4a5568")
_LEAST_TOP_HZ = 20.0
_MOST_BARS = 240


def atom_page(found: AtomList, epochs: Sequence[int]) -> Page:
    page = Page(f"Matching pursuit: {found.recording.name}")
    n_atoms = found.classes.shape[-1]
    page.headline(
        {
            "atoms": int(found.usable.sum()) * n_atoms,
            f"in each {found.epoch_seconds:g} s epoch": n_atoms,
            "of a typical epoch's energy": f"{found.explained():.0%}",
        }
    )
    for notice in found.notices:
        page.notice(notice[0].upper() + notice[1:])
    page.text("An atom is named after the wave whose frequency, duration and size it has.")
    page.table(*cells(found.counts()))
    page.heading("Through the recording")
    page.figure(course_figure(found), "Atoms of each class per epoch, averaged over the channels.")
    page.heading("Epochs")
    shown = {(epoch, int(found.usable[:, epoch].argmax())): "" for epoch in epochs}
    for (epoch, channel), why in (shown or _examples(found)).items():
        page.figure(
            epoch_figure(found, epoch, channel),
            f"{why}The signal (grey) and the sum of its atoms (blue), over the atoms' energy.",
        )
    return page


def epoch_figure(found: AtomList, epoch: int, channel: int = 0) -> Figure:
    atoms, signal = found.epoch_atoms(epoch, channel), found.signal(epoch, channel)
    start, figure = epoch * found.epoch_seconds, new_figure(10, 4.4)
    trace, image = figure.subplots(2, sharex=True, height_ratios=[1, 2])
    seconds = start + np.arange(len(signal)) / found.sfreq
    trace.plot(seconds, signal, color=BAD_SIGNAL, linewidth=0.8)
    trace.plot(seconds, found.reconstruction(epoch, channel), color=BLUE, linewidth=0.7)
    trace.set_title(literal(f"{found.recording.names[channel]}, epoch {epoch}"), fontsize=10)
    top = max(_LEAST_TOP_HZ, float(atoms.frequency.max()) + 2)
    energy = energy_map(
        atoms, torch.linspace(0, found.epoch_seconds, 900), torch.linspace(0, top, 400)
    )
    extent = (start, start + found.epoch_seconds, 0, top)
    norm = PowerNorm(0.35, 0, float(energy.max()) or 1.0)
    image.imshow(energy.numpy(), "Greys", norm, aspect="auto", origin="lower", extent=extent)
    for index in np.unique(found.classes[channel, epoch]):
        own, name = found.classes[channel, epoch] == index, CLASSES[index]
        places = (start + atoms.time.numpy()[own], atoms.frequency.numpy()[own])
        image.scatter(*places, 22, _COLOURS[index], marker=_MARKERS[name], label=title(name))
    image.set(xlabel="seconds", ylabel="Hz")
    image.ticklabel_format(axis="x", useOffset=False, style="plain")
    figure.legend(loc="outside lower center", ncols=len(CLASSES), frameon=False, fontsize=9)
    tidy(trace)
    tidy(image)
    return figure


def _examples(found: AtomList) -> dict[tuple[int, int], str]:
    """For each class, a typical epoch among those richest in it; or else any usable epoch."""
    chosen: dict[tuple[int, int], str] = {}
    totals = found.atoms.energy.sum(-1).numpy()
    for index, name in enumerate(WAVES):
        counts = (found.classes == index).sum(-1) * found.usable
        if counts.any():
            rich = np.argwhere(counts >= np.percentile(counts[counts > 0], 95))
            # The middle one by energy, since the largest is likely an artefact.
            channel, epoch = rich[np.argsort(totals[tuple(rich.T)])[len(rich) // 2]].tolist()
            chosen.setdefault((epoch, channel), f"Rich in {title(name)} atoms. ")
    channel, epoch = np.argwhere(found.usable)[0].tolist()
    return chosen or {(epoch, channel): ""}


def course_figure(found: AtomList) -> Figure:
    figure, n_epochs = new_figure(10, 4.4), found.usable.shape[1]
    firsts = np.arange(0, n_epochs, -(-n_epochs // _MOST_BARS))
    minutes = np.append(firsts, n_epochs) * found.epoch_seconds / 60
    present = np.add.reduceat(found.usable.sum(0), firsts).clip(1)
    rows = figure.subplots(len(WAVES), sharex=True)
    for index, (axes, name) in enumerate(zip(rows, WAVES, strict=True)):
        counts = ((found.classes == index).sum(-1) * found.usable).sum(0)
        rates = np.add.reduceat(counts, firsts) / present
        axes.stairs(rates, minutes, fill=True, color=_COLOURS[index])
        axes.set_ylabel(title(name), fontsize=9, rotation=0, ha="right", va="center")
        axes.set(xlim=(0, minutes[-1]), ylim=(0, max(rates.max(), 1)))
        tidy(axes)
    rows[-1].set_xlabel("minutes")
    return figure
