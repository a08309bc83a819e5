"""PhysioNet's WFDB records, read by the wfdb package: a .hea header and the files that it names."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sleepnet.core import SleepnetError
from sleepnet.io.extras import explained, require
from sleepnet.io.signals.stored import StoredChannel, StoredSignals, keep_readable_part

_NO_DATE = date(1985, 1, 1)  # as in EDF


def read_wfdb(path: Path) -> StoredSignals:
    wfdb = require("wfdb", path)
    name = str(path.absolute().with_suffix(""))
    with explained(path, "wfdb"):
        header = wfdb.rdheader(name, rd_segments=True)
        if not header.n_sig:
            raise SleepnetError(f"{path}: lists no signals. Give the header of a recording.")
        segments = [part for part in getattr(header, "segments", [header]) if part]
        # Format 8 stores differences, and wfdb reads no part of a record of unstated length.
        in_parts = header.sig_len and all("8" not in part.fmt for part in segments)
        record = wfdb.rdrecord(name, sampto=1 if in_parts else None, smooth_frames=False)
    described, per_frame = segments[0], segments[0].samps_per_frame

    def read(rows: Sequence[int], first: int, last: int) -> NDArray[np.float32]:
        if not in_parts or first >= last:
            return np.array([record.e_p_signal[row][first:last] for row in rows], np.float32)
        size, wanted = per_frame[rows[0]], sorted(set(rows))
        with explained(path, "wfdb"):
            part = wfdb.rdrecord(name, first // size, -(-last // size), wanted, smooth_frames=False)
        values = np.array([part.e_p_signal[wanted.index(row)] for row in rows], np.float32)
        return values[:, first % size :][:, : last - first]

    channels = [
        StoredChannel(label or "", float(header.fs * size), unit or "")
        for label, size, unit in zip(described.sig_name, per_frame, described.units, strict=True)
    ]
    names = [file for part in segments for file in (f"{part.record_name}.hea", *part.file_name)]
    files = [path, *(file for name in names if (file := path.with_name(name)).is_file())]
    stored = StoredSignals(channels, (header.sig_len or record.sig_len) / header.fs, read, files)
    if header.base_time:
        stored.start = datetime.combine(header.base_date or _NO_DATE, header.base_time)
    keep_readable_part(stored, path)
    return stored
