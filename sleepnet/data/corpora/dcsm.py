"""Danish Center for Sleep Medicine: a folder for each person, with psg.edf and hypnogram.ids."""

from pathlib import Path

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.file_tree import FileTree
from sleepnet.data.corpora.options import Channels
from sleepnet.data.source import NightSource


def find(
    root: str | Path | None, *, channels: Channels = None, trim_wake_minutes: float | None = None
) -> list[NightSource]:
    """The nights of DCSM. Where there is no psg.edf, psg.h5 serves.

    Parameters
    ----------
    root : str or Path
        The folder below which its files lie, at any depth.
    channels : str or list of str, optional
        Names or derivations, or "all". By default C4-M1.
    trim_wake_minutes : float, optional
        Wake kept on each side of sleep. By default all is kept.

    Returns
    -------
    list of NightSource
        One for each night, even if its hypnogram is missing.

    Examples
    --------
    >>> Path("tp01").mkdir(parents=True)
    >>> Path("tp01/psg.edf").touch()
    >>> [(night.subject, night.hypnogram.name) for night in find(".")]
    [('tp01', 'hypnogram.ids')]
    """
    database = Database("dcsm", ("C4-M1", "C3-M2"), channels, trim_wake_minutes)
    files: dict[str, Path] = {}
    for file, _ in FileTree(root).recordings(r"psg\.(edf|h5)", "tp…/psg.edf"):
        files.setdefault(file.parent.name, file)
    return [
        database.night(file, file.with_name("hypnogram.ids"), person, format="dcsm", id=person)
        for person, file in files.items()
    ]
