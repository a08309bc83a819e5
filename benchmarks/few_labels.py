"""Kappa of `sleepnet adapt` with every 20th epoch labelled, at each of the 20 offsets.

Kappa is over the epochs that were not labelled. --more adds other channels, the uncut
SC4001, a starting model, unseen halves and the DREAMS excerpts. --time gives the seconds
that the call takes on each night.
"""

import argparse
import os
import time
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import sleepnet
from sleepnet.core import Recording, SleepnetWarning
from sleepnet.data.corpora.opening import trim_wake
from sleepnet.data.preprocess import prepare
from sleepnet.data.settings import Preprocessing
from sleepnet.metrics.agreement import cohen_kappa
from sleepnet.metrics.calibration import reliability
from sleepnet.stagers.classical.forest import ForestStager
from sleepnet.stagers.fewshot import FewLabelStager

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


def measure(night, step=20, start=None):
    """Kappa per offset, and the confidence and correctness of all judged epochs."""
    kappas, confidence, correct = [], [], []
    for offset in range(step):
        shown = night.keep_labels(slice(offset, None, step))
        found = FewLabelStager(init=start).fit([shown]).predict(night)
        judged = night.hypnogram.scored & ~shown.hypnogram.scored
        kappas.append(cohen_kappa(night.hypnogram.classes[judged], found.classes[judged]))
        confidence.append(found.confidence[judged])
        correct.append((found.stages == night.hypnogram.stages)[judged])
    return np.array(kappas), np.concatenate(confidence), np.concatenate(correct)


def main_table(nights):
    results = [measure(night) for night in nights.values()]
    kappas = np.array([kappa for kappa, _, _ in results])
    kappas = np.vstack([kappas, kappas.mean(axis=0)])
    print("offset", *nights, "mean", sep="\t")
    summaries = {"mean": kappas.mean(1), "lowest": kappas.min(1), "highest": kappas.max(1)}
    for name, row in [*enumerate(kappas.T), *summaries.items()]:
        print(name, *(f"{value:.3f}" for value in row), sep="\t")
    errors = (reliability(confidence, correct).error for _, confidence, correct in results)
    print("ECE", *(f"{error:.3f}" for error in errors), sep="\t")


def other_half(recording, scored):
    """Kappa on one half of a night, from every 10th epoch of the other, prepared apart."""
    half, rate = len(scored) // 2, recording.channels[0].sfreq
    size = round(half * 30 * rate)
    halves = [
        as_night(
            Recording.from_array(recording.read(None, part * size, (part + 1) * size), rate),
            scored.placed(-part * half, half),
        )
        for part in (0, 1)
    ]
    kappas = []
    for (taught, judged), offset in product((halves, halves[::-1]), range(10)):
        stager = FewLabelStager().fit([taught.keep_labels(slice(offset, None, 10))])
        kappas.append(cohen_kappa(judged.hypnogram.classes, stager.predict(judged).classes))
    return np.mean(kappas)


def more(data, pairs, nights):
    def show(name, night, **options):
        print(f"{name}: mean kappa {measure(night, **options)[0].mean():.3f}", flush=True)

    show("SC4001 Pz-Oz", as_night(*sc4001(data, "Pz-Oz")))
    show("SC4001 uncut", as_night(*sc4001(data, "Fpz-Cz", cut=False)))
    for name, night in nights.items():
        forest = ForestStager().fit([other for other in nights.values() if other is not night])
        show(f"{name} from a forest of the other two", night, start=forest)
    for name in ("SC4001", "UCD018"):
        print(f"{name}, other half: mean kappa {other_half(*pairs[name]):.3f}")
    for number, rate in DREAMS_RATES.items():
        files = (data / f"spindles/{kind}excerpt{number}.txt" for kind in ("", "Hypnogram_"))
        night = as_night(*read_pair(*files, format="dreams", sfreq=rate))
        show(f"DREAMS excerpt {number}, every 10th of 60 epochs", night, step=10)


def time_calls(pairs):
    for name, (recording, scored) in pairs.items():
        shown = np.where(np.arange(len(scored)) % 20 == 10, scored.stages, -1)
        started = time.perf_counter()
        sleepnet.adapt(recording, replace(scored, stages=shown))
        print(f"{name}: {time.perf_counter() - started:.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("SLEEPNET_TEST_DATA"))
    parser.add_argument("--more", action="store_true")
    parser.add_argument("--time", action="store_true")
    arguments = parser.parse_args()
    if arguments.data is None:
        parser.error("give --data, or set SLEEPNET_TEST_DATA")
    warnings.simplefilter("ignore", SleepnetWarning)
    pairs = real_nights(arguments.data)
    if arguments.time:
        time_calls(pairs)
        return
    nights = {name: replace(as_night(*pair), subject=name) for name, pair in pairs.items()}
    main_table(nights)
    if arguments.more:
        more(arguments.data, pairs, nights)


if __name__ == "__main__":
    main()
