"""Checksums of file contents, remembered so that an unchanged file is read only once."""

import hashlib
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sleepnet.core import SleepnetError
from sleepnet.io.output import atomic

DIGEST_BYTES = 32
_BLOCK_BYTES = 2**20
# File times tick coarsely, so a file this fresh could change again and keep its times.
_SETTLED_SECONDS = 2.0


def signature(path: Path) -> tuple[int, ...]:
    """Changes whenever the file is written: no program can set back its ctime.

    The device number is left out, since each node of a cluster numbers a shared disk its own way.
    """
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def file_digest(path: Path, memos: Path, *, without_tail: int = 0) -> bytes:
    """SHA-256 of the file but for its last `without_tail` bytes."""
    before = signature(path)
    with suppress(OSError):
        remembered = _memo(path, memos, without_tail).read_bytes()
        if remembered == _sealed(remembered[:DIGEST_BYTES], before):
            return remembered[:DIGEST_BYTES]
    settled = time.time() - before[-1] / 1e9 > _SETTLED_SECONDS
    digest = _read_digest(path, before[1] - without_tail)
    if settled and signature(path) == before:
        remember(path, memos, digest, before, without_tail=without_tail)
    return digest


def remember(
    path: Path, memos: Path, digest: bytes, state: tuple[int, ...], *, without_tail: int = 0
) -> None:
    """Let `file_digest` answer with `digest` for as long as the file's signature is `state`."""
    if os.name == "posix":  # on Windows ctime is the time of creation, and proves nothing
        with suppress(SleepnetError), atomic(_memo(path, memos, without_tail)) as draft:
            draft.write_bytes(_sealed(digest, state))


def source_digest(folders: Iterable[Path]) -> str:
    """Of all the Python files in these folders."""
    files = [file for folder in folders for file in sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


def _memo(path: Path, memos: Path, without_tail: int) -> Path:
    label = repr((os.fspath(path.resolve()), without_tail)).encode(errors="replace")
    return memos / hashlib.sha256(label).hexdigest()[:32]


def _sealed(digest: bytes, state: tuple[int, ...]) -> bytes:
    return digest + hashlib.sha256(digest + repr(state).encode()).digest()


def _read_digest(path: Path, size: int) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while size > 0 and (block := file.read(min(size, _BLOCK_BYTES))):
            digest.update(block)
            size -= len(block)
    return digest.digest()
