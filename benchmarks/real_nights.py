"""The real recordings that the accuracy benchmarks share. See docs/reproduce.md."""

import numpy as np

import sleepnet
from sleepnet.core import Recording
from sleepnet.data.corpora.opening import trim_wake
from sleepnet.data.preprocess import prepare
from sleepnet.data.settings import Preprocessing

DREAMS_RATES = {1: 100, 3: 50, 4: 200, 6: 200, 7: 200}


def read_pair(signals, stages, format=None, **options):
    recording = sleepnet.read_recording(signals, **options)
    return recording, sleepnet.read_hypnogram(stages, format=format, recording=recording)


def sc4001(data, channel, cut=True):
    folder = data / "nights/sleep-edf"
    recording, scored = read_pair(
        folder / "SC4001E0-PSG.edf", folder / "SC4001EC-Hypnogram.edf", channels=[channel]
    )
    if not cut:
        return recording, scored
    kept = np.flatnonzero(trim_wake(scored, 30).scored)
    values = recording.read(None, kept[0] * 3000, (kept[-1] + 1) * 3000)
    return Recording.from_array(values, 100, recording.names), scored.placed(-kept[0], len(kept))


def real_nights(data):
    folder = data / "nights"
    return {
        "SC4001": sc4001(data, "Fpz-Cz"),
        "UCD018": read_pair(folder / "ucd/ucddb018.rec", folder / "ucd/ucddb018_stage.txt", "ucd"),
        "dynamo": read_pair(folder / "dynamo/segment.edf", folder / "dynamo/segment.txt"),
    }


def as_night(recording, scored):
    return prepare(recording, Preprocessing()).with_hypnogram(scored)


def dreams_excerpts(data):
    return {
        number: read_pair(
            data / f"spindles/excerpt{number}.txt",
            data / f"spindles/Hypnogram_excerpt{number}.txt",
            format="dreams",
            sfreq=rate,
        )
        for number, rate in DREAMS_RATES.items()
    }
