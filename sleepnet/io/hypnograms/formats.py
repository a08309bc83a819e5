"""Every format: how it is read, and what gives it away."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.io.hypnograms import (
    bids,
    edf,
    fitbit,
    luna,
    markup,
    mne_files,
    noxturnal,
    physionet2018,
    remlogic,
    structured,
    wsc,
)
from sleepnet.io.hypnograms.plain import Layout
from sleepnet.io.hypnograms.scoring import EPOCH_SECONDS, Request, Scoring, ScoringFile
from sleepnet.io.hypnograms.words import RK_CODES, numbered
from sleepnet.io.numbers import parse_number

_DETECT_WITHIN = 20_000
# A title such as "EPOCH=15.0s" or "Epoch length: 20", up to its number.
_EPOCH_TITLE = r'^[#% "]*epoch(?:[ _]?(?:length|duration|size)(?: ?\(s\w*\))?"?[ =:,;\t]+| ?= ?)"?'
_IN_SECONDS = r'(\d+\.?\d*) ?(?:s|secs?|seconds)?[",;\t ]*$'


@dataclass(frozen=True)
class Format:
    """A reader, and the signs by which its files are detected. Without any, it must be named.

    binary: a test of a file that is not text. text: a pattern in the start of one that is.
    file_name: a pattern for the whole name, which is tried last. Patterns ignore letter case.
    """

    read: Callable[[ScoringFile, Request], Scoring]
    text: str = ""
    file_name: str = ""
    binary: Callable[[Path], object] | None = None


def _read_dreams(file: ScoringFile, request: Request) -> Scoring:
    # The AASM rules have no stage 4, so 0 cannot be sleep there.
    aasm = re.search(r"\A.*aasm|\[ *hypnogram *aasm", f"{file.path.name}\n{file.text}", re.I)
    codes = numbered(f"{'?' if aasm else 'N3'} N3 N2 N1 REM W")
    scoring = Layout(codes)(file, replace(request, row_seconds=request.row_seconds or 5.0))
    return replace(scoring, epoch_seconds=EPOCH_SECONDS)


# A program's list or table needs only a `Layout`. Where two patterns match, the earlier one wins.
FORMATS = {
    "edf": Format(edf.read, binary=edf.is_edf),
    "mne": Format(mne_files.read, r"\A# MNE-Annotations", binary=mne_files.is_fif),
    "physionet2018": Format(physionet2018.read, binary=physionet2018.is_annotation),
    "hdf5": Format(structured.read_hdf5, binary=structured.is_hdf5),
    "array": Format(structured.read_array, binary=structured.is_array),
    "rml": Format(markup.read_rml, r"<(\w+:)?PatientStudy\b"),
    "nsrr": Format(markup.read_nsrr, r"<(\w+:)?PSGAnnotation\b"),
    "profusion": Format(markup.read_profusion, r"<(\w+:)?CMPStudyConfig\b"),
    "fitbit": Format(fitbit.read, r'\A\s*[\[{](?s:.*)"(levels|sleep|logId)"\s*:'),
    "json": Format(structured.read_json, structured.JSON_START, r".*\.jsonl?"),
    "dod": Format(structured.read_dod),
    "cap": Format(
        remlogic.read, rf"\A\W*remlogic|{remlogic.TIME_UNIT}\W+(event|[eé]v[eé]nement|ereignis)"
    ),
    "domino": Format(
        Layout(
            columns="clock,stage",
            skip=r'^"?[a-z].*',
            row_seconds=r'^"?rate:\W*(\d+) *s',
            other_export=r"signal type: *(impuls|analog)",
        ),
        r'\A\W*signal id:|^"?signal type: *dis[ck]ret',
    ),
    "noxturnal": Format(noxturnal.read, f"{noxturnal.UNITS_ROW}|heure de début"),
    "hmc": Format(Layout(), r"recording onset.*annotation"),
    "stages": Format(
        # Some rows last 30 days, which stands for no stated duration.
        Layout(columns="clock,duration,event", skip=r'^"?start time.*|\b2592000(\.0*)?(?=,)'),
        r"^\W*start time\W+duration \(seconds\)\W+event\W*$",
    ),
    "wsc": Format(wsc.read, r"user-defined stage", r"wsc-.*\.stg\.txt|.*allscore\.txt"),
    "snooz": Format(
        Layout(RK_CODES, stage="name", only=("group", "stage")),
        r"^(?=.*\bgroup\b)(?=.*\bname\b).*\bstart_sec\b",
    ),
    "luna": Format(luna.read, r"^\W*class\W.*\bstart\W+stop\b", r".*\.e?annot"),
    "visbrain": Format(
        Layout(columns="stage,end", skip=r'^"?(\*|sta[gt]e\W+(duration|time)).*'),
        r'^"?\*(duration_sec|datafile)\b',
    ),
    "elan": Format(
        Layout(RK_CODES, skip=r"^[a-z].*", row_seconds=r"^time_base +(\d+\.?\d*)"),
        r"\Atime_base +\d",
    ),
    "dreams": Format(
        _read_dreams,
        r'^[ "]*\[ *hypnogram[^\]\n]*\](?s:.*?)^[ "]*-?\d',
        r"hypnogram(aasm|r&k)?_(subject|patient|excerpt)\d+\.txt",
    ),
    "ucd": Format(Layout(numbered("W REM N1 N2 N3 N3")), file_name=r"ucddb\d+_stage\.txt"),
    # A 4 is another database's REM, so other numbers draw a notice.
    "isruc": Format(Layout({k: v for k, v in RK_CODES.items() if k != "4"}, complete=False)),
    "dcsm": Format(Layout(columns="onset,duration,stage"), file_name=r".*\.ids"),
    "nch": Format(Layout(stage="description")),
    "bids": Format(bids.read, file_name=r".*events\.tsv"),
    "plain": Format(
        # A stated 30 s changes nothing, and must not silence the doubts about other lengths.
        Layout(skip=_EPOCH_TITLE + _IN_SECONDS, row_seconds=rf"{_EPOCH_TITLE}(?!30\b){_IN_SECONDS}")
    ),
}
_ALIASES = {
    "csv": "plain",
    "xlsx": "plain",
    "sleep_edf": "edf",
    "mass": "edf",
    "remlogic": "cap",
    "scoringhero": "json",
}


def parse_format(format: str | None) -> tuple[str | None, float | None]:
    """The reader's name (None to detect it) and the seconds per row, from "plain:20"."""
    name, _, length = (format or "").strip().lower().partition(":")
    name = _ALIASES.get(name, name)
    if name not in ("", "auto", *FORMATS):
        raise SleepnetError(f"No hypnogram format '{name}'. {did_you_mean(name, FORMATS)}")
    seconds = math.inf if length == "next" else parse_number(length)
    if length and not (seconds and seconds > 0):
        raise SleepnetError(f"The format '{format}' has no usable row length. Try {name}:30.")
    return (name if name in FORMATS else None), seconds


def detect_format(file: ScoringFile) -> str:
    path = file.path
    if name := next((n for n, f in FORMATS.items() if f.binary and f.binary(path)), None):
        return name
    text = file.text[:_DETECT_WITHIN]
    by_text = (n for n, f in FORMATS.items() if f.text and re.search(f.text, text, re.I | re.M))
    by_name = (n for n, f in FORMATS.items() if re.fullmatch(f.file_name, path.name, re.I))
    name = next(by_text, None) or next(by_name, "plain")
    if name == "plain" and (tag := markup.root_tag(text)):
        raise SleepnetError(
            f"{path}: XML with the root <{tag}> is no known hypnogram. "
            "Export it as NSRR or Profusion XML, EDF+ or CSV."
        )
    return name
