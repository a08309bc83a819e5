"""Optional cleaning through MNE: ICA and muscle rejection. Both look at the whole recording."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sleepnet.core import Recording, SleepnetError
from sleepnet.data.preprocess.filtering import Filtering
from sleepnet.data.settings import Preprocessing
from sleepnet.io.progress import track
from sleepnet.io.signals.stored import opened

_ICA_SECONDS = 1200.0
_ICA_EXPLAINED_VARIANCE = 0.99
_ICA_ITERATIONS = 3000
_ICA_CORRELATION = 0.8
_MUSCLE_BAND = (110.0, 140.0)
_MUSCLE_SAMPLES_AT_ONCE = 2**22

# (first window, windows) -> signal, usable, suspect
SpanReader = Callable[[int, int], tuple[Tensor, Tensor, Tensor]]


def ica_projection(
    recording: Recording,
    brain: list[int],
    settings: Preprocessing,
    window_seconds: float,
    read: SpanReader,
) -> Tensor:
    """(channels, channels) matrix that takes artefact components out of the brain channels.

    It is fitted on up to 20 minutes, spread over the recording. A component goes when its
    spectrum is that of muscle, or when it follows an EOG or ECG channel of the file.
    """
    n_windows = int(recording.duration / window_seconds + 1e-9)
    count = max(int(_ICA_SECONDS / window_seconds), 1)
    windows = np.unique(np.linspace(0, n_windows - 1, count).astype(int))
    spans = [read(int(window), 1) for window in windows]
    signal, usable = (torch.cat([span[i][brain] for span in spans], 1).numpy() for i in (0, 1))
    live = np.flatnonzero(usable.mean(1) > 0.5 * usable.any(0).mean())
    clean = usable[live].all(0)
    if len(live) < 3 or not clean.any():
        raise SleepnetError(
            f"{recording.source}: ICA needs three or more brain channels that have signal at the "
            f"same time; {len(live)} have any. Pick more, or set preprocessing.ica=false."
        )
    values = signal[live][:, clean].reshape(len(live), -1).astype(np.float64)
    witnesses = _witnesses(recording, settings, window_seconds, windows[clean])
    projection = np.eye(len(brain))
    projection[np.ix_(live, live)] = _fit_projection(values, witnesses, settings.sfreq)
    return torch.from_numpy(projection).float()


def _witnesses(
    recording: Recording, settings: Preprocessing, window_seconds: float, windows: NDArray[np.int64]
) -> list[NDArray[np.float32]]:
    """The file's EOG and ECG channels in these windows, picked or not."""
    whole = opened(recording).whole or recording
    traces = []
    for row, channel in enumerate(whole.channels):
        if channel.type in ("eog", "ecg"):
            chain = Filtering(settings, channel.sfreq, window_seconds)
            parts = [chain(whole, [row], int(window), 1)[0].flatten() for window in windows]
            traces.append(torch.cat(parts).numpy())
    return [trace for trace in traces if trace.std() > 0]


def _fit_projection(
    values: NDArray[np.float64], witnesses: list[NDArray[np.float32]], sfreq: float
) -> NDArray[np.float64]:
    import mne

    values = values - values.mean(1, keepdims=True)
    raw = _raw(values, sfreq)
    singular = np.linalg.eigvalsh(values @ values.T)[::-1]
    needed = np.searchsorted(singular.cumsum() / singular.sum(), _ICA_EXPLAINED_VARIANCE) + 1
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ica = mne.preprocessing.ICA(max(int(needed), 2), max_iter=_ICA_ITERATIONS, random_state=0)
        sources = ica.fit(raw).get_sources(raw).get_data()
        strength = np.array([abs(_correlations(sources, trace)) for trace in witnesses])
        artefacts = {int(row.argmax()) for row in strength if row.max() > _ICA_CORRELATION}
        artefacts |= set(ica.find_bads_muscle(raw, h_freq=min(45.0, 0.3 * sfreq))[0])
        if len(artefacts) == len(sources):  # nothing would be left, so nothing was told apart
            return np.eye(len(values))
        # Applying ICA is linear, so its matrix is what it does to the identity.
        return ica.apply(_raw(np.eye(len(values)), sfreq), exclude=sorted(artefacts)).get_data()


def _correlations(sources: NDArray[np.float64], trace: NDArray[np.float32]) -> NDArray[np.float64]:
    return sources @ (trace - trace.mean()) / (len(trace) * sources.std(1) * trace.std())


def _raw(values: NDArray[np.float64], sfreq: float) -> Any:
    import mne

    return mne.io.RawArray(values, mne.create_info(len(values), sfreq, "eeg"), verbose="error")


def muscle_seconds(
    recording: Recording, brain: list[int], window_seconds: float, n_windows: int
) -> NDArray[np.float64]:
    """(channels, windows) seconds that MNE's `annotate_muscle_zscore` marks in each window.

    The band is 110-140 Hz, or 0.3 to 0.45 of the rate where that is lower. Long channels are
    scored in equal pieces of at most four million samples.
    """
    seconds = np.zeros((len(brain), n_windows))
    edges = np.arange(n_windows + 1) * window_seconds
    for index, row in enumerate(track(brain, "Finding muscle bursts")):
        sfreq, total = recording.channels[row].sfreq, recording.n_samples(row)
        size = -(-total // -(-total // _MUSCLE_SAMPLES_AT_ONCE))
        for start in range(0, total, size):
            for onset, duration in _muscle_bursts(
                recording.read([row], start, start + size), sfreq
            ):
                seconds[index] += np.diff(np.clip(edges - onset - start / sfreq, 0, duration))
    return seconds


def _muscle_bursts(values: NDArray[np.float32], sfreq: float) -> list[tuple[float, float]]:
    import mne

    present = np.isfinite(values)
    if not present.any() or np.ptp(values[present]) == 0:
        return []
    centred = np.where(present, values - np.median(values[present]), 0).astype(np.float64)
    band = (min(_MUSCLE_BAND[0], 0.3 * sfreq), min(_MUSCLE_BAND[1], 0.45 * sfreq))
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found, _ = mne.preprocessing.annotate_muscle_zscore(
            _raw(centred, sfreq), ch_type="eeg", filter_freq=band
        )
    return list(zip(found.onset, found.duration, strict=True))
