"""A scorer's labels on disk. STEM.labels.csv is the truth, and is written before memory changes.

STEM.session.json holds what only eases going on: the undo history, the view, and which recording
the labels belong to.
"""

import csv
import hashlib
import io
import json
import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from sleepnet.core import Hypnogram, Recording, SleepnetError, stage_set, warn
from sleepnet.io.hypnograms import hypnogram_table, read_hypnogram
from sleepnet.io.output import atomic
from sleepnet.io.signals.stored import opened

# The history is rewritten with every label, so it is bounded.
_REMEMBERED = 500
# In the history, beside the classes and -1: an epoch that the scorer chose to leave unscored.
_PASSED = -2
_ELSEWHERE = "Choose another folder for the results."


class Conflict(SleepnetError):
    """The change was asked for without knowing of a later one, and is not made."""


@dataclass(frozen=True)
class _Notes:
    """The content of STEM.session.json.

    signals: a digest per channel. imported: digests of the given labels that were taken in.
    history_of: digest of the labels that `undo` and `redo` lead away from.
    undo, redo: [epoch, the class to put back]. guesses: [epoch, the model's class before it was
    scored], oldest first. passed: epochs that the scorer chose to leave unscored.
    """

    duration: float
    signals: list[str]
    epoch_seconds: float
    n_stages: int
    imported: list[str] = field(default_factory=list)
    history_of: str = ""
    undo: list[list[int]] = field(default_factory=list)
    redo: list[list[int]] = field(default_factory=list)
    guesses: list[list[int]] = field(default_factory=list)
    passed: list[int] = field(default_factory=list)
    view: dict[str, Any] = field(default_factory=dict)


class LabelStore:
    """The labels of one recording in the folder `out`, held by one process until `close`.

    Labels are classes, that is indices into `stage_set(n_stages).names`, with -1 for unscored.
    An `epoch_seconds` or `n_stages` of None means that of the earlier session, else 30 s and 5.
    It is not safe to change it from two threads at once.
    """

    def __init__(
        self,
        out: Path,
        recording: Recording,
        epoch_seconds: float | None = None,
        n_stages: int | None = None,
    ) -> None:
        self.path = out / f"{recording.name}.labels.csv"
        self.revision = 0
        self._notes_path = out / f"{recording.name}.session.json"
        self._lock = _locked(out / f".{recording.name}.lock", self.path)
        try:
            self.notes = self._opening_notes(recording, epoch_seconds, n_stages)
            n_epochs = int(recording.duration / self.notes.epoch_seconds + 1e-9)
            if not n_epochs:
                raise SleepnetError(
                    f"{recording.source}: lasts {recording.duration:g} s, less than one epoch of "
                    f"{self.notes.epoch_seconds:g} s. Give a longer recording."
                )
            blank = np.full(n_epochs, -1, np.int8)
            self.labels = Hypnogram(blank, self.notes.epoch_seconds, n_stages=self.notes.n_stages)
            self._on_disk = b""
            self._take_up_file()
            self._write_notes()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._lock.release()

    def add(self, given: Hypnogram) -> None:
        """Take in labels from elsewhere, once, and only where the scorer has none."""
        classes = given.merged(self.labels.n_stages).placed(0, len(self.labels)).classes
        own, digest = self.labels.classes, _digest(classes)
        if digest in self.notes.imported:
            return
        if differing := int(((own >= 0) & (classes >= 0) & (own != classes)).sum()):
            warn(
                f"{self.path}: differs from the given labels in {differing} of its epochs, and "
                "prevails. To start from them alone, choose another folder for the results."
            )
        imported = [*self.notes.imported, digest]
        self._commit(np.where(own >= 0, own, classes), imported=imported, undo=[], redo=[])

    def score(self, epoch: int, label: int, was: int, guess: int = -1) -> None:
        """was: the label that the scorer saw there. guess: the model's class for the epoch."""
        self._check_file()
        classes, notes = self.labels.classes, self.notes
        before = int(classes[epoch])
        if before not in (was, label):
            raise Conflict(
                f"Another tab has set epoch {epoch + 1} to {self.labels.labels[epoch]} meanwhile. "
                "Press the key again to replace that."
            )
        changes: dict[str, Any] = {}
        if before < 0 <= min(label, guess):
            others = [pair for pair in notes.guesses if pair[0] != epoch]
            changes["guesses"] = [*others, [epoch, guess]][-_REMEMBERED:]
        old, new = self._mark(epoch), _PASSED if label < 0 else label
        if old != new:
            changes |= {"undo": [*notes.undo, [epoch, old]][-_REMEMBERED:], "redo": []}
        self._put(epoch, new, **changes)

    def step(self, direction: str, revision: int) -> int | None:
        """Make one "undo" or "redo", and return its epoch. revision: the one the scorer saw."""
        self._check_file()
        if revision != self.revision:
            raise Conflict(f"Another tab has changed the labels meanwhile. Look, then {direction}.")
        if not getattr(self.notes, direction):
            return None
        *rest, (epoch, mark) = getattr(self.notes, direction)
        opposite = "redo" if direction == "undo" else "undo"
        back = [*getattr(self.notes, opposite), [epoch, self._mark(epoch)]]
        self._put(epoch, mark, **{direction: rest, opposite: back})
        return epoch

    def remember(self, **changes: Any) -> None:
        """Change the notes. No label depends on them, so a full disk is not an error here."""
        self.notes = replace(self.notes, **changes)
        with suppress(SleepnetError):
            self._write_notes()

    def foresight(self, count: int) -> list[bool]:
        """For the last `count` labels, oldest first: had the model given that stage before?"""
        classes = self.labels.classes
        scored = [(epoch, guess) for epoch, guess in self.notes.guesses if classes[epoch] >= 0]
        return [bool(classes[epoch] == guess) for epoch, guess in scored[-count:]]

    def _mark(self, epoch: int) -> int:
        label = int(self.labels.classes[epoch])
        return _PASSED if label < 0 and epoch in self.notes.passed else label

    def _put(self, epoch: int, mark: int, **changes: Any) -> None:
        classes, passed = self.labels.classes, set(self.notes.passed) - {epoch}
        classes[epoch] = max(mark, -1)
        if mark == _PASSED:
            passed.add(epoch)
        self._commit(classes, passed=sorted(passed), **changes)

    def _commit(self, classes: NDArray[np.int64], **changes: Any) -> None:
        labels = replace(self.labels, stages=stage_set(self.labels.n_stages).stages(classes))
        header, rows = hypnogram_table(labels)
        text = io.StringIO()
        # Numbers and stage names need none of `write_csv`'s care, which a key press would feel.
        csv.writer(text, lineterminator="\n").writerows([header, *rows])
        content = text.getvalue().encode()
        _write_through(self.path, content)
        self.labels, self._on_disk = labels, content
        self.revision += 1
        self.remember(history_of=_digest(classes), **changes)

    def _check_file(self) -> None:
        if self._take_up_file():
            raise Conflict(
                f"Another program has changed {self.path.name}, and the page now shows its labels. "
                "Press the key again if it still applies."
            )

    def _take_up_file(self) -> bool:
        """Read the labels if their file is not as it was last seen; tell whether they changed."""
        if not self.path.exists() or (content := self.path.read_bytes()) == self._on_disk:
            return False
        own = self.labels
        found = read_hypnogram(self.path, column="stage", epoch_seconds=own.epoch_seconds)
        if found.n_stages < own.n_stages or found.scored[len(own) :].any():
            raise SleepnetError(
                f"{self.path}: has merged stages or epochs that this session lacks. Take that "
                "edit back, or start from the file with another folder for the results."
            )
        self.labels = replace(own, stages=found.placed(0, len(own)).stages)
        self._on_disk = content
        if _digest(self.labels.classes) == self.notes.history_of:
            return False
        self.notes = replace(self.notes, undo=[], redo=[], history_of=_digest(self.labels.classes))
        self.revision += 1
        return True

    def _opening_notes(
        self, recording: Recording, epoch_seconds: float | None, n_stages: int | None
    ) -> _Notes:
        signals = _signal_digests(recording)
        if not self.path.exists():
            return _Notes(recording.duration, signals, epoch_seconds or 30.0, n_stages or 5)
        if not self._notes_path.exists():
            raise SleepnetError(
                f"{self.path}: has no {self._notes_path.name} beside it, so it is somebody's own "
                f"file, and scoring would change it. {_ELSEWHERE} Give this file as the labels to "
                "start from."
            )
        notes = self._read_notes()
        shares_signal = set(signals) & set(notes.signals) or not (signals or notes.signals)
        if abs(notes.duration - recording.duration) > 0.5 or not shares_signal:
            raise SleepnetError(
                f"{self.path}: holds the labels of another recording with the same name as "
                f"{recording.source}. {_ELSEWHERE}"
            )
        if epoch_seconds not in (None, notes.epoch_seconds) or (n_stages or 5) < notes.n_stages:
            raise SleepnetError(
                f"{self.path}: has {notes.n_stages} stages in epochs of {notes.epoch_seconds:g} s, "
                f"and the given model or labels do not. {_ELSEWHERE}"
            )
        return notes

    def _read_notes(self) -> _Notes:
        try:
            return _Notes(**json.loads(self._notes_path.read_bytes()))
        except (ValueError, TypeError) as error:
            raise SleepnetError(
                f"{self._notes_path}: is damaged. {_ELSEWHERE} Give {self.path.name} as the "
                "labels to start from."
            ) from error

    def _write_notes(self) -> None:
        _write_through(self._notes_path, json.dumps(vars(self.notes)).encode())


def _locked(path: Path, labels: Path) -> FileLock:
    """The system frees the lock when its process ends, however it ends."""
    lock = FileLock(path, thread_local=False)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise SleepnetError(
            f"{labels}: another review is open on these labels. Use its page, end it, or choose "
            "another folder for the results."
        ) from None
    except OSError as error:
        raise SleepnetError(f"{labels}: cannot write: {error.strerror}. {_ELSEWHERE}") from error
    return lock


def _write_through(path: Path, content: bytes) -> None:
    """Replace the file, and return once a power cut can no longer take that back."""
    with atomic(path) as draft, draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    with suppress(OSError):  # Windows and some network disks cannot sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _digest(values: NDArray[Any]) -> str:
    return hashlib.sha256(values.astype(np.int8).tobytes()).hexdigest()[:16]


def _signal_digests(recording: Recording) -> list[str]:
    """One per channel and probed place, from where the signal rises: blind to unit and picking."""
    whole = opened(recording).whole or recording
    digests = []
    for sfreq in {channel.sfreq for channel in whole.channels}:
        rows = [row for row, channel in enumerate(whole.channels) if channel.sfreq == sfreq]
        for share in (0.3, 0.7):
            first = int(share * whole.n_samples(rows[0]))
            values = whole.read(rows, first, first + 256)
            rises = values[:, 1:] > values[:, :-1]
            digests += [_digest(row) for row in rises if 0.25 < row.sum() / 255 < 0.75]
    return sorted(digests)
