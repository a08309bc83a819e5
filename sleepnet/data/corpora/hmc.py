"""Haaglanden Medisch Centrum: SNnnn.edf and SNnnn_sleepscoring.edf or .txt, a night each."""

from pathlib import Path

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.file_tree import FileTree
from sleepnet.data.corpora.options import Channels
from sleepnet.data.source import NightSource


def find(
    root: str | Path | None, *, channels: Channels = None, trim_wake_minutes: float | None = None
) -> list[NightSource]:
    """The nights of the Haaglanden Medisch Centrum database.

    Parameters
    ----------
    root : str or Path
        The folder below which its files lie, at any depth.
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
    >>> Path("SN001.edf").touch()
    >>> [(night.subject, night.hypnogram.name) for night in find(".")]
    [('SN001', 'SN001_sleepscoring.edf')]
    """
    tree = FileTree(root)
    database = Database("hmc", ("EEG C4-M1", "EEG C3-M2"), channels, trim_wake_minutes)
    nights = []
    for file, _ in tree.distinct(r"SN\d+\.edf", "SN001.edf"):
        names = (f"{file.stem}_sleepscoring.{suffix}" for suffix in ("edf", "txt"))
        nights.append(database.night(file, tree.companion(file, *names), file.stem.upper()))
    return nights
