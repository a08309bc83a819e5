import csv
import json
import sys
from dataclasses import replace

import mne
import numpy as np
import pytest
from sklearn.metrics import accuracy_score, balanced_accuracy_score, silhouette_score

import sleepnet
from sleepnet.analysis.sleepwake import embedding, report
from sleepnet.analysis.sleepwake.places import find_places
from sleepnet.core import Hypnogram, Recording, SleepnetError, SleepnetWarning
from tests.analysis.planted import asleep_at, recording, sequence, signals

CYCLE = [("n2", 10), ("n3", 12), ("rem", 10)]
NIGHT = sequence(("wake", 15), *CYCLE, ("wake", 4), *CYCLE, ("wake", 10))


@pytest.mark.parametrize("method", ["hsmm", "hmm", "kmeans"])
def test_recovers_planted_sleep_with_its_rem_and_a_short_wake(method):
    result = sleepnet.sleepwake(recording(NIGHT, channels=3), method=method)
    assert np.mean(result.labels == asleep_at(NIGHT, result)) > 0.98
    assert result.summary()["transitions"] == 4


@pytest.mark.parametrize("method", ["hsmm", "hmm", "kmeans"])
def test_suns_preset_uses_the_first_channel(method):
    states = sequence(("wake", 47), ("n2", 47), ("wake", 47))
    result = sleepnet.sleepwake(recording(states, channels=2), method=method, preset="sun")
    assert result.channels == ("EEG1",)
    assert np.mean(result.labels == asleep_at(states, result)) > 0.98


def test_wake_without_muscle_is_told_from_rem_by_its_beta():
    states = sequence(("busy", 10), *CYCLE, ("busy", 8), *CYCLE)
    result = sleepnet.sleepwake(recording(states), method="kmeans")
    assert np.mean(result.labels == asleep_at(states, result)) > 0.98


def test_long_quiet_wake_is_told_from_rem_by_its_length():
    states = sequence(("quiet", 120), *CYCLE * 3, ("n2", 10), ("quiet", 120))
    result = sleepnet.sleepwake(recording(states), method="kmeans")
    assert np.mean(result.labels == asleep_at(states, result)) > 0.98


@pytest.mark.parametrize("preset", [None, "sun"])
@pytest.mark.parametrize(("stays", "name"), [([("wake", 40)], "wake"), (CYCLE * 2, "sleep")])
def test_one_state_is_a_warning_and_no_split(stays, name, preset):
    with pytest.warns(SleepnetWarning, match="one state only"):
        result = sleepnet.sleepwake(recording(sequence(*stays)), method="kmeans", preset=preset)
    assert {row["state"] for row in result.table()} == {name}


@pytest.mark.filterwarnings("ignore:.*Not EEG but")
def test_gaps_dead_channels_gain_and_a_low_rate_change_nothing():
    from scipy.signal import resample_poly

    x = resample_poly(signals(NIGHT, channels=4), 1, 2, axis=1) * 1e-6
    x[1] = 0
    x[2] = np.random.default_rng(0).normal(size=x.shape[1])
    x[3, : 50 * 1200] = np.nan
    holed = replace(Recording.from_array(x, 50), gaps=((1400.0, 1680.0),))
    with pytest.warns(SleepnetWarning, match="unusable: EEG2, EEG3"):
        result = sleepnet.sleepwake(holed)
    assert "loose lead, so left out: EEG3" in result.notices[0]
    assert np.flatnonzero(result.labels < 0).tolist() == list(range(100, 120))
    assert np.mean((result.labels == asleep_at(NIGHT, result))[result.labels >= 0]) > 0.98


def test_metrics_match_scikit_learn_and_labels_never_reach_the_fit():
    scored = Hypnogram(np.random.default_rng(0).choice([-1, 0, 2, 4], len(NIGHT) // 3))
    source = recording(NIGHT)
    result = sleepnet.sleepwake(source, method="kmeans", hypnogram=scored)
    assert (result.labels == sleepnet.sleepwake(source, method="kmeans").labels).all()
    stages = scored.stage_at(np.arange(len(result.labels)) * 14 + 7)
    pair, summary = (stages[stages >= 0] > 0, result.labels[stages >= 0]), result.summary()
    assert summary["accuracy"] == pytest.approx(accuracy_score(*pair))
    assert summary["balanced_accuracy"] == pytest.approx(balanced_accuracy_score(*pair))
    assert summary["accuracy"] <= summary["purity"] < 0.8


def test_the_command_with_sparse_marks_and_a_sweep(run, tmp_path):
    x = signals(NIGHT, channels=2)
    x[1] = signals(np.full(len(NIGHT), "wake"))
    np.save(tmp_path / "night.npy", x)
    (tmp_path / "marks.csv").write_text("onset,state\n0,wake\n1800,sleep\n3600,sleep\n5400,wake\n")
    options = ["--sfreq", 100, "--hypnogram", tmp_path / "marks.csv", "--sweep", "--out", tmp_path]
    outcome = run("sleepwake", tmp_path / "night.npy", *options)
    assert outcome.code == 0, outcome.err
    lines = (tmp_path / "night.states.csv").read_text().splitlines()
    assert lines[:3] == ["onset,duration,state", "0,14,wake", "14,14,wake"]
    assert len(lines) == 1 + len(NIGHT) * 10 // 14
    summary = json.loads((tmp_path / "night.sleepwake.json").read_text())
    assert summary["accuracy"] == 1
    assert summary["compared_windows"] < 12
    good, dead = csv.DictReader((tmp_path / "night.sweep.csv").read_text().splitlines())
    assert (good["accuracy"], dead["one_state"]) == ("1", "1")
    assert sleepnet.read_hypnogram(tmp_path / "night.states.csv").labels[::100][:2] == [
        "W",
        "SLEEP",
    ]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (np.ones(50_000), {}, "no channel has enough usable signal"),
        (np.arange(5000), {}, "too short"),
        (np.arange(5000), {"method": "hsm"}, "Did you mean 'hsmm'"),
        (np.arange(5000), {"preset": "luster", "method": "hmm"}, "has no method"),
        (np.arange(5000), {"window": float("nan")}, "not usable"),
        (np.arange(5000), {"device": "tpu"}, "tpu"),
    ],
)
def test_bad_input_says_why(source, options, message):
    with pytest.raises(SleepnetError, match=message):
        sleepnet.sleepwake(Recording.from_array(source, 100), **options)


def test_a_recording_past_the_limit_is_refused_unread():
    month = replace(Recording.from_array(np.zeros(10), 100), duration=30 * 86400.0, reader=None)
    with pytest.raises(SleepnetError, match="past the limit"):
        sleepnet.sleepwake(month)


def test_the_embedding_names_its_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "umap", None)
    with pytest.raises(SleepnetError, match="pip install 'umap-learn"):
        sleepnet.sleepwake("unread.edf", method="embedding")


@pytest.mark.parametrize(
    ("sizes", "centres", "first_part"),
    [([100, 100, 70], [0, 30, 38], 100), ([270, 30], [0, 30], 270)],
)
def test_optics_merges_down_to_two_or_yields_to_kmeans(sizes, centres, first_part):
    points = np.random.default_rng(0).normal(size=(sum(sizes), 2))
    labels = embedding.two_clusters(points + np.repeat(centres, sizes)[:, None], seed=0)
    assert np.flatnonzero(np.diff(labels)).tolist() == [first_part - 1]


def test_the_embedding_with_lusters_preset():
    pytest.importorskip("umap")
    states = sequence(("wake", 12), ("n2", 15), ("wake", 8))
    result = sleepnet.sleepwake(recording(states, channels=4), preset="luster")
    assert np.mean(result.labels == asleep_at(states, result)) > 0.98
    [(windows, points)] = result.segmentation.embedded
    assert silhouette_score(points, asleep_at(states, result)[windows]) > 0.5
    assert "Each window in the embedding" in result.report().html()


NAP = sequence(("wake", 8), ("n2", 12), ("wake", 6))
NAP_SCORING = Hypnogram(np.where(NAP[::3] == "wake", 0, 2))


@pytest.mark.slow
def test_methods_side_by_side_are_what_each_gives_alone(tmp_path):
    options = {"preset": "sun", "hypnogram": NAP_SCORING, "out": tmp_path}
    result = sleepnet.sleepwake(recording(NAP), method="hmm", compare_methods=True, **options)
    assert (tmp_path / "planted.methods.csv").exists()
    alone = sleepnet.sleepwake(recording(NAP), method="kmeans", **options)
    assert not (tmp_path / "planted.methods.csv").exists()
    np.testing.assert_array_equal(result.methods["kmeans"].clusters, alone.segmentation.clusters)
    strips = [axes.get_yticklabels()[0].get_text() for axes in result.plot().axes[1:]]
    assert [text.split()[0] for text in strips] == ["kmeans", "hmm", "hsmm", "reference"]
    assert strips[0] == f"kmeans ({alone.summary()['accuracy']:.1%})"


def test_the_map_shows_each_channels_accuracy_at_its_place(tmp_path):
    (tmp_path / "grid.csv").write_text("name,x,y\nEEG2,5,7\nEEG1,0,1")
    source = Recording.from_array([signals(NAP)[0], signals(np.roll(NAP, 40))[0]], 100)
    options = {"method": "kmeans", "hypnogram": NAP_SCORING, "electrodes": tmp_path / "grid.csv"}
    with pytest.raises(SleepnetError, match="Add sweep=True"):
        sleepnet.sleepwake(source, **options)
    result = sleepnet.sleepwake(source, sweep=True, **options)
    [discs] = report._map_figure(result.sweep, result.places).axes[0].collections
    assert discs.get_offsets().tolist() == [[0, 1], [5, 7]]
    assert discs.get_array()[0] > 0.95 > 0.7 > discs.get_array()[1]


def test_places_come_from_a_montage_or_from_scalp_names():
    info = mne.create_info(["C3", "C4"], 100, "ecog")
    grid = Recording.from_array(np.zeros((2, 100)), 100, ["C3", "C4"], ["ecog"] * 2)
    assert not find_places(grid, None, info).by_channel
    info["chs"][0]["loc"][:3] = [0.01, 0.02, 0.03]
    assert find_places(grid, None, info).by_channel == {"C3": pytest.approx((10, 20, 30))}
    scalp = find_places(Recording.from_array(np.zeros((2, 100)), 100, ["C3", "C4"]), None, None)
    assert scalp.on_scalp and scalp.by_channel["C3"][0] < 0 < scalp.by_channel["C4"][0]
