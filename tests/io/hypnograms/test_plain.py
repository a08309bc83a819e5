import warnings
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleepnet.core import SleepnetError, SleepnetWarning, Stage
from sleepnet.io.hypnograms import FORMATS, read_hypnogram


@pytest.mark.parametrize(
    "text",
    [
        "W\nN1\n?\nREM",
        "wake\nS1\nMovement time\nr\n\n\n",
        "Sleep stage W\nSleep stage 1\nSleep stage ?\nSleep stage R",
        "Night 3, scored twice\n-----\nW\nN1\nArtefact\nREM",
        "Stage\nW\nN1\n-\nREM",
        "Hypnogram,night 3\nW,\nN1,\nNA,\nREM,\n,\n",
        '"W"\n\n"N1"\n\n"?"\n\n"REM"',
        "W\n1\nM\nR",
        "onset,duration,stage\n0,30,W\n30,30,N1\n90,30,REM",
        "Title\n\nSTAGE;Onset (s)\nREM;90,0\nW;0,0\nN1;30,0\n;\n",
        "onset\tstage\n0\tW\n30\tN1\n60\t\n90\tREM",
        "onset stage\n0 W\n30  N1\n90 REM",
        "start_min,end_min,sleep_stage\n0,0.5,W\n0.5,1,N1\n1.5,2,REM",
        "onset,stage\nms,\n0,W\n30000,N1\n90000,REM",
        "Epoch,Stage\n1,W\n2,N1\n3,?\n4,REM",
        "epoch,stage\n0,W\n1,N1\n3,REM",
        "stage,comment\nW,\nN1,hm\n?,\nREM,",
        "stage,duration\nW,30\nN1,30\n?,30\nREM,30",
        "time,stage\n23:59:00,W\n23:59:30,N1\n00:00:30,REM",
        "time,stage\n11:59:00 PM,W\n11:59:30 PM,N1\n12:00:30 AM,REM",
        "date,time,stage\n1/2/24,23:59:00,W\n1/2/24,23:59:30,N1\n1/3/24,00:00:30,REM",
        "time,stage\n1.2.2024 23:59,W\n1.2.2024 23:59:30,N1\n2.2.2024 00:00:30,REM",
        "start,end,stage\n23:59:00,23:59:30,W\n23:59:30,00:00:00,N1\n00:00:30,00:01:00,REM",
        "0,30,W\n30,30,N1\n90,30,REM",
        "0,30,W\n30,60,N1\n60,90,?\n90,120,REM",
        "0 W\n30 N1\n90 REM",
        "onset,duration,description\n0,30,W\n3,0,Lights off\n30,30,N1\n40,9,Arousal\n90,30,REM",
        "onset,duration,stage\n0,30,W\n0,30,W\n30,30,N1\n90,30,REM",
    ],
)
def test_ways_to_write_one_hypnogram(read, text):
    assert read(text) == "W N1 ? REM"


def test_sparse_rows_score_one_epoch_each(read):
    assert read("onset,stage\n60,N2\n180,N2\n300,W") == "? ? N2 ? ? ? N2 ? ? ? W"
    assert read("onset,stage\n60,N2") == "? ? N2"
    assert read("?\n?\nN2\n?") == "? ? N2 ?"
    hourly = read("onset,state\n0,wake\n3600,sleep").split()
    assert hourly == ["W", *["?"] * 119, "SLEEP"]


def test_rows_can_be_told_how_long_they_last(read):
    assert read("onset,stage\n0,W\n90,N2\n150,REM", format="plain:next") == "W W W N2 N2 REM"
    assert read("W\nN2", format="plain:60") == "W W N2 N2"
    changes = "".join(f"{30 * n * n},{'W' if n % 2 else 'N2'}\n" for n in range(12))
    with pytest.warns(SleepnetWarning, match="plain:next"):
        assert read(f"onset,stage\n{changes}").count("?") == 110


def test_seconds_become_epochs_by_majority(read):
    seconds = ["W"] * 40 + ["N1"] * 30 + ["N2"] * 20
    rows = "".join(f"{onset},{stage}\n" for onset, stage in enumerate(seconds))
    assert read(f"onset,stage\n{rows}") == "W N1 N2"
    night = ["W", "N1", "N2", "REM"] * 30
    with pytest.warns(SleepnetWarning, match="1 s each"):
        assert read("".join(f"{stage}\n" * 30 for stage in night)).split() == night


@pytest.mark.parametrize(
    ("words", "n_stages"), [("wake light deep rem", 4), ("W NREM REM", 3), ("wake sleep ?", 2)]
)
def test_merged_words_set_the_number_of_stages(tmp_path, words, n_stages):
    (tmp_path / "h.txt").write_text(words.replace(" ", "\n"))
    assert read_hypnogram(tmp_path / "h.txt").n_stages == n_stages


def test_windows_of_a_states_file_keep_their_length(tmp_path):
    (tmp_path / "a.states.csv").write_text("onset,duration,state\n0,14,wake\n14,14,?\n28,14,wake")
    states = read_hypnogram(tmp_path / "a.states.csv")
    assert (states.epoch_seconds, states.n_stages, states.labels) == (14, 2, ["W", "?", "W"])


def test_numbers_need_a_format_or_a_mapping(read):
    assert read("0\n1\n5\n8", format="ucd") == "W REM N3 ?"
    assert read("0\n1\n5\n8", name="ucddb003_stage.txt") == "W REM N3 ?"
    assert read("0\n1\n5", format="ISRUC") == "W N1 REM"
    assert read("0.0\n1.0\n9", mapping="0=wake, 1=R, 9=?") == "W REM ?"
    assert read("onset,y\n0,7\n30,x", mapping={7: Stage.N3, "X": "W"}) == "N3 W"


@pytest.mark.parametrize(
    ("text", "expected", "message"),
    [
        ("W\nN22\nN2\nN2", "W ? N2 N2", "N22"),
        ("L\nW\nN2\nN2\nL", "? W N2 N2 ?", "'L'"),
        ("W\nN1\n\nN2", "W N1 N2", "blank line"),
        ("W\nNREM\nN2", "W ? N2", "only NREM"),
    ],
)
def test_doubts_are_reported(read, text, expected, message):
    with pytest.warns(SleepnetWarning, match=message):
        assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0\n1\n2", {}, "ambiguous.*mapping="),
        ("0\n0\n0", {}, "ambiguous"),
        ("onset,stage\n0,0\n30,2", {}, "ambiguous"),
        ("onset,label\n0,0\n30,2", {}, "ambiguous"),
        ("", {}, "empty"),
        ("onset,stage\n", {}, "no rows"),
        ("some\nother\nwords", {}, "not sleep stages"),
        ("onset,stage\n0,W\nabc,N1", {}, "line 3: onset 'abc'"),
        ("onset,stage\n0,W\nnan,N1", {}, "line 3"),
        ("onset,stage\n1e12,W", {}, "366 days"),
        ("onset,duration,stage\n0,-30,W", {}, "negative"),
        ("onset,duration,stage\n0,90,W\n30,30,N2", {}, "two different stages at 30"),
        ("onset,stage\n0,W\n0,N2", {}, "two different stages"),
        ("onset,a,b\n0,W,N1", {}, "a or b.*column="),
        ("onset,stage\n0,W", {"column": "stag"}, "Did you mean 'stage'"),
        ("epoch,stage\n10,W\n30,N2", {}, "from 0 or from 1"),
        ("sample,stage\n3000,W\n63000,N2", {}, "onset"),
        ("hour,state\n0,wake\n1,sleep", {}, "'hour' seems to hold times"),
        ("time,stage\n0.95833,W\n0.95868,N1", {}, "count days"),
        ("onset\tstage\n990\tW\n1.020\tN1", {}, "thousands"),
        ("onset,stage\n0,\n30,", {}, "is empty"),
        ("onset,stage\n1e7,W", {"epoch_seconds": 1}, "2,000,000 epochs"),
        ("0,W\n1,N1\n2,N2", {}, "header"),
        ("W\n\n\n\n\nN2\n\nN3", {}, r"Write \?"),
        ("W", {"format": "ucdd"}, "Did you mean 'ucd'"),
        ("W", {"format": "plain:0"}, "row length"),
        ("0", {"mapping": "0=X"}, "mapping"),
        ("0", {"mapping": "0=W,0=N1"}, "two stages"),
        ("7\n8", {"mapping": "0=W"}, "mapping="),
        ("5\n5", {"format": "edf"}, "not an EDF"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(SleepnetError, match=message):
        read(text, **options)


PIECES = [
    *("onset", "duration", "stage", "time", "epoch", "end", "Event", "Sleep Stage", "Start Time"),
    *("W", "N2", "?", "0", "30", "-1", "1e9", "23:59:30", "1/2/2024 1:00", "SLEEP-S2", "[]"),
    *("[Hypnogram]", "<a>", *'"{,,,;\t \n\n\n\n'),
]


@pytest.mark.parametrize("format", [None, *(name for name in FORMATS if name != "mne")])
@given(st.lists(st.sampled_from(PIECES), max_size=30))
def test_nonsense_gives_stages_or_a_message(tmp_path, format, pieces):
    (tmp_path / "h.txt").write_text("".join(pieces))
    with suppress(SleepnetError), warnings.catch_warnings():
        warnings.simplefilter("ignore", SleepnetWarning)
        assert read_hypnogram(tmp_path / "h.txt", format=format).duration <= 366 * 86400
