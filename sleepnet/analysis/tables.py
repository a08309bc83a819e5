"""Result tables: columns by name, which `pandas.DataFrame` takes as they are."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sleepnet.io.output import plain

Table = dict[str, list[Any]]


def table_of(header: str, rows: Iterable[Sequence[Any]]) -> Table:
    """A table from its comma-separated column names and its rows."""
    table: Table = {name: [] for name in header.split(",")}
    for row in rows:
        for column, value in zip(table.values(), row, strict=True):
            column.append(plain(value))
    return table


def rows_of(table: Table) -> Iterator[tuple[Any, ...]]:
    return zip(*table.values(), strict=True)


def records_of(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in rows_of(table)]
