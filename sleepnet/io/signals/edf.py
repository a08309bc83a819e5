"""EDF, EDF+C, EDF+D and BDF signals.

Records are read in small slabs, not memory-mapped, so resident memory does not grow with the file.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError
from sleepnet.io.signals.edf_header import EdfHeader, EdfSignal, read_header
from sleepnet.io.signals.stored import StoredChannel, StoredSignals, report_loss
from sleepnet.io.signals.timeline import Stretch, Timeline

_SLAB_BYTES = 2**21
# Skipping this many bytes of each record pays for one more system call.
_WORTH_A_SEEK = 2**15
_RECORD_ONSET = re.compile(rb"([+-]\d+(?:[.,]\d*)?)[\x14\x15]")


def read_edf(path: Path) -> StoredSignals:
    header = read_header(path)
    signals = [s for s in header.signals if s.samples and not s.is_annotation]
    if not signals:
        raise SleepnetError(
            f"{path}: holds annotations but no signals. Give the recording itself; "
            "`sleepnet hypnogram` reads this file."
        )
    if not 1e-6 <= header.record_seconds <= 1e8:
        raise SleepnetError(
            f"{path}: its record duration is {header.record_seconds:g} s, so its sampling rates "
            "are unknown. Export it again."
        )
    problems = list(header.problems)
    n_records = _count_records(path, header, problems)
    channels = [
        StoredChannel(s.label, round(s.samples / header.record_seconds, 9), s.unit, s.limits)
        for s in signals
    ]
    reader = _RecordReader(path.resolve(), header, signals, n_records)
    duration = round(n_records * header.record_seconds, 9)
    stored = StoredSignals(channels, duration, reader, [path], header.start, problems=problems)
    _apply_record_times(stored, path, header, n_records)
    return stored


def _count_records(path: Path, header: EdfHeader, problems: list[str]) -> int:
    present, spare = divmod(path.stat().st_size - header.size, header.record_bytes)
    stated = header.stated_records
    if present < 1:
        raise SleepnetError(f"{path}: is cut off before its first whole record. Copy it again.")
    seconds = f"{present * header.record_seconds:g} s"
    if stated == -1:
        problems.append(f"The header gives no record count; the file holds {present} ({seconds}).")
    if present < stated or (stated == -1 and spare > 1):
        of = f" of {stated}" if stated > 0 else ""
        report_loss(
            problems, path, f"The file is cut off. Reading {present}{of} records ({seconds})."
        )
    elif present > stated > 0:
        report_loss(
            problems,
            path,
            f"The file holds {present} records, but its header states {stated}. "
            f"Reading all of them ({seconds}).",
        )
    return present


class _RecordReader:
    def __init__(
        self, path: Path, header: EdfHeader, signals: Sequence[EdfSignal], n_records: int
    ) -> None:
        self._path = path
        self._header = header
        self._signals = signals
        self._n_records = n_records

    def __call__(self, rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        signals = [self._signals[row] for row in rows]
        samples, width = signals[0].samples, signals[0].samples * self._header.sample_bytes
        begin, end = first // samples, min(-(-last // samples), self._n_records)
        values = np.empty((len(rows), max(end - begin, 0), samples), np.float32)
        low = min(signal.offset for signal in signals)
        high = max(signal.offset for signal in signals) + width
        for record, slab in self._slabs(begin, end, low, high):
            for target, signal in zip(values, signals, strict=True):
                digital = self._integers(slab[:, signal.offset - low :][:, :width])
                _calibrate(digital, signal, target[record - begin :][: len(slab)])
        flat = values.reshape(len(rows), values.shape[1] * samples)
        return flat[:, first - begin * samples : last - begin * samples]

    def _slabs(
        self, begin: int, end: int, low: int, high: int
    ) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        """(first record, bytes `low` to `high` of some records); the buffer is reused."""
        size = self._header.record_bytes
        sparse = size - (high - low) > _WORTH_A_SEEK
        width = high - low if sparse else size
        step = max(min(_SLAB_BYTES // width, end - begin), 1)
        buffer = np.empty((step, width), np.uint8)
        with self._path.open("rb") as file:
            for record in range(begin, end, step):
                slab = buffer[: end - record]
                for index, part in enumerate(slab if sparse else [slab]):
                    file.seek(self._header.size + (record + index) * size + low * sparse)
                    if file.readinto(part.data) != part.size:
                        raise SleepnetError(f"{self._path}: shrank while it was read. Try again.")
                yield record, slab if sparse else slab[:, low:high]

    def _integers(self, raw: NDArray[np.uint8]) -> NDArray[np.integer]:
        if self._header.sample_bytes == 2:
            return raw.view("<i2")
        top = raw[:, 2::3].view(np.int8).astype(np.int32)
        return top << 16 | raw[:, 1::3].astype(np.int32) << 8 | raw[:, 0::3]


def _calibrate(digital: NDArray[np.integer], signal: EdfSignal, out: NDArray[np.float32]) -> None:
    if digital.itemsize > 2:
        out[:] = digital * signal.gain + signal.shift
    else:
        np.multiply(digital, np.float32(signal.gain), out=out)
        out += np.float32(signal.shift)


def _record_onsets(path: Path, header: EdfHeader, records: Sequence[int]) -> NDArray[np.float64]:
    """Seconds after the header's start time, from the time stamp of each record; NaN if none."""
    onsets = np.full(len(records), np.nan)
    track = next((signal for signal in header.signals if signal.is_annotation), None)
    if track is None:
        return onsets
    size = header.record_bytes
    with path.open("rb", buffering=0) as file:
        for index, record in enumerate(records):
            file.seek(header.size + record * size + track.offset)
            if match := _RECORD_ONSET.match(file.read(min(track.samples * 2, 48))):
                onsets[index] = float(match[1].replace(b",", b"."))
    return onsets


def _apply_record_times(
    stored: StoredSignals, path: Path, header: EdfHeader, n_records: int
) -> None:
    """Move the start to the first sample, and open the gaps of a discontinuous file."""
    first, last = _record_onsets(path, header, [0, n_records - 1])
    if stored.start and abs(first) < 1e9:
        stored.start += timedelta(seconds=first)
    seconds = header.record_seconds
    tolerance = max(0.5 / max(channel.sfreq for channel in stored.channels), 1e-3)
    if not header.discontinuous:
        if abs(last - first + seconds - stored.duration) > max(seconds, 1.0):
            report_loss(
                stored.problems,
                path,
                f"The file is marked continuous and is read so ({stored.duration:g} s), "
                f"but its time stamps span {last - first + seconds:g} s.",
            )
        return
    onsets = _record_onsets(path, header, range(n_records)) - first
    if np.isnan(onsets).any():
        raise SleepnetError(
            f"{path}: is discontinuous, but record {np.isnan(onsets).argmax() + 1} has no time "
            "stamp, so its true time is unknown. Export it again."
        )
    delays = onsets - np.arange(n_records) * seconds
    starts = [0]
    for record, delay in enumerate(delays.tolist()):
        if delay - delays[starts[-1]] > tolerance:
            starts.append(record)
        elif delay - delays[starts[-1]] < -seconds / 2:
            raise SleepnetError(
                f"{path}: record {record + 1} starts at {onsets[record]:g} s, before the one "
                "ahead of it ends. Export it again."
            )
    stretches = [
        Stretch(float(onsets[a]), (b - a) * seconds, stored.reader, a * seconds)
        for a, b in zip(starts, [*starts[1:], n_records], strict=True)
    ]
    stored.place(Timeline(stretches, [channel.sfreq for channel in stored.channels]))
