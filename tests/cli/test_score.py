import json
import subprocess
import sys

import edfio
import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

import sleepnet
from sleepnet.core import STAGE_NAMES, Hypnogram, SleepnetError, SleepnetWarning
from tests.layouts import START

REFERENCE = np.repeat([0, 1, 2, 3, 2, 4, 0], [10, 4, 30, 20, 10, 16, 10])
PREDICTED = np.roll(REFERENCE, 2)
KAPPA = cohen_kappa_score(REFERENCE, PREDICTED)


def words(path, stages, names=STAGE_NAMES):
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(names[stage] for stage in stages))
    return path


@pytest.fixture
def files(tmp_path):
    return words(tmp_path / "a.txt", REFERENCE), words(tmp_path / "b.txt", PREDICTED)


def test_json_holds_agreement_and_measures_and_torch_stays_unloaded(files, tmp_path):
    script = (
        "import sys; from sleepnet.cli.main import cli;"
        "cli.main(sys.argv[1:], standalone_mode=False); sys.exit('torch' in sys.modules)"
    )
    command = [sys.executable, "-c", script, "score", *files, "--json", "--out", tmp_path / "out"]
    metrics = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert metrics["pooled"]["kappa"] == pytest.approx(KAPPA)
    measures = metrics["nights"][0]["sleep_measures"]
    assert [side["sleep_latency_min"] for side in measures.values()] == [5, 6]
    assert json.loads((tmp_path / "out/score.json").read_text()) == metrics
    assert "Total sleep time" in (tmp_path / "out/score.html").read_text()


def test_each_side_has_its_own_format_and_errors_name_that_sides_flag(run, files, tmp_path):
    coded = words(tmp_path / "coded.txt", np.repeat(PREDICTED, 3), "76543")
    refused = run("score", files[0], coded)
    assert refused.code == 2
    assert "--predicted-mapping" in refused.err
    mapping = ["--predicted-mapping", "7=W,6=N1,5=N2,4=N3,3=REM"]
    done = run("score", files[0], coded, *mapping, "--predicted-format", "plain:10")
    assert f"pooled kappa {KAPPA:.3f}" in done.out


def test_a_trackers_stages_are_compared_merged(files, tmp_path):
    tracker = words(tmp_path / "t.txt", REFERENCE, ["wake", "light", "light", "deep", "rem"])
    metrics = sleepnet.score(files[0], tracker).metrics
    assert (metrics["stages"], metrics["pooled"]["kappa"]) == (["W", "LIGHT", "N3", "REM"], 1)
    assert list(metrics["merged"]) == ["3", "2"]


def test_folders_pair_up_by_name(tmp_path):
    for night in range(3):
        words(tmp_path / f"ref/n{night}.txt", REFERENCE[night:])
        sleepnet.write_hypnogram(
            Hypnogram(PREDICTED[night:]), tmp_path / f"new/n{night}.stages.csv"
        )
    words(tmp_path / "ref/extra.txt", REFERENCE)
    with pytest.warns(SleepnetWarning, match="extra"):
        result = sleepnet.score(tmp_path / "ref", tmp_path / "new")
    latency = result.metrics["sleep_measures"]["sleep_latency_min"]
    assert (latency["bias"], latency["deming_slope"], latency["p"]) == pytest.approx((1, 1, 0.25))
    assert [row["id"] for row in result.table()] == ["n0", "n1", "n2"]


def test_partial_overlap_warns_and_none_is_refused(run, files, tmp_path):
    short = run("score", files[0], words(tmp_path / "short.txt", REFERENCE[:40]))
    assert short.code == 0
    assert "only the 20 min" in short.err
    late = words(tmp_path / "late.txt", [0] * 100 + [1], ["?", "W"])
    refused = run("score", files[0], late, "--out", tmp_path / "out")
    assert refused.code == 2
    assert "no epoch is scored in both" in refused.err
    assert not (tmp_path / "out").exists()


def test_clock_times_without_a_recording_get_a_warning(run, tmp_path):
    levels = [
        {"dateTime": "2020-01-01T23:00:00.000", "level": "wake", "seconds": 60},
        {"dateTime": "2020-01-01T23:01:00.000", "level": "deep", "seconds": 60},
    ]
    (tmp_path / "log.json").write_text(json.dumps({"sleep": [{"levels": {"data": levels}}]}))
    done = run("score", words(tmp_path / "a.txt", [0, 0, 3, 3]), tmp_path / "log.json")
    assert "pooled kappa 1.000" in done.out
    assert "--recording" in done.err


def test_clock_timed_scorings_are_aligned_with_each_other(tmp_path):
    (tmp_path / "a.csv").write_text("time,stage\n00:00:30,N2\n00:01:00,REM\n")
    (tmp_path / "b.csv").write_text("time,stage\n23:59:30,?\n00:00:00,?\n00:00:30,N2\n00:01:00,REM")
    pooled = sleepnet.score(tmp_path / "a.csv", tmp_path / "b.csv").metrics["pooled"]
    assert (pooled["epochs"], pooled["accuracy"]) == (2, 1)


def latencies(outcome):
    measures = json.loads(outcome.out)["nights"][0]["sleep_measures"]
    return [side["sleep_latency_min"] for side in measures.values()]


def test_lights_come_from_a_flag_a_scoring_or_the_recording(run, files, tmp_path):
    assert latencies(run("score", *files, "--json", "--lights-off", "60")) == [4, 5]
    marked = tmp_path / "marked.edf"
    sleepnet.write_hypnogram(Hypnogram(REFERENCE, lights_off=120), marked, start=START)
    assert latencies(run("score", marked, files[1], "--json")) == [3, 4]
    assert latencies(run("score", marked, files[1], "--json", "--lights-off", "0:01")) == [2, 3]
    signal = edfio.EdfSignal(np.zeros(3000), 1, label="C3", physical_range=(-1, 1))
    note = edfio.EdfAnnotation(240, None, "Lights Out")
    edfio.Edf([signal], annotations=[note]).write(tmp_path / "night.edf")
    assert latencies(run("score", *files, "--json", "--recording", tmp_path / "night.edf")) == [
        1,
        2,
    ]
    assert "12 min of sleep lie before" in run("score", *files, "--lights-off", "1020").err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--lights-off", "23:10"], "start is not known"),
        (["--lights-on", "late"], "--lights-on late is no time"),
        (["--lights-off", "900", "--lights-on", "600"], "from 900 to 600 s"),
    ],
)
def test_unusable_lights_are_refused(run, files, flags, message):
    refused = run("score", *files, *flags)
    assert (refused.code, message in refused.err) == (2, True)


@pytest.fixture
def panel(tmp_path):
    (tmp_path / "panel").mkdir()
    for night in ("n1", "n2"):
        for name, shift in (("early", -1), ("exact", 0), ("late", 1)):
            words(tmp_path / f"panel/{name}/{night}.txt", np.roll(REFERENCE, shift))
        words(tmp_path / f"model/{night}.txt", PREDICTED)
    return tmp_path / "panel"


def test_a_prediction_meets_the_consensus_of_several_files(run, panel, tmp_path):
    scorers = sorted(panel.glob("*/n1.txt"))
    metrics = json.loads(run("score", *scorers, tmp_path / "model/n1.txt", "--json").out)
    assert metrics["pooled"]["kappa"] == pytest.approx(KAPPA)
    assert list(metrics["scorers"]["each"]) == ["early", "exact", "late"]
    assert metrics["scorers"]["predicted_minus_mean"]["kappa"] < 0
    alone = run("score", *scorers, "--scorers-only").out
    assert ("mean of the scorers" in alone, "predicted" in alone) == (True, False)
    assert "nothing to be compared with" in run("score", scorers[0]).err
    assert "two scorers" in run("score", scorers[0], *scorers).err


def test_a_folder_of_scorers_is_saved_and_leaves_no_older_tables(panel, files, tmp_path):
    result = sleepnet.score(panel, out=tmp_path / "out")
    assert [row["scorer"] for row in result.table()][2:] == ["late", "mean of the scorers"]
    rows = (tmp_path / "out/score.consensus.csv").read_text().split()[1:]
    assert [row.split(",")[3] for row in rows] == [STAGE_NAMES[s] for s in REFERENCE] * 2
    assert "Weighted F1" in (tmp_path / "out/score.html").read_text()
    assert sleepnet.score(*files).save(tmp_path / "out").name == "score.json"
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "score.html",
        "score.json",
    ]


def test_a_python_caller_is_advised_in_its_own_terms_and_keeps_the_notices(files, tmp_path):
    with pytest.raises(SleepnetError, match=r"predicted_options\['mapping'\]="):
        sleepnet.score(files[0], words(tmp_path / "coded.txt", PREDICTED, "76543"))
    with pytest.warns(SleepnetWarning, match="only the 20 min"):
        result = sleepnet.score(files[0], Hypnogram(REFERENCE[:40]))
    assert "only the 20 min" in result.notices[0]
    assert len(result.plot().axes) == 2
