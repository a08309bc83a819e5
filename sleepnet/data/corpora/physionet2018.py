"""PhysioNet Challenge 2018: WFDB records trNN-NNNN, a person each. The test set has no stages."""

from pathlib import Path

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.file_tree import FileTree
from sleepnet.data.corpora.options import Channels
from sleepnet.data.source import NightSource


def find(
    root: str | Path | None, *, channels: Channels = None, trim_wake_minutes: float | None = None
) -> list[NightSource]:
    """The nights of the training set of the PhysioNet Challenge 2018.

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
    >>> Path("tr03-0005.hea").touch()
    >>> [(night.subject, night.hypnogram.name) for night in find(".")]
    [('tr03-0005', 'tr03-0005.arousal')]
    """
    tree = FileTree(root)
    database = Database("physionet2018", ("C4-M1",), channels, trim_wake_minutes)
    nights = []
    for file, _ in tree.distinct(r"tr\d+-\d+\.hea", "tr03-0005.hea"):
        stages = tree.companion(file, f"{file.stem}.arousal", f"{file.stem}-arousal.mat")
        nights.append(database.night(file, stages, file.stem.lower(), format="physionet2018"))
    return nights
