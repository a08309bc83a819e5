"""Tiny simulated corpora in the published layout of each database."""

import json
from datetime import date, datetime, timedelta
from itertools import groupby
from pathlib import Path

import edfio
import numpy as np

from sleepnet.data.simulate import simulate_night

# Near midnight, so that formats with times of day cross it.
START = datetime(2001, 1, 1, 23, 58)


def write_layout(name, root, *, subjects=3, n_epochs=40, channels=None):
    """Write a corpus that `data=NAME data.root=ROOT` reads; returns {recording: stage labels}.

    Sleep-EDF, ISRUC, NSRR, BIDS and folder have two nights per subject; the others have one.
    channels: by default the corpus's usual one.
    """
    writer, channel, n_nights = _LAYOUTS[name]
    truth, channels = {}, channels or (channel,)
    for subject in range(subjects):
        for night in range(1, n_nights + 1):
            recording, hypnogram = simulate_night(
                seed=night, subject_seed=subject, n_epochs=n_epochs, channels=channels
            )
            path = writer(Path(root), subject, night, hypnogram.labels)
            write_edf(path, recording.read(), *channels)
            truth[path] = hypnogram.labels
    return truth


def write_edf(path, microvolts, *channels, sfreq=100, start=START):
    """microvolts: (channels, samples) or (samples,)."""
    rows = np.atleast_2d(microvolts).clip(-1000, 1000).astype(float)
    signals = [
        edfio.EdfSignal(
            row, sfreq, label=name, physical_dimension="uV", physical_range=(-1000, 1000)
        )
        for row, name in zip(rows, channels or ("EEG C3-M2",), strict=True)
    ]
    return _write(path, signals, None, start)


def write_annotations(path, events, *, start=START):
    """events: (onset, duration, text)."""
    return _write(path, [], [edfio.EdfAnnotation(*event) for event in events], start)


def _write(path, signals, annotations, start):
    path.parent.mkdir(parents=True, exist_ok=True)
    dated = edfio.Recording(startdate=date(start.year, start.month, start.day))
    edfio.Edf(signals, recording=dated, starttime=start.time(), annotations=annotations).write(path)
    return path


def _text(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def _coded(labels, codes):
    """codes: the words for W, N1, N2, N3 and REM."""
    table = dict(zip(("W", "N1", "N2", "N3", "REM"), codes.split(), strict=True))
    return [table[label] for label in labels]


def _runs(values):
    onset = 0
    for value, epochs in groupby(values):
        duration = 30 * len(list(epochs))
        yield onset, duration, value
        onset += duration


def _stage_events(labels, codes):
    return list(_runs(f"Sleep stage {code}" for code in _coded(labels, codes)))


def _sleep_edf(root, subject, night, labels):
    stem = root / "sleep-cassette" / f"SC4{subject:02d}{night}E"
    padding = (30 * len(labels), 3000, "Sleep stage ?")
    write_annotations(
        Path(f"{stem}C-Hypnogram.edf"), [*_stage_events(labels, "W 1 2 3 R"), padding]
    )
    return Path(f"{stem}0-PSG.edf")


def _ucd(root, subject, night, labels):
    _text(root / f"ucddb{subject + 2:03d}_stage.txt", _coded(labels, "0 2 3 5 1"))
    return root / f"ucddb{subject + 2:03d}.rec"


def _cap(root, subject, night, labels):
    rows = [
        f"{code}\tUnknown Position\t{START + timedelta(seconds=30 * index):%H:%M:%S}"
        f"\tSLEEP-{event}\t30\tROC-LOC"
        for index, (code, event) in enumerate(
            zip(_coded(labels, "W S1 S2 S3 R"), _coded(labels, "S0 S1 S2 S3 REM"), strict=True)
        )
    ]
    header = "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation"
    _text(root / f"n{subject + 1}.txt", ["RemLogic Event Export", "", header, *rows])
    return root / f"n{subject + 1}.edf"


def _dreams(root, subject, night, labels):
    folder, name = root / "DatabaseSubjects", f"subject{subject + 1}"
    values = [code for code in _coded(labels, "5 3 2 1 4") for _ in range(6)]
    for rules in ("AASM", "R&K"):
        _text(folder / f"Hypnogram{rules}_{name}.txt", [f"[Hypnogram{rules}]", *values])
    return folder / f"{name}.edf"


def _isruc(root, subject, night, labels):
    folder = root / "subgroupII" / str(subject + 1) / str(night)
    for scorer in (1, 2):
        _text(folder / f"{night}_{scorer}.txt", _coded(labels, "0 1 2 3 5"))
    return folder / f"{night}.rec"


def _hmc(root, subject, night, labels):
    stem = root / "recordings" / f"SN{subject + 1:03d}"
    events = [*_stage_events(labels, "W N1 N2 N3 R"), (33.4, 0, "Lights off@@EEG F4-A1")]
    write_annotations(Path(f"{stem}_sleepscoring.edf"), events)
    return stem.with_suffix(".edf")


def _mass(root, subject, night, labels):
    stem = root / "SS3" / f"01-03-{subject + 1:04d}"
    write_annotations(Path(f"{stem} Base.edf"), _stage_events(labels, "W 1 2 3 R"))
    return Path(f"{stem} PSG.edf")


def _nsrr(root, subject, night, labels):
    visit, folder = f"shhs{night}", root / "polysomnography"
    name = f"{visit}-{200001 + subject}"
    events = [
        f"<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{concept}</EventConcept>"
        f"<Start>{onset}</Start><Duration>{duration}</Duration></ScoredEvent>".replace("_", " ")
        for onset, duration, concept in _runs(
            _coded(labels, "Wake|0 Stage_1_sleep|1 Stage_2_sleep|2 Stage_3_sleep|3 REM_sleep|5")
        )
    ]
    _text(
        folder / "annotations-events-nsrr" / visit / f"{name}-nsrr.xml",
        ["<PSGAnnotation><ScoredEvents>", *events, "</ScoredEvents></PSGAnnotation>"],
    )
    return folder / "edfs" / visit / f"{name}.edf"


def _dcsm(root, subject, night, labels):
    folder = root / f"tp0a1b2c3{subject}_e571"
    _text(folder / "hypnogram.ids", [",".join(map(str, run)) for run in _runs(labels)])
    return folder / "psg.edf"


def _bids(root, subject, night, labels):
    person, session = f"sub-{subject + 1:02d}", f"ses-{night}"
    stem = root / person / session / "eeg" / f"{person}_{session}_task-sleep"
    rows = [f"{30 * index}\t30\t{code}" for index, code in enumerate(_coded(labels, "1 3 4 5 2"))]
    _text(Path(f"{stem}_events.tsv"), ["onset\tduration\tstaging", *rows])
    levels = {"1": "Wake", "2": "REM", "3": "N1", "4": "N2", "5": "N3"}
    _text(root / "task-sleep_events.json", [json.dumps({"staging": {"Levels": levels}})])
    return Path(f"{stem}_eeg.edf")


def _folder(root, subject, night, labels):
    _text(root / f"p{subject + 1}" / f"night{night}.txt", labels)
    return root / f"p{subject + 1}" / f"night{night}.edf"


_LAYOUTS = {
    "sleep_edf": (_sleep_edf, "EEG Fpz-Cz", 2),
    "ucd": (_ucd, "C3A2", 1),
    "cap": (_cap, "C4-A1", 1),
    "dreams": (_dreams, "CZ-A1", 1),
    "isruc": (_isruc, "C4-M1", 2),
    "hmc": (_hmc, "EEG C4-M1", 1),
    "mass": (_mass, "EEG C4-LER", 1),
    "nsrr": (_nsrr, "EEG", 2),
    "dcsm": (_dcsm, "C4-M1", 1),
    "bids": (_bids, "C3", 2),
    "folder": (_folder, "EEG C3-M2", 2),
}
LAYOUTS = tuple(_LAYOUTS)
