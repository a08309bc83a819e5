"""`sleepnet hypnogram`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.core import Hypnogram, SleepnetError
from sleepnet.io.hypnograms import HypnogramSource, read_hypnogram, write_hypnogram
from sleepnet.io.hypnograms.reading import require_scored

if TYPE_CHECKING:
    from sleepnet.io.signals import SignalSource

_ENDINGS = {"csv": ".hypnogram.csv", "edf": ".hypnogram.edf", "bids": "_events.tsv"}


def hypnogram(
    source: HypnogramSource,
    *,
    format: str | None = None,
    column: str | None = None,
    mapping: str | Mapping[Any, Any] | None = None,
    recording: "SignalSource | None" = None,
    sfreq: float | None = None,
    epoch_seconds: float | None = None,
    out: str | Path | None = None,
    to: str = "csv",
) -> Hypnogram:
    """Read any hypnogram as one stage per epoch from time 0; see `read_hypnogram`.

    recording: a path or a Raw to align it with and check it against (`sfreq` if it has no rate).
    out: a folder in which to write it as `to`: csv, edf or bids.
    """
    if to not in _ENDINGS:
        raise SleepnetError(f"Cannot write a hypnogram as '{to}'. Use csv, edf or bids.")
    signals = None
    if recording is not None:
        from sleepnet.io.signals import read_recording

        signals = read_recording(recording, sfreq=sfreq)
    result = read_hypnogram(
        source,
        format=format,
        column=column,
        mapping=mapping,
        recording=signals,
        epoch_seconds=epoch_seconds,
    )
    require_scored(result, source)
    if out is not None:
        given = Path(source) if isinstance(source, str | Path) else None
        stem = signals.name if signals else given.stem if given else "stages"
        if to == "bids":
            stem = stem.removesuffix("_eeg").removesuffix("_ieeg").removesuffix("_events")
        target = Path(out) / (stem + _ENDINGS[to])
        # An events file of a data set also holds other events, which would be lost.
        if target.exists() and (to == "bids" or (given and target.samefile(given))):
            raise SleepnetError(f"{target} exists and would be replaced. Choose another --out.")
        write_hypnogram(result, target, format=to, start=signals.start if signals else None)
    return result
