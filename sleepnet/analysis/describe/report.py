"""The report of `describe`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sleepnet.analysis.describe import figures
from sleepnet.analysis.drawing import add_table
from sleepnet.analysis.text import channel_list
from sleepnet.core import Table
from sleepnet.report.page import Page

if TYPE_CHECKING:
    from sleepnet.analysis.describe.result import DescribeResult

_MOST_SEQUENCES = 8
_REGION_TABLES = {
    "region_anova": "Analysis of variance of the {ratios}; the term 'both' is the interaction.",
    "region_tests": "Mann-Whitney tests of the ratios between regions.",
    "region_cycles": "The share of channels that show cycles, with {cyclic_test}.",
    "region_agreement": (
        "Agreement (adjusted Rand index) between the states found on two sets of channels, from "
        "one region and from two. The draws share their data, so these p-values are generous."
    ),
    "region_agreement_wake": "The same in bouts of wake, as a control.",
}
_CYCLIC_TESTS = {"fisher": "Fisher's exact test", "mann_whitney": "Mann-Whitney tests"}


def _typical_cycle(result: DescribeResult) -> str:
    minutes = [value for value in result.tables["bouts"]["cycle_minutes"] if value is not None]
    return f"{np.median(minutes):.0f} min" if minutes else "none found"


def describe_text(result: DescribeResult) -> str:
    text = f"{result._headline()}."
    if result.bouts:
        text += f" Typical cycle: {_typical_cycle(result)}. States: {result.n_states}."
    return text


def describe_page(result: DescribeResult) -> Page:
    page = Page(f"The structure of sleep: {result.name}")
    for notice in result.notices:
        page.notice(notice)
    page.headline(
        {
            "asleep": f"{result.summary()['sleep_hours']:.1f} h",
            f"bouts of {result.plan.min_bout_hours:g} h or more": len(result.bouts),
            "typical cycle": _typical_cycle(result),
            "states": result.n_states or None,
        }
    )
    page.text(
        f"From {result.window_seconds:g} s windows of {channel_list(result.channels)}. States are "
        "clusters of relative band power within each bout, numbered by rising delta power. They "
        "are not the stages of a scoring manual."
    )
    page.figure(figures.overview_figure(result), "The whole recording.")
    if result.bouts:
        _add_cycles(page, result)
        _add_states(page, result)
        _add_dynamics(page, result)
    _add_regions(page, result)
    return page


def _add(page: Page, result: DescribeResult, name: str, table: Table | None = None) -> None:
    add_table(page, table or result.tables[name], f"{result.name}.{name}.csv")


def _in_hours(table: Table, unit: str, seconds: float) -> Table:
    """The onset in hours, and the duration in `unit`."""
    scales = {"onset": ("onset_(h)", 3600), "duration": (f"duration_({unit})", seconds)}
    return Table(
        dict(
            (scales[name][0], [value / scales[name][1] for value in values])
            if name in scales
            else (name, values)
            for name, values in table.items()
        )
    )


def _add_cycles(page: Page, result: DescribeResult) -> None:
    page.heading("Bouts and cycles")
    page.text(
        "The length of a cycle is measured four ways: by the autocorrelation of delta/beta, as the "
        "median over channels and on their average; between peaks; and from the states."
    )
    _add(page, result, "bouts", _in_hours(result.tables["bouts"], "h", 3600))
    for number, bout in enumerate(result.bouts, 1):
        caption = f"Bout {number}, on its most cyclic channel. Red marks the peaks."
        page.figure(figures.bout_figure(result, bout), caption)
    if result.tables["cycles"]["cycle"]:
        page.text("Cycles from peak to peak, with each state's share of them.")
        _add(page, result, "cycles", _in_hours(result.tables["cycles"], "min", 60))


def _add_states(page: Page, result: DescribeResult) -> None:
    page.heading("How many states")
    choice = "as asked for" if result.plan.n_states else "the commonest elbow of the distortion"
    page.figure(
        figures.scores_figure(result),
        f"Scores, averaged over bouts. Grey marks the {result.n_states} states used: {choice}.",
    )
    page.text("The number of states that each score prefers.")
    _add(page, result, "state_counts")
    page.heading("The states")
    for number, bout in enumerate(result.bouts, 1):
        caption = f"Bout {number}: its windows along the two main axes of the embedding."
        if len(bout.cycles.peaks) > 1:
            caption += " Each ring is a cycle, clockwise from its peak; the first is innermost."
        page.figure(figures.embedding_figure(result, number), caption)
    page.figure(
        figures.spectra_figure(result),
        "Mean spectra, averaged over channels, with 95% intervals over the visits to a state.",
    )
    _add(page, result, "state_summary")
    page.figure(figures.power_figure(result), "Band power in each visit; lines are medians.")
    page.text(
        "Mann-Whitney tests between those visits, with Bonferroni's correction within a band. The "
        "states were found from these bands, so the tests show where they differ, not that they "
        "are real."
    )
    _add(page, result, "state_tests")
    page.text(
        "Stability: the adjusted Rand index (1 is the same, 0 is chance) between separate "
        "clusterings of two halves of the data, and how often a window has the state of the next "
        "before smoothing. Bouts of wake, clustered alike, are the control."
    )
    _add(page, result, "stability")
    if "stage_agreement" in result.tables:
        page.heading("Against the scored stages")
        page.text("The adjusted Rand index between states and stages, and the windows they share.")
        _add(page, result, "stage_agreement")
        _add(page, result, "stage_states")


def _by_cycle(transitions: Table) -> Table:
    """A row for each transition that occurs, and a column for each cycle."""
    counts: dict[tuple[int, int], list[int]] = {}
    last = max(transitions["cycle"])
    for _, cycle, source, target, count in transitions.rows():
        counts.setdefault((source, target), [0] * last)[cycle - 1] += count
    header = ["from", "to", *(f"cycle_{cycle + 1}" for cycle in range(last))]
    return Table.from_rows(header, ((*pair, *row) for pair, row in counts.items() if any(row)))


def _add_dynamics(page: Page, result: DescribeResult) -> None:
    page.heading("Transitions and sequences")
    page.figure(
        figures.dynamics_figure(result),
        "Transitions, as a graph whose nodes grow with a state's time and as counts; and the "
        "states along a cycle.",
    )
    if result.tables["cycle_transitions"]["count"]:
        page.text("Transitions in the first cycle of each bout, the second, and so on.")
        _add(page, result, "cycle_transitions", _by_cycle(result.tables["cycle_transitions"]))
    sequences = result.tables["sequences"]
    if sequences["count"]:
        page.text("The commonest series of three states.")
        _add(
            page, result, "sequences", Table({k: v[:_MOST_SEQUENCES] for k, v in sequences.items()})
        )


def _add_regions(page: Page, result: DescribeResult) -> None:
    page.heading("Sleep against wake")
    ratios = result.tables.get("power_ratios")
    if ratios is None:
        page.text("Power ratios need both sleep and wake in the recording.")
    else:
        for by in [name for name in ("lobe", "hemisphere") if any(ratios[name])] or [""]:
            caption = f"Band power of each channel{f', by {by}' if by else ''}; lines are medians."
            page.figure(figures.ratios_figure(ratios, by), caption)
        _add(page, result, "band_tests")
    present = [name for name in _REGION_TABLES if name in result.tables]
    if not present:
        return
    page.heading("Lobes and hemispheres")
    page.text(
        "Channels are the samples, though neighbours are not independent. Corrected p-values are "
        "Bonferroni's, within each band and kind of comparison."
    )
    filled = [name for name in present if result.tables[name]["p"]]
    ratios_tested = "log ratios" if result.plan.recipe.logarithmic else "ratios"
    test = _CYCLIC_TESTS[result.plan.cyclic_test]
    for name in filled:
        page.text(_REGION_TABLES[name].format(ratios=ratios_tested, cyclic_test=test))
        _add(page, result, name)
    if not filled:
        page.notice("Comparisons need two regions with two or more channels each.")
