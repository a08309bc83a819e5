"""Kappa of `sleepnet adapt` with every 20th epoch labelled, at each of the 20 offsets.

Kappa is over the epochs that were not labelled. --more adds 1% of labels, no starting model,
other channels, unseen halves and the DREAMS excerpts. --time gives the seconds that the call
takes on each night.
"""

import time
import warnings
from dataclasses import replace
from itertools import product

import numpy as np
from real_nights import as_night, dreams_excerpts, real_nights, sc4001
from timing import arguments, parse

import sleepnet
from sleepnet.core import Recording, SleepnetWarning
from sleepnet.metrics.agreement import cohen_kappa
from sleepnet.metrics.calibration import reliability
from sleepnet.stagers.fewshot import FewLabelStager


def measure(night, step=20, start="builtin", offsets=None):
    """Kappa per offset, that of no labels on the same epochs, and the calibration error."""
    stager, truth = FewLabelStager(init=start), night.hypnogram
    before = stager.before_labels(night)
    kappas, confidence, correct = [], [], []
    for offset in offsets or range(step):
        shown = night.keep_labels(slice(offset, None, step))
        found = stager.fit([shown]).predict(night)
        judged = truth.scored & ~shown.hypnogram.scored
        kappas.append(
            [cohen_kappa(truth.classes[judged], x.classes[judged]) for x in (found, before)]
        )
        confidence.append(found.confidence[judged])
        correct.append((found.stages == truth.stages)[judged])
    error = reliability(np.concatenate(confidence), np.concatenate(correct)).error
    return *np.transpose(kappas), error


def show(name, values):
    print(name, *(f"{value:.3f}" for value in (*values, np.mean(values))), sep="\t", flush=True)


def main_table(nights):
    kappas, before, errors = zip(*map(measure, nights), strict=True)
    for name, summary in {"mean": np.mean, "lowest": np.min, "highest": np.max}.items():
        show(f"5%, {name} of the offsets", summary(kappas, axis=1))
    show("no labels, same epochs", np.mean(before, axis=1))
    show("calibration error", errors)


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
    for (taught, judged), offset in product((halves, halves[::-1]), range(0, 10, 2)):
        stager = FewLabelStager(init="builtin").fit([taught.keep_labels(slice(offset, None, 10))])
        kappas.append(cohen_kappa(judged.hypnogram.classes, stager.predict(judged).classes))
    return np.mean(kappas)


def more(data, pairs, nights):
    kappas, before, _ = zip(
        *(measure(x, 100, offsets=range(2, 100, 5)) for x in nights), strict=True
    )
    show("1%, 20 offsets", np.mean(kappas, axis=1))
    show("no labels, same epochs", np.mean(before, axis=1))
    show("5%, no starting model", [measure(night, start=None)[0].mean() for night in nights])
    show("other half", [other_half(*pairs[name]) for name in ("SC4001", "UCD018")])
    show("SC4001 Pz-Oz", [measure(as_night(*sc4001(data, "Pz-Oz")))[0].mean()])
    excerpts = [as_night(*pair) for pair in dreams_excerpts(data).values()]
    show("DREAMS, 10%", [measure(night, 10)[0].mean() for night in excerpts])


def time_calls(pairs):
    for name, (recording, scored) in pairs.items():
        shown = np.where(np.arange(len(scored)) % 20 == 10, scored.stages, -1)
        started = time.perf_counter()
        sleepnet.adapt(recording, replace(scored, stages=shown))
        print(f"{name}: {time.perf_counter() - started:.1f} s")


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--more", action="store_true")
    parser.add_argument("--time", action="store_true")
    args = parse(parser)
    warnings.simplefilter("ignore", SleepnetWarning)
    pairs = real_nights(args.data)
    if args.time:
        time_calls(pairs)
    else:
        nights = [as_night(*pair) for pair in pairs.values()]
        print("", *pairs, "mean", sep="\t")
        main_table(nights)
        if args.more:
            more(args.data, pairs, nights)
