"""Comparisons by lobe and hemisphere. Channels are the samples; p-values are Bonferroni's."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from sklearn.metrics import adjusted_rand_score

from sleepnet.analysis.describe.bouts import Stretch
from sleepnet.analysis.describe.states import Clusterer, matched_accuracy
from sleepnet.core import Table
from sleepnet.core.runs import Labels
from sleepnet.io.electrodes import Site
from sleepnet.io.progress import track
from sleepnet.metrics.resampling import mean_interval

Values = NDArray[np.float64]
Row = tuple[Any, ...]
_FEWEST_CHANNELS = 2
_SMALL_SET, _LARGE_SET, _REPEATS = 5, 10, 10  # Luster's


def _groups(names: Sequence[str]) -> dict[str, Labels]:
    """The channels of each named group that has enough of them."""
    members = {name: np.flatnonzero(np.array(names) == name) for name in sorted(set(names) - {""})}
    return {name: rows for name, rows in members.items() if len(rows) >= _FEWEST_CHANNELS}


def _families(sites: Sequence[Site]) -> Iterator[tuple[str, list[tuple[str, Labels, str, Labels]]]]:
    """The pairs of channel groups to compare, in the families that are corrected together."""

    def pairs(names: Sequence[str]) -> list[tuple[str, Labels, str, Labels]]:
        return [(*one, *other) for one, other in combinations(_groups(names).items(), 2)]

    yield "lobe", pairs([site.lobe for site in sites])
    yield "hemisphere", pairs([site.hemisphere for site in sites])
    sides = (
        [f"{s.hemisphere} {lobe}" if s.lobe == lobe and s.hemisphere else "" for s in sites]
        for lobe in _groups([site.lobe for site in sites])
    )
    yield "hemisphere within lobe", [pair for names in sides for pair in pairs(names)]


def bonferroni(rows: list[Row]) -> list[Row]:
    """Rows that end in a p-value, each with its corrected value added."""
    return [(*row, float(np.minimum(row[-1] * len(rows), 1.0))) for row in rows]


def band_tests(ratios: Values, bands: Sequence[str], logarithmic: bool = True) -> Table:
    """For each band, a t-test of the channels' sleep/wake ratios, or their logs, against 1."""
    rows = []
    for band, values in zip(bands, ratios.T, strict=True):
        change = np.log(values) if logarithmic else values - 1
        p = stats.ttest_1samp(change, 0).pvalue if np.ptp(np.log(values)) > 1e-6 else np.nan
        rows.append((band, len(values), np.median(values), p))
    return Table.from_rows("band,channels,median_ratio,p,p_corrected", bonferroni(rows))


def region_tests(ratios: Values, bands: Sequence[str], sites: Sequence[Site]) -> Table:
    """Mann-Whitney tests of the sleep/wake ratios (channels, bands) between regions."""
    rows = []
    for (band, values), (kind, pairs) in product(
        zip(bands, ratios.T, strict=True), _families(sites)
    ):
        tests = []
        for first, ours, second, theirs in pairs:
            a, b = values[ours], values[theirs]
            p = stats.mannwhitneyu(a, b).pvalue
            tests.append((band, kind, first, second, len(a), len(b), np.median(a), np.median(b), p))
        rows += bonferroni(tests)
    header = "band,between,first,second,n_first,n_second,ratio_first,ratio_second,p,p_corrected"
    return Table.from_rows(header, rows)


def region_anova(
    ratios: Values, bands: Sequence[str], sites: Sequence[Site], logarithmic: bool = True
) -> Table:
    """Two-way analysis of variance (type II) of the ratios or their logs, by lobe and side."""
    ratios = np.log(ratios) if logarithmic else ratios
    known = [row for row, site in enumerate(sites) if site.lobe and site.hemisphere]
    lobe, side, both = (
        np.array([[name == level for level in set(names)] for name in names], dtype=float)
        for names in (
            [sites[row].lobe for row in known],
            [sites[row].hemisphere for row in known],
            [sites[row] for row in known],
        )
    )
    rows = []
    if known:
        additive = np.hstack([lobe, side])
        terms = {"lobe": (side, additive), "hemisphere": (lobe, additive), "both": (additive, both)}
        for band, values in zip(bands, ratios[known].T, strict=True):
            error, spare = _residual(both, values)
            for term, models in terms.items():
                (before, more), (after, fewer) = (_residual(model, values) for model in models)
                if more > fewer and spare and error > 1e-12:
                    f = (before - after) / (more - fewer) / (error / spare)
                    p = stats.f.sf(f, more - fewer, spare)
                    rows.append((band, term, more - fewer, spare, f, p, min(p * len(bands), 1.0)))
    return Table.from_rows("band,term,df,df_residual,f,p,p_corrected", rows)


def _residual(design: Values, values: Values) -> tuple[float, int]:
    fit, _, rank, _ = np.linalg.lstsq(design, values)
    return float(np.square(values - design @ fit).sum()), len(values) - int(rank)


def cyclic_tests(shares: Values, sites: Sequence[Site], test: str = "fisher") -> Table:
    """Between regions, how many channels show cycles. shares: (channels,) of the bouts that do.

    test: "mann_whitney" compares those shares. For "fisher", half of the bouts make a channel
    cyclic.
    """
    values = (shares >= 0.5).astype(float) if test == "fisher" else shares
    rows = []
    for kind, pairs in _families(sites):
        tests = []
        for first, ours, second, theirs in pairs:
            a, b = values[ours], values[theirs]
            if test == "fisher":
                p = stats.fisher_exact([[sum(x == 0), sum(x == 1)] for x in (a, b)]).pvalue
            else:
                p = stats.mannwhitneyu(a, b).pvalue
            tests.append((kind, first, second, a.mean(), b.mean(), p))
        rows += bonferroni(tests)
    return Table.from_rows("between,first,second,share_first,share_second,p,p_corrected", rows)


def region_agreement(
    stretches: Sequence[Stretch], sites: Sequence[Site], clusterer: Clusterer
) -> Table:
    """Do channels of one region agree on the states more than channels of two regions?

    Ten times a bout, two disjoint sets of channels are drawn from each region and clustered
    apart. The test compares the mean ARIs within and across, one pair to a draw; the intervals
    resample the draws.
    """
    rows = []
    for kind, size, groups in _comparisons(sites) if stretches else ():
        draws = [
            draw
            for stretch in track(stretches, f"Comparing {kind}s in sets of {size}")
            for draw in _draw_clusterings(stretch, groups, size, clusterer)
        ]
        units, tests, intervals = list(map(str, range(len(draws)))), [], []
        for first, second in combinations(groups, 2):
            scores = np.array([_agreement(draw[first], draw[second]) for draw in draws])
            within, across = scores[:, :2].mean(1), scores[:, 2]
            p = stats.mannwhitneyu(within, across).pvalue
            tests.append((kind, first, second, size, *scores.mean(0), p))
            intervals.append((*mean_interval(units, within), *mean_interval(units, across)))
        rows += [test + more for test, more in zip(bonferroni(tests), intervals, strict=True)]
    return Table.from_rows(
        "between,first,second,set_size,ari_within_first,ari_within_second,ari_across,"
        "accuracy_within,accuracy_across,p,p_corrected,"
        "ari_within_low,ari_within_high,ari_across_low,ari_across_high",
        rows,
    )


def _comparisons(sites: Sequence[Site]) -> Iterator[tuple[str, int, dict[str, Labels]]]:
    """All regions in sets of up to five channels; then, in sets of ten, those that hold two."""
    for kind in ("lobe", "hemisphere"):
        groups = _groups([getattr(site, kind) for site in sites])
        if len(groups) > 1:
            yield kind, min(_SMALL_SET, *(len(rows) // 2 for rows in groups.values())), groups
        large = {name: rows for name, rows in groups.items() if len(rows) >= 2 * _LARGE_SET}
        if len(large) > 1:
            yield kind, _LARGE_SET, large


def _draw_clusterings(
    stretch: Stretch, groups: dict[str, Labels], size: int, clusterer: Clusterer
) -> Iterator[dict[str, list[Labels]]]:
    features, rng = stretch.features, np.random.default_rng(clusterer.seed)
    for _ in range(_REPEATS):
        sets = {name: rng.choice(rows, (2, size), replace=False) for name, rows in groups.items()}
        yield {
            name: [clusterer.smoothed(features[:, rows]) for rows in pair]
            for name, pair in sets.items()
        }


def _agreement(first: list[Labels], second: list[Labels]) -> list[float]:
    across = list(product(first, second))
    return [
        adjusted_rand_score(*first),
        adjusted_rand_score(*second),
        float(np.mean([adjusted_rand_score(*pair) for pair in across])),
        (matched_accuracy(*first) + matched_accuracy(*second)) / 2,
        float(np.mean([matched_accuracy(*pair) for pair in across])),
    ]
