"""What the page shows of the signal. It is read on demand, so length costs a page turn nothing."""

import base64
import math
import threading
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepnet.analysis.spindles.detection import detect_spindles
from sleepnet.analysis.spindles.rules import PRESETS
from sleepnet.core import BRAIN_TYPES, Recording, SleepnetError
from sleepnet.data.preprocess.filtering import Filtering
from sleepnet.data.preprocess.quality import SLOWEST_WAVEFORM_HZ
from sleepnet.data.preprocess.rereferencing import rereference
from sleepnet.data.settings import Preprocessing
from sleepnet.io.signals import pick_channels
from sleepnet.io.signals.amplitude import is_implausible, sample_windows, typical_amplitude
from sleepnet.io.signals.stored import opened

# The AASM manual shows EEG and EOG from 0.3 to 35 Hz and EMG from 10 Hz up. Epileptic spikes are
# read up to 70 Hz. Each band maps to (rate, highpass, lowpass).
BANDS = {"sleep": (100.0, 0.3, 35.0), "wide": (200.0, 0.3, 70.0)}
_EMG_BAND = (200.0, 10.0, None)


@dataclass(frozen=True)
class _Trace:
    recording: Recording
    row: int
    group: str


class Traces:
    """The picked channels, then the file's others, then bipolar pairs; each known by its index."""

    def __init__(self, picked: Recording) -> None:
        whole = opened(picked).whole or picked
        groups = {"picked": picked, "other": whole}
        with suppress(SleepnetError):  # no two channels are neighbours
            groups["bipolar"] = rereference(pick_channels(whole), "bipolar")
        traces: dict[str, _Trace] = {}
        for group, recording in groups.items():
            for row, name in enumerate(recording.names):
                traces.setdefault(name, _Trace(recording, row, group))
        self._traces = list(traces.values())
        self._groups = groups
        self._spindles: dict[int, dict[str, Any]] = {}
        self._searching = threading.Lock()
        self.channels = [self._described(trace) for trace in self._traces]
        self._add_amplitudes()

    def __len__(self) -> int:
        return len(self._traces)

    def read(
        self, indices: Sequence[int], start: float, stop: float, band: str, mains: float | None
    ) -> dict[str, Any]:
        """The whole seconds that cover `start` to `stop`, cut to the recording.

        They are only filtered: a scorer must also see what preprocessing would reject.
        """
        batches = defaultdict(list)
        for index in dict.fromkeys(indices):
            channel = self.channels[index]
            own = _EMG_BAND if channel["type"] == "emg" else BANDS[band]
            batches[channel["group"], channel["sfreq"], own].append(index)
        first, found = max(math.floor(start), 0), {}
        for (group, stored, (sfreq, low, high)), batch in batches.items():
            recording, rows = self._groups[group], [self._traces[index].row for index in batch]
            seconds = min(math.ceil(stop), math.floor(recording.duration + 1e-9)) - first
            settings = Preprocessing(sfreq, highpass=low, lowpass=high, notch=mains)
            signal, _, _ = Filtering(settings, stored, 1.0)(recording, rows, first, seconds)
            for index, values in zip(batch, signal.flatten(1).numpy(), strict=True):
                found[index] = {"sfreq": sfreq, "values": packed(values, "<f4")}
        return {"start": first, "traces": [found[index] for index in indices]}

    def spindles(self, index: int) -> dict[str, Any]:
        """Found in all stages, so that they betray no model's opinion.

        spans: [onset, duration] in seconds. doubtful: if size or bad signal may hide many.
        """
        trace, rules = self._traces[index], PRESETS["default"]
        if self.channels[index]["unit"] != "µV":
            rules = replace(rules, min_amplitude=0.0)
        with self._searching:
            if index not in self._spindles:
                found = detect_spindles(trace.recording.subset([trace.row]), rules)
                self._spindles[index] = {
                    "spans": np.column_stack([found.events.onset, found.events.duration]).tolist(),
                    "doubtful": bool(found.notices),
                }
        return self._spindles[index]

    @staticmethod
    def _described(trace: _Trace) -> dict[str, Any]:
        channel = trace.recording.channels[trace.row]
        return {
            "name": channel.name,
            "type": channel.type,
            "sfreq": channel.sfreq,
            "unit": "µV" if channel.unit == "uV" else channel.unit,
            "group": trace.group,
            "brain": channel.type in BRAIN_TYPES,
        }

    def _add_amplitudes(self) -> None:
        """amplitude sets the first gain. Where it cannot be in µV, the page draws no guides."""
        for group, recording in self._groups.items():
            members = [i for i, trace in enumerate(self._traces) if trace.group == group]
            if not members:
                continue
            own = recording.subset([self._traces[index].row for index in members])
            for row, windows in sample_windows(own):
                channel = self.channels[members[row]]
                channel["amplitude"] = typical_amplitude(windows, channel["sfreq"])
                if channel["sfreq"] < SLOWEST_WAVEFORM_HZ:
                    channel["range"] = _trend_range(windows)
                if channel["brain"] and is_implausible(channel["amplitude"]):
                    channel["unit"] = ""


def _trend_range(windows: NDArray[np.float32]) -> list[float]:
    """An envelope's level is its signal, as in a 1 Hz EMG, so all pages draw it on one range."""
    values = windows[np.isfinite(windows)]
    low, high = np.quantile(values, [0, 0.98]).tolist() if len(values) else (0.0, 0.0)
    margin = 0.15 * (high - low) or 1.0
    return [low - margin, high + margin]


def packed(values: ArrayLike, dtype: str) -> str:
    """Base64, which a browser turns into a typed array far faster than it parses numbers."""
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()
