"""A table with a row per night: `recording,hypnogram,subject` and optional columns."""

import difflib
import os
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from sleepnet.core import SleepnetError, warn
from sleepnet.data.corpora.options import channel_names, required_path
from sleepnet.data.corpora.sleep_edf import wake_margin
from sleepnet.data.source import NightSource, with_unique_ids
from sleepnet.io.hypnograms.reading import parse_format
from sleepnet.io.hypnograms.words import parse_mapping
from sleepnet.io.tables import TextTable, column_key, read_table

REQUIRED = ("recording", "hypnogram", "subject")
OPTIONAL = ("channels", "hypnogram_format", "corpus", "sfreq", "unit", "column", "mapping")


def read_manifest(
    path: str | Path | None,
    *,
    channels: str | Sequence[str] | None = None,
    trim_wake_minutes: float | str | None = "auto",
) -> list[NightSource]:
    """The nights that a manifest lists.

    Parameters
    ----------
    path : str or Path
        A CSV file or an Excel workbook, with the columns recording, hypnogram and subject.
    channels : str or list of str, optional
        For the rows that name none. By default every brain channel.
    trim_wake_minutes : float or "auto", optional
        Wake kept on each side of sleep. "auto" is 30 for Sleep-EDF files, and all for others.

    Returns
    -------
    list of NightSource
        One for each row, with paths taken from the manifest's folder.

    Examples
    --------
    >>> _ = Path("nights.csv").write_text("recording,hypnogram,subject\\nn1.edf,n1.txt,ann")
    >>> [(night.id, night.subject) for night in read_manifest("nights.csv")]
    [('n1', 'ann')]
    """
    path = required_path(path, "path", "the manifest (a CSV file or an Excel workbook)")
    table = read_table(path, (*REQUIRED, *OPTIONAL))
    for name in REQUIRED:
        table.require(name)
    if not len(table):
        raise SleepnetError(f"{path}: lists no nights. Add a row for each recording.")
    _check_misspelt_columns(table)
    columns: dict[str, Sequence[Any]] = {
        name: table.column(name) for name in (*REQUIRED, *OPTIONAL) if table.find(name)
    }
    if "sfreq" in columns:
        columns["sfreq"] = [None if v != v else v for v in table.numbers("sfreq", missing=True)]
    sources = []
    for row in range(len(table)):
        try:
            source = _source({name: cells[row] for name, cells in columns.items()}, path)
        except SleepnetError as error:
            raise table.error(row, str(error)) from error
        sources.append(
            replace(
                source,
                channels=source.channels or channel_names(channels),
                trim_wake_minutes=wake_margin(trim_wake_minutes, source.recording[0]),
            )
        )
    if unlabelled := [source.id for source in sources if source.hypnogram is None]:
        warn(f"{path}: no hypnogram, and so no labels, for {', '.join(unlabelled)}.")
    return with_unique_ids(_without_repeats(_settle_subjects(sources, path), table))


def _source(row: Mapping[str, Any], manifest: Path) -> NightSource:
    for name in ("recording", "subject"):
        if not row[name].strip("; "):
            raise SleepnetError(f"the {name} is blank. Fill it in, or remove the row.")
    if row.get("sfreq") is not None and row["sfreq"] <= 0:
        raise SleepnetError(f"sfreq is {row['sfreq']:g}. Give the rate in Hz, or leave it blank.")
    parse_format(row.get("hypnogram_format"))
    parse_mapping(row.get("mapping"))
    folder = manifest.parent
    whole = _locate(row["recording"], folder)
    parts = [part.strip() for part in row["recording"].split(";") if part.strip()]
    files = (whole,) if os.path.lexists(whole) else tuple(_locate(p, folder) for p in parts)
    return NightSource(
        id=files[0].stem,
        subject=row["subject"],
        corpus=row.get("corpus", ""),
        recording=files,
        hypnogram=_locate(row["hypnogram"], folder) if row["hypnogram"] else None,
        channels=channel_names(row.get("channels")),
        hypnogram_format=row.get("hypnogram_format") or None,
        column=row.get("column") or None,
        mapping=row.get("mapping") or None,
        sfreq=float(row["sfreq"]) if row.get("sfreq") else None,
        unit=row.get("unit") or None,
        database=str(manifest),
    )


def _locate(cell: str, folder: Path) -> Path:
    """The file that a cell names, also when it was typed on a system that ignores letter case."""
    literal = folder / os.path.expanduser(cell)  # noqa: PTH111
    if os.path.lexists(literal):
        return literal
    if os.name != "nt" and PureWindowsPath(cell).drive and not cell.startswith("/"):
        return Path(cell)
    typed = folder / os.path.expanduser(cell.replace("\\", "/"))  # noqa: PTH111
    found = Path(typed.anchor)
    for part in typed.parts[1:]:
        if not os.path.lexists(found / part) and os.access(found, os.R_OK) and found.is_dir():
            alike = [file.name for file in found.iterdir() if _loose(file.name) == _loose(part)]
            part = alike[0] if len(alike) == 1 else part
        found /= part
    return found


def _loose(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _check_misspelt_columns(table: TextTable) -> None:
    """Other columns are the user's own, but a near miss would silently change what is read."""
    absent = {column_key(name): name for name in OPTIONAL if table.find(name) is None}
    for name in table.header:
        key = column_key(name)
        near = difflib.get_close_matches(key, absent, n=1, cutoff=0.85)
        near = near or [full for full in absent if (key, full) == ("format", "hypnogramformat")]
        if near:
            raise SleepnetError(
                f"{table.source}: unknown column '{name}'. Did you mean '{absent[near[0]]}'? "
                "If not, give it a name less like that one."
            )


def _settle_subjects(sources: Sequence[NightSource], path: Path) -> list[NightSource]:
    """One spelling for each corpus and person; a name in two corpora is two people."""
    corpora: dict[str, str] = {}
    people: dict[str, dict[str, str]] = defaultdict(dict)
    for source in sources:
        corpus = corpora.setdefault(_loose(source.corpus), source.corpus)
        people[_loose(source.subject)].setdefault(corpus, source.subject)
    if shared := [name for name, homes in people.items() if len(homes) > 1]:
        warn(
            f"{path}: subject {', '.join(shared[:5])} occurs in several corpora and counts as a "
            "different person in each. If it is one person, give those rows one corpus."
        )
    settled = []
    for source in sources:
        corpus, homes = corpora[_loose(source.corpus)], people[_loose(source.subject)]
        subject = f"{corpus}:{homes[corpus]}" if len(homes) > 1 else homes[corpus]
        settled.append(replace(source, corpus=corpus, subject=subject))
    return settled


def _without_repeats(sources: Sequence[NightSource], table: TextTable) -> list[NightSource]:
    """A recording that is listed twice would be on both sides of a split."""
    first_row: dict[str, int] = {}
    kept = []
    for row, source in enumerate(sources):
        earlier = min(first_row.setdefault(os.path.normpath(f), row) for f in source.recording)
        repeats = f"{source.recording[0].name} is also on line {table.lines[earlier]}"
        if earlier == row:
            kept.append(source)
        elif sources[earlier] == source:
            warn(f"{table.source}, line {table.lines[row]}: {repeats}; it is used once.")
        else:
            raise table.error(
                row,
                f"{repeats}, so it could be both trained and tested on. Keep one row, and "
                "separate its channels with ';'.",
            )
    return kept
