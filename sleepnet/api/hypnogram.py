"""`sleepnet hypnogram`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.core import Hypnogram, SleepnetError, option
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
    """Read a scoring in any format as one stage per epoch from time 0, and convert it if asked.

    Parameters
    ----------
    source : path, Hypnogram, mne.Annotations or mne.io.Raw
        The scoring. One without a scored epoch is an error.
    format, column, mapping : str, optional
        How to read it, where the file does not settle that; see `read_hypnogram`.
    recording : path or mne.io.Raw, optional
        The hypnogram is aligned to its start, checked against it and fitted to its length.
    sfreq : float, optional
        The recording's rate in Hz, if its file states none.
    epoch_seconds : float, optional
        The epoch length of the result in seconds. By default 30, or that of the file's own pages.
    out : str or Path, optional
        A folder in which to write the result.
    to : {"csv", "edf", "bids"}
        The format to write.

    Returns
    -------
    Hypnogram
        As written, if `out` is given.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("night.txt").write_text("0\\n1\\n5")
    >>> hypnogram("night.txt", format="isruc", out="converted", to="edf").labels
    ['W', 'N1', 'REM']
    >>> hypnogram("converted/night.hypnogram.edf").labels
    ['W', 'N1', 'REM']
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
            raise SleepnetError(
                f"{target} exists and would be replaced. Choose another {option('out')}."
            )
        write_hypnogram(result, target, format=to, start=signals.start if signals else None)
    return result
