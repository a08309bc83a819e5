"""Rows, channels and shares as text, for the terminal and for pages."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from sleepnet.core import plain
from sleepnet.report.terminal import text_table

Rows = Sequence[Mapping[str, Any]]

_TITLES = {
    "mean_duration": "duration, s",
    "mean_frequency": "frequency, Hz",
    "mean_amplitude": "amplitude",
    "ppv": "PPV",
    "f1": "F1",
    "count_ccc": "count CCC",
    "k_complex": "K-complex",
}


def title(key: str) -> str:
    return _TITLES.get(key, key.replace("_", " "))


def cells(rows: Rows) -> tuple[list[str], list[list[Any]]]:
    """A header and its rows."""
    return [title(key) for key in rows[0]], [plain(list(row.values())) for row in rows]


def rows_text(rows: Rows) -> str:
    return text_table(*cells(rows))


def channel_list(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 8 else f"{len(names)} channels"


def percent(share: float) -> str:
    return "–" if math.isnan(share) else f"{share:.1%}"
