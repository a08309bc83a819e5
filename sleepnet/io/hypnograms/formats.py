"""Every format: how it is read, and what gives it away."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.io.hypnograms import bids, edf, fitbit, markup, mne_files, noxturnal, remlogic
from sleepnet.io.hypnograms.plain import Layout
from sleepnet.io.hypnograms.scoring import EPOCH_SECONDS, Request, Scoring
from sleepnet.io.hypnograms.words import RK_CODES, numbered
from sleepnet.io.numbers import parse_number
from sleepnet.io.text import read_text

_DETECT_WITHIN = 20_000


@dataclass(frozen=True)
class Format:
    """text: a pattern in the start of the file. file_name: one for its whole name.

    Either gives the format away, in any letter case. Without both, it must be asked for.
    """

    read: Callable[[Path, Request], Scoring]
    text: str = ""
    file_name: str = ""


def _read_dreams(path: Path, request: Request) -> Scoring:
    # The AASM rules have no stage 4, so 0 cannot be sleep there.
    aasm = re.search(r"\A[^\n]*aasm|\[ *hypnogram *aasm", f"{path.name}\n{read_text(path)}", re.I)
    codes = numbered(f"{'?' if aasm else 'N3'} N3 N2 N1 REM W")
    scoring = Layout(codes)(path, replace(request, row_seconds=request.row_seconds or 5.0))
    return replace(scoring, epoch_seconds=EPOCH_SECONDS)


FORMATS = {
    "edf": Format(edf.read),
    "ucd": Format(Layout(numbered("W REM N1 N2 N3 N3")), file_name=r"ucddb\d+_stage\.txt"),
    "dreams": Format(
        _read_dreams,
        r'^[ "]*\[ *hypnogram[^\]\n]*\](?s:.*?)^[ "]*-?\d',
        r"hypnogram(aasm|r&k)?_(subject|patient|excerpt)\d+\.txt",
    ),
    "cap": Format(remlogic.read, r'\A\s*remlogic|^"?sleep stage\W.*time ?\[hh:mm:ss.*event'),
    # A 4 is another database's REM, so other numbers draw a notice.
    "isruc": Format(Layout({k: v for k, v in RK_CODES.items() if k != "4"}, complete=False)),
    "hmc": Format(Layout(), r"recording onset.*annotation"),
    "nsrr": Format(markup.read_nsrr, r"<(\w+:)?PSGAnnotation\b"),
    "profusion": Format(markup.read_profusion, r"<(\w+:)?CMPStudyConfig\b"),
    "bids": Format(bids.read, file_name=r".*events\.tsv"),
    "noxturnal": Format(noxturnal.read, f"{noxturnal.UNITS_ROW}|heure de début"),
    "fitbit": Format(fitbit.read, r'\A\s*[\[{](?s:.*)"(levels|sleep|logId)"\s*:'),
    "mne": Format(mne_files.read, r"\A# MNE-Annotations"),
    "plain": Format(Layout()),
}
_ALIASES = {"csv": "plain", "sleep_edf": "edf", "mass": "edf", "remlogic": "cap"}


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


def detect_format(path: Path) -> str:
    if edf.is_edf(path):
        return "edf"
    if mne_files.is_fif(path):
        return "mne"
    text = read_text(path)[:_DETECT_WITHIN]
    by_text = (n for n, f in FORMATS.items() if f.text and re.search(f.text, text, re.I | re.M))
    by_name = (n for n, f in FORMATS.items() if re.fullmatch(f.file_name, path.name, re.I))
    name = next(by_text, None) or next(by_name, "plain")
    if name == "plain" and (tag := markup.root_tag(text)):
        raise SleepnetError(
            f"{path}: XML with the root <{tag}> is no known hypnogram. "
            "Export it as NSRR or Profusion XML, EDF+ or CSV."
        )
    return name
