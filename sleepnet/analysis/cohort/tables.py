"""A cohort's tables. People are the samples: each counts once, and intervals resample them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from sleepnet.analysis.cohort.summaries import Member
from sleepnet.core import Table
from sleepnet.metrics.agreement import ratio
from sleepnet.metrics.resampling import bootstrap_interval, mean_by, mean_interval

Floats = NDArray[np.float64]
Rows = Iterator[tuple[Any, ...]]

BY_DEMOGRAPHICS = ("cycle_minutes", "cyclic_channel_share")
_OF_BOUTS = ("cycle_minutes", "peak_cycle_minutes", "cyclic_channel_share")
_STABILITY = ("ari_alternate_windows", "ari_channel_halves", "consistency")
_ESTIMATE = "people,mean,low,high"
_FEWEST_FOR_A_LINE = 3


def cycle_tables(members: Sequence[Member]) -> dict[str, Table]:
    bouts = Table.from_rows(
        ["recording", "subject", "age", "sex", "bout", "duration", *_OF_BOUTS],
        (
            (member.name, *member.person, *(row[name] for name in ("bout", "duration", *_OF_BOUTS)))
            for member in members
            for row in member.rows("bouts")
        ),
    )
    lengths = (
        (row["cycle"], member, row["duration"] / 60)
        for member in members
        for row in member.rows("cycles")
    )
    return {
        "bouts": bouts,
        "measures": Table.from_rows(f"measure,{_ESTIMATE}", _estimates(_measures(members))),
        "cycles": Table.from_rows(f"cycle,{_ESTIMATE}", sorted(_estimates(lengths))),
        "age": Table.from_rows("measure,people,slope,low,high,intercept,r_squared,p", _age(bouts)),
        "sex": Table.from_rows(
            "measure,first,second,n_first,n_second,mean_first,mean_second,t,p", _sex(bouts)
        ),
    }


def state_tables(members: Sequence[Member], n_states: int) -> dict[str, Table]:
    """members: those that have these states."""
    states = range(n_states)
    pairs = list(permutations(states, 2))
    triples = [(a, b, c) for (a, b), c in product(pairs, states) if b != c]
    shares = _shares(members, "state_summary", ("state",), "share", [(state,) for state in states])
    moves = _shares(members, "transitions", ("from", "to"), "count", pairs)
    series = _shares(members, "sequences", ("first", "second", "third"), "count", triples)
    phases = (
        ((row["phase"], state), member, row.get(f"share_{state}"))
        for member in members
        for row, state in product(member.rows("cycle_phases"), states)
    )
    return {
        "states": Table.from_rows(f"state,{_ESTIMATE}", _estimates(shares)),
        "transitions": Table.from_rows(f"from,to,{_ESTIMATE}", _estimates(moves)),
        "sequences": Table.from_rows(
            f"first,second,third,{_ESTIMATE}", sorted(_estimates(series), key=lambda row: -row[-3])
        ),
        "cycle_phases": Table.from_rows(f"phase,state,{_ESTIMATE}", sorted(_estimates(phases))),
    }


def _estimates(values: Iterable[tuple[Any, Member, float | None]]) -> Rows:
    """For each key: how many people have a value, and the mean of their means with its interval."""
    groups: dict[Any, list[tuple[str, float]]] = defaultdict(list)
    for key, member, value in values:
        if value is not None:
            groups[key].append((member.person.subject, value))
    for key, group in groups.items():
        subjects, numbers = zip(*group, strict=True)
        means = mean_by(subjects, numbers)
        interval = mean_interval(sorted(set(subjects)), means)
        yield *(key if isinstance(key, tuple) else [key]), len(means), means.mean(), *interval


def _measures(members: Sequence[Member]) -> Iterator[tuple[str, Member, float | None]]:
    for name, member in product(_OF_BOUTS, members):
        yield from ((name, member, row[name]) for row in member.rows("bouts"))
    for name, kind, member in product(_STABILITY, ("sleep", "wake"), members):
        rows = [row for row in member.rows("stability") if row.get("kind") == kind]
        yield from ((f"{name}_{kind}", member, row[name]) for row in rows)
    for member in members:
        yield from (("ari_stages", member, row["ari"]) for row in member.rows("stage_agreement"))


def _shares(
    members: Sequence[Member],
    table: str,
    key: Sequence[str],
    amount: str,
    kinds: Sequence[tuple[int, ...]],
) -> Iterator[tuple[tuple[int, ...], Member, float]]:
    """Each kind's share of a recording's total, which is 0 for a kind that it lacks."""
    for member in members:
        found = {tuple(row[name] for name in key): row[amount] for row in member.rows(table)}
        if total := sum(found.values()):
            yield from ((kind, member, found.get(kind, 0) / total) for kind in kinds)


def by_person(bouts: Table, measure: str) -> tuple[Floats, Floats, NDArray[np.str_]]:
    """(people,) the mean, age and sex of those who have this measure."""
    subjects = bouts["subject"]
    values, ages = (mean_by(subjects, np.array(bouts[n], dtype=float)) for n in (measure, "age"))
    stated = {subject: sex for subject, sex in zip(subjects, bouts["sex"], strict=True) if sex}
    sexes = np.array([stated.get(subject, "") for subject in np.unique(subjects)], dtype=str)
    known = np.isfinite(values)
    return values[known], ages[known], sexes[known]


def line_interval(x: Floats, y: Floats, at: float | None = None) -> tuple[float, float]:
    """The 95% interval of the least-squares slope, or of the line's height `at` an x."""
    centred = x - (x.mean() if at is None else at)

    def statistic(sums: Floats) -> Floats:
        count, sum_x, sum_y, sum_xx, sum_xy = sums.T
        spread = count * sum_xx - sum_x**2
        # A draw of one age has no slope, whatever rounding leaves of its spread.
        spread = np.where(spread > 1e-9 * count * sum_xx, spread, 0)
        slope = ratio(count * sum_xy - sum_x * sum_y, spread)
        return slope if at is None else (sum_y - slope * sum_x) / count

    terms = np.c_[np.ones(len(x)), centred, y, centred**2, centred * y]
    return bootstrap_interval(list(map(str, range(len(x)))), terms, statistic)


def _age(bouts: Table) -> Rows:
    for measure in BY_DEMOGRAPHICS:
        values, ages, _ = by_person(bouts, measure)
        x, y = ages[np.isfinite(ages)], values[np.isfinite(ages)]
        if len(x) >= _FEWEST_FOR_A_LINE and np.ptp(x) and np.ptp(y):
            line = stats.linregress(x, y)
            interval = line_interval(x, y)
            yield (
                measure,
                len(x),
                line.slope,
                *interval,
                line.intercept,
                line.rvalue**2,
                line.pvalue,
            )


def _sex(bouts: Table) -> Rows:
    for measure in BY_DEMOGRAPHICS:
        values, _, sexes = by_person(bouts, measure)
        groups = {sex: values[sexes == sex] for sex in np.unique(sexes) if sex}
        for (first, a), (second, b) in combinations(groups.items(), 2):
            if min(len(a), len(b)) > 1 and (np.ptp(a) or np.ptp(b)):
                moments = (m for x in (a, b) for m in (x.mean(), x.std(ddof=1), len(x)))
                test = stats.ttest_ind_from_stats(*moments)
                yield measure, first, second, len(a), len(b), a.mean(), b.mean(), *test
