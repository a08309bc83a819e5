"""Knowing that an output folder is up to date, so that a second run need not write it again."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sleepnet.evaluation.fingerprint import digest
from sleepnet.io.output import write_text


@dataclass(frozen=True)
class Receipt:
    """path: its file. made_from: a digest of all that decides the content of `files`."""

    path: Path
    made_from: str
    files: Sequence[Path]

    def holds(self) -> bool:
        """Whether the same inputs made the files, and none has been touched or removed since."""
        try:
            return self.path.read_bytes() == self._text().encode()
        except OSError:
            return False

    def write(self) -> None:
        with suppress(OSError):  # another job with the same folder has removed a file
            write_text(self.path, self._text())

    def _text(self) -> str:
        states = [(status.st_size, status.st_mtime_ns) for status in map(Path.stat, self.files)]
        return digest([self.made_from, states])
