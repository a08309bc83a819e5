"""Looking at a recording or a corpus before any training. It never loads torch."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleepnet.api.inspection import (
    CorpusInspection,
    Inspection,
    collecting_warnings,
    inspect_nights,
)
from sleepnet.core import SleepnetError, option, renamed
from sleepnet.data.corpora.corpus_check import missing_files
from sleepnet.data.corpora.finding import LAYOUTS, find_nights
from sleepnet.data.inputs import read_scoring
from sleepnet.io.hypnograms.reading import HypnogramSource
from sleepnet.io.signals import SignalSource, read_recording
from sleepnet.io.signals.neuralynx import is_neuralynx
from sleepnet.io.signals.picking import announcing_channels
from sleepnet.io.signals.reading import FOLDER_SUFFIXES, TEXT_SUFFIXES
from sleepnet.io.tables import parse_table
from sleepnet.io.text import read_text

_OVERRIDE = re.compile(r"[+~]*[\w./@]+=")
_WORKBOOKS = (".xlsx", ".xlsm")
_LARGEST_MANIFEST_BYTES = 2**24


@renamed(format="hypnogram_format")
def inspect(
    *sources: SignalSource,
    channels: str | list[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    hypnogram: "HypnogramSource | None" = None,
    hypnogram_format: str | None = None,
    column: str | None = None,
    mapping: str | None = None,
) -> Inspection | CorpusInspection:
    """List the channels, units, stage counts and problems of a recording or a corpus.

    Parameters
    ----------
    *sources : path, mne.io.Raw, Recording or str
        A recording, its consecutive files, a manifest, a folder, or settings such as "data=ucd",
        "data.root=DIR". For a corpus, the other arguments apply to every night.
    channels : str or list of str, optional
        Names or derivations. By default all of a recording's, and those that training would use
        of a corpus.
    sfreq : float, optional
        The sampling rate in Hz, for files that do not state it.
    unit : str, optional
        That of the stored values (V, mV, uV, 0.25uV), in place of what the file says.
    hypnogram : path, Hypnogram or mne.Annotations, optional
        The scoring of a single recording, whose stages are counted and whose fit is checked.
    hypnogram_format, column, mapping : str, optional
        How to read it, as `format`, `column` and `mapping` of `read_hypnogram`.

    Returns
    -------
    Inspection or CorpusInspection
        Findings are in `problems`; only a recording that cannot be opened raises an error.

    Examples
    --------
    >>> import sleepnet
    >>> from sleepnet.data.simulate import simulate_night
    >>> recording, stages = simulate_night(seed=0, n_epochs=10)
    >>> result = sleepnet.inspect(recording, hypnogram=stages)
    >>> result.duration, result.table()[0]["type"], sum(result.stages.values())
    (300.0, 'eeg', 10)
    """
    data = _data_config(sources)
    reading = {"column": column, "mapping": mapping}
    if data is not None:
        if hypnogram is not None:
            raise SleepnetError(
                f"{option('hypnogram')} is for one recording. A corpus names its own."
            )
        names = tuple([channels] if isinstance(channels, str) else channels or ()) or None
        given = {"channels": names, "sfreq": sfreq, "unit": unit}
        return _inspect_corpus(data, given | reading | {"hypnogram_format": hypnogram_format})
    source: Any = sources[0] if len(sources) == 1 else sources

    # The result lists the channels, and the recording has its warnings among its problems.
    with announcing_channels(False), collecting_warnings([]):
        recording = read_recording(source, channels=channels, sfreq=sfreq, unit=unit)
    result = Inspection(recording.name, recording.source)
    result.add_recording(recording)
    with collecting_warnings(result.problems):
        scored = read_scoring(
            hypnogram, recording, format=hypnogram_format, column=column, mapping=mapping
        )
        if scored is not None:
            result.add_hypnogram(scored)
    return result


def _inspect_corpus(data: dict[str, Any], given: dict[str, Any]) -> CorpusInspection:
    notes: list[str] = []
    with collecting_warnings(notes):
        sources = find_nights(data)
    changes = {name: value for name, value in given.items() if value is not None}
    with announcing_channels(False):
        nights = inspect_nights([replace(source, **changes) for source in sources])
    return CorpusInspection(nights, data["_target_"].split(".")[-2], notes)


def _data_config(sources: tuple[SignalSource, ...]) -> dict[str, Any] | None:
    """None when `sources` are one recording."""
    overrides = [
        s for s in sources if isinstance(s, str) and _OVERRIDE.match(s) and not Path(s).exists()
    ]
    if overrides:
        if len(overrides) < len(sources):
            raise SleepnetError(f"Give either files or settings such as {overrides[0]}, not both.")
        from sleepnet.api.config import compose

        return dict(compose("train", overrides)["data"])
    if len(sources) != 1 or not isinstance(sources[0], str | os.PathLike):
        return None
    path = Path(sources[0]).expanduser()
    if path.is_dir() and not is_neuralynx(path) and path.suffix.lower() not in FOLDER_SUFFIXES:
        manifests = [
            file for end in (".csv", *_WORKBOOKS) if (file := path / f"manifest{end}").is_file()
        ]
        if not manifests:
            return _best_layout(path)
        path = manifests[0]
    elif not _is_manifest(path):
        return None
    return {"_target_": "sleepnet.data.corpora.manifest.read_manifest", "path": path}


def _is_manifest(path: Path) -> bool:
    if path.suffix.lower() in _WORKBOOKS:
        return True  # no recording is one; the manifest's reader explains what it lacks
    if path.suffix.lower() not in TEXT_SUFFIXES or not path.is_file():
        return False
    if path.stat().st_size > _LARGEST_MANIFEST_BYTES:
        return False
    start = "\n".join(read_text(path)[:5000].splitlines()[:20])
    columns = ("recording", "hypnogram", "subject")
    try:
        table = parse_table(start, str(path), columns, ragged=True)
        return table is not None and sum(table.find(name) is not None for name in columns) > 1
    except SleepnetError:
        return True  # its header names those columns; the manifest's reader explains the rest


def _best_layout(root: Path) -> dict[str, Any]:
    """The layout under which most nights have all their files; a database before any folder."""

    def fit(config: dict[str, Any]) -> tuple[int, int]:
        try:
            with collecting_warnings([]):
                sources = find_nights(config)
        except SleepnetError:
            return 0, 0
        complete = sum(not missing_files(source) for source in sources)
        return complete, 0 if complete else len(sources)

    configs = [{"_target_": f"sleepnet.data.corpora.{n}.find", "root": root} for n in LAYOUTS]
    fits = [fit(config) for config in configs]
    return configs[fits.index(max(fits)) if any(max(fits)) else -1]
