import json

import numpy as np
import pytest

import sleepnet
from sleepnet.analysis.rem.clusters import RemClusters
from sleepnet.core import Hypnogram, Recording, SleepnetError, SleepnetWarning
from tests.analysis.planted import recording, sequence, signals

STAYS = [("wake", 10), ("n2", 8), ("n3", 8), ("rem", 8)] * 2
STATES = sequence(*STAYS)
CODES = {"wake": 0, "n2": 2, "n3": 3, "rem": 4}
SCORED = Hypnogram(np.array([CODES[name] for name in STATES[::3]]))


@pytest.mark.parametrize("hypnogram", [SCORED, None])
def test_finds_planted_rem_after_removing_nrem(hypnogram):
    x = signals(STATES, channels=8)
    result = sleepnet.rem(Recording.from_array(x - x.mean(0), 100), hypnogram=hypnogram)
    assert ((result.clusters == 0) == (SCORED.stages == 4)).all()
    assert ((result.clusters < 0) == np.isin(SCORED.stages, [2, 3])).all()
    assert result.summary()["reliable"]
    assert result.summary()["fom2"] == 0


def test_wake_and_rem_labels_do_not_reach_the_clustering():
    swapped = Hypnogram(np.select([SCORED.stages == 0, SCORED.stages == 4], [4, 0], SCORED.stages))
    source = recording(STATES, channels=8)
    right, wrong = (sleepnet.rem(source, hypnogram=one) for one in (SCORED, swapped))
    assert (right.clusters == wrong.clusters).all()
    assert (right.summary()["precision"], wrong.summary()["precision"]) == (1, 0)


def test_figures_of_merit_and_the_matched_detector():
    power = np.array([[1.0, 2, 9], [1, 2, 9], [4, 2.5, 3], [7, 8, 10]])
    found = RemClusters(np.array([0, 0, 1, 2]), power, {})
    assert found.ranks.tolist() == [1, 2, 3]
    assert (found.fom1, found.fom2, found.tied) == (0.5, pytest.approx(1 / 3), False)
    assert found.by_power.tolist() == [True, False, True, False]
    assert RemClusters(np.array([0, 1]), np.array([[1.0, 2], [2, 1]]), {}).tied


def test_loudness_alone_is_no_alpha_contrast():
    x = signals(sequence(("rem", 20)), channels=3)
    x[:, :60_000] *= 3
    with pytest.warns(SleepnetWarning, match="no alpha contrast"):
        result = sleepnet.rem(Recording.from_array(x, 100), hypnogram=Hypnogram(np.zeros(40)))
    assert not result.summary()["reliable"]


def test_the_command_with_short_sections_and_resampling(run, tmp_path):
    np.save(tmp_path / "night.npy", signals(STATES, channels=8))
    sleepnet.write_hypnogram(SCORED, tmp_path / "scored.csv")
    outcome = run(
        *("rem", tmp_path / "night.npy", "--sfreq", 100, "--hypnogram", tmp_path / "scored.csv"),
        *("--section", 10, "--max-clusters", 3, "--splits", 3, "--preset", "lepage"),
        *("--out", tmp_path),
    )
    assert outcome.code == 0, outcome.err
    lines = (tmp_path / "night.rem.csv").read_text().splitlines()
    assert (lines[0], lines[61], len(lines)) == (
        "onset,duration,cluster,is_rem",
        "600,10,-1,0",
        409,
    )
    summary = json.loads((tmp_path / "night.rem.json").read_text())
    assert summary["precision"] == summary["split_half"]["precision"] == 1
    assert [row["sections"] for row in summary["sample_size"]] == [21, 54, 108, 162]
    assert len((tmp_path / "night.rem_resampling.csv").read_text().splitlines()) == 1 + 3 * 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hypnogram": SCORED.merged(2)}, "cannot remove NREM"),
        ({"hypnogram": Hypnogram(np.full(len(SCORED), 2))}, "0 sections of wake or REM"),
        ({"section": 0}, "not usable"),
        ({"max_clusters": 1}, "from 2"),
    ],
)
def test_bad_input_says_why(options, message):
    with pytest.raises(SleepnetError, match=message):
        sleepnet.rem(recording(STATES), **options)
