"""Dreem Open Datasets: an HDF5 file for each night, with its signals and the consensus stages."""

import re
from pathlib import Path

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.file_tree import FileTree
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
    """The nights of the Dreem Open Datasets.

    Parameters
    ----------
    root : str or Path
        The folder below which its files lie, at any depth.
    subset : {"all", "dodh", "dodo"}
        Healthy people, or those with sleep apnoea; they are known by their folders.
    channels : str or list of str, optional
        Names or derivations, or "all". By default C3-M2.
    trim_wake_minutes : float, optional
        Wake kept on each side of sleep. By default all is kept.

    Returns
    -------
    list of NightSource
        One for each night, even if its hypnogram is missing.

    Examples
    --------
    >>> Path("dodh").mkdir(parents=True)
    >>> Path("dodh/a1.h5").touch()
    >>> [(night.subject, night.corpus) for night in find(".")]
    [('a1', 'dodh')]
    """
    tree = FileTree(root)
    wanted = choice(re.sub("[-_]", "", str(subset)), "subset", ("all", "dodh", "dodo"))
    nights = []
    for file, _ in tree.distinct(r"(?!psg\.).+\.h5", "dodh/*.h5"):
        named = tree.nearest_folder(file.parent, _SUBSET_FOLDER)
        corpus = f"dod{named[1].lower()}" if named else "dod"
        if wanted in ("all", corpus):
            database = Database(corpus, ("C3-M2",), channels, trim_wake_minutes)
            nights.append(database.night(file, file, file.stem.lower(), format="dod"))
    if not nights:
        raise tree.nothing_like(f"{wanted}/*.h5")
    return nights
