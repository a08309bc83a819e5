"""Random nights, written as each program writes them and read back."""

import json
import warnings
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby

import h5py
import mne
import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from sleepnet.core import Recording, SleepnetWarning
from sleepnet.io.hypnograms import FORMATS, read_hypnogram
from sleepnet.io.hypnograms.formats import detect_format
from sleepnet.io.hypnograms.scoring import ScoringFile
from tests.layouts import write_annotations

LABELS = ("W", "N1", "N2", "N3", "REM", "?")
# The scoring crosses midnight and the end of a month.
START = datetime(2024, 3, 31, 23, 58)
MAPPING = "0=W,1=N1,2=N2,3=N3,4=REM,-1=?"
AASM, RK = "W,N1,N2,N3,R,Unscored", "0,1,2,4,5,9"
SLEEP_STAGE = ",".join(f"Sleep stage {code}" for code in ("W", "1", "N2", "N3", "R", "?"))
EMBLA = "SLEEP-S0,SLEEP-S1,SLEEP-S2,SLEEP-S3,SLEEP-REM,SLEEP-UNSCORED"
REMLOGIC = (
    "RemLogic Event Export\nPatient:\t\nRecording Date:\t31/03/2024\n\nEvents Included:\nR\nW\nN1\n"
    "\nScoring Session:\nScorer Name:\tA\nScoring Time:\t01/04/2024 - 12:00:00\n\n"
)
DOMINO = (
    "Signal ID: SchlafProfil\\profil\nStart Time: 3/31/2024 11:58:00 PM\nUnit: \n"
    "Signal Type: Discret\nEvents list: N4,N3,N2,N1,REM,Wake,Movement\nRate: 30 s\n\n"
)


def spans(labels, words, *, runs=False):
    """The fields of each epoch, or of each run of one stage."""
    word = dict(zip(LABELS, words.split(","), strict=True))
    groups = [list(run) for _, run in groupby(labels)] if runs else [[label] for label in labels]
    onset = 0
    for n, group in enumerate(groups, start=1):
        end = onset + 30 * len(group)
        times = {"at": START + timedelta(seconds=onset), "till": START + timedelta(seconds=end)}
        yield dict(n=n, i=n - 1, on=onset, dur=end - onset, end=end, s=word[group[0]], **times)
        onset = end


def text(head, row, words, *, runs=False, tail=""):
    def write(path, labels):
        rows = "".join(row.format(**span) + "\n" for span in spans(labels, words, runs=runs))
        end = START + timedelta(seconds=30 * len(labels))
        path.write_text(head + rows + tail.format(at=end), encoding="utf-8")

    return write


def as_json(document, words):
    return lambda path, labels: path.write_text(
        json.dumps(document(list(spans(labels, words))), indent=1)
    )


def workbook(header, cells):
    def write(path, labels):
        book = openpyxl.Workbook()
        book.active.append(["Notes on the night"])
        sheet = book.create_sheet("Stages")
        for row in [*header, *map(cells, spans(labels, AASM))]:
            sheet.append(row)
        book.save(path)

    return write


def dod(path, labels):
    with h5py.File(path, "w") as file:
        file.create_group("signals")
        file["hypnogram"] = [int(span["s"]) for span in spans(labels, "0,1,2,3,4,-1")]


def wfdb_annotations(path, labels):
    import wfdb

    rows = [(200 * span["on"], span["s"]) for span in spans(labels, "W,N1,N2,N3,R,?", runs=True)]
    samples, notes = zip(
        *sorted([*rows, (700, "(resp_hypopnea"), (900, "resp_hypopnea)")]), strict=True
    )
    symbols = ['"'] * len(notes)
    wfdb.wrann(
        "tr", "arousal", np.array(samples), symbols, aux_note=list(notes), write_dir=path.parent
    )
    path.with_suffix(".hea").write_text(f"tr 1 200 {6000 * len(labels)}\ntr.mat 16+24 1/uV 16 0\n")


def masks(path, labels):
    names = ("wake", "nonrem1", "nonrem2", "nonrem3", "rem", "undefined")
    with h5py.File(path, "w", userblock_size=512) as file:
        for label, name in zip(LABELS, names, strict=True):
            held = np.repeat(np.array(labels) == label, 6000)
            file[f"data/sleep_stages/{name}"] = held[None].astype(np.uint8)


def edf(path, labels):
    events = [(s["on"], s["dur"], s["s"]) for s in spans(labels, SLEEP_STAGE, runs=True)]
    write_annotations(path, events, start=START)


def mne_text(path, labels):
    columns = zip(*[(s["on"], s["dur"], s["s"]) for s in spans(labels, SLEEP_STAGE)], strict=True)
    mne.Annotations(*columns).save(path, overwrite=True, verbose="error")


def saved_array(path, labels):
    codes = np.array([int(span["s"]) for span in spans(labels, "0,1,2,3,4,-1")], float)
    if path.suffix == ".mat":
        scipy.io.savemat(path, {"night": {"stages": codes[:, None], "srate": 100, "id": "a"}})
    elif path.suffix == ".npz":
        np.savez(path, y=codes, x=np.zeros((len(codes), 3)), fs=100)
    else:
        np.save(path, codes)


def rml(path, labels):
    head = (
        '<PatientStudy xmlns="urn:x"><Sessions><Session>'
        f"<Duration>{30 * len(labels)}</Duration></Session></Sessions>"
        '<MachineStaging><Stage Type="Wake" Start="0"/></MachineStaging><UserStaging>'
    )
    words, tail = "Wake,NonREM1,NonREM2,NonREM3,REM,NotScored", "</UserStaging></PatientStudy>"
    text(head, '<Stage Type="{s}" Start="{on}"/>', words, runs=True, tail=tail)(path, labels)


def hero(rows):
    epochs = [
        {"epoch": r["n"], "start": r["on"], "end": r["end"], "stage": r["s"] or None} for r in rows
    ]
    return [
        [epoch | {"channels": ["C3"], "clean": 1} for epoch in epochs],
        [{"start": 3, "end": 4}],
    ]


# Each is the format that reads it, the file's name, its writer, and the options that it needs.
LAYOUTS = {
    "edf": ("edf", "h.edf", edf, {}),
    "mne": ("mne", "h.txt", mne_text, {}),
    "ucd": ("ucd", "ucddb002_stage.txt", text("", "{s}", "0,2,3,5,1,8"), {}),
    "dreams": (
        "dreams",
        "h.txt",
        text("[HypnogramR&K]\n", "\n".join(["{s}"] * 6), "5,3,2,0,4,-1"),
        {},
    ),
    "isruc": ("isruc", "h.txt", text("", "{s}", "0,1,2,3,5,?"), {"format": "isruc"}),
    "elan": (
        "elan",
        "h.hyp",
        text("time_base 1.0\nepoch_nb 9\nepoch_list\n", "\n".join(["{s}"] * 30), "0,1,2,4,5,-1"),
        {},
    ),
    "hmc": (
        "hmc",
        "h.txt",
        text(
            "Date, Time, Recording onset, Duration, Annotation, Linked channel\n",
            "{at:%d.%m.%y, %H.%M.%S}, {on}, 30, {s}, ",
            SLEEP_STAGE,
        ),
        {},
    ),
    "nsrr": (
        "nsrr",
        "h.xml",
        text(
            "<PSGAnnotation>",
            "<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>x|{s}"
            "</EventConcept><Start>{on}</Start><Duration>{dur}</Duration></ScoredEvent>",
            RK,
            runs=True,
            tail="</PSGAnnotation>",
        ),
        {},
    ),
    "profusion": (
        "profusion",
        "h.xml",
        text(
            "<CMPStudyConfig><SleepStages>",
            "<SleepStage>{s}</SleepStage>",
            RK,
            tail="</SleepStages></CMPStudyConfig>",
        ),
        {},
    ),
    "bids": (
        "bids",
        "sub-1_events.tsv",
        text("onset\tduration\ttrial_type\n", "{on}\t30\t{s}\n{on}.5\t2\tspindle", SLEEP_STAGE),
        {},
    ),
    "noxturnal": (
        "noxturnal",
        "h.csv",
        text(
            "Start Time,End Time,Event,Duration\n[],[],[],[s]\n",
            "{at:%d/%m/%Y %H:%M:%S},{till:%d/%m/%Y %H:%M:%S},{s},30",
            AASM,
        ),
        {},
    ),
    "cap": (
        "cap",
        "h.txt",
        text(
            REMLOGIC + "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation\n",
            "W\tLeft\t{at:%H:%M:%S}\t{s}\t30\tC3\nW\tLeft\t{at:%H:%M:%S}\tMCAP-A1\t4\tC3",
            EMBLA,
        ),
        {},
    ),
    "remlogic aasm": (
        "cap",
        "h.txt",
        text(
            REMLOGIC + "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\n",
            "N/A\t{at:%I:%M:%S %p}\t{s}\t30",
            AASM,
        ),
        {},
    ),
    "remlogic iso": (
        "cap",
        "h.txt",
        text(
            REMLOGIC + "Time [hh:mm:ss]\tEvent\tDuration[s]\n",
            "{at:%Y-%m-%dT%H:%M:%S.%f}\t{s}\t30",
            EMBLA,
        ),
        {},
    ),
    "remlogic french": (
        "cap",
        "h.txt",
        text("Heure [hh:mm:ss.xxx]\tEvénement\tDurée[s]\n", "{at:%H:%M:%S}.000\t{s}\t30,00", EMBLA),
        {},
    ),
    "domino": (
        "domino",
        "h.txt",
        text(DOMINO, "{at:%d.%m.%Y %H:%M:%S},000; {s}", "Wake,N1,N2,N4,REM,A"),
        {},
    ),
    "domino undated": (
        "domino",
        "h.txt",
        text(DOMINO, "{at:%H:%M:%S},000; {s}", "Wach,Stadium 1,Stage 2,N3,Rem,Movement"),
        {},
    ),
    "visbrain": (
        "visbrain",
        "h.txt",
        text(
            "*Duration_sec\t900.0\n*Datafile\tnight.edf\n",
            "{s}\t{end}.0",
            "Wake,N1,N2,N3,REM,Art",
            runs=True,
        ),
        {},
    ),
    "luna": ("luna", "h.annot", text("", "{s}\t{on}\t{end}", "W,N1,N2,N3,R,L", runs=True), {}),
    "luna six columns": (
        "luna",
        "h.txt",
        text(
            "# W\nclass\tinstance\tchannel\tstart\tstop\tmeta\n",
            "{s}\t.\t.\t{at:%H:%M:%S}\t+{dur}\t.\narousal\t.\tC3\t{at:%H:%M:%S}\t{till:%H:%M:%S}\t.",
            "wake,NREM1,NREM2,NREM4,REM,?",
            runs=True,
        ),
        {},
    ),
    "luna epochs": ("luna", "h.annot", text("", "SleepStage {s} e:{n} .", "W,N1,N2,N3,R,?"), {}),
    "luna dates": (
        "luna",
        "h.annot",
        text("", "{s}\t{at:%d-%m-%y-%H:%M:%S}\t{till:%d-%m-%y-%H:%M:%S}", AASM),
        {},
    ),
    "luna eannot": ("luna", "h.eannot", text("", "{s}", "W,N1,N2,N3,R,L"), {}),
    "snooz": (
        "snooz",
        "h.tsv",
        text(
            "group\tname\tstart_sec\tduration_sec\tchannels\n",
            "stage\t{s}\t{on}.0\t30.0\t[]\nspindle\t2\t{on}.5\t1.0\t['C3']",
            RK,
        ),
        {},
    ),
    "scoringhero": ("json", "h.json", as_json(hero, "Wake,N1,N2,N3,REM,"), {}),
    "json list": (
        "json",
        "h.txt",
        as_json(lambda rows: [int(r["s"]) for r in rows], "0,1,2,3,4,-1"),
        {"mapping": MAPPING},
    ),
    "json member": (
        "json",
        "h.json",
        as_json(lambda rows: {"id": 3, "stages": [r["s"] for r in rows]}, AASM),
        {},
    ),
    "json columns": (
        "json",
        "h.json",
        as_json(
            lambda rows: {
                key: {r["i"]: r[field] for r in rows}
                for key, field in (("onset", "on"), ("stage", "s"))
            },
            AASM,
        ),
        {},
    ),
    "json rows": (
        "json",
        "h.json",
        as_json(lambda rows: [[r["on"], 30, r["s"]] for r in rows], AASM),
        {},
    ),
    "json lines": ("json", "h.jsonl", text("", '{{"onset": {on}, "stage": "{s}"}}', AASM), {}),
    "dod list": (
        "dod",
        "h.json",
        as_json(lambda rows: [int(r["s"]) for r in rows], "0,1,2,3,4,-1"),
        {"format": "dod"},
    ),
    "rml": ("rml", "h.rml", rml, {}),
    **{e: ("array", f"h.{e}", saved_array, {"mapping": MAPPING}) for e in ("npy", "npz", "mat")},
    "dod record": ("hdf5", "h.h5", dod, {}),
    "dod record by name": ("dod", "h.h5", dod, {"format": "dod"}),
    "physionet2018": ("physionet2018", "tr.arousal", wfdb_annotations, {}),
    "physionet2018 masks": ("physionet2018", "tr-arousal.mat", masks, {}),
    "dcsm": (
        "dcsm",
        "hypnogram.ids",
        text("", "{on},{dur},{s}", "W,N1,N2,N3,REM,UNKNOWN", runs=True),
        {},
    ),
    "wsc epochs": (
        "wsc",
        "h.txt",
        text("Epoch\tUser-Defined Stage\tCAST-Defined Stage\n", "{n}\t{s}\t7", "0,1,2,4,5,7"),
        {},
    ),
    "wsc headerless": (
        "wsc",
        "wsc-visit1-1-nsrr.stg.txt",
        text("", "{n}\t{s}\t0", "0,1,2,3,5,6"),
        {},
    ),
    "wsc log": (
        "wsc",
        "h.allscore.txt",
        text(
            "23:58:00.00\tSTART RECORDING\n",
            "{at:%H:%M:%S}.00\tSTAGE - {s}",
            "W,N1,N2,N3,R,NO STAGE",
            runs=True,
            tail="{at:%H:%M:%S}.00\tPAUSED",
        ),
        {},
    ),
    "nch": (
        "nch",
        "h.tsv",
        text("onset\tduration\tdescription\n", "{on}.0\t30.0\t{s}\n{on}.5\t0.0\tMove", SLEEP_STAGE),
        {"format": "nch"},
    ),
    "stages": (
        "stages",
        "h.csv",
        text(
            "Start Time,Duration (seconds),Event\n",
            "{at:%H:%M:%S}, {dur}.000, {s}\n{at:%H:%M:%S}, 0.000, Note, with a comma",
            "Wake,Stage1,Stage2,Stage3,REM,UnknownStage",
            runs=True,
        ),
        {},
    ),
    "words": ("plain", "h.txt", text("", "{s}", "Wake,NREM 1,Stage 2,deep sleep,REM sleep,?"), {}),
    "stage, start, stop": (
        "plain",
        "h.txt",
        text("", "{s} {on} {end}", SLEEP_STAGE, runs=True),
        {},
    ),
    "titled": ("plain", "h.txt", text("EPOCH=30.0s\nSTART=x\n", "{s}", AASM), {}),
    "stage, onset": ("plain", "h.txt", text("", "{s};{on}", AASM), {}),
    "numbered": ("plain", "h.txt", text("", "{n}\t{s}", "W,1,2,3,R,?"), {}),
    "wide": ("plain", "h.csv", text("", "{n},0,0,U,{s},{n}", AASM), {"column": "5"}),
    "pandas": ("plain", "h.csv", text(",0\n", "{i},{s}", "0,1,2,3,4,-1"), {"mapping": MAPPING}),
    "date and time": ("plain", "h.txt", text("", "{at:%d.%m.%Y %H:%M:%S} {s}", AASM), {}),
    "aligned": (
        "plain",
        "h.txt",
        text("latency     type\n", "{on:<12}{s}", "Wake,Stage1,Stage2,Stage3,REM,No Stage"),
        {},
    ),
    "right-aligned": (
        "plain",
        "h.txt",
        text("    Sleep Stage   Start Time   Note\n", "{s:>15}{on:>13}", SLEEP_STAGE),
        {},
    ),
    "month": ("plain", "h.csv", text("time,stage\n", "{at:%d %b %Y %H:%M:%S},{s}", AASM), {}),
    "month first": (
        "plain",
        "h.csv",
        text("time;stage\n", "{at:%a, %B %d, %Y %I:%M:%S %p};{s}", AASM),
        {},
    ),
    "workbook": (
        "plain",
        "h.xlsx",
        workbook([["Epoch", "Stage", "HR"]], lambda r: [r["n"], r["s"], 61.125]),
        {},
    ),
    "workbook times": (
        "plain",
        "h.xlsx",
        workbook([[], [None, "Time", "Stage"]], lambda r: [None, r["at"].time(), r["s"]]),
        {},
    ),
    "workbook stamps": ("plain", "h.xlsx", workbook([], lambda r: [r["at"], r["s"]]), {}),
    "workbook elapsed": (
        "plain",
        "h.xlsx",
        workbook([["onset", "stage"]], lambda r: [timedelta(seconds=r["on"]), r["s"]]),
        {},
    ),
}
# Fitbit cannot tell N1 from N2, so it has a test of its own.
assert {layout[0] for layout in LAYOUTS.values()} | {"fitbit"} == set(FORMATS)

# Wake and REM are always there, since a list of 1, 2 and 3 alone would be ambiguous.
NIGHTS = st.lists(st.sampled_from(LABELS), max_size=12).flatmap(
    lambda labels: st.permutations([*labels, "W", "N2", "REM"])
)


def check(folder, layout, labels):
    format, name, write, options = LAYOUTS[layout]
    write(folder / name, labels)
    if "format" not in options:
        assert detect_format(ScoringFile(folder / name)) == format
    assert read_hypnogram(folder / name, **options).labels == labels
    recording = replace(Recording.from_array(np.zeros(30 * len(labels)), 1), start=START)
    assert read_hypnogram(folder / name, recording=recording, **options).labels == labels


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_night_in_each_layout(tmp_path, layout):
    check(tmp_path, layout, ["?", "W", "W", "N1", "N2", "N2", "?", "N3", "N2", "REM", "REM", "W"])


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=15)
@given(NIGHTS)
def test_random_nights_read_back(tmp_path, layout, labels):
    with warnings.catch_warnings():
        warnings.simplefilter("error", SleepnetWarning)
        check(tmp_path, layout, labels)
