"""Danish Center for Sleep Medicine: a folder for each person, with psg.edf and hypnogram.ids."""

from pathlib import Path

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.layout import Layout
from sleepnet.data.corpora.options import Channels
from sleepnet.data.source import NightSource


def find(
    root: str | Path | None, *, channels: Channels = None, trim_wake_minutes: float | None = None
) -> list[NightSource]:
    """The signals are also published as psg.h5, which serves where there is no EDF."""
    database = Database("dcsm", ("C4-M1", "C3-M2"), channels, trim_wake_minutes)
    files: dict[str, Path] = {}
    for file, _ in Layout(root).recordings(r"psg\.(edf|h5)", "tp…/psg.edf"):
        files.setdefault(file.parent.name, file)
    return [
        database.night(file, file.with_name("hypnogram.ids"), person, format="dcsm", id=person)
        for person, file in files.items()
    ]
