"""Sleep-EDF Expanded: SC4ssN is cassette subject ss, night N; ST7ssN likewise for telemetry."""

import re
from collections import defaultdict
from pathlib import Path

from sleepnet.core import SleepnetError
from sleepnet.data.corpora.file_tree import FileTree, nearest
from sleepnet.data.corpora.options import Channels, channel_names, choice, minutes
from sleepnet.data.source import NightSource
from sleepnet.io.text import read_start

# How the names of each subset's files start.
SUBSETS = {
    "all": r"(SC4|ST7)(\d\d)",
    "cassette": r"(SC4)(\d\d)",
    "telemetry": r"(ST7)(\d\d)",
    "20": r"(SC4)([01]\d)",
    "78": r"(SC4)(\d\d)",
}
WAKE_MINUTES = 30.0

_PSG = r"\d\w\w-PSG\.edf"
_FIRST_LABELS = b"EEG Fpz-Cz      EEG Pz-Oz       EOG horizontal  "


def find(
    root: str | Path | None,
    *,
    subset: str | int = "all",
    channels: Channels = None,
    trim_wake_minutes: float | None = WAKE_MINUTES,
) -> list[NightSource]:
    """The nights of Sleep-EDF Expanded.

    Parameters
    ----------
    root : str or Path
        The folder below which its files lie, at any depth.
    subset : {"all", "cassette", "telemetry", 20, 78}
        20 is the first twenty people of the cassette study, and 78 all of them.
    channels : str or list of str, optional
        Names or derivations, or "all". By default Fpz-Cz.
    trim_wake_minutes : float, optional
        Wake kept on each side of sleep. 30 is usual in the literature; None keeps all.

    Returns
    -------
    list of NightSource
        One for each night, even if its hypnogram is missing.

    Examples
    --------
    >>> Path("SC4001E0-PSG.edf").touch()
    >>> Path("SC4001EC-Hypnogram.edf").touch()
    >>> [(night.subject, night.hypnogram.name) for night in find(".")]
    [('SC00', 'SC4001EC-Hypnogram.edf')]
    """
    tree = FileTree(root)
    subset = choice(subset, "subset", SUBSETS)
    # The eighth letter names the scorer, so it differs between the two files of a night.
    hypnograms = defaultdict(list)
    for file in tree.files:
        if file.name.lower().endswith("-hypnogram.edf"):
            hypnograms[file.name[:6].upper()].append(file)
    example = "ST7011J0-PSG.edf" if subset == "telemetry" else "SC4001E0-PSG.edf"
    return [
        NightSource(
            id=file.stem,
            subject=match[1][:2].upper() + match[2],
            corpus="sleep_edf",
            database="sleep_edf",
            recording=(file,),
            hypnogram=nearest(
                hypnograms[file.name[:6].upper()]
                or [file.with_name(f"{file.name[:7]}?-Hypnogram.edf")],
                file,
            ),
            channels=channel_names(channels or "EEG Fpz-Cz"),
            trim_wake_minutes=minutes(trim_wake_minutes),
        )
        for file, match in tree.distinct(SUBSETS[subset] + _PSG, example)
    ]


def wake_margin(setting: float | str | None, recording: Path) -> float | None:
    """Minutes of wake to keep; "auto" trims Sleep-EDF files alone, known by name or montage."""
    if setting != "auto":
        return minutes(setting)
    if re.fullmatch(SUBSETS["all"] + _PSG, recording.name, re.IGNORECASE):
        return WAKE_MINUTES
    try:
        labels = read_start(recording, 256 + len(_FIRST_LABELS))[256:]
    except SleepnetError:
        return None
    return WAKE_MINUTES if labels == _FIRST_LABELS else None
