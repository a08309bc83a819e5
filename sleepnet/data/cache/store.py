"""Preprocessed nights on disk, found by what went into them."""

import errno
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import sleepnet
from sleepnet.core import Recording, SleepnetError
from sleepnet.data.cache.digests import DIGEST_BYTES, file_digest, signature
from sleepnet.data.cache.entry import read_entry, write_entry
from sleepnet.data.cache_folder import default_folder
from sleepnet.data.night import Night
from sleepnet.data.preprocess.summary import warn_of_dead_channels
from sleepnet.data.settings import Preprocessing
from sleepnet.io.output import atomic
from sleepnet.io.progress import say
from sleepnet.io.signals.stored import opened

FORMAT_VERSION = 1
_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
# All that this package may import, as `lint-imports` checks. Every source file in them is part
# of the key, so no edit or move can leave an entry stale.
_KEYED_PACKAGES = ("core", "io", "dsp", "data")


class CacheError(SleepnetError):
    """The cache cannot be written. It is no fault of a night, so `skip_bad` does not skip it."""


class Cache:
    def __init__(self, folder: str | Path | None = None) -> None:
        if not isinstance(folder, str | os.PathLike | None):
            raise SleepnetError(f"data.cache={folder!r} is not a folder. Give a path, or null.")
        self.folder = Path(folder or default_folder()).expanduser().resolve()
        self._memos = self.folder / "checksums"

    def night(self, recording: Recording, settings: Preprocessing, variant: object) -> Night:
        """The unlabelled night, preprocessed now unless an intact entry has it.

        variant: whatever else decides the samples of `recording`, such as a unit.
        """
        before = _signatures(recording)
        entry = self.folder / "nights" / self._key(recording, settings, variant) / "night.bin"
        if not self._is_intact(entry):
            with self._writing(entry, recording.source):
                if not self._is_intact(entry):  # another job may have made it while we waited
                    _make(entry, recording, settings, before)
        night = read_entry(entry, recording.name, settings)
        warn_of_dead_channels(night, recording.source)
        return night

    def _key(self, recording: Recording, settings: Preprocessing, variant: object) -> str:
        whole = opened(recording).whole or recording
        parts = (
            FORMAT_VERSION,
            _code_digest(),
            settings,
            variant,
            [file_digest(file, self._memos) for file in opened(recording).files],
            (recording.channels, whole.channels, recording.duration, recording.gaps),
        )
        return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:40]

    def _is_intact(self, entry: Path) -> bool:
        try:
            with entry.open("rb") as file:
                file.seek(-DIGEST_BYTES, os.SEEK_END)
                return file.read() == file_digest(entry, self._memos, without_tail=DIGEST_BYTES)
        except OSError:
            return False

    @contextmanager
    def _writing(self, entry: Path, source: str) -> Iterator[None]:
        """Be the entry's only writer, and explain a failure to write."""
        try:
            entry.parent.mkdir(parents=True, exist_ok=True)
            with (entry.parent / "lock").open("a") as lock:
                if _acquire(lock.fileno()):
                    for leftover in entry.parent.glob(".partial-*"):  # of a job that was killed
                        leftover.unlink(missing_ok=True)
                yield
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
                "disk space (the cache may be deleted), or move it with data.cache=DIR or "
                "SLEEPNET_CACHE."
            ) from error


def _signatures(recording: Recording) -> list[tuple[int, ...]]:
    return [signature(file) for file in opened(recording).files]


def _make(entry: Path, recording: Recording, settings: Preprocessing, before: object) -> None:
    if entry.exists():
        say(f"{recording.source}: its cache entry is damaged; making it again.")
    with atomic(entry) as draft:
        write_entry(draft, recording, settings)
        if _signatures(recording) != before:
            raise SleepnetError(
                f"{recording.source}: changed while it was read. Wait until it is written, "
                "and run this again."
            )


def _acquire(descriptor: int) -> bool:
    """Wait for the lock, which ends with the process. Without locks, jobs only repeat work."""
    with suppress(ImportError, OSError):
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX)
        return True
    return False


@cache
def _code_digest(root: Path = Path(sleepnet.__file__).parent) -> str:
    files = [file for name in _KEYED_PACKAGES for file in sorted((root / name).rglob("*.py"))]
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()
