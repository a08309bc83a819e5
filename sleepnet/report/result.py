"""What every task returns. Importing this loads neither torch nor matplotlib."""

import html
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from sleepnet.core import SleepnetError, Table, did_you_mean
from sleepnet.io.output import atomic, write_csv, write_json, write_text
from sleepnet.report.numbers import cell_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

Files: TypeAlias = Mapping[str, Table | Mapping[str, Any] | str | Callable[[Path], object] | None]
_NOTEBOOK_ROWS = 5


class Result(ABC):
    """The outcome of a task, which can list, draw and save itself.

    Attributes
    ----------
    notices : sequence of str
        What the reader should know before relying on it. The report shows them too.

    Examples
    --------
    >>> import sleepnet
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, stages = simulate_night(seed=0, n_epochs=40)
    >>> result = sleepnet.spindles(recording, hypnogram=stages)
    >>> list(result.table()[0])[:2]
    ['onset', 'duration']
    """

    if TYPE_CHECKING:  # a field or a property of each subclass

        @property
        def notices(self) -> Sequence[str]: ...

    def __init_subclass__(cls) -> None:
        # A dataclass would write a repr of all its arrays, unless the class has its own.
        if "__repr__" not in vars(cls):
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def table(self, name: str | None = None) -> list[dict[str, Any]]:
        """One of the result's tables.

        Parameters
        ----------
        name : str, optional
            Which table; by default the main one.

        Returns
        -------
        list of dict
            A dict per row, as `pandas.DataFrame` takes it. Undefined values are None.
        """
        tables = self._tables()
        if name is not None and name not in tables:
            raise SleepnetError(f"There is no table '{name}'. {did_you_mean(str(name), tables)}")
        return tables[name or next(iter(tables))].records()

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The main figures, as JSON values."""

    @abstractmethod
    def plot(self) -> "Figure":
        """The main figure."""

    @abstractmethod
    def report(self) -> "Page":
        """A self-contained HTML page, which a notebook shows and `.save(path)` writes."""

    def save(self, out: str | Path) -> Path:
        """Write the files that the command of the same name writes.

        Parameters
        ----------
        out : str or Path
            The folder, made if need be. An older run's files of this task are replaced, or
            removed where this run has none.

        Returns
        -------
        Path
            The main file.
        """
        return write_files(out, self._files())

    @abstractmethod
    def _headline(self) -> str:
        """The result in one line."""

    @abstractmethod
    def _tables(self) -> Mapping[str, Table]:
        """By name, the main one first."""

    @abstractmethod
    def _files(self) -> Files:
        """What `write_files` takes."""

    def __repr__(self) -> str:
        count = len(self.notices)
        notices = f"; {count} notice{'s' * (count > 1)}" if count else ""
        return f"<{type(self).__name__}: {self._headline()}{notices}>"

    def _repr_html_(self) -> str:
        def tags(tag: str, values: Any) -> str:
            return "".join(f"<{tag}>{html.escape(cell_text(value))}</{tag}>" for value in values)

        name, table = next(iter(self._tables().items()))
        rows = table.rows()
        body = "".join(f"<tr>{tags('td', row)}</tr>" for row in rows[:_NOTEBOOK_ROWS])
        caption = f"{name}: {min(len(rows), _NOTEBOOK_ROWS)} of {len(rows):,} rows"
        return (
            f"<div>{tags('b', [type(self).__name__])}{tags('p', [self._headline(), *self.notices])}"
            f"<table>{tags('caption', [caption])}<tr>{tags('th', table)}</tr>{body}</table></div>"
        )


def write_files(out: str | Path, files: Files) -> Path:
    """Write each file whole or not at all, and return the path of the first.

    files: content by file name. A Table becomes CSV, another mapping JSON, and a str text. A
        function is given a path at which to make the file or folder. None marks a file that only
        other runs have: one left by an older run is removed, lest it pass for this run's.
    """
    for name, content in files.items():
        path = Path(out) / name
        if isinstance(content, Table):
            write_csv(path, list(content), content.rows())
        elif isinstance(content, Mapping):
            write_json(path, content)
        elif isinstance(content, str):
            write_text(path, content)
        elif content is not None:
            with atomic(path) as draft:
                content(draft)
    for name in [name for name, content in files.items() if content is None]:
        (Path(out) / name).unlink(missing_ok=True)
    return Path(out) / next(name for name, content in files.items() if content is not None)
