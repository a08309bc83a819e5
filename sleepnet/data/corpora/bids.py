"""BIDS data sets, EEG and iEEG, whose stages are in `events.tsv` files."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sleepnet.core import warn
from sleepnet.data.corpora.file_tree import FileTree
from sleepnet.data.corpora.options import Channels, channel_names, minutes
from sleepnet.data.source import NightSource
from sleepnet.io.bids import entities
from sleepnet.io.hypnograms.bids import find_scoring
from sleepnet.io.tables import MISSING, read_table

_RECORDING = r"sub-.*_i?eeg\.(edf|bdf|vhdr|set|fif|mefd|nwb|trc)"
_NOT_RAW_DATA = {"derivatives", "sourcedata", "code"}


def find(
    root: str | Path | None,
    *,
    task: str | None = None,
    acquisition: str | None = None,
    column: str | None = None,
    mapping: str | Mapping[Any, Any] | None = None,
    channels: Channels = None,
    trim_wake_minutes: float | None = None,
) -> list[NightSource]:
    """The nights of a BIDS data set, with the stages that people gave where there are any.

    Parameters
    ----------
    root : str or Path
        The folder below which its files lie, at any depth.
    task, acquisition : str, optional
        Keep the recordings with this `task-` or `acq-` label.
    column, mapping : str, optional
        Where the stages are and what they mean, unless the sidecars say so.
    channels : str or list of str, optional
        Names or derivations, or "all". By default every brain channel.
    trim_wake_minutes : float, optional
        Wake kept on each side of sleep. By default all is kept.

    Returns
    -------
    list of NightSource
        One for each night, even if its hypnogram is missing.

    Examples
    --------
    >>> Path("sub-01/eeg").mkdir(parents=True)
    >>> Path("sub-01/eeg/sub-01_task-sleep_eeg.edf").touch()
    >>> [(night.subject, night.hypnogram.name) for night in find(".")]
    [('sub-01', 'sub-01_task-sleep_events.tsv')]
    """
    tree = FileTree(root)
    wanted = {key: str(v).lower() for key, v in (("task", task), ("acq", acquisition)) if v}
    example = "_".join(["sub-01", *(f"{key}-{label}" for key, label in wanted.items()), "eeg.edf"])
    found = [
        file
        for file, _ in tree.recordings(_RECORDING, example)
        if not _NOT_RAW_DATA & set(file.relative_to(tree.root).parts)
        and all(entities(file).get(key, "").lower() == label for key, label in wanted.items())
    ]
    if not found:
        raise tree.nothing_like(example)
    _check_acquisitions(found, tree.root)
    people = _people(tree.root)
    return [
        NightSource(
            id=file.stem,
            subject=people.get(label := f"sub-{entities(file)['sub']}", label),
            corpus=tree.root.name,
            database=str(tree.root.resolve()),
            recording=(file,),
            hypnogram=find_scoring(file, column),
            hypnogram_format="bids",
            column=column,
            mapping=dict(mapping) if isinstance(mapping, Mapping) else mapping,
            channels=channel_names(channels),
            trim_wake_minutes=minutes(trim_wake_minutes),
        )
        for file in found
    ]


def _people(root: Path) -> dict[str, str]:
    """Some data sets give each night its own `sub-` label, and the person in a `pid` column."""
    path = root / "participants.tsv"
    if not path.is_file():
        return {}
    table = read_table(path, ("participant_id", "pid"), ragged=True)
    if table.find("pid") is None:
        return {}
    pairs = zip(table.column("participant_id"), table.column("pid"), strict=True)
    return {label: f"pid-{person}" for label, person in pairs if person.lower() not in MISSING}


def _check_acquisitions(files: list[Path], root: Path) -> None:
    sessions = Counter(re.sub(r"_acq-[^_]+|_i?eeg\..*", "", file.name) for file in files)
    if shared := [name for name, count in sessions.items() if count > 1]:
        warn(
            f"{root}: {shared[0]} has several acquisitions, which count as separate nights. If "
            "they were recorded together, pick one with data.acquisition or split by subject."
        )
