"""Results as plain text."""

from collections.abc import Sequence
from typing import Any

from sleepnet.report.numbers import number


def text_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """The first column flush left, the others flush right."""
    cells = [
        [number(cell) if cell is None or isinstance(cell, float) else str(cell) for cell in row]
        for row in (header, *rows)
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
        for first, *rest in cells
    )
