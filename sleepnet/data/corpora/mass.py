"""Montreal Archive of Sleep Studies: `01-0S-NNNN PSG.edf` is night NNNN of subset SS<S>."""

from pathlib import Path

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.file_tree import FileTree
from sleepnet.data.corpora.options import Channels, choice
from sleepnet.data.source import NightSource

_SUBSETS = {"all": r"\d\d"} | {f"ss{number}": f"0{number}" for number in range(1, 6)}
# The reference is a computed or a resistor-linked ear, by night.
_USUAL = ("EEG C4-CLE", "EEG C4-LER", "EEG C3-CLE", "EEG C3-LER")


def find(
    root: str | Path | None,
    *,
    subset: str = "all",
    channels: Channels = None,
    trim_wake_minutes: float | None = None,
) -> list[NightSource]:
    """The nights of the Montreal Archive of Sleep Studies.

    Parameters
    ----------
    root : str or Path
        The folder below which its files lie, at any depth.
    subset : str
        "all", or one of "ss1" to "ss5".
    channels : str or list of str, optional
        Names or derivations, or "all". By default C4, or C3.
    trim_wake_minutes : float, optional
        Wake kept on each side of sleep. By default all is kept.

    Returns
    -------
    list of NightSource
        One for each night, even if its hypnogram is missing.

    Examples
    --------
    >>> Path("01-03-0001 PSG.edf").touch()
    >>> [(night.subject, night.hypnogram.name) for night in find(".")]
    [('01-03-0001', '01-03-0001 Base.edf')]
    """
    tree = FileTree(root)
    number = _SUBSETS[choice(subset, "subset", _SUBSETS)]
    database = Database("mass", _USUAL, channels, trim_wake_minutes)
    nights = []
    for file, match in tree.distinct(rf"(\d\d-{number}-\d+)([ _])PSG\.edf", "01-03-0001 PSG.edf"):
        names = (f"{match[1]}{match[2]}{kind}.edf" for kind in ("Base", "Annotations"))
        nights.append(database.night(file, tree.companion(file, *names), match[1], id=match[1]))
    return nights
