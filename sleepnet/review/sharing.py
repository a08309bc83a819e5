"""One recording, read by the page and the model at once."""

import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import Recording, SleepnetError
from sleepnet.io.signals.stored import opened

# The most that a page has to wait for: a few milliseconds of reading.
_SAMPLES_PER_TURN = 2**20


class SharedRecording:
    """Threads take turns at `recording`, since a format's library may keep one file position.

    After `close` every read fails, which ends the model's long pass over the file.
    """

    def __init__(self, recording: Recording) -> None:
        self._turn, self._closed = threading.Lock(), False
        whole = opened(recording).whole
        self.recording = replace(
            opened(self._guarded(recording)), whole=whole and self._guarded(whole)
        )

    def close(self) -> None:
        self._closed = True

    def _guarded(self, recording: Recording) -> Recording:
        def read_in_turn(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
            with self._turn:
                if self._closed:
                    raise SleepnetError(f"{recording.source}: its review has ended.")
                return recording.reader(rows, first, last)

        def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
            step = max(_SAMPLES_PER_TURN // len(rows), 1)
            values = np.empty((len(rows), last - first), np.float32)
            for at in range(0, last - first, step):
                values[:, at : at + step] = read_in_turn(
                    rows, first + at, min(first + at + step, last)
                )
            return values

        return replace(recording, reader=read)
