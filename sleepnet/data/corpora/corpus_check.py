"""Nights whose files are missing, found before any is read."""

import os
from collections.abc import Sequence

from sleepnet.core import SleepnetError, warn
from sleepnet.data.source import NightSource

_MOST_LISTED = 20


def missing_files(source: NightSource) -> list[str]:
    """A sentence for each file of this night that is not there."""
    files = [("recording", file) for file in source.recording]
    files += [("hypnogram", source.hypnogram)] if source.hypnogram else []
    return [
        f"its {role} {file} does not exist."
        for role, file in files
        if not os.path.exists(file)  # noqa: PTH110 (Path.exists raises on impossible names)
    ]


def complete_nights(sources: Sequence[NightSource], *, skip_bad: bool = False) -> list[NightSource]:
    """The nights whose files exist. The others are named: in one error, or in a warning each."""
    missing = [missing_files(source) for source in sources]
    kept = [source for source, lacks in zip(sources, missing, strict=True) if not lacks]
    faults = [f"{s.id}: {' '.join(m)}" for s, m in zip(sources, missing, strict=True) if m]
    if faults and not (skip_bad and kept):
        more = [f"and {len(faults) - _MOST_LISTED} more."] if len(faults) > _MOST_LISTED else []
        cure = ", or leave these nights out with data.skip_bad=true" if kept else ""
        raise SleepnetError(
            "\n  ".join(
                [
                    f"{len(faults)} of {len(sources)} nights lack a file:",
                    *faults[:_MOST_LISTED],
                    *more,
                ]
            )
            + f"\nAdd the files or correct their paths{cure}."
        )
    for fault in faults:
        warn(f"Skipping {fault}")
    return kept
