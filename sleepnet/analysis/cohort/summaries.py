"""Reading what `describe` said of each recording."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from sleepnet.core import SleepnetError
from sleepnet.io.participants import Participant
from sleepnet.io.text import read_json
from sleepnet.report.result import Result

Described: TypeAlias = str | os.PathLike[str] | Result

_ENDING = ".describe.json"
# The numbers that a cohort takes from each table. Older files have only the first three tables.
_COLUMNS = {
    "bouts": ("bout", "duration", "cycle_minutes", "peak_cycle_minutes", "cyclic_channel_share"),
    "cycles": ("cycle", "duration"),
    "stability": ("ari_alternate_windows", "ari_channel_halves", "consistency"),
    "stage_agreement": ("ari",),
    "state_summary": ("state", "share"),
    "transitions": ("from", "to", "count"),
    "sequences": ("first", "second", "third", "count"),
    "cycle_phases": ("phase",),
}


@dataclass(frozen=True)
class Member:
    """A recording's `describe` summary, and whose it is."""

    name: str
    summary: dict[str, Any]
    person: Participant

    def rows(self, table: str) -> list[dict[str, Any]]:
        return self.summary.get(table, [])


def read_summaries(results: Sequence[Described]) -> dict[str, dict[str, Any]]:
    """By the recording's name."""
    found = [pair for result in results for pair in _summaries(result)]
    if not found:
        raise SleepnetError("There is nothing to sum up. Give the results of `describe`.")
    name, count = Counter(name for name, _ in found).most_common(1)[0]
    if count > 1:
        raise SleepnetError(
            f"{count} results are of a recording named '{name}'. Give each once, and rename the "
            "files of different recordings."
        )
    return dict(found)


def _summaries(result: Described) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(result, Result):
        yield getattr(result, "name", ""), _checked(result.summary(), type(result).__name__)
        return
    if not isinstance(result, str | os.PathLike):
        raise SleepnetError(
            f"Cannot sum up a {type(result).__name__}. Give results of `describe`, or their paths."
        )
    path = Path(result)
    files = sorted(path.rglob(f"[!.]*{_ENDING}")) if path.is_dir() else [path]
    if not files:
        raise SleepnetError(f"{path}: holds no STEM{_ENDING}. Run `sleepnet describe` first.")
    for file in files:
        yield file.name.removesuffix(_ENDING), _checked(read_json(file), str(file))


def _checked(summary: Any, source: str) -> dict[str, Any]:
    try:
        sound = isinstance(summary["n_states"], int) and "bouts" in summary
        for table, columns in _COLUMNS.items():
            cells = (row[column] for row in summary.get(table, []) for column in columns)
            sound &= all(isinstance(cell, int | float | None) for cell in cells)
    except (KeyError, TypeError):
        sound = False
    if not sound:
        raise SleepnetError(
            f"{source}: is not a result of `describe`. Give a STEM{_ENDING}, or its folder."
        )
    return summary
