import json

import pytest

from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.io.hypnograms import read_hypnogram
from sleepnet.io.hypnograms.bids import find_scoring

LEVELS = {"Levels": {"0": "Wake", "2": "N2", "3": "N3"}}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "sub-1/eeg").mkdir(parents=True)
    about = {
        "stage_a": {"Description": "Automatic scoring, trained on experts' stages", **LEVELS},
        "stage_b": {"Description": "Majority vote of three human scorers", **LEVELS},
        "staging": LEVELS,
    }
    (tmp_path / "task-sleep_events.json").write_text(json.dumps(about))
    return tmp_path / "sub-1/eeg"


def events(path, first=0, **columns):
    rows = [[first + 30 * n, 0, *row] for n, row in enumerate(zip(*columns.values(), strict=True))]
    lines = ("\t".join(map(str, row)) for row in [["onset", "duration", *columns], *rows])
    path.write_text("\n".join(lines))
    return path


def test_peoples_scoring_is_preferred_and_the_column_named(folder, capsys):
    path = events(folder / "sub-1_task-sleep_events.tsv", stage_a=[0, 2], stage_b=[0, 3])
    assert read_hypnogram(path).labels == ["W", "N3"]
    assert "column stage_b, scored by people" in capsys.readouterr().err
    assert read_hypnogram(path, column="stage_a").labels == ["W", "N2"]
    assert "column stage_a, scored by a program" in capsys.readouterr().err


def test_two_people_are_not_chosen_between(folder):
    path = events(folder / "sub-1_task-sleep_events.tsv", expert_1=["W"], expert_2=["N2"])
    with pytest.raises(SleepnetError, match="expert_1 or expert_2"):
        read_hypnogram(path)


def test_a_headband_takes_peoples_stages_from_the_psg_of_the_same_epochs(folder):
    headband = folder / "sub-1_task-sleep_acq-headband_eeg.edf"
    own = events(folder / "sub-1_task-sleep_acq-headband_events.tsv", stage_a=[0, 2])
    psg = events(folder / "sub-1_task-sleep_acq-psg_events.tsv", stage_a=[0, 2], stage_b=[0, 3])
    assert find_scoring(headband) == find_scoring(headband, "stage_b") == psg
    assert find_scoring(headband, "stage_a") == own
    events(psg, first=11, stage_b=[0, 3])
    assert find_scoring(headband) == own
    with pytest.warns(SleepnetWarning, match="stage_a, were scored by a program"):
        assert read_hypnogram(own).labels == ["W", "N2"]


@pytest.mark.parametrize(("own", "apart"), [("", "_acq-scoring"), ("_acq-PSG", "_acq-psgScoring")])
def test_a_scoring_kept_apart_has_the_recordings_lights(folder, own, apart):
    events(folder / f"sub-1_task-sleep{own}_events.tsv", 5, trial_type=["Lights Off", "Lights On"])
    events(folder / f"sub-1_task-rest{apart}_events.tsv", staging=[0, 0])
    scoring = events(folder / f"sub-1_task-sleep{apart}_events.tsv", staging=[0, 2])
    assert find_scoring(folder / f"sub-1_task-sleep{own}_eeg.set") == scoring
    stages = read_hypnogram(scoring)
    assert (stages.labels, stages.lights_off, stages.lights_on) == (["W", "N2"], 5, 35)


def test_events_are_inherited(folder):
    recording = folder / "sub-1_task-sleep_run-1_eeg.edf"
    assert find_scoring(recording) == folder / "sub-1_task-sleep_run-1_events.tsv"
    above = events(folder.parent / "sub-1_task-sleep_events.tsv", staging=[0, 2])
    assert find_scoring(recording) == above
    own = events(folder / "sub-1_task-sleep_run-1_events.tsv", staging=[0, 3])
    assert find_scoring(recording) == own


@pytest.mark.parametrize(
    ("recording", "ending"),
    [
        ("ds004348/sub-001/ses-001/eeg/sub-001_ses-001_task-sleep_eeg.set", "scoring"),
        ("ds005207/sub-001/ses-001/eeg/sub-001_ses-001_task-sleep_acq-PSG_eeg.set", "PSGScoring"),
        ("ds005555/sub-1/eeg/sub-1_task-Sleep_acq-headband_eeg.edf", "psg"),
    ],
)
def test_published_data_sets(real_data, recording, ending):
    found = find_scoring(real_data / "formats/bids_events" / recording)
    assert found.name.endswith(f"_acq-{ending}_events.tsv")
