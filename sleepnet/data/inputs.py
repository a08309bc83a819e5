"""Inputs that several file commands take in the same way. It never loads torch."""

from typing import Any

from sleepnet.core import Hypnogram, Recording, SleepnetError
from sleepnet.io.hypnograms import HypnogramSource, read_hypnogram


def read_scoring(
    hypnogram: "HypnogramSource | None",
    recording: Recording,
    *,
    epoch_seconds: float | None = None,
    **reading: Any,
) -> Hypnogram | None:
    """An optional hypnogram, fitted to the recording. reading: format, column and mapping."""
    if hypnogram is not None:
        return read_hypnogram(
            hypnogram, recording=recording, epoch_seconds=epoch_seconds, **reading
        )
    if any(reading.values()):
        raise SleepnetError("--format, --column and --mapping describe a --hypnogram. Give one.")
    return None
