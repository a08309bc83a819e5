"""Filling the cache ahead of a run, and listing, capping and clearing it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.core import SleepnetError, Table
from sleepnet.data.cache import upkeep
from sleepnet.data.cache.locks import claimed_keys
from sleepnet.data.cache.upkeep import Entry, size_text
from sleepnet.data.settings import Preprocessing
from sleepnet.report.numbers import counted
from sleepnet.report.result import Files, Result
from sleepnet.report.terminal import text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sleepnet.report.page import Page

_COLUMNS = "recording,channels,hours,preprocessing,bytes,last_used,folder"
_GROUP_TITLES = ("preprocessing", "nights", "size", "last used")


@dataclass(frozen=True, eq=False)
class CachedNights(Result):
    """Preprocessed nights on disk. `table()` has a row for each; `table("settings")` sums them.

    Attributes
    ----------
    folder : Path
        The cache.
    nights : Table
        Each one's recording, channels, hours, preprocessing, bytes, time of last use and folder.
    limit : int or None
        Bytes that the cache's nights may take.
    notices : sequence of str
        What else the folder holds, and what could not be removed.
    """

    folder: Path
    nights: Table
    limit: int | None
    notices: Sequence[str] = ()

    def summary(self) -> dict[str, Any]:
        """The folder, its limit, and the number and bytes of the nights."""
        totals = {"nights": len(self.nights["bytes"]), "bytes": sum(self.nights["bytes"])}
        return {"folder": str(self.folder), "limit": self.limit, **totals}

    def plot(self) -> "Figure":
        """The size under each preprocessing."""
        from sleepnet.report.page import literal, new_figure
        from sleepnet.report.style import BLUE, tidy

        groups = self._tables()["settings"]
        figure = new_figure(10, 1 + 0.4 * len(groups["bytes"]))
        axes = figure.subplots()
        labels = [literal(label) for label in groups["preprocessing"]]
        axes.barh(labels, [size / 1e6 for size in groups["bytes"]], color=BLUE)
        axes.set_xlabel("MB")
        tidy(axes)
        return figure

    def report(self) -> "Page":
        from sleepnet.report.page import Page

        page = Page("Cached nights")
        for notice in self.notices:
            page.notice(notice)
        page.text(self._headline())
        page.table(_GROUP_TITLES, self._group_rows())
        return page

    def _tables(self) -> dict[str, Table]:
        groups = defaultdict(list)
        for row in self.nights.records():
            groups[row["preprocessing"]].append(row)
        totals = [
            (name, len(rows), sum(r["bytes"] for r in rows), max(r["last_used"] for r in rows))
            for name, rows in groups.items()
        ]
        header = "preprocessing,nights,bytes,last_used"
        return {"nights": self.nights, "settings": Table.from_rows(header, totals)}

    def _group_rows(self) -> list[tuple[Any, ...]]:
        rows = self._tables()["settings"].rows()
        return [(name, count, size_text(size), used) for name, count, size, used in rows]

    def _files(self) -> Files:
        return {"cache.csv": self.nights}

    def _headline(self) -> str:
        totals = self.summary()
        limit = f"limit {size_text(self.limit)}" if self.limit else "no limit"
        nights = counted(totals["nights"], "night")
        return f"{nights}, {size_text(totals['bytes'])}, in {self.folder} ({limit})"

    def __str__(self) -> str:
        rows = self._group_rows()
        table = [text_table(_GROUP_TITLES, rows)] if len(rows) > 1 else []
        return "\n".join([self._headline(), *table, *self.notices])


def prepare(*overrides: str, workers: int | None = None, **options: Any) -> CachedNights:
    """Preprocess a corpus into the cache, so that training and evaluation start at once.

    Several jobs may do this at the same time, on any nodes that share the cache; they divide the
    nights among them.

    Parameters
    ----------
    *overrides : str
        The settings of the later run, such as "data=manifest". Those of the data, the
        preprocessing and the model decide what is made.
    workers : int, optional
        Processes to use, the same as "data.workers". By default one for each core on Linux, up
        to 8, and one elsewhere.
    **options
        Settings as Python values.

    Returns
    -------
    CachedNights
        The corpus's nights in the cache.

    Examples
    --------
    >>> import sleepnet
    >>> corpus = ["data.subjects=2", "data.nights=1", "data.hours=0.25"]
    >>> sleepnet.prepare(*corpus, "data.cache=cache", workers=1).summary()["nights"]
    2
    """
    from sleepnet.api.config import compose, nights_from
    from sleepnet.api.evaluate import stager_factory

    config = compose("evaluate", overrides, options)
    if workers is not None:
        config["data"]["workers"] = workers
    nights: Sequence[Any] = nights_from(config, stager_factory(config)().preprocessing)
    folders = dict.fromkeys(night.entry.parent for night in nights)
    return _listing(upkeep.cache_path(config["data"]["cache"]), map(Entry.at, folders))


def cache(
    folder: str | Path | None = None, *, limit: str | None = None, clear: bool = False
) -> CachedNights:
    """List the cache of preprocessed nights, after capping or clearing it if asked.

    Nights that a running job uses are never removed, nor files that sleepnet did not make.

    Parameters
    ----------
    folder : str or Path, optional
        By default $SLEEPNET_CACHE, or the user's cache folder.
    limit : str, optional
        The most that its nights may take from now on, such as "50GB"; "none" lifts the limit.
        The least recently used go first.
    clear : bool
        Remove the nights, and any simulated corpora.

    Returns
    -------
    CachedNights
        What it then holds.

    Examples
    --------
    >>> import sleepnet
    >>> sleepnet.cache("cache", limit="2GB").limit
    2000000000
    """
    path = upkeep.cache_path(folder)
    if path.exists() and not path.is_dir():
        raise SleepnetError(f"{path}: is a file. Give the cache's folder.")
    size = None if limit is None else upkeep.parse_size(limit)
    if limit is not None:
        upkeep.write_limit(path, size)
    if clear:
        upkeep.clear(path)
    elif size:
        upkeep.evict(path, size)
    entries, notices = upkeep.list_entries(path), []
    claimed = claimed_keys(path)
    if in_use := sum(entry.folder.name in claimed for entry in entries):
        notices.append(f"In use by running jobs, and so kept: {counted(in_use, 'night')}.")
    if clear and len(entries) > in_use:
        notices.append("Some nights could not be removed. Check who owns them.")
    if files := [file for corpus in upkeep.simulated_corpora(path) for file in corpus.iterdir()]:
        simulated = size_text(sum(file.stat().st_size for file in files))
        notices.append(f"Simulated corpora take another {simulated}.")
    return _listing(path, entries, notices)


def _listing(folder: Path, entries: Iterable[Entry], notices: Sequence[str] = ()) -> CachedNights:
    nights = Table.from_rows(_COLUMNS, map(_row, entries))
    return CachedNights(folder, nights, upkeep.read_limit(folder), notices)


def _row(entry: Entry) -> tuple[Any, ...]:
    about, usual = entry.description(), asdict(Preprocessing())
    night: tuple[Any, ...] = (None, None, None, "unfinished, or of an earlier version")
    if settings := about.get("settings"):
        changed = [f"{key}={value}" for key, value in settings.items() if value != usual.get(key)]
        hours = about["shape"][1] * settings["epoch_seconds"] / 3600
        night = about["recording"], ";".join(about["names"]), hours, " ".join(changed) or "default"
    used = datetime.fromtimestamp(entry.used).isoformat(" ", "minutes")
    return *night, entry.size, used, entry.folder
