"""Where a night's files are and how to read them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class NightSource:
    """One night of a corpus: its files, and how to read them.

    Parameters
    ----------
    id : str
        Unique in its list, and safe as a file name.
    subject : str
        The same for all of one person's nights.
    corpus : str
        The name under which results are grouped.
    recording : tuple of Path
        One file, or consecutive ones.
    hypnogram : Path, optional
        None for a night without labels; a path that does not exist where a corpus should have
        one and lacks it.
    channels : tuple of str, optional
        By default every EEG, ECoG and sEEG channel.
    hypnogram_format, column, mapping
        As `format`, `column` and `mapping` of `read_hypnogram`.
    sfreq : float, optional
        The rate in Hz, for a file that states none.
    unit : str, optional
        The unit of the samples, for a file that states none or a wrong one.
    trim_wake_minutes : float, optional
        Wake kept before the first and after the last sleep. By default all is kept.
    weight : float
        How often training samples this night, relative to others.
    simulated : bool
        Whether the night is simulated, which reports then say.
    database : str
        Sources that share it use the same subject names for the same people.

    Examples
    --------
    >>> NightSource("n1", "p1", recording=(Path("n1.edf"),), hypnogram=Path("n1.txt")).weight
    1.0
    """

    id: str
    subject: str
    corpus: str = ""
    recording: tuple[Path, ...] = ()
    hypnogram: Path | None = None
    channels: tuple[str, ...] | None = None
    hypnogram_format: str | None = None
    column: str | None = None
    mapping: str | Mapping[Any, Any] | None = None
    sfreq: float | None = None
    unit: str | None = None
    trim_wake_minutes: float | None = None
    weight: float = 1.0
    simulated: bool = False
    database: str = ""


def safe_name(text: str) -> str:
    """`text` as a file name on any system."""
    return re.sub(r"[^\w.+-]+", "_", text).strip("._-")[-120:] or "night"


def with_unique_ids(sources: Sequence[NightSource]) -> list[NightSource]:
    """Ids that repeat, in any letter case, gain their folders' names, or else a number."""
    ids = [safe_name(source.id) for source in sources]
    for depth in range(3):
        uses = Counter(name.casefold() for name in ids)
        for index, source in enumerate(sources):
            folders = source.recording[0].parents if source.recording else ()
            if uses[ids[index].casefold()] > 1 and depth < len(folders):
                ids[index] = safe_name(f"{folders[depth].name}_{ids[index]}")
    taken: set[str] = set()
    for index, name in enumerate(ids):
        number = 1
        while ids[index].casefold() in taken:
            number += 1
            ids[index] = f"{name}_{number}"
        taken.add(ids[index].casefold())
    return [replace(source, id=name) for source, name in zip(sources, ids, strict=True)]
