"""Hypnograms as CSV, EDF+ annotations or BIDS events."""

from datetime import datetime
from pathlib import Path
from typing import Any

from sleepnet.core import Hypnogram, SleepnetError, did_you_mean, stage_set
from sleepnet.core.runs import runs
from sleepnet.io.output import atomic, write_csv, write_json

WRITTEN_FORMATS = ("csv", "edf", "bids")

_BY_SUFFIX = {".csv": "csv", ".txt": "csv", ".edf": "edf", ".tsv": "bids"}
_MEANINGS = {
    "W": "Wake",
    "N1": "NREM stage 1",
    "N2": "NREM stage 2",
    "N3": "NREM stage 3",
    "REM": "REM sleep",
    "LIGHT": "Light sleep",
    "NREM": "NREM sleep",
    "SLEEP": "Sleep",
}


def write_hypnogram(
    hypnogram: Hypnogram,
    path: str | Path,
    *,
    format: str | None = None,
    start: datetime | None = None,
    first_onset: float = 0.0,
) -> None:
    """Write a hypnogram as CSV, EDF+ annotations or BIDS events.

    Parameters
    ----------
    hypnogram : Hypnogram
        CSV and BIDS also keep its probabilities and further columns; EDF+ keeps its lights.
    path : str or Path
        The file to write. BIDS events get a sidecar beside it.
    format : {"csv", "edf", "bids"}, optional
        By default the extension decides: .csv or .txt, .edf, .tsv.
    start : datetime, optional
        The recording's start, for the EDF+ header; viewers use it to line the files up.
    first_onset : float
        Seconds of the recording that lie before the first epoch.

    Examples
    --------
    >>> from pathlib import Path
    >>> from sleepnet.core import Hypnogram
    >>> write_hypnogram(Hypnogram([0, 2]), "night.csv")
    >>> Path("night.csv").read_text().split()
    ['onset,duration,stage', '0,30,W', '30,30,N2']
    """
    path = Path(path)
    format = format or _BY_SUFFIX.get(path.suffix.lower())
    if format == "csv":
        write_csv(path, *hypnogram_table(hypnogram, first_onset))
    elif format == "edf":
        _write_edf(hypnogram, path, start, first_onset)
    elif format == "bids":
        _write_bids(hypnogram, path, first_onset)
    else:
        raise SleepnetError(
            f"{path}: cannot write the format '{format or path.suffix}'. "
            + did_you_mean(format or path.suffix, WRITTEN_FORMATS)
        )


def hypnogram_table(
    hypnogram: Hypnogram, first_onset: float = 0.0
) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The header and the rows of the CSV form: a row per epoch."""
    columns: dict[str, Any] = {
        "onset": (hypnogram.onsets + first_onset).round(6).tolist(),
        "duration": [float(hypnogram.epoch_seconds)] * len(hypnogram),
        "stage": hypnogram.labels,
    }
    if hypnogram.probabilities is not None:
        columns["confidence"] = hypnogram.confidence
        for index, name in enumerate(stage_set(hypnogram.n_stages).names):
            columns[f"p_{name}"] = hypnogram.probabilities[:, index]
    columns |= {name: values for name, values in hypnogram.columns.items() if name not in columns}
    return list(columns), list(zip(*columns.values(), strict=True))


def annotation_runs(hypnogram: Hypnogram) -> list[tuple[float, float, str]]:
    """(onset, duration, text) for each run of one stage, in the standard words of EDF+."""
    words = {"REM": "Sleep stage R", "SLEEP": "Sleep"}
    texts = [words.get(label, f"Sleep stage {label}") for label in hypnogram.labels]
    step = float(hypnogram.epoch_seconds)
    return [
        (round(int(first) * step, 6), round(int(stop - first) * step, 6), texts[first])
        for first, stop in zip(*runs(hypnogram.stages), strict=True)
    ]


def _write_edf(
    hypnogram: Hypnogram, path: Path, start: datetime | None, first_onset: float
) -> None:
    import edfio

    if not len(hypnogram):
        raise SleepnetError(f"{path}: the hypnogram has no epochs to write. Check its source.")
    lights = {"Lights off": hypnogram.lights_off, "Lights on": hypnogram.lights_on}
    marks = [(onset, None, text) for text, onset in lights.items() if onset is not None]
    annotations = [
        edfio.EdfAnnotation(round(onset + first_onset, 6), duration, text)
        for onset, duration, text in (*annotation_runs(hypnogram), *marks)
    ]
    # The date could identify the patient, and the time of day is enough to align by.
    clock = start.time().replace(microsecond=0) if start else None
    with atomic(path) as draft:
        edfio.Edf([], starttime=clock, annotations=annotations).write(draft)


def _write_bids(hypnogram: Hypnogram, path: Path, first_onset: float) -> None:
    header, rows = hypnogram_table(hypnogram, first_onset)
    names = stage_set(hypnogram.n_stages).names
    about: dict[str, Any] = {name: {"Description": name} for name in header[3:]}
    about |= {f"p_{n}": {"Description": f"Probability of {n}"} for n in names if f"p_{n}" in about}
    about["stage"] = {
        "Description": "Sleep stage of the epoch; n/a where unscored",
        "Levels": {name: _MEANINGS[name] for name in names},
    }
    cells = [["n/a" if cell in ("?", "") or cell != cell else cell for cell in row] for row in rows]
    write_json(path.with_suffix(".json"), about)
    write_csv(path, header, cells, delimiter="\t")
