"""Preprocessed nights on disk, found by what went into them."""

import errno
import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Literal

import sleepnet
from sleepnet.core import Recording, SleepnetError
from sleepnet.data.cache.digests import (
    DIGEST_BYTES,
    file_digest,
    remember,
    signature,
    source_digest,
)
from sleepnet.data.cache.entry import CachedNight, read_entry, write_entry
from sleepnet.data.cache.locks import acquire, claim
from sleepnet.data.cache.upkeep import ENTRY_FILE, KEY_DIGITS, MEMOS, NIGHTS, cache_path
from sleepnet.data.preprocess.summary import warn_of_left_out
from sleepnet.data.settings import Preprocessing
from sleepnet.io.output import atomic
from sleepnet.io.progress import say
from sleepnet.io.signals.stored import opened

FORMAT_VERSION = 1
_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
# All that this package may import, as `lint-imports` checks. Every source file in them is part
# of the key, so no edit or move can leave an entry stale.
_KEYED_PACKAGES = ("core", "io", "dsp", "data")
# Headers and channel tables are smaller, and may be the same for different people.
_LARGEST_SIDECAR_BYTES = 2**16

Effort = Literal["read", "make", "wait"]


class CacheError(SleepnetError):
    """The cache cannot be written. It is no fault of a night, so `skip_bad` does not skip it."""


class Cache:
    """lease: the file of a `Lease`, which keeps the nights that are read from being evicted."""

    def __init__(self, folder: str | Path | None = None, lease: Path | None = None) -> None:
        self.folder, self._lease = cache_path(folder), lease

    def night(
        self,
        recording: Recording,
        settings: Preprocessing,
        variant: object,
        effort: Effort = "wait",
    ) -> CachedNight | None:
        """The unlabelled night, or None if it takes more than `effort`.

        variant: whatever else decides the samples of `recording`, such as a unit.
        effort: "read" an intact entry; else "make" it; or "wait" for a job that is making it.
        """
        before = _signatures(recording)
        digests = [file_digest(file, self.folder / MEMOS) for file in opened(recording).files]
        key = _key(recording, settings, variant, digests)
        entry = self.folder / NIGHTS / key / ENTRY_FILE
        if self._lease:
            claim(self._lease, key)
        with suppress(OSError):
            os.utime(entry.parent)  # its time of last use
        if not _is_intact(entry):
            if effort == "read":
                return None
            with self._writing(entry, recording.source, wait=effort == "wait") as alone:
                if not alone:
                    return None
                if not _is_intact(entry):  # another job may have made it while we waited
                    _make(entry, recording, settings, before, digests)
        night = read_entry(entry, recording.name, settings)
        warn_of_left_out(night, recording.source)
        return night

    @contextmanager
    def _writing(self, entry: Path, source: str, wait: bool) -> Iterator[bool]:
        """Be the entry's only writer, or yield False; and explain a failure to write."""
        try:
            entry.parent.mkdir(parents=True, exist_ok=True)
            with (entry.parent / "lock").open("a") as lock:
                alone = False
                with suppress(BlockingIOError):
                    if acquire(lock, wait=wait):
                        for leftover in entry.parent.glob(".partial-*"):  # of a killed job
                            leftover.unlink(missing_ok=True)
                    alone = True
                yield alone
        except (OSError, SleepnetError) as error:
            cause = error if isinstance(error, OSError) else error.__cause__
            if not isinstance(cause, OSError):
                raise
            ours = str(cause.filename).startswith(str(self.folder)) or not self.folder.is_dir()
            if not ours and cause.errno not in _CANNOT_WRITE:
                raise SleepnetError(
                    f"{source}: reading or caching it failed: {cause}. Check the file and its disk."
                ) from error
            raise CacheError(
                f"{self.folder}: cannot write the cache: {cause.strerror or cause}. Free some "
                "disk space (see `sleepnet cache`), or move it with data.cache=DIR or "
                "SLEEPNET_CACHE."
            ) from error


def _key(
    recording: Recording, settings: Preprocessing, variant: object, digests: Sequence[bytes]
) -> str:
    whole = opened(recording).whole or recording
    layout = (recording.channels, whole.channels, recording.duration, recording.gaps)
    parts = (FORMAT_VERSION, _code_digest(), settings, variant, digests, layout)
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:KEY_DIGITS]


def _checksum(entry: Path) -> bytes:
    with entry.open("rb") as file:
        file.seek(-DIGEST_BYTES, os.SEEK_END)
        return file.read()


def _is_intact(entry: Path) -> bool:
    try:
        return _checksum(entry) == file_digest(entry, entry.parent, without_tail=DIGEST_BYTES)
    except OSError:
        return False


def _signatures(recording: Recording) -> list[tuple[int, ...]]:
    return [signature(file) for file in opened(recording).files]


def _make(
    entry: Path,
    recording: Recording,
    settings: Preprocessing,
    before: object,
    digests: Sequence[bytes],
) -> None:
    if entry.exists():
        say(f"{recording.source}: its cache entry is damaged; making it again.")
    sizes = [file.stat().st_size for file in opened(recording).files]
    least = min(_LARGEST_SIDECAR_BYTES, max(sizes, default=0))
    signal_files = [d.hex() for d, size in zip(digests, sizes, strict=True) if size >= least]
    with atomic(entry) as draft:
        write_entry(draft, recording, settings, signal_files)
        if _signatures(recording) != before:
            raise SleepnetError(
                f"{recording.source}: changed while it was read. Wait until it is written, "
                "and run this again."
            )
    # Else the next start would read the whole corpus to check what was just checksummed.
    remember(entry, entry.parent, _checksum(entry), signature(entry), without_tail=DIGEST_BYTES)


@cache
def _code_digest(root: Path = Path(sleepnet.__file__).parent) -> str:
    return source_digest(root / name for name in _KEYED_PACKAGES)
