"""Carry a scalp recording's scoring over to another recording of the same night."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepnet.analysis.align.lags import Lags, best_pair, find_lags
from sleepnet.analysis.align.result import Alignment
from sleepnet.analysis.align.traces import PIECE_SECONDS, PRESETS, read_traces
from sleepnet.analysis.options import delivered, wants_paper
from sleepnet.core import Hypnogram, Recording, SleepnetError, option, options_named
from sleepnet.io.hypnograms import HypnogramSource
from sleepnet.io.hypnograms.durations import grid_offset, own_epoch
from sleepnet.io.hypnograms.reading import read_rows, require_scored, to_epochs
from sleepnet.io.signals import SignalSource, pick_channels, read_recording

_MOST_PAIRS = 12  # each is a search of the whole recording
_EXCERPT_SECONDS = 10


def align(
    recording: SignalSource,
    *,
    scalp: SignalSource,
    hypnogram: HypnogramSource,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    scalp_channels: Sequence[str] | None = None,
    scalp_sfreq: float | None = None,
    scalp_unit: str | None = None,
    hypnogram_format: str | None = None,
    column: str | None = None,
    mapping: Any = None,
    preset: str | None = None,
    out: str | Path | None = None,
) -> Alignment:
    """Label a recording with the scoring of a scalp recording that was made at the same time.

    Every 30 s of the scalp signal is found in the other by cross-correlation. So the two clocks
    may differ, drift and jump, and their headers play no part.

    Parameters
    ----------
    recording : path, list of paths, mne.io.Raw or Recording
        The one that needs labels, such as a subcutaneous one.
    scalp : path, list of paths, mne.io.Raw or Recording
        The one that was scored.
    hypnogram : path or Hypnogram
        Its scoring.
    channels, scalp_channels : list of str, optional
        Channels or derivations of each, such as "P7-T7"; by default every EEG, ECoG or sEEG
        channel. The most alike of up to 12 pairs is used.
    sfreq, scalp_sfreq : float, optional
        Sampling rate in Hz, for files that do not state one.
    unit, scalp_unit : str, optional
        Unit of the stored values ("V", "mV" or "uV"), where the file's is missing or wrong.
    hypnogram_format, column, mapping : optional
        How to read `hypnogram`: the `format`, `column` and `mapping` of `read_hypnogram`.
    preset : str, optional
        "paper" or "gangstad" compares 0.5-100 Hz at 207 Hz, without samples over 300 µV.
    out : str or Path, optional
        The folder for STEM.aligned.csv, STEM.lags.csv, and STEM.align.json and .html.

    Returns
    -------
    Alignment
        The scoring as a `hypnogram` of `recording`, and the lag of each piece.

    References
    ----------
    Gangstad et al. (2019). Automatic sleep stage classification based on subcutaneous EEG in
    patients with epilepsy. BioMedical Engineering OnLine 18, 106.

    Examples
    --------
    >>> import sleepnet
    >>> from sleepnet.data.simulate import simulate_night
    >>> scalp, stages = simulate_night(seed=0, n_epochs=40)
    >>> implant = sleepnet.Recording.from_array(-scalp.read(start=6000), 100)  # a minute late
    >>> result = sleepnet.align(implant, scalp=scalp, hypnogram=stages)
    >>> result.summary()["first_lag"], result.hypnogram.labels == stages.labels[2:]
    (-60.0, True)
    """
    name = "paper" if wants_paper(preset, "gangstad") else "default"
    picked = pick_channels(read_recording(recording, sfreq=sfreq, unit=unit), channels)
    rate = PRESETS[name].preprocessing.sfreq
    with options_named(channels="scalp_channels", sfreq="scalp_sfreq", unit="scalp_unit"):
        scored_on = read_recording(scalp, sfreq=scalp_sfreq, unit=scalp_unit)
        scored_on = pick_channels(scored_on, scalp_channels)
    _check_pairs(scored_on, picked)
    scored, start = _read(
        hypnogram, scored_on, format=hypnogram_format, column=column, mapping=mapping
    )
    with options_named(unit="scalp_unit"):
        sources = read_traces(scored_on, PRESETS[name])
    targets = read_traces(picked, PRESETS[name])
    onsets = scored.onsets[scored.scored] + start
    n_pieces = round(sources.shape[1] / rate / PIECE_SECONDS)
    pieces = (
        ((onsets + scored.epoch_seconds / 2) // PIECE_SECONDS).astype(int).clip(0, n_pieces - 1)
    )
    wanted = (np.arange(n_pieces) >= pieces[0]) & (np.arange(n_pieces) <= pieces[-1])
    source, target = best_pair(sources, targets, wanted, rate)
    lags = find_lags(sources[source], targets[target], wanted, rate)
    if not lags.matched[pieces].any():
        raise SleepnetError(
            f"{picked.source}: no scored stretch of {scored_on.source} is found in it. Check that "
            "they overlap by some minutes and that both rates are right, and give the scalp "
            f"derivation nearest to its electrodes with {option('scalp_channels')}."
        )
    result = Alignment(
        name=picked.name,
        preset=name,
        channel=picked.names[target],
        scalp_channel=scored_on.names[source],
        duration=picked.duration,
        scored=scored,
        onsets=onsets + lags.seconds[pieces],
        lags=lags,
        excerpt=_excerpt(sources[source], targets[target], lags, rate),
    )
    return delivered(result, picked, out)


def _check_pairs(scalp: Recording, other: Recording) -> None:
    if len(scalp.channels) * len(other.channels) > _MOST_PAIRS:
        raise SleepnetError(
            f"{scalp.source}: its {len(scalp.channels)} channels and the {len(other.channels)} of "
            f"{other.source} make over {_MOST_PAIRS} pairs. Name those that lie together, such as "
            f"{option('scalp_channels', ['P7-T7'])}, and with {option('channels')}."
        )


def _read(hypnogram: HypnogramSource, scalp: Recording, **reading: Any) -> tuple[Hypnogram, float]:
    """The scorer's own epochs, and the seconds of `scalp` before the first."""
    if isinstance(hypnogram, Hypnogram):
        n_epochs = int(scalp.duration / hypnogram.epoch_seconds + 0.5)
        return require_scored(hypnogram.placed(0, n_epochs), hypnogram), 0.0
    with options_named(format="hypnogram_format"):
        rows = read_rows(hypnogram, recording=scalp, **reading)
    seconds = own_epoch(rows)
    start = grid_offset(rows, seconds)
    return require_scored(to_epochs(rows.shifted(-start), scalp, seconds), hypnogram), start


def _excerpt(
    source: NDArray[np.float32], target: NDArray[np.float32], lags: Lags, sfreq: float
) -> NDArray[np.float32]:
    """(2, samples) from the middle of the matched piece with the median correlation."""
    matched = np.flatnonzero(lags.matched)
    piece = matched[lags.correlation[matched].argsort()[len(matched) // 2]]
    start = lags.times[piece] + (PIECE_SECONDS - _EXCERPT_SECONDS) / 2
    first, second = round(start * sfreq), round((start + lags.seconds[piece]) * sfreq)
    length = round(_EXCERPT_SECONDS * sfreq)
    return np.stack([source[first:][:length], lags.polarity * target[second:][:length]])
