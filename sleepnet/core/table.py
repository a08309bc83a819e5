"""The one shape of a result's tables, and values in JSON's own types."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """`value` in JSON's own types; NaN and infinity become None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


class Table(dict[str, list[Any]]):
    """Columns by name, in JSON's own types. Unlike a list of rows, an empty one keeps its header.

    >>> table = Table(onset=np.array([0.0, 30.0]), kappa=[0.5, float("nan")])
    >>> table.records()
    [{'onset': 0.0, 'kappa': 0.5}, {'onset': 30.0, 'kappa': None}]
    >>> table == Table.from_rows(["onset", "kappa"], table.rows())
    True
    """

    def __init__(self, columns: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        super().__init__(plain({**(columns or {}), **more}))

    @classmethod
    def from_rows(cls, header: str | Sequence[str], rows: Iterable[Sequence[Any]]) -> "Table":
        """header: the names of the columns, or one text with commas between them."""
        names = header.split(",") if isinstance(header, str) else header
        columns = list(zip(*rows, strict=True)) or [()] * len(names)
        return cls(dict(zip(names, columns, strict=True)))

    @classmethod
    def from_records(cls, records: Sequence[Mapping[str, Any]]) -> "Table":
        """From a dict per row. A cell that a row lacks is None."""
        names = dict.fromkeys(name for record in records for name in record)
        return cls({name: [record.get(name) for record in records] for name in names})

    def rows(self) -> list[tuple[Any, ...]]:
        return list(zip(*self.values(), strict=True))

    def records(self) -> list[dict[str, Any]]:
        """A dict per row."""
        return [dict(zip(self, row, strict=True)) for row in self.rows()]
