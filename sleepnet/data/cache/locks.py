"""How jobs that share a cache keep out of each other's way. No torch."""

import os
import time
import uuid
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

_LEASES = "jobs"
# Where files cannot be locked, a killed job's lease is known only by its age.
_LONGEST_JOB_SECONDS = 7 * 86_400


def acquire(file: IO[Any], *, wait: bool = True) -> bool:
    """Lock an open file until it closes or the process ends; False where there are no locks.

    Raises BlockingIOError if another holds it and `wait` is off. No lock file stands in for a
    missing lock: a killed job would leave it behind, whereas now jobs only repeat work.
    """
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        raise
    except (ImportError, OSError):
        return False
    return True


class Lease:
    """While this object lives, nobody evicts the entries that `claim` lists in its file."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / _LEASES / f"{uuid.uuid4().hex}.lease"
        with suppress(OSError):  # a read-only cache is still worth reading
            self.path.parent.mkdir(parents=True, exist_ok=True)
            file = self.path.open("a")
            acquire(file)
            weakref.finalize(self, _end, file, self.path, os.getpid())


def _end(file: IO[Any], path: Path, owner: int) -> None:
    file.close()
    if os.getpid() == owner:
        with suppress(OSError):
            path.unlink()


def claim(lease: Path, key: str) -> None:
    with suppress(OSError), lease.open("a") as file:
        file.write(f"{key}\n")


def claimed_keys(folder: Path) -> set[str]:
    """The entries that running jobs use. Leases of jobs that were killed are removed."""
    keys: set[str] = set()
    for path in folder.glob(f"{_LEASES}/*.lease"):
        with suppress(OSError):
            listed = path.read_text(encoding="ascii", errors="replace").split()
            if listed and _has_ended(path):
                path.unlink()
            else:
                keys.update(listed)
    return keys


def _has_ended(lease: Path) -> bool:
    try:
        with lease.open("r+") as file:
            if acquire(file, wait=False):
                return True
    except BlockingIOError:
        return False
    except PermissionError:  # another user's
        pass
    return time.time() - lease.stat().st_mtime > _LONGEST_JOB_SECONDS
