"""The PhysioNet Challenge of 2018: WFDB annotations (`.arousal`), or a mask per stage (`.mat`)."""

from pathlib import Path
from types import ModuleType

import numpy as np

from sleepnet.core import SleepnetError
from sleepnet.io.extras import require
from sleepnet.io.hypnograms.events import from_changes
from sleepnet.io.hypnograms.scoring import Request, Scoring, ScoringFile
from sleepnet.io.text import read_start

# The rate of every record of the challenge. Its .mat files do not state it.
_SFREQ = 200.0


def is_annotation(path: Path) -> bool:
    return path.name.lower().endswith((".arousal", "-arousal.mat"))


def read(file: ScoringFile, request: Request) -> Scoring:
    read_start(file.path, 1)
    is_mat = file.path.suffix.lower() == ".mat"
    library = require("h5py" if is_mat else "wfdb", file.path)
    try:
        onsets, texts, end = (_read_masks if is_mat else _read_annotations)(library, file.path)
    except Exception as error:  # both libraries pass on whatever their parsers raise
        raise SleepnetError(
            f"{file}: not an annotation file of the PhysioNet 2018 challenge ({error!r}). "
            "Give NAME.arousal with its NAME.hea beside it, or NAME-arousal.mat."
        ) from error
    return from_changes(str(file), onsets, texts, end, request)


def _read_annotations(wfdb: ModuleType, path: Path) -> tuple[list[float], list[str], float]:
    record = str(path.absolute().with_suffix(""))
    header, reader = wfdb.rdheader(record), wfdb.io.annotation
    # `wfdb.rdann` drops every note at sample 0, which may be the night's first stage.
    pairs = reader.load_byte_pairs(record, path.suffix[1:], None)
    samples, *_, notes = reader.proc_ann_bytes(pairs, None)
    texts = [note.strip("\x00 ") for note in notes]
    return [sample / header.fs for sample in samples], texts, header.sig_len / header.fs


def _read_masks(h5py: ModuleType, path: Path) -> tuple[list[float], list[str], float]:
    changes, n_samples = [], 0
    with h5py.File(path, "r") as content:
        for name, mask in content["data/sleep_stages"].items():
            held = np.ravel(mask) > 0
            first = np.flatnonzero(held & ~np.append(False, held[:-1]))
            changes += [(sample / _SFREQ, name) for sample in first.tolist()]
            n_samples = len(held)
    changes.sort()
    return [onset for onset, _ in changes], [name for _, name in changes], n_samples / _SFREQ
