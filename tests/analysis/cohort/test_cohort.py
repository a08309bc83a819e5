import json

import numpy as np
import pytest
from scipy import stats

import sleepnet
from sleepnet.analysis.cohort.tables import line_interval
from sleepnet.core import SleepnetError, SleepnetWarning

AGES = np.array([20, 25, 33, 41, 50, 62])
CYCLES = np.array([70, 88, 90, 91, 95, 120])
CYCLIC = np.array([0.9, 0.7, 0.8, 0.5, 0.45, 0.2])


def write(path, minutes=90, cyclic=0.5, n_states=2, deep=0.25):
    bout = {"bout": 1, "duration": 2e4, "cycle_minutes": minutes, "peak_cycle_minutes": None}
    summary = {
        "n_states": n_states,
        "bouts": [bout | {"cyclic_channel_share": cyclic}],
        "cycles": [{"cycle": n, "duration": 60 * (minutes + n)} for n in (1, 2)],
        "state_summary": [{"state": 0, "share": 1 - deep}, {"state": 1, "share": deep}],
        "transitions": [{"from": 0, "to": 1, "count": 3}, {"from": 1, "to": 0, "count": 2}],
        "sequences": [{"first": 1, "second": 0, "third": 1, "count": 2}],
    }
    path.with_name(f"{path.name}.describe.json").write_text(json.dumps(summary))


@pytest.fixture
def folder(tmp_path):
    rows = ["participant_id\tage\tsex"]
    for index, age in enumerate(AGES):
        write(tmp_path / f"sub-{index}_ieeg", int(CYCLES[index]), CYCLIC[index])
        rows.append(f"sub-{index}\t{age}\t{['F', '<b>m'][index % 2]}")
    (tmp_path / "participants.tsv").write_text("\n".join(rows))
    return tmp_path


def test_the_statistics_match_scipy(folder):
    cohort = sleepnet.describe_cohort(folder, participants=folder / "participants.tsv")
    for values, age, sex in zip((CYCLES, CYCLIC), *map(cohort.table, ("age", "sex")), strict=True):
        r, p = stats.pearsonr(AGES, values)
        expected = (np.polyfit(AGES, values, 1)[0], r**2, p)
        assert (age["slope"], age["r_squared"], age["p"]) == pytest.approx(expected)
        assert sex["p"] == pytest.approx(stats.ttest_ind(values[::2], values[1::2]).pvalue)
    first = cohort.table("cycles")[0]
    low, high = stats.bootstrap(
        [CYCLES + 1], np.mean, method="percentile", rng=0
    ).confidence_interval
    assert (first["low"], first["high"]) == pytest.approx((low, high), abs=1.5)
    assert cohort.summary()["median_cycle_minutes"] == 90.5
    assert cohort.summary()["modal_cycle_minutes"] == pytest.approx(89, abs=2)
    assert cohort.tables["transitions"]["mean"] == pytest.approx([0.6, 0.4])
    assert [(row["first"], row["mean"]) for row in cohort.table("sequences")] == [(1, 1), (0, 0)]


def test_a_lines_interval_is_the_textbooks_on_many_people():
    x, noise = np.random.default_rng(0).normal(size=(2, 300))
    line = stats.linregress(x, 2 * x + noise)
    for at, centre, error in (
        (None, line.slope, line.stderr),
        (0, line.intercept, line.intercept_stderr),
    ):
        expected = (centre - 1.96 * error, centre + 1.96 * error)
        assert line_interval(x, 2 * x + noise, at) == pytest.approx(expected, abs=0.02)


def test_a_person_with_several_recordings_counts_once(tmp_path):
    for name, minutes in {"a1": 60, "a2": 60, "a3": 60, "b": 120}.items():
        write(tmp_path / name, minutes)
    (tmp_path / "who.csv").write_text("recording,subject\nx/a1.edf,a\na2,a\na3.edf,a\nb,b")
    row = sleepnet.describe_cohort(tmp_path, participants=tmp_path / "who.csv").table("measures")[0]
    assert list(row.values()) == ["cycle_minutes", 2, 90, 60, 120]


def test_states_are_pooled_only_where_their_number_is_the_same(folder):
    write(folder / "odd", n_states=3, deep=0.9)
    with pytest.warns(SleepnetWarning, match="leave out odd.*states=2"):
        cohort = sleepnet.describe_cohort(folder)
    assert cohort.summary()["people"] == 7
    assert cohort.tables["states"]["mean"] == [0.75, 0.25]


@pytest.mark.parametrize("content", ["[]", '{"n_states": 2}', '{"n_states": 2, "bouts": [{}]}'])
def test_another_file_is_refused(content, tmp_path):
    (tmp_path / "a.describe.json").write_text(content)
    with pytest.raises(SleepnetError, match=r"a\.describe\.json: is not a result"):
        sleepnet.describe_cohort(tmp_path)


def test_a_recording_given_twice_is_refused(folder):
    with pytest.raises(SleepnetError, match="2 results are of a recording named 'sub-0_ieeg'"):
        sleepnet.describe_cohort([folder, folder / "sub-0_ieeg.describe.json"])


@pytest.mark.slow
def test_the_command(run, folder):
    people = ["--participants", folder / "participants.tsv"]
    assert "people: 6" in run("describe-cohort", folder, *people, "--out", folder).out
    page = (folder / "cohort.html").read_text()
    assert "Age and sex" in page and "<b>m" not in page
