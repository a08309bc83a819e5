"""CAP Sleep Database: NAME.edf and NAME.txt, named by diagnosis and number, a night each."""

from pathlib import Path

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.file_tree import FileTree
from sleepnet.data.corpora.options import Channels, choice
from sleepnet.data.source import NightSource

GROUPS = ("n", "brux", "ins", "narco", "nfle", "plm", "rbd", "sdb")
SUBSETS = {"all": "|".join(GROUPS), "healthy": "n"} | {group: group for group in GROUPS[1:]}

_USUAL = ("C4-A1", "C3-A2", "C4-P4", "C3-P3")


def find(
    root: str | Path | None,
    *,
    subset: str = "all",
    channels: Channels = None,
    trim_wake_minutes: float | None = None,
    eog: bool = False,
) -> list[NightSource]:
    """The nights of the CAP Sleep Database.

    Parameters
    ----------
    root : str or Path
        The folder below which its files lie, at any depth.
    subset : str
        "all", "healthy", or a diagnosis such as "rbd".
    channels : str or list of str, optional
        Names or derivations, or "all". By default C4-A1, or another central one.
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
    >>> Path("n1.edf").touch()
    >>> Path("rbd2.edf").touch()
    >>> [(night.subject, night.hypnogram.name) for night in find(".", subset="rbd")]
    [('rbd2', 'rbd2.txt')]
    """
    tree = FileTree(root)
    groups = SUBSETS[choice(subset, "subset", SUBSETS)]
    database = Database("cap", _USUAL, channels, trim_wake_minutes, eog)
    return [
        database.night(
            file, tree.companion(file, f"{file.stem}.txt"), file.stem.lower(), format="cap"
        )
        for file, _ in tree.distinct(rf"({groups})\d+\.edf", f"{groups.split('|')[0]}1.edf")
    ]
