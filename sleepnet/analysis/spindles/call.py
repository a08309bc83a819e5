"""Sleep spindles in one channel or across many."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleepnet.analysis.marks.call import Scorers, read_scorers
from sleepnet.analysis.marks.scoring import Matching, score_events
from sleepnet.analysis.options import delivered, wants_paper
from sleepnet.analysis.scalp import scalp_positions
from sleepnet.analysis.spindles.detection import detect_spindles
from sleepnet.analysis.spindles.result import Spindles
from sleepnet.analysis.spindles.rules import PRESETS, SpindleRules
from sleepnet.core import (
    STAGE_NAMES,
    Hypnogram,
    Recording,
    SleepnetError,
    option,
    renamed,
    stage_set,
    warn,
)
from sleepnet.core.errors import did_you_mean
from sleepnet.data.inputs import read_scoring
from sleepnet.io.hypnograms import HypnogramSource
from sleepnet.io.hypnograms.words import label_of
from sleepnet.io.marks import NOMINAL
from sleepnet.io.signals import SignalSource, pick_channels, read_recording, require_microvolts

_ZAPATAS_NOMINAL_MARK = (0.4, 1.6)  # as `read_marks` takes it
_STAGE_GROUPS = {"LIGHT": ("N1", "N2"), "NREM": ("N1", "N2", "N3"), "SLEEP": STAGE_NAMES[1:]}


@renamed(source="recording", format="hypnogram_format")
def spindles(
    recording: SignalSource,
    *,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    hypnogram: "HypnogramSource | None" = None,
    stages: str | Sequence[str] | None = None,
    hypnogram_format: str | None = None,
    column: str | None = None,
    mapping: Any = None,
    preset: str | SpindleRules = "default",
    threshold: float | None = None,
    min_amplitude: float | None = None,
    min_channels: int | None = None,
    marks: "Scorers | None" = None,
    combine: str = "union",
    overlap: float = 0.25,
    iou: float | None = None,
    span: tuple[float, float] | None = None,
    mark_label: str | None = None,
    device: str = "cpu",
    out: str | Path | None = None,
) -> Spindles:
    """Find sleep spindles in one channel, or those that several channels share.

    Parameters
    ----------
    recording : path, list of paths, mne.io.Raw or Recording
        A file, the consecutive files of one recording, or signals that are already open.
    channels : list of str, optional
        Channels or derivations such as "C3-M2". By default every EEG, ECoG or sEEG channel.
    sfreq : float, optional
        Sampling rate in Hz, for files that do not state one.
    unit : str, optional
        Unit of the stored values ("V", "mV" or "uV"), where the file's is missing or wrong.
    hypnogram : path or Hypnogram, optional
        Restricts the search to `stages`, and gives rates by stage.
    stages : str or list of str, optional
        The stages to search, such as "N2" or "NREM"; by default N2 and N3.
    hypnogram_format, column, mapping : optional
        How to read `hypnogram`: the `format`, `column` and `mapping` of `read_hypnogram`.
    preset : str or SpindleRules
        "default"; "paper" or "zapata" for Zapata's threshold, which one artefact can upset; or
        rules of your own. The next three arguments replace its values.
    threshold : float, optional
        Lower finds more; by default a strength of 1.8, or 0.5 of the range in the paper's rules.
    min_amplitude : float, optional
        µV peak to peak; by default 13. Give 0 for signals that are small by nature.
    min_channels : int, optional
        How many channels must show a spindle; by default 2, or 1 where only one has signal.
    marks : path, mne.Annotations, mne.io.Raw or Events, optional
        A scorer's marks to compare with, or a list or dict of several scorers'.
    combine, overlap, iou, span, mark_label : optional
        How to compare with `marks`, as in `score_marks`.
    device : str
        A torch device, such as "cuda".
    out : str or Path, optional
        The folder for STEM.spindles.csv, .json, .html and -annot.txt.

    Returns
    -------
    Spindles
        A row per spindle, with onset and duration in seconds, frequency in Hz and amplitude in µV
        peak to peak; their `density()`; and any `score` against the marks.

    References
    ----------
    Zapata (2023). Multi-method approaches for sleep EEG analysis and sleep stage classification.
    PhD thesis, University of Southern Queensland.

    Examples
    --------
    >>> import numpy as np
    >>> import sleepnet
    >>> microvolts = np.random.default_rng(0).normal(0, 5, 3000)
    >>> microvolts[2000:2100] += 30 * np.sin(2 * np.pi * 13.5 * np.arange(100) / 100)
    >>> recording = sleepnet.Recording.from_array(microvolts, sfreq=100)
    >>> [spindle] = sleepnet.spindles(recording).table()
    >>> round(spindle["onset"]), spindle["kind"]
    (20, 'fast')
    """
    given = {"threshold": threshold, "min_amplitude": min_amplitude, "min_channels": min_channels}
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if not isinstance(preset, SpindleRules):
        preset = PRESETS["paper" if wants_paper(preset, "zapata") else "default"]
    rules = replace(preset, **changes)
    nominal = _ZAPATAS_NOMINAL_MARK if preset == PRESETS["paper"] else NOMINAL
    matching = Matching(combine=combine, overlap=overlap, iou=iou, span=span)
    if hypnogram is None and stages:
        raise SleepnetError(
            f"Stages are chosen from a hypnogram. Give one with {option('hypnogram')}."
        )
    if marks is None and (matching != Matching() or mark_label):
        raise SleepnetError(
            f"There are no marks to score against. Give them with {option('marks')}."
        )
    picked = pick_channels(read_recording(recording, sfreq=sfreq, unit=unit), channels)
    # By the second, so that no scoring loses detail to a 30 s grid.
    scored = read_scoring(
        hypnogram,
        picked,
        epoch_seconds=1.0,
        format=hypnogram_format,
        column=column,
        mapping=mapping,
    )
    codes = [] if scored is None else _stage_codes(stages or ("N2", "N3"), scored)
    scorers = None if marks is None else read_scorers(marks, mark_label, picked, nominal)
    rules, notices = _fit_to_unit(rules, picked, insisted=min_amplitude is not None)
    if min_channels is not None and min_channels > len(picked.channels):
        raise SleepnetError(
            f"{picked.source}: {min_channels} channels cannot agree when "
            f"{len(picked.channels)} are picked. Lower {option('min_channels')}."
        )
    positions = scalp_positions(picked.channels, getattr(recording, "info", None))
    found = detect_spindles(
        picked, rules, hypnogram=scored, stages=codes, positions=positions, device=device
    )
    score = None
    if scorers is not None:
        score = score_events(found.events, scorers, matching, picked.duration)
    result = replace(found, score=score, notices=[*notices, *found.notices])
    return delivered(result, picked, out)


def _stage_codes(stages: str | Sequence[str], hypnogram: Hypnogram) -> list[int]:
    """The codes under which this hypnogram stores the named stages."""
    names: list[str] = []
    for word in stages.split(",") if isinstance(stages, str) else stages:
        word = str(getattr(word, "name", word))
        label = label_of(word)
        if label not in (*STAGE_NAMES, *_STAGE_GROUPS):
            choices = did_you_mean(word, (*STAGE_NAMES, *_STAGE_GROUPS))
            raise SleepnetError(f"There is no stage '{word}'. {choices}")
        names += _STAGE_GROUPS.get(str(label), [str(label)])
    merging = stage_set(hypnogram.n_stages)
    codes = merging.stages(merging.classes([STAGE_NAMES.index(name) for name in names]))
    if not set(codes) & set(hypnogram.stages):
        missing = " or ".join(names)
        warn(f"The hypnogram has no {missing} to search. Choose others with {option('stages')}.")
    return sorted(set(codes.tolist()))


def _fit_to_unit(
    rules: SpindleRules, recording: Recording, insisted: bool
) -> tuple[SpindleRules, list[str]]:
    """The default's other rules are blind to gain, so it can do without the one in µV."""
    try:
        if rules.min_amplitude:
            require_microvolts(recording)
    except SleepnetError as error:
        if insisted or rules.scale == "range":
            raise
        notice = f"{error} Until then amplitudes are in the file's unit and have no lower limit."
        return replace(rules, min_amplitude=0.0), [notice.removeprefix(f"{recording.source}: ")]
    return rules, []
