"""Inputs that several file commands take in the same way. It never loads torch."""

from typing import Any

from sleepnet.core import Hypnogram, Recording, SleepnetError, option, options_named
from sleepnet.io.hypnograms import HypnogramSource, read_hypnogram
from sleepnet.io.hypnograms.reading import require_scored


def read_scoring(
    hypnogram: "HypnogramSource | None",
    recording: Recording,
    *,
    epoch_seconds: float | None = None,
    **reading: Any,
) -> Hypnogram | None:
    """An optional hypnogram, fitted to the recording. reading: format, column and mapping."""
    if hypnogram is not None:
        with options_named(format="hypnogram_format"):
            scoring = read_hypnogram(
                hypnogram, recording=recording, epoch_seconds=epoch_seconds, **reading
            )
        return require_scored(scoring, hypnogram)
    if any(reading.values()):
        raise SleepnetError(
            f"{option('hypnogram_format')}, {option('column')} and {option('mapping')} describe a "
            f"hypnogram. Give one with {option('hypnogram')}."
        )
    return None
