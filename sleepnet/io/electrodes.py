"""Electrode tables (BIDS electrodes.tsv, or CSV): the lobe and hemisphere of each channel."""

import os
import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from sleepnet.core import SleepnetError, warn
from sleepnet.io.bids import entities
from sleepnet.io.channels import names
from sleepnet.io.tables import MISSING, TextTable, read_table
from sleepnet.io.text import fold

_NAME = ("name", "channel", "electrode", "contact", "label")
_HEMISPHERE = ("hemisphere", "hemi", "side")
_REGION = ("region", "desikan_killiany", "dk", "aparc", "anat", "anatomy", "area", "location")
_SIDES = {"l": "left", "lh": "left", "left": "left", "r": "right", "rh": "right", "right": "right"}
# Spaces in which x runs from left to right. In CTF and EEGLAB it runs to the front.
_X_IS_RIGHT = re.compile(r"mni|acpc|talairach|fsaverage|scanras|icbm|ixi|fslr", re.IGNORECASE)
# FreeSurfer's grouping of the Desikan-Killiany areas, by a part of their names. The first wins.
_LOBES = {
    "cingulate": "cingul",
    "insula": "insul",
    "frontal": "frontal precentral paracentral parsopercularis parstriangularis parsorbitalis",
    "parietal": "parietal postcentral supramarginal precuneus",
    "temporal": "temporal fusiform entorhinal hippocamp amygdala bankssts",
    "occipital": "occipital lingual cuneus pericalcarine",
}


class Site(NamedTuple):
    """Blank where unknown. hemisphere: left or right."""

    lobe: str = ""
    hemisphere: str = ""


def read_electrodes(path: str | os.PathLike[str], channels: Sequence[str]) -> dict[str, Site]:
    """The site of each of `channels` that the table names, in any spelling.

    A bipolar channel gets what its two contacts have in common.
    """
    table = read_table(Path(path), (*_NAME, "lobe", *_HEMISPHERE, *_REGION, "x"))
    listed = _sites(table, Path(path))
    found = {name: site for name in channels if (site := _site_of(name, listed)) is not None}
    if not found:
        raise SleepnetError(
            f"{path}: names none of the channels. It has {_some(list(listed))}; the recording has "
            f"{_some(channels)}. Use the recording's names in the table."
        )
    if not any(map(any, found.values())):
        raise SleepnetError(
            f"{path}: gives no lobe or hemisphere for any channel. Add a column lobe, hemisphere "
            "(L or R) or region (Desikan-Killiany names)."
        )
    if missing := [name for name in channels if name not in found]:
        warn(f"{path}: has no row for {_some(missing)}, which regional tests leave out.")
    return found


def _some(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - 6} more" if len(labels) > 6 else ""
    return ", ".join(labels[:6]) + more if labels else "no rows"


def _sites(table: TextTable, path: Path) -> dict[str, Site]:
    def cells(*aliases: str) -> list[str]:
        values = table.column(*aliases) if table.find(*aliases) else [""] * len(table)
        return [
            "" if value.lower() in (*MISSING, "unknown", "-") else fold(value) for value in values
        ]

    rows = zip(
        table.column(*_NAME), cells("lobe"), cells(*_HEMISPHERE), cells(*_REGION), strict=True
    )
    by_position = _sides_by_position(table, path)
    sites: dict[str, Site] = {}
    for row, (name, lobe, side, region) in enumerate(rows):
        if side and not _side_in(side) and side not in ("m", "mid", "midline", "b", "both"):
            raise table.error(row, f"'{side}' is no hemisphere. Write L, R or n/a.")
        hemisphere = _side_in(side) if side else _side_in(f"{lobe} {region}") or by_position[row]
        site = Site(_own_lobe(lobe) if lobe else _lobe_of(region), hemisphere)
        if name and sites.setdefault(name, site) != site:
            raise table.error(row, f"{name} is listed twice, at different sites. Keep one row.")
    return sites


def _side_in(text: str) -> str:
    return next((_SIDES[word] for word in text.split() if word in _SIDES), "")


def _own_lobe(text: str) -> str:
    """A user's word for a lobe stays, so that any grouping can be compared."""
    return " ".join(word for word in text.split() if word not in (*_SIDES, "lobe")) or text


def _lobe_of(region: str) -> str:
    word = region.replace(" ", "")
    matches = (lobe for lobe, parts in _LOBES.items() if any(p in word for p in parts.split()))
    return next(matches, "")


def _sides_by_position(table: TextTable, path: Path) -> list[str]:
    space = entities(path).get("space", "")
    if table.find(*_HEMISPHERE) or not (table.find("x") and _X_IS_RIGHT.match(space)):
        return [""] * len(table)
    return ["left" if x < 0 else "right" if x > 0 else "" for x in table.numbers("x", missing=True)]


def _site_of(channel: str, listed: dict[str, Site]) -> Site | None:
    if (site := _lookup(channel, listed)) is not None:
        return site
    for pair in names.halves(channel):
        first, second = (_lookup(contact, listed) for contact in pair)
        if first is not None and second is not None:
            return Site(*(a if a == b else "" for a, b in zip(first, second, strict=True)))
        if first is not None:  # against a reference that has no site
            return first
    return None


def _lookup(label: str, listed: dict[str, Site]) -> Site | None:
    for key in (str, _squeezed, _contact):
        sites = {site for name, site in listed.items() if key(name) == key(label)}
        if sites:
            return sites.pop() if len(sites) == 1 else None
    return None


_squeezed = lru_cache(maxsize=8192)(names.squeeze)


@lru_cache(maxsize=8192)
def _contact(label: str) -> object:
    return names.contact(label) or names.squeeze(names.core(label))
