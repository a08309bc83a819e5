import json
import sys
from importlib.machinery import ModuleSpec
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.datasets import make_blobs
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score, silhouette_score

import sleepnet
from sleepnet.analysis.describe import cycles, regions
from sleepnet.analysis.describe.state_count import best_counts, score_counts
from sleepnet.analysis.describe.states import count_sequences
from sleepnet.core import Hypnogram, Recording, SleepnetWarning
from sleepnet.core.runs import majority
from sleepnet.io.electrodes import Site
from tests.analysis.planted import recording, sequence, signals

CYCLE = [("n2", 15), ("n3", 15), ("theta", 12), ("rem", 13)]
NIGHT = sequence(("wake", 30), *CYCLE * 4, ("wake", 30))


@pytest.fixture(scope="module")
def described(tmp_path_factory):
    """Four frontal channels, and four temporal ones whose cycles run 20 min ahead."""
    folder = tmp_path_factory.mktemp("describe")
    shifted = NIGHT.copy()
    shifted[180:-180] = np.roll(NIGHT[180:-180], -120)
    shifted[shifted == "n3"] = "n2"
    x = np.concatenate([signals(NIGHT, 4), signals(shifted, 4, seed=1)])
    rows = [f"EEG{i + 1},{'frontal' if i < 4 else '<b>temporal'},{'LR'[i % 2]}" for i in range(8)]
    (folder / "sites.csv").write_text("\n".join(["name,lobe,hemisphere", *rows]))
    source = Recording.from_array(x, 100, name="night")
    return sleepnet.describe(source, electrodes=folder / "sites.csv", states=4, out=folder), folder


def test_recovers_the_planted_bout_cycles_and_states():
    result = sleepnet.describe(recording(NIGHT, channels=3))
    [bout] = result.table("bouts")
    assert (bout["onset"], bout["duration"]) == pytest.approx((1800, 220 * 60), abs=60)
    for name in ("cycle", "average_cycle", "peak_cycle", "state_cycle"):
        assert bout[f"{name}_minutes"] == pytest.approx(55, abs=1.5)
    assert result.tables["cycles"]["duration"] == pytest.approx([55 * 60] * 3, abs=120)

    assert result.n_states == 4
    truth, states = NIGHT[result.bouts[0].windows], result.bouts[0].states
    assert adjusted_rand_score(truth, states) > 0.97
    assert [np.median(states[truth == name]) for name, _ in CYCLE] == [2, 3, 1, 0]
    moves = {(row["from"], row["to"]): row["count"] for row in result.table("transitions")}
    assert {pair: n for pair, n in moves.items() if n} == {
        (2, 3): 4,
        (3, 1): 4,
        (1, 0): 4,
        (0, 2): 3,
    }
    in_cycles = [row for row in result.table("cycle_transitions") if row["count"]]
    assert [(row["cycle"], row["count"]) for row in in_cycles] == [
        (n, 1) for n in (1, 2, 3) for _ in CYCLE
    ]
    assert {(row["from"], row["to"]) for row in in_cycles} == {(2, 3), (3, 1), (1, 0), (0, 2)}

    tests = {(row["band"], row["first"], row["second"]): row for row in result.table("state_tests")}
    assert tests["theta", 0, 1]["median_second"] > 0.7 > 0.3 > tests["theta", 0, 1]["median_first"]
    # Four visits against four that do not overlap: 2 of 70 orders, times 6 pairs.
    assert tests["delta", 0, 3]["p_corrected"] == pytest.approx(6 * 2 / 70)
    for row in result.table("state_spectra"):
        assert row["power_db"] - 1 < row["low_db"] <= row["power_db"] <= row["high_db"]
    assert silhouette_score(result.bouts[0].plane[20:-20], truth[20:-20]) > 0.5
    assert sleepnet.describe_cohort(result).tables["transitions"]["mean"][1] == pytest.approx(
        3 / 15
    )
    [steady] = result.table("stability")
    assert min(steady["ari_alternate_windows"], steady["ari_channel_halves"]) > 0.95


def test_lusters_preset_recovers_the_planted_night(monkeypatch, tmp_path):
    """PCA stands in for UMAP, which is slow and runs in the tests of `sleepwake`."""
    asked = set()

    def embedding(neighbours, dims, random_state):
        asked.add(dims)
        return PCA(min(dims, 5), random_state=random_state)

    umap = SimpleNamespace(UMAP=embedding, __spec__=ModuleSpec("umap", None))
    monkeypatch.setitem(sys.modules, "umap", umap)
    scoring = Hypnogram(
        [{"wake": 0, "theta": 1, "n2": 2, "n3": 2, "rem": 4}[s] for s in NIGHT[::3]]
    )
    source = Recording.from_array(signals(NIGHT, 3) / 2, 100, name="night")
    result = sleepnet.describe(source, preset="luster", hypnogram=scoring, out=tmp_path)
    assert asked == {10}
    assert json.loads((tmp_path / "night.describe.json").read_text())["preset"] == "luster"
    assert max(result.tables["state_scores"]["states"]) == 19
    [bout] = result.bouts
    assert result.n_states == 4
    assert adjusted_rand_score(NIGHT[bout.windows], bout.states) > 0.9
    assert result.tables["bouts"]["cycle_minutes"] == pytest.approx([55], abs=1.5)

    stages = np.repeat(scoring.stages, 3)[bout.windows]
    assert result.tables["stage_agreement"]["ari"] == pytest.approx(
        [adjusted_rand_score(stages, bout.states)]
    )
    rem = result.table("stage_states")[4]
    assert rem["stage"] == "REM" and rem["state_0"] == np.sum((stages == 4) & (bout.states == 0))
    ratios = result.tables["power_ratios"]["delta"]
    assert result.tables["band_tests"]["p"][0] == pytest.approx(stats.ttest_1samp(ratios, 1).pvalue)


def test_brief_awakenings_do_not_become_a_state():
    states = sequence(*[("n2", 12), ("wake", 2), ("n3", 12)] * 3)
    result = sleepnet.describe(recording(states, channels=2), min_bout=1)
    assert result.tables["state_summary"]["state"] == list(range(result.n_states)) == [0, 1]


def test_planted_regions_differ_and_hemispheres_do_not(described):
    result, _ = described
    delta = {row["between"]: row for row in result.table("region_tests") if row["band"] == "delta"}
    assert delta["lobe"]["p_corrected"] < 0.05 < delta["hemisphere"]["p_corrected"]
    lobes, sides = result.table("region_agreement")
    assert lobes["ari_across"] < 0.6 < min(lobes["ari_within_first"], lobes["ari_within_second"])
    assert lobes["p_corrected"] < 0.01 < sides["p_corrected"]


def test_files(described):
    result, folder = described
    assert all((folder / f"night.{name}.csv").exists() for name in result.tables)
    assert json.loads((folder / "night.describe.json").read_text())["n_states"] == 4
    assert "<b>temporal" not in (folder / "night.describe.html").read_text()


def test_a_nap_has_no_bout_until_the_limit_is_lowered(run, tmp_path):
    nap = sequence(("wake", 25), ("n2", 20), ("n3", 20), ("wake", 25))
    with pytest.warns(SleepnetWarning, match=r"longest lasts 0\.6.*min_bout="):
        assert sleepnet.describe(recording(nap), out=tmp_path).table("bouts") == []
    np.save(tmp_path / "nap.npy", signals(nap))
    outcome = run(
        "describe", tmp_path / "nap.npy", "--sfreq", 100, "--min-bout", 0.5, "--out", tmp_path
    )
    assert outcome.code == 0, outcome.err
    assert "bouts: 1. Typical cycle: none found. States: 2." in outcome.out


@pytest.mark.parametrize(("label", "minutes", "count"), [(0, 15, 1), (0, 25, 2), (-1, 60, 2)])
def test_only_breaks_over_twenty_minutes_end_a_bout(label, minutes, count):
    labels = np.repeat([1, label, 1], [200, minutes, 200])
    assert len(cycles.find_bouts(labels, 1, 60)) == count


def test_noise_has_no_cycle_and_uneven_cycles_are_timed_one_by_one():
    noise = np.random.default_rng(0).normal(size=2000)
    assert np.isnan(cycles.first_peak(cycles.autocorrelation(noise, 10), 10)[0])
    peaks = np.array([200, 620, 1220, 1720])
    depth = 12 * np.exp(-0.5 * ((np.arange(2000)[:, None] - peaks) / 70) ** 2).sum(1) + noise
    for rules in (cycles.PeakRules(), cycles.PeakRules(80, 0.5, centred=False)):
        np.testing.assert_allclose(cycles.deepest_points(depth, 10, rules), peaks, atol=25)


def test_every_algorithm_and_score_counts_planted_clusters():
    points, _ = make_blobs(150, 5, centers=8 * np.eye(5)[:3], random_state=0)
    for algorithm, scores in score_counts(points, 8, seed=0).items():
        assert set(best_counts(scores).values()) == {3}, algorithm


def test_regional_tests_match_scipy_and_the_textbook():
    sites = [Site(lobe, side) for lobe in "abc" for side in ("left", "right") for _ in range(5)]
    logs = np.random.default_rng(0).normal(size=30) + np.repeat([0, 1, 2], 10)
    ratios = np.exp(logs)[:, None]
    tests = regions.region_tests(ratios, ["delta"], sites)
    assert tests["p_corrected"][1] == pytest.approx(3 * stats.mannwhitneyu(logs[:10], logs[20:])[1])
    cells = logs.reshape(3, 2, 5)
    lobe, side = cells.mean((1, 2), keepdims=True), cells.mean((0, 2), keepdims=True)
    both = cells.mean(2, keepdims=True) - lobe - side
    squares = np.array([30 * lobe.var() / 2, 30 * side.var(), 30 * both.var() / 2])
    expected = squares / cells.var(2, ddof=1).mean()
    assert regions.region_anova(ratios, ["delta"], sites)["f"] == pytest.approx(expected)
    assert regions.region_anova(logs[:, None], ["delta"], sites, False)["f"] == pytest.approx(
        expected
    )
    shares = np.arange(30) % 11 / 10 * np.repeat([1, 0.5, 1], 10)
    fisher, ranks = (
        regions.cyclic_tests(shares, sites, t)["p"][0] for t in ("fisher", "mann_whitney")
    )
    assert fisher == pytest.approx(stats.fisher_exact([[5, 5], [9, 1]]).pvalue)
    assert ranks == pytest.approx(stats.mannwhitneyu(shares[:10], shares[10:20]).pvalue)


@pytest.mark.slow
def test_large_lobes_are_compared_in_tens_too_and_wake_is_the_control(tmp_path):
    states = sequence(("wake", 25), *[("n2", 6), ("n3", 6)] * 2)
    rows = [f"EEG{i + 1},{'ab'[i // 20]}" for i in range(40)]
    (tmp_path / "sites.csv").write_text("\n".join(["name,lobe", *rows]))
    result = sleepnet.describe(
        recording(states, channels=40),
        electrodes=tmp_path / "sites.csv",
        hypnogram=Hypnogram(np.where(states[::3] == "wake", 0, 2)),
        states=2,
        min_bout=0.25,
    )
    asleep, awake = result.tables["region_agreement"], result.tables["region_agreement_wake"]
    assert asleep["set_size"] == awake["set_size"] == [5, 10]
    assert min(asleep["ari_across_low"]) > 0.9 > 0.3 > max(awake["ari_across_high"])


@given(st.lists(st.integers(-1, 3), min_size=1, max_size=30), st.sampled_from([1, 3, 7, 61]))
def test_majority_matches_counting(values, width):
    for index, label in enumerate(majority(np.array(values), width)):
        near = [v for v in values[max(index - width // 2, 0) : index + width // 2 + 1] if v >= 0]
        assert near.count(label) == max(map(near.count, near)) if near else label == -1


def test_sequences_do_not_span_unknown_windows():
    labels = np.array([0, 0, 1, 0, 1, 1, -1, 2, 0])
    assert count_sequences(labels, 2) == {(0, 1): 2, (1, 0): 1, (2, 0): 1}
    assert count_sequences(labels, 3) == {(0, 1, 0): 1, (1, 0, 1): 1}
