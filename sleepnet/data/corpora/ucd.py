"""St Vincent's / UCD Sleep Apnea Database: ucddbNNN.rec and ucddbNNN_stage.txt, a night each."""

from pathlib import Path

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.file_tree import FileTree
from sleepnet.data.corpora.options import Channels
from sleepnet.data.source import NightSource


def find(
    root: str | Path | None,
    *,
    channels: Channels = None,
    trim_wake_minutes: float | None = None,
    eog: bool = False,
) -> list[NightSource]:
    """The nights of the St Vincent's / UCD Sleep Apnea Database.

    Parameters
    ----------
    root : str or Path
        The folder below which its files lie, at any depth.
    channels : str or list of str, optional
        Names or derivations, or "all". By default C3-A2, or C4-A1.
    trim_wake_minutes : float, optional
        Wake kept on each side of sleep. By default all is kept.
    eog : bool
        Add whatever EOG channels a night has.

    Returns
    -------
    list of NightSource
        One for each night, even if its hypnogram is missing.

    Examples
    --------
    >>> Path("ucddb002.rec").touch()
    >>> [(night.subject, night.hypnogram.name) for night in find(".")]
    [('ucddb002', 'ucddb002_stage.txt')]
    """
    tree = FileTree(root)
    database = Database("ucd", ("C3A2", "C4A1"), channels, trim_wake_minutes, eog)
    return [
        database.night(
            file, tree.companion(file, f"{file.stem}_stage.txt"), file.stem.lower(), format="ucd"
        )
        for file, _ in tree.distinct(r"ucddb\d+\.(rec|edf)", "ucddb002.rec")
    ]
