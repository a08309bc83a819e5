"""Every analysis gives a result that keeps the promises of `Result`."""

import csv
import json

import pytest

import sleepnet
from sleepnet.core import Events
from sleepnet.data.simulate import simulate_night

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::sleepnet.SleepnetWarning")]

CALLS = {
    "sleepwake": lambda recording, _, **more: sleepnet.sleepwake(
        recording, method="kmeans", **more
    ),
    "rem": lambda recording, _, **more: sleepnet.rem(
        recording, hypnogram=sleepnet.Hypnogram([0] * 20), preset="paper", **more
    ),
    "describe": lambda recording, stages, **more: sleepnet.describe(
        recording, hypnogram=stages, min_bout=0.25, **more
    ),
    "spindles": lambda recording, stages: sleepnet.spindles(recording, hypnogram=stages),
    "atoms": lambda recording, _: sleepnet.atoms(recording, channels=["C3"], n_atoms=1),
    "marks": lambda *_: sleepnet.score_marks(Events([1, 9], [1, 1]), Events([1], [1])),
}


@pytest.fixture(scope="module")
def night():
    return simulate_night(seed=0, n_epochs=120, channels=("C3", "C4"))


@pytest.mark.parametrize("task", CALLS)
def test_it_lists_draws_and_saves_itself(task, night, tmp_path):
    result = CALLS[task](*night)
    assert isinstance(result, sleepnet.Result) and len(repr(result)) < 100
    assert result.plot().axes and "<table>" in result._repr_html_()
    assert json.loads(json.dumps(result.summary()))
    with result.save(tmp_path).open() as stream:
        saved = list(csv.DictReader(stream))
    assert saved and [list(row) for row in saved] == [list(row) for row in result.table()]


@pytest.mark.parametrize(
    ("task", "more", "table"),
    [
        ("sleepwake", {"sweep": True}, "sweep"),
        ("rem", {"splits": 1}, "rem_resampling"),
        ("describe", {"electrodes": "sites.csv"}, "region_tests"),
    ],
)
def test_a_second_run_leaves_no_table_of_the_first(task, more, table, night, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sites.csv").write_text("name,hemisphere\nC3,L\nC4,R\n")
    path = tmp_path / f"{night[0].name}.{table}.csv"
    CALLS[task](*night, out=".", **more)
    assert path.exists()
    CALLS[task](*night, out=".")
    assert not path.exists()
