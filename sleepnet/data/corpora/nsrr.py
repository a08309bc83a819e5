"""National Sleep Research Resource: most studies share a layout, and three have their own."""

import re
from pathlib import Path
from typing import NamedTuple

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.file_tree import FileTree
from sleepnet.data.corpora.options import Channels
from sleepnet.data.source import NightSource

# Most studies name C4-M1 or its electrodes; it is EEG3 in MESA and EEG in SHHS. WSC mostly has C3.
_USUAL = ("C4-M1", "EEG3", "EEG", "C3-M2")


class _Naming(NamedTuple):
    """stem: a pattern with the group `person`, and `study` unless that is given here.

    endings: what follows the stem in the hypnogram's name, the best first.
    """

    stem: str
    endings: tuple[str, ...]
    study: str | None = None  # also the format of its hypnograms


_NAMINGS = (
    _Naming(r"wsc-visit\d+-(?P<person>\d+)(-nsrr)?", (".stg.txt", ".allscore.txt"), "wsc"),
    _Naming(r"(?P<person>\d+)_\d+", (".tsv",), "nch"),
    _Naming(r"(?P<person>(BOGN|MAYO|STLK|STNF|[GM]S[A-Z]{2})\d+)(_\d+)?", (".csv",), "stages"),
    _Naming(r"(?P<study>[a-z]+)\d*(-.*)?-(?P<person>[a-z]*\d+)", ("-nsrr.xml", "-profusion.xml")),
)


def find(
    root: str | Path | None,
    *,
    visit: str | None = None,
    channels: Channels = None,
    trim_wake_minutes: float | None = None,
) -> list[NightSource]:
    """The nights of one or more studies of the National Sleep Research Resource.

    Parameters
    ----------
    root : str or Path
        The folder below which its files lie, at any depth.
    visit : str, optional
        A part of the file names to keep, such as "shhs1", "visit2" or "baseline".
    channels : str or list of str, optional
        Names or derivations, or "all". By default C4-M1, or C3-M2.
    trim_wake_minutes : float, optional
        Wake kept on each side of sleep. By default all is kept.

    Returns
    -------
    list of NightSource
        One for each night, even if its hypnogram is missing.

    Examples
    --------
    >>> Path("shhs1-200001.edf").touch()
    >>> [(night.subject, night.hypnogram.name) for night in find(".")]
    [('shhs-200001', 'shhs1-200001-nsrr.xml')]
    """
    tree = FileTree(root)
    wanted = rf"(?=(?:.*-)?{re.escape(str(visit))}-)" if visit else ""
    any_stem = "|".join(re.sub(r"\?P<\w+>", "", naming.stem) for naming in _NAMINGS)
    nights = []
    for file, _ in tree.distinct(rf"{wanted}({any_stem})\.edf", "shhs1-200001.edf"):
        fits = ((one, re.fullmatch(one.stem, file.stem, re.IGNORECASE)) for one in _NAMINGS)
        naming, match = next((one, match) for one, match in fits if match)
        # A person keeps their number over a study's visits; other studies reuse it.
        study = naming.study or match["study"].lower()
        subject = f"{study}-{match['person'].lower()}"
        hypnogram = tree.companion(file, *(file.stem + ending for ending in naming.endings))
        database = Database(study, _USUAL, channels, trim_wake_minutes)
        nights.append(database.night(file, hypnogram, subject, format=naming.study))
    return nights
