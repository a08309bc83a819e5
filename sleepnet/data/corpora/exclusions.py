"""Nights that are left out of a corpus: those known to be faulty, and those that a user names."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from sleepnet.core import SleepnetError, warn
from sleepnet.data.source import NightSource
from sleepnet.io.channels.names import listed
from sleepnet.io.progress import say


class _Fault(NamedTuple):
    """copy_of: the night is only at fault beside this one."""

    reason: str
    copy_of: str | None = None


# By database and night.
_KNOWN = {
    ("cap", "rbd11"): _Fault("its signal file is reported to be a copy of rbd10's", "rbd10"),
    ("cap", "nfle27"): _Fault("its scoring starts 48 min before its signal"),
}


def without_excluded(sources: Sequence[NightSource], exclude: Any) -> list[NightSource]:
    """exclude: ids, subjects or patterns such as `rbd*`. An empty list keeps even known faults."""
    patterns = _patterns(exclude)
    named = [[s.id for s in sources if _matches(s, pattern)] for pattern in patterns]
    if unmatched := [pattern for pattern, ids in zip(patterns, named, strict=True) if not ids]:
        warn(
            f"data.exclude names {listed(unmatched)}, which is no night or subject here. "
            f"The nights are {listed([source.id for source in sources])}."
        )
    if unwanted := dict.fromkeys(id for ids in named for id in ids):
        say(f"Left out by data.exclude: {listed(list(unwanted))}.")
    kept = [source for source in sources if source.id not in unwanted]
    if exclude is None or patterns:
        present = {source.id.lower() for source in kept}
        kept = [source for source in kept if not _is_known_fault(source, present)]
    if not kept:
        raise SleepnetError("Every night is excluded. Shorten data.exclude, or set it to [].")
    return kept


def _patterns(exclude: Any) -> list[str]:
    if isinstance(exclude, str | int) and not isinstance(exclude, bool):
        exclude = re.split("[;,]", str(exclude))
    if exclude is not None and not isinstance(exclude, Sequence):
        raise SleepnetError(
            f"data.exclude cannot be {exclude!r}. List nights or subjects, as in [n1,rbd*]."
        )
    return [name for item in exclude or () if (name := str(item).strip())]


def _matches(source: NightSource, pattern: str) -> bool:
    files = [name for file in source.recording[:1] for name in (file.stem, file.name)]
    names = [name.casefold() for name in (source.id, source.subject, *files)]
    # Hydra reads 007 as a number.
    names += [name.lstrip("0") for name in names if name.isdigit()]
    return any(
        pattern.casefold() == name or fnmatchcase(name, pattern.casefold()) for name in names
    )


def _is_known_fault(source: NightSource, present: set[str]) -> bool:
    fault = _KNOWN.get((source.database, source.id.lower()))
    if fault is None or (fault.copy_of and fault.copy_of not in present):
        return False
    warn(f"{source.id} is left out: {fault.reason}. To keep it, set data.exclude=[].")
    return True
