"""Dreem Open Datasets: an HDF5 file for each night, with its signals and the consensus stages."""

import re
from pathlib import Path

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.layout import Layout
from sleepnet.data.corpora.options import Channels, choice
from sleepnet.data.source import NightSource

_SUBSET_FOLDER = re.compile(r"(?:.*[\W_])?dod[\W_]?([ho])(?:[\W_].*)?", re.IGNORECASE)


def find(
    root: str | Path | None,
    *,
    subset: str = "all",
    channels: Channels = None,
    trim_wake_minutes: float | None = None,
) -> list[NightSource]:
    """subset: all, dodh (healthy) or dodo (sleep apnoea), which are known by their folders."""
    layout = Layout(root)
    wanted = choice(re.sub("[-_]", "", str(subset)), "subset", ("all", "dodh", "dodo"))
    nights = []
    for file, _ in layout.distinct(r"(?!psg\.).+\.h5", "dodh/*.h5"):
        named = layout.nearest_folder(file.parent, _SUBSET_FOLDER)
        corpus = f"dod{named[1].lower()}" if named else "dod"
        if wanted in ("all", corpus):
            database = Database(corpus, ("C3-M2",), channels, trim_wake_minutes)
            nights.append(database.night(file, file, file.stem.lower(), format="dod"))
    if not nights:
        raise layout.nothing_like(f"{wanted}/*.h5")
    return nights
