"""DREAMS Subjects and Patients: subjectN.edf or patientN.edf, scored by AASM and by R&K rules."""

from pathlib import Path

from sleepnet.data.corpora.databases import Database
from sleepnet.data.corpora.file_tree import FileTree
from sleepnet.data.corpora.options import Channels, choice
from sleepnet.data.source import NightSource

_SUBSETS = {"all": "subject|patient", "subjects": "subject", "patients": "patient"}
_SCORINGS = {"aasm": "HypnogramAASM_", "rk": "HypnogramR&K_"}


def find(
    root: str | Path | None,
    *,
    subset: str = "all",
    scoring: str | None = None,
    channels: Channels = None,
    trim_wake_minutes: float | None = None,
) -> list[NightSource]:
    """The nights of the DREAMS Subjects and Patients databases.

    Parameters
    ----------
    root : str or Path
        The folder below which its files lie, at any depth.
    subset : {"all", "subjects", "patients"}
        Which of the two databases.
    scoring : {"aasm", "rk"}, optional
        By default "aasm", unless the folder holds R&K files alone.
    channels : str or list of str, optional
        Names or derivations, or "all". By default Cz-A1, or C3-A1.
    trim_wake_minutes : float, optional
        Wake kept on each side of sleep. By default all is kept.

    Returns
    -------
    list of NightSource
        One for each night, even if its hypnogram is missing.

    Examples
    --------
    >>> Path("subject1.edf").touch()
    >>> [(night.subject, night.hypnogram.name) for night in find(".")]
    [('subject1', 'HypnogramAASM_subject1.txt')]
    """
    tree = FileTree(root)
    kinds = _SUBSETS[choice(subset, "subset", _SUBSETS)]
    present = (
        name
        for name, prefix in _SCORINGS.items()
        if any(file.name.lower().startswith(prefix.lower()) for file in tree.files)
    )
    prefix = _SCORINGS[choice(scoring or next(present, "aasm"), "scoring", _SCORINGS)]
    database = Database("dreams", ("CZ-A1", "C3-A1"), channels, trim_wake_minutes)
    return [
        database.night(
            file,
            tree.companion(file, f"{prefix}{file.stem}.txt"),
            file.stem.lower(),
            format="dreams",
        )
        for file, _ in tree.distinct(rf"({kinds})\d+\.edf", f"{kinds.split('|')[0]}1.edf")
    ]
