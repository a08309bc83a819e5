"""How the states differ in band power, and how they lie against scored stages."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats
from sklearn.metrics import adjusted_rand_score

from sleepnet.analysis.describe.bouts import Bout
from sleepnet.analysis.describe.regions import bonferroni
from sleepnet.analysis.sleepwake.spectra import Spectra
from sleepnet.core import Hypnogram, Table, stage_set
from sleepnet.core.runs import runs


def power_tables(bouts: Sequence[Bout], spectra: Spectra, logarithmic: bool) -> dict[str, Table]:
    """Each visit's band power, and Mann-Whitney tests of it between the states.

    A visit is one unbroken stay in a state. Visits are the samples, since neighbouring windows
    are far from independent.
    """
    header = ["bout", "onset", "duration", "state", *spectra.band_names]
    visits = Table.from_rows(header, _visits(bouts, spectra, logarithmic))
    states, rows = np.array(visits["state"]), []
    for band in spectra.band_names:
        power, tests = np.array(visits[band]), []
        for first, second in combinations(np.unique(states), 2):
            a, b = power[states == first], power[states == second]
            p = stats.mannwhitneyu(a, b).pvalue
            tests.append((band, first, second, len(a), len(b), np.median(a), np.median(b), p))
        rows += bonferroni(tests)
    columns = "band,first,second,n_first,n_second,median_first,median_second,p,p_corrected"
    return {"state_visits": visits, "state_tests": Table.from_rows(columns, rows)}


def _visits(
    bouts: Sequence[Bout], spectra: Spectra, logarithmic: bool
) -> Iterator[tuple[Any, ...]]:
    """Power runs from 0 to 1 within each bout, channel and band; then channels are averaged."""
    seconds = spectra.window_seconds
    for number, bout in enumerate(bouts, 1):
        power = spectra.bands[:, bout.windows].astype(np.float64)
        power = power if logarithmic else 10 ** (power / 10)
        known = power[:, bout.states >= 0]
        low, span = known.min(1, keepdims=True), np.ptp(known, axis=1, keepdims=True)
        scaled = ((power - low) / np.where(span > 0, span, 1)).mean(0)
        for start, stop in zip(*runs(bout.states), strict=True):
            if bout.states[start] >= 0:
                onset, duration = (bout.windows.start + start) * seconds, (stop - start) * seconds
                yield number, onset, duration, bout.states[start], *scaled[start:stop].mean(0)


def stage_tables(bouts: Sequence[Bout], scored: Hypnogram, n_states: int) -> dict[str, Table]:
    """Each bout's states against the stages. scored: has an epoch for each window."""
    names, classes = stage_set(scored.n_stages).names, scored.classes
    counts, rows = np.zeros((len(names), n_states), dtype=np.int64), []
    for number, bout in enumerate(bouts, 1):
        both = (classes[bout.windows] >= 0) & (bout.states >= 0)
        stages, states = classes[bout.windows][both], bout.states[both]
        np.add.at(counts, (stages, states), 1)
        present = len(np.unique(stages))
        ari = adjusted_rand_score(stages, states) if present > 1 else np.nan
        rows.append((number, len(stages), present, ari))
    header = ["stage", *(f"state_{state}" for state in range(n_states))]
    return {
        "stage_agreement": Table.from_rows("bout,windows,stages,ari", rows),
        "stage_states": Table.from_rows(
            header, ((name, *row) for name, row in zip(names, counts, strict=True))
        ),
    }
