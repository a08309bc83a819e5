"""From the files of a corpus to labelled nights, through the cache."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import torch

from sleepnet.core import SleepnetError, SleepnetWarning, warn
from sleepnet.data.cache.entry import CachedNight
from sleepnet.data.cache.locks import Lease
from sleepnet.data.cache.store import Cache, CacheError, Effort
from sleepnet.data.cache.upkeep import Entry, cache_path, evict, read_limit, size_text
from sleepnet.data.corpora.corpus_check import complete_nights
from sleepnet.data.corpora.opening import open_night
from sleepnet.data.night import Night
from sleepnet.data.settings import Preprocessing
from sleepnet.data.source import NightSource
from sleepnet.io.progress import track

_MOST_WORKERS_UNASKED = 8  # a shared machine's other users need cores too
_READ_WITHOUT_WORKERS = 200  # opening this many cached nights takes a second or two
_TRIMS_PER_LIMIT = 20  # so a run overshoots the limit by a twentieth of it at most


@dataclass(frozen=True)
class _Attempt:
    """With neither night nor fault, the night needs more effort."""

    night: CachedNight | None = None
    fault: Exception | None = None
    remarks: Sequence[tuple[str, type[Warning]]] = ()
    may_be_new: bool = False

    @property
    def settled(self) -> bool:
        return bool(self.night or self.fault)


def load_nights(
    sources: Sequence[NightSource],
    settings: Preprocessing,
    *,
    cache: str | Path | None = None,
    skip_bad: bool = False,
    workers: int | None = 1,
) -> list[Night]:
    """Labelled nights, memory-mapped from the cache and preprocessed where it lacks them.

    Parameters
    ----------
    sources : sequence of NightSource
        The nights' files.
    settings : Preprocessing
        How to filter, resample and scale them.
    cache : str or Path, optional
        Its folder; by default $SLEEPNET_CACHE, or the user's cache folder.
    skip_bad : bool
        Warn of a night that cannot be loaded and go on, rather than raise.
    workers : int or None
        Processes that preprocess. None: on Linux one for each core, up to 8; elsewhere one.

    Returns
    -------
    list of Night
        In the order of `sources`. The cache keeps their files while any of them is referenced.

    Examples
    --------
    >>> from sleepnet.data.simulate import simulated_corpus
    >>> sources = simulated_corpus(subjects=1, nights=1, hours=0.25, root="corpus")
    >>> load_nights(sources, Preprocessing(), cache="cache")[0].signal.shape
    (1, 30, 3000)
    """
    workers, folder = _worker_count(workers), cache_path(cache)
    kept, limit = complete_nights(sources, skip_bad=skip_bad), read_limit(folder)
    lease, recordings = Lease(folder), {str(file) for s in kept for file in s.recording}
    attempt = partial(_attempt, settings=settings, store=Cache(folder, lease.path))
    nights: dict[int, Night] = {}
    remarked: set[tuple[str, type[Warning]]] = set()
    grown = 0

    def still_to_come(entry: Entry) -> bool:
        about = entry.description()
        return about.get("recording") in recordings and about["settings"] == asdict(settings)

    with closing(_settle(kept, attempt, workers)) as settled:
        for index, outcome in track(settled, "Preparing nights", len(kept)):
            for remark in outcome.remarks:
                if remark not in remarked:
                    remarked.add(remark)
                    warnings.warn(*remark, stacklevel=2)
            if outcome.night is None:
                _refuse_or_skip(kept[index], outcome.fault, skip_bad)
                continue
            nights[index] = replace(outcome.night, lease=lease)
            grown += outcome.night.signal.nbytes * outcome.may_be_new
            if limit and grown > limit / _TRIMS_PER_LIMIT:
                # Once nothing more can go, further looks would only cost time.
                grown = 0 if evict(folder, limit, still_to_come) <= limit else -sys.maxsize
    if sources and not nights:
        raise SleepnetError("Every night was skipped. `sleepnet inspect` lists their problems.")
    if limit and (size := evict(folder, limit)) > limit:
        warn(
            f"{folder}: the nights in use take {size_text(size)}, more than the cache's limit of "
            f"{size_text(limit)}. They stay until a later run needs the room."
        )
    return [nights[index] for index in sorted(nights)]


def _refuse_or_skip(source: NightSource, fault: Exception | None, skip_bad: bool) -> None:
    if not skip_bad:
        raise SleepnetError(
            f"Night {source.id}: {fault} To go on without it, add data.skip_bad=true."
        ) from fault
    warn(f"Skipping night {source.id}: {fault}")


def _settle(
    sources: Sequence[NightSource], attempt: Callable[..., _Attempt], workers: int
) -> Generator[tuple[int, _Attempt], None, None]:
    """Yield (index, attempt) once for each source. A small cached corpus starts no process."""
    done, alone = 0, min(len(sources), _READ_WITHOUT_WORKERS)
    while done < alone and (outcome := attempt(sources[done], effort="read")).settled:
        yield done, outcome
        done += 1
    left = list(range(done, len(sources)))
    # Nights that another job is making come last, so jobs share a cold cache's work.
    efforts = ("read", "make", "wait") if done == alone else ("make", "wait")
    with _mapper(min(workers, len(left))) as mapped:
        for effort in efforts:
            outcomes = mapped(partial(attempt, effort=effort), [sources[index] for index in left])
            tried, left = left, []
            for index, outcome in zip(tried, outcomes, strict=True):
                if outcome.settled:
                    yield index, outcome
                else:
                    left.append(index)


def _attempt(
    source: NightSource, *, settings: Preprocessing, store: Cache, effort: Effort
) -> _Attempt:
    """Warnings are handed back, so that the caller gives each once, whichever process met it."""
    with warnings.catch_warnings(record=True, action="always", category=SleepnetWarning) as caught:
        try:
            outcome = _Attempt(_load(source, settings, store, effort), may_be_new=effort != "read")
        except CacheError:
            raise
        except (SleepnetError, OSError) as error:
            outcome = _Attempt(fault=error)
    return replace(outcome, remarks=[(str(each.message), each.category) for each in caught or ()])


def _load(
    source: NightSource, settings: Preprocessing, store: Cache, effort: Effort
) -> CachedNight | None:
    # Labels come first: a wrong pair of files is then refused before the costly part.
    recording, labels, offset = open_night(source, settings.epoch_seconds)
    night: Any = store.night(recording, settings, (source.channels, source.unit, offset), effort)
    return night and replace(
        night.with_hypnogram(labels),
        id=source.id,
        subject=source.subject,
        corpus=source.corpus,
        weight=source.weight,
        simulated=source.simulated,
        offset=offset,
    )


def _worker_count(workers: int | None) -> int:
    if workers is None:
        if sys.platform != "linux":  # workers would import torch anew, and the caller's script
            return 1
        threads = os.environ.get("OMP_NUM_THREADS", "")
        allowed = int(threads) if threads.isdecimal() else _MOST_WORKERS_UNASKED
        return max(1, min(len(os.sched_getaffinity(0)), allowed, _MOST_WORKERS_UNASKED))
    if type(workers) is not int or workers < 0:
        raise SleepnetError(f"data.workers={workers} is not usable. Give a whole number, or null.")
    return workers


@contextmanager
def _mapper(workers: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """`map`, in worker processes where there are several and this process may have children."""
    if workers < 2 or multiprocessing.current_process().daemon:
        yield map
        return
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker)
    try:
        yield pool.map
    except BrokenProcessPool as error:
        raise SleepnetError(
            "A preprocessing worker ended early, perhaps for lack of memory. Run this again with "
            "data.workers=1; finished nights are kept. On macOS and Windows, a script that starts "
            'workers needs `if __name__ == "__main__":`.'
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    def end_with_parent() -> None:
        parent: Any = multiprocessing.parent_process()
        parent.join()
        os._exit(1)

    torch.set_num_threads(1)  # also because a forked child has none of its parent's threads
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=end_with_parent, daemon=True).start()
