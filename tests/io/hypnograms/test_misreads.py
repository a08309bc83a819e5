"""Files that could pass for another hypnogram than they hold."""

import json
import re
import zipfile
from datetime import datetime, timedelta

import edfio
import numpy as np
import openpyxl
import pytest

import sleepnet
from sleepnet.core import Recording, SleepnetError, SleepnetWarning
from sleepnet.io.hypnograms import read_hypnogram
from sleepnet.io.tables import read_table
from tests.layouts import write_annotations

CODES = {"mapping": "0=W,1=N1,2=N2,3=N3,4=REM"}
NIGHT = ["W", "W", "N1", "N2", "N2", "N2", "N3", "N2", "REM", "W"]


def table(header, row):
    """NIGHT, with a row's number as n and its clock time, which passes midnight, as at."""
    start = datetime(2024, 3, 30, 23, 58)
    rows = (row(n, start + timedelta(seconds=30 * n), stage) for n, stage in enumerate(NIGHT))
    return "\n".join([header, *rows])


def changed_clock(hours):
    return table("time,stage", lambda n, at, s: f"{at + timedelta(hours=hours * (n > 3))},{s}")


@pytest.mark.parametrize(
    ("text", "options", "expected", "notice"),
    [
        ("0\t0\n0\t1\n2\t0\n5\t0", {"format": "isruc"}, "W W N2 REM", "1 as stage, and no other"),
        ("0 0\n1 0\n2 1\n2 0", {"format": "isruc"}, "W N1 N2 N2", "1 as stage, and no other"),
        ("W,0.93\nN2,0.41", {}, "W N2", "1 as stage, and no other"),
        ("Wake\t60\nN1\t90\nREM\t150", {}, "W W N1 REM REM", "2 as end"),
        ("W 60\nN1 30\nREM 60", {}, "W W N1 REM REM", "2 as duration"),
        (
            "Onset,Annotation\n+0,Sleep stage W\n+60,Sleep stage N2\n+70,Arousal\n"
            "+150,Sleep stage R",
            {},
            "W W N2 N2 N2 REM",
            "last until the next.*last one is given one epoch",
        ),
        ("onset,event\n0,N2\n30,Sleep stage T\n60,N2", {}, "N2 ? N2", "'Sleep stage T'"),
        (
            "onset,event\n0,Hereillä\n30,N2\n60,Hereillä\n90,N2\n120,N2",
            {},
            "? N2 ? N2 N2",
            "'Hereillä'",
        ),
        ("Offline\nW\nN2", {}, "W N2", "'Offline', is taken for a title"),
        ("onset,stage\n-60,W\n-30,W\n0,N2", {}, "N2", "60 s that it scores before time 0"),
        ("time,stage\n00:00,W\n00:01,W\n00:02,R", {}, "W ? W ? REM", "minutes and seconds"),
        (table("time,stage", lambda n, at, s: f"{1.5 * n},{s}"), {}, "N2", "count minutes"),
        (
            "stage,epochs\nW,6\nN1,2\nN2,9\nN3,7\nN2,1\nR,4",
            {},
            "W N1 N2 N3 N2 REM",
            "'epochs' holds their lengths",
        ),
        (
            table("type,stage,onset,duration", lambda n, at, s: f"Apnea,{s},{30 * n},{16 + n}"),
            {},
            " ".join(NIGHT),
            "like events",
        ),
        (
            table("date,time,stage", lambda n, at, s: f"2024-03-30,{at:%X},{s}"),
            {},
            " ".join(NIGHT),
            "date stays the same",
        ),
        (changed_clock(1), {}, " ".join(NIGHT[:4] + ["?"] * 120 + NIGHT[4:]), "line 6.*skips"),
        ("W\nN2\nN2\n]", {}, "W N2 N2 ?", "']'"),
        ("0,W\nonset,stage\n30,N2", {}, "? N2", "line 1: 1 row.* above the header"),
        ("stage,note\nW,\nstage,note\nN2,", {}, "W N2", "line 3"),
        (
            "".join(f"{s}\n" * 6 for s in "WRWRWRWRW"),
            {},
            "".join(f"{s} " * 6 for s in ["W", "REM"] * 4 + ["W"]).strip(),
            "plain:5",
        ),
    ],
)
def test_a_choice_or_a_loss_has_a_notice(read, text, options, expected, notice):
    with pytest.warns(SleepnetWarning) as caught:
        assert read(text, **options) == expected
    assert any(re.search(notice, str(warning.message)) for warning in caught)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("[\n  0,\n  2,\n  4\n]", CODES, "W N2 REM"),
        ('{"epoch_length": 60, "hypnogram": ["W", null]}', {}, "W W ? ?"),
        ("0\nW\nN2\nR", {}, "W N2 REM"),
        ("0\n0.0\n2.0\n4.0", CODES, "W N2 REM"),
        (",stage\n0,W\n1,N2", {}, "W N2"),
        ("Stage,W\nStage,N2\nStage,N2\nStage,R", {}, "W N2 N2 REM"),
        ("onset,a,b\n0,W,N1", {"column": "3"}, "N1"),
        ("epoch from 1,stage\n3,N2", {}, "? ? N2"),
        ("0,30,W\n60,90,N1\n90,120,N2", {}, "W ? N1 N2"),
        ('"0"\t"60"\t"W"\n"60"\t"30"\t"N2"', {}, "W W N2"),
        ("Epoch #, Start Time, Sleep Stage\n1, 11:10:00 PM, WK\n2, 11:10:30 PM, N1", {}, "W N1"),
        ("\t0\n0\t0\n2\t0\n2\t0", {"format": "isruc"}, "? W N2 N2"),
        ("time,stage\n14\xa0Mar\xa02024\xa023:50:00,W", {}, "W"),
        ("Invalid\nW\nN2", {}, "? W N2"),
        ("Epoch length: 60 s\nEpoch,Stage\n1,W\n2,R", {}, "W W REM REM"),
        (",".join(NIGHT * 2), {}, " ".join(NIGHT * 2)),
        ("time,stage\n00:00:30,R\n00:00:00,N2\n23:59:30,W", {}, "W N2 REM"),
        ("timestamp,stage\n1710457800000,W\n1710457830000,N2", {}, "W N2"),
        ("W\nN\nR", {}, "W NREM REM"),
        ("onset,event\n0,N2\n12,Artifact\n30,N2\n60,Movement\n90,R", {}, "N2 N2 ? REM"),
        ("time,event\n22:59:10,Artifact\n23:00:00,W\n23:00:30,N2", {}, "W N2"),
        ("time,stage\n2024-10-27T02:59:30+02:00,W\n2024-10-27T02:00:00+01:00,N2", {}, "W N2"),
        ("time;stage\n31. März 24 23:59:30;W\n1 avril 2024 00:00:00;N2", {}, "W N2"),
        ("time,stage\nSun Mar 31 23:59:30 2024,W\n01-APR-2024 00:00:00,N2", {}, "W N2"),
        (
            "W\t0+00:00:00\t...\nN2\t0+00:01:00\t...\nR\te:4\te:5",
            {"format": "luna"},
            "W W N2 REM REM",
        ),
        (
            "Start Time,Duration (seconds),Event\n"
            "00:00:00, 0.000, Wake\n00:00:30, 2592000.000, REM",
            {},
            "W REM",
        ),
        (
            "RemLogic Event Export\nTime [hh:mm:ss]\tEvent\tDuration[s]\n1:00:00\tSLEEP-S2\t30\n"
            "1:00:04\tREM\t0.5\n1:00:30\tSLEEP-REM\t30",
            {},
            "N2 REM",
        ),
        (
            "20:00:00.00\tSTAGE - NO STAGE\n23:59:00.00\tSTART RECORDING\n23:59:30.00\tSTAGE - W\n"
            "23:59:45.00\tPAUSED\n00:10:00.00\tRECORDING RESUMED\n00:10:15.00\tSTAGE - N2\n"
            "00:11:15.00\tLIGHTS ON",
            {"format": "wsc"},
            "? W N2 N2",
        ),
    ],
)
def test_structure_is_not_taken_for_stages(read, text, options, expected):
    assert read(text, **options) == expected


RUNS = "".join(f"run-{run}\t{30 * n}\t{s}\n" for run in (1, 2) for n, s in enumerate(NIGHT[run:]))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (f"session\tepoch_start_time_sec\tscore\n{RUNS}", {}, "line 11.*session.*'run-1', 'run-2'"),
        (f"part\tsince_start\tstage\n{RUNS}", {}, "restart with each part.*'run-1', 'run-2'"),
        pytest.param(RUNS, {}, "column 1.*'run-1'", marks=pytest.mark.filterwarnings("ignore")),
        ("subject,stage\na,W\na,N2\nb,W", {}, "line 4.*more than one subject"),
        ("time,stage\n12:59:30,W\n1:00:00,N2", {}, "without AM or PM"),
        ("[\n0,\n1,\n2", CODES, "not valid JSON"),
        ('{"a": [1], "b": [2, 3]}', {}, "one of a, b"),
        ('[{"onset": "x", "stage": "W"}]', {}, "item 1"),
        (table("onset,stage", lambda n, at, s: f"{30_000 * n},{s}"), {}, "step by 30,000"),
        (table("time,stage", lambda n, at, s: f"{at:%H:%M},{s}"), {}, "lost their seconds"),
        (changed_clock(-1), {}, "line 6: the clock goes back"),
        ("[0, 1, 2]", {}, "ambiguous"),
        ("7\n8\n9", {"format": "ucd"}, "not sleep stages"),
        ("onset,duration,stage\n0,0.5,W\n0.5,0.5,N2", {}, "scores no epoch"),
        ("0,W,N1\n30,N2,N2", {}, "column 2 or 3"),
        ("0,W\n30,N2", {"column": "7"}, "from 1 to 2"),
        ("group\tname\tstart_sec\tduration_sec\nspindle\t2\t5\t1", {}, "no sleep stages"),
        (
            "Signal ID: FlowD\nSignal Type: Impuls\n\n00:22:48,246-00:23:00,246; 12;Hypopnea",
            {},
            "Impuls",
        ),
    ],
)
def test_refusals_name_their_cause(read, text, options, message):
    with pytest.raises(SleepnetError, match=message):
        read(text, **options)


def test_a_second_column_of_stages_is_named(read, capsys):
    assert read("epoch,Stage (auto),manual\n1,W,N1\n2,W,N2") == "W W"
    assert re.search(r"column Stage \(auto\).*'manual'", capsys.readouterr().err)


def test_a_day_of_hourly_marks_is_not_taken_for_samples(read):
    marks = "".join(f"{3600 * hour},{'W' if hour % 24 < 16 else 'sleep'}\n" for hour in range(48))
    assert read(f"onset,stage\n{marks}").split()[::120].count("SLEEP") == 16


def test_a_nap_with_a_line_per_second(read):
    with pytest.warns(SleepnetWarning, match="1 s each"):
        assert read("".join(f"{stage}\n" * 30 for stage in NIGHT)).split() == NIGHT


def test_pandas_header_shows_against_a_recording(read):
    recording = Recording.from_array(np.zeros(90), 1)
    with pytest.warns(SleepnetWarning, match="one row more.*pandas"):
        read("0\n0\n2\n4", recording=recording, **CODES)
    assert read("0\n2\n4", recording=recording, **CODES) == "W N2 REM"


def test_an_infants_stage_n_is_nrem(tmp_path):
    events = [(30 * n, 30, f"Sleep stage {code}") for n, code in enumerate("WWNNNNRRNN")]
    counts = read_hypnogram(write_annotations(tmp_path / "a.edf", events)).counts()
    assert counts == {"W": 2, "NREM": 6, "REM": 2, "?": 0}


@pytest.mark.parametrize("seconds", [30, None, 0.004])
def test_notes_and_triggers_among_annotations_are_no_stages(tmp_path, seconds):
    events = [(30 * n, seconds, f"Comment/{stage}") for n, stage in enumerate(NIGHT)]
    path = write_annotations(tmp_path / "a.edf", [*events, (3.3, None, "S  2")])
    assert read_hypnogram(path).labels == NIGHT
    if seconds != 0.004:
        write_annotations(path, [*events, (93.3, None, "awake"), (247, seconds and 0.5, "REM")])
        with pytest.warns(SleepnetWarning, match="2 brief event.*'REM', 'awake'"):
            assert read_hypnogram(path).labels == NIGHT


def test_stages_kept_as_an_edf_signal(tmp_path):
    ranges = {"physical_range": (0, 9), "digital_range": (0, 9)}
    signal = edfio.EdfSignal(np.array([0.0, 1, 4, 5, 5, 9]), 1 / 30, label="Hypnogram", **ranges)
    edfio.Edf([signal], data_record_duration=30).write(tmp_path / "a.hyp")
    with pytest.warns(SleepnetWarning, match="5 REM"):
        assert " ".join(read_hypnogram(tmp_path / "a.hyp").labels) == "W N1 N3 REM REM ?"
    own = read_hypnogram(tmp_path / "a.hyp", mapping="0=W,1=REM,4=N3,5=N3,9=?")
    assert " ".join(own.labels) == "W REM N3 N3 N3 ?"


def test_a_file_without_a_scored_epoch_is_no_hypnogram(tmp_path):
    (tmp_path / "blank.json").write_text(json.dumps([[{"start": 0, "end": 30, "stage": "-"}], []]))
    with pytest.raises(SleepnetError, match=r"blank\.json: scores no epoch"):
        sleepnet.hypnogram(tmp_path / "blank.json")


@pytest.mark.parametrize(
    ("text", "lights"),
    [
        ("onset,duration,event\n0,300,W\n33.4,0,Lights off\n250,0,LIGHTS_ON", (33.4, 250)),
        ("time,event\n23:59:00,Licht aus\n00:01:00,W\n00:01:30,N2", (-120, None)),
        ("time,event\n23:59:30,W\n00:00:00,N2\n00:00:20,Lights on\n23:59:40,Lights out", (10, 50)),
        ("onset,stage\n0,W\n10,Lights off\n30,N2\n40,Lights on\n50,Lights off", (10, None)),
    ],
)
def test_lights_markers(tmp_path, text, lights):
    (tmp_path / "h.csv").write_text(text)
    hypnogram = read_hypnogram(tmp_path / "h.csv")
    assert (hypnogram.lights_off, hypnogram.lights_on) == pytest.approx(lights)
    assert hypnogram.scored.all()


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_of_several_nights(tmp_path):
    path = write_workbook(tmp_path / "h.xlsx", one=[["W"], ["N2"]], two=[["N3"], ["R"], ["R"]])
    with pytest.warns(SleepnetWarning, match="only the sheet 'one' is read, not 'two'"):
        assert read_hypnogram(path).labels == ["W", "N2"]
    assert read_hypnogram(path, column="two!").labels == ["N3", "REM", "REM"]
    with pytest.raises(SleepnetError, match="Did you mean 'two'"):
        read_hypnogram(path, column="twoo!")


def test_any_table_may_be_a_workbook(tmp_path):
    rows = [
        ["Nights"],
        [],
        ["Recording", "Subject", "sfreq"],
        ["a, b.edf", 7, 1.125],
        ["c.edf", 8.0],
    ]
    table = read_table(write_workbook(tmp_path / "m.xlsx", notes=[["x"]], m=rows), ["recording"])
    assert table.rows == [["a, b.edf", "7", "1.125"], ["c.edf", "8", ""]]
    assert (table.lines, table.numbers("sfreq", missing=True)[0]) == ([4, 5], 1.125)


def test_workbooks_that_cannot_be_read(tmp_path):
    uncalculated = write_workbook(tmp_path / "f.xlsx", s=[["W"], ["=A1"], ["N2"]])
    with pytest.raises(SleepnetError, match="formula in A2 was never calculated"):
        read_hypnogram(uncalculated)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("stages.txt", "W")
    with pytest.raises(SleepnetError, match="not a usable Excel workbook"):
        read_hypnogram(tmp_path / "a.zip")
