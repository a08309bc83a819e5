"""The tables that `describe` writes of bouts, cycles, states and ratios. Bouts count from 1."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.analysis.describe import regions
from sleepnet.analysis.describe.bouts import Bout, mean_decibels
from sleepnet.analysis.describe.state_count import SCORES, best_counts
from sleepnet.analysis.describe.states import by_cycle_phase, count_sequences
from sleepnet.analysis.sleepwake.spectra import Spectra
from sleepnet.core import Table
from sleepnet.core.runs import SLEEP, WAKE, Labels, true_runs
from sleepnet.io.electrodes import Site
from sleepnet.metrics.resampling import mean_interval

Rows = Iterator[tuple[Any, ...]]
_PHASE_BINS = 18  # 5 min of a 90 min cycle
_STABILITY = "ari_alternate_windows,ari_channel_halves,consistency,consistency_by_chance"


def bout_tables(
    bouts: Sequence[Bout],
    controls: Sequence[dict[str, float]],
    n_states: int,
    spectra: Spectra,
    labels: Labels,
    spectrum: NDArray[np.float64],
    logarithmic: bool,
) -> dict[str, Table]:
    """controls: the stability of the same clustering in each bout of wake."""
    states = np.full(len(labels), -1)
    for bout in bouts:
        states[bout.windows] = bout.states
    seconds, scores = spectra.window_seconds, ",".join(SCORES)
    shares = [f"share_{state}" for state in range(n_states)]
    return {
        "bouts": Table.from_rows(
            "bout,onset,duration,sleep_share,cycle_minutes,average_cycle_minutes,"
            "peak_cycle_minutes,state_cycle_minutes,cyclic_channel_share,peak_channel",
            _bouts(bouts, labels, spectra),
        ),
        "cycles": Table.from_rows(
            ",".join(["bout,cycle,onset,duration", *shares]), _cycles(bouts, n_states, seconds)
        ),
        "channel_cycles": Table.from_rows(
            "bout,channel,cycle_minutes", _channels(bouts, spectra.names)
        ),
        "state_scores": Table.from_rows(f"bout,algorithm,states,{scores}", _scores(bouts)),
        "state_counts": Table.from_rows(f"bout,algorithm,{scores}", _counts(bouts)),
        "sleep_states": Table.from_rows("onset,duration,bout,state", _windows(bouts, seconds)),
        "state_summary": Table.from_rows(
            ",".join(["state,share,visits,mean_minutes", *(f"{b}_db" for b in spectra.band_names)]),
            _states(states, spectra, logarithmic),
        ),
        "state_spectra": Table.from_rows(
            "state,frequency,power_db,low_db,high_db",
            _spectra(states, labels, spectrum, logarithmic),
        ),
        "stability": Table.from_rows(f"kind,bout,{_STABILITY}", _stability(bouts, controls)),
        "transitions": Table.from_rows("from,to,count", _transitions(bouts, n_states)),
        "cycle_transitions": Table.from_rows(
            "bout,cycle,from,to,count", _cycle_transitions(bouts, n_states)
        ),
        "sequences": Table.from_rows("first,second,third,count,share", _sequences(bouts)),
        "cycle_phases": Table.from_rows(",".join(["phase", *shares]), _phases(bouts, n_states)),
    }


def _bouts(bouts: Sequence[Bout], labels: Labels, spectra: Spectra) -> Rows:
    seconds = spectra.window_seconds
    for number, bout in enumerate(bouts, 1):
        cycles, lengths = bout.cycles, np.diff(bout.cycles.peaks) * seconds
        by_peaks = np.median(lengths) if len(lengths) else np.nan
        yield (
            number,
            bout.windows.start * seconds,
            len(bout.states) * seconds,
            np.mean(labels[bout.windows] == SLEEP),
            *np.array([cycles.median, cycles.of_average, by_peaks, bout.state_period]) / 60,
            np.mean(~np.isnan(cycles.by_channel)),
            spectra.names[cycles.channel],
        )


def _cycles(bouts: Sequence[Bout], n_states: int, seconds: float) -> Rows:
    for number, bout in enumerate(bouts, 1):
        peaks = bout.cycles.peaks
        for index, counts in enumerate(by_cycle_phase(bout.states, peaks, n_states, 1)[:, 0]):
            onset, length = bout.windows.start + peaks[index], peaks[index + 1] - peaks[index]
            yield (
                number,
                index + 1,
                onset * seconds,
                length * seconds,
                *counts / max(counts.sum(), 1),
            )


def _channels(bouts: Sequence[Bout], names: Sequence[str]) -> Rows:
    for number, bout in enumerate(bouts, 1):
        for name, lag in zip(names, bout.cycles.by_channel, strict=True):
            yield number, name, lag / 60


def _scores(bouts: Sequence[Bout]) -> Rows:
    for number, bout in enumerate(bouts, 1):
        for algorithm, scores in bout.scores.items():
            for count, values in enumerate(zip(*(scores[name] for name in SCORES), strict=True), 1):
                yield number, algorithm, count, *values


def _counts(bouts: Sequence[Bout]) -> Rows:
    for number, bout in enumerate(bouts, 1):
        for algorithm, scores in bout.scores.items():
            yield number, algorithm, *best_counts(scores).values()


def _windows(bouts: Sequence[Bout], seconds: float) -> Rows:
    for number, bout in enumerate(bouts, 1):
        for window, state in enumerate(bout.states, bout.windows.start):
            yield window * seconds, seconds, number, state


def _states(states: Labels, spectra: Spectra, logarithmic: bool) -> Rows:
    bands = mean_decibels(spectra.bands, logarithmic)
    for state in np.unique(states[states >= 0]):
        inside = states == state
        visits = len(true_runs(inside))
        minutes = inside.sum() * spectra.window_seconds / 60 / visits
        power = mean_decibels(bands[inside], logarithmic)
        yield state, inside.sum() / np.sum(states >= 0), visits, minutes, *power


def _spectra(
    states: Labels, labels: Labels, spectrum: NDArray[np.float64], logarithmic: bool
) -> Rows:
    """Means with their 95% intervals, which resample whole visits."""
    groups = {str(state): states == state for state in np.unique(states[states >= 0])}
    for name, inside in (groups | {"wake": labels == WAKE}).items():
        if not inside.any():
            continue
        visits = np.cumsum(np.diff(inside, prepend=False))[inside].astype(str).tolist()
        for frequency, decibels in enumerate(spectrum[inside].T, 1):
            power = decibels if logarithmic else 10 ** (decibels / 10)
            figures = np.array([power.mean(), *mean_interval(visits, power)])
            yield name, frequency, *(figures if logarithmic else 10 * np.log10(figures))


def _stability(bouts: Sequence[Bout], controls: Sequence[dict[str, float]]) -> Rows:
    for kind, results in (("sleep", [bout.stability for bout in bouts]), ("wake", controls)):
        for number, values in enumerate(results, 1):
            yield kind, number, *(values[name] for name in _STABILITY.split(","))


def _pooled_sequences(bouts: Sequence[Bout], length: int) -> Counter[tuple[int, ...]]:
    return sum((count_sequences(bout.slow_states, length) for bout in bouts), Counter())


def _transitions(bouts: Sequence[Bout], n_states: int) -> Rows:
    counts = _pooled_sequences(bouts, 2)
    for pair in permutations(range(n_states), 2):
        yield *pair, counts[pair]


def _cycle_transitions(bouts: Sequence[Bout], n_states: int) -> Rows:
    for number, bout in enumerate(bouts, 1):
        for cycle, (start, stop) in enumerate(pairwise(bout.cycles.peaks), 1):
            counts = count_sequences(bout.slow_states[start : stop + 1], 2)
            for pair in permutations(range(n_states), 2):
                yield number, cycle, *pair, counts[pair]


def _sequences(bouts: Sequence[Bout]) -> Rows:
    counts = _pooled_sequences(bouts, 3)
    for sequence, count in counts.most_common():
        yield *sequence, count, count / counts.total()


def _phases(bouts: Sequence[Bout], n_states: int) -> Rows:
    total = np.zeros((_PHASE_BINS, n_states))
    for bout in bouts:
        total += by_cycle_phase(bout.states, bout.cycles.peaks, n_states, _PHASE_BINS).sum(0)
    for index, counts in enumerate(total):
        if counts.any():
            yield (index + 0.5) / _PHASE_BINS, *counts / counts.sum()


def ratio_tables(
    spectra: Spectra, labels: Labels, logarithmic: bool, sites: list[Site] | None
) -> dict[str, Table]:
    """Each channel's band power in sleep over that in wake, and the tests on those ratios."""
    if not ((labels == SLEEP).any() and (labels == WAKE).any()):
        return {}
    asleep, awake = (
        np.stack([mean_decibels(bands[labels == state], logarithmic) for bands in spectra.bands])
        for state in (SLEEP, WAKE)
    )
    ratios, bands = 10 ** ((asleep - awake) / 10), spectra.band_names
    rows = zip(spectra.names, sites or [Site()] * len(ratios), ratios, strict=True)
    tables = {
        "power_ratios": Table.from_rows(
            ",".join(["channel,lobe,hemisphere", *bands]),
            ((name, *site, *values) for name, site, values in rows),
        ),
        "band_tests": regions.band_tests(ratios, bands, logarithmic),
    }
    if sites is not None:
        tables["region_tests"] = regions.region_tests(ratios, bands, sites)
        tables["region_anova"] = regions.region_anova(ratios, bands, sites, logarithmic)
    return tables
