"""Spindle detection against the DREAMS scorers, and its behaviour on whole nights.

The reference is the union of the scorers in the first 1000 s of each excerpt, matched one to
one at 0.25 s of overlap or more, in all stages.
"""

import argparse
import os
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from sleepnet.analysis.marks.call import read_scorers
from sleepnet.analysis.marks.scoring import Matching, pool, score_events
from sleepnet.analysis.spindles.call import spindles
from sleepnet.analysis.spindles.rules import PRESETS
from sleepnet.analysis.text import rows_text
from sleepnet.core import STAGE_NAMES, Events, Recording, SleepnetWarning
from sleepnet.data.corpora.manifest import read_manifest
from sleepnet.io.signals import read_recording

RATES = {1: 100, 3: 50}  # every other excerpt has 200 Hz
RULE = Matching(span=(0, 1000))
EDGES = (2.0, 2.5, 3.0)
THRESHOLDS = (1.2, 1.4, 1.6, 1.8, 2.0, 2.2)


def load_excerpts(folder):
    """{number: (recording, scorers)}"""
    excerpts = {}
    for path in sorted(folder.glob("excerpt*.txt")):
        number = int(path.stem.removeprefix("excerpt"))
        recording = read_recording(path, sfreq=RATES.get(number, 200))
        marks = sorted(folder.glob(f"Visual_scoring?_{path.name}"))
        excerpts[number] = (recording, read_scorers(marks, None, recording))
    return excerpts


def tallies(excerpts, detect):
    return {
        number: score_events(detect(recording), scorers, RULE).overall
        for number, (recording, scorers) in excerpts.items()
    }


def leave_one_out(excerpts, device):
    """For each excerpt, the settings with the best pooled F1 on the others, and its own tally."""
    grid = {}
    for edge, threshold in product(EDGES, THRESHOLDS):
        rules = replace(PRESETS["default"], edge=edge, threshold=threshold)
        grid[edge, threshold] = tallies(
            excerpts, lambda recording, r=rules: spindles(recording, preset=r, device=device).events
        )
    chosen = {}
    for held in [None, *excerpts]:
        f1 = {key: pool([t for n, t in own.items() if n != held]).f1 for key, own in grid.items()}
        chosen[held] = max(f1, key=f1.get)
        if held is None:
            print(f"Grid on all excerpts: F1 {min(f1.values()):.3f} to {max(f1.values()):.3f}")
    print(f"(edge, threshold) by the excerpt left out: {chosen}")
    return {held: grid[chosen[held]][held] for held in excerpts}


def yasa_events(recording):
    import yasa

    sfreq = recording.channels[0].sfreq
    # Its broad band reaches 30 Hz, so a slower recording must be resampled first.
    signal = resample_poly(recording.read()[0].astype(float), 200, round(sfreq))
    found = yasa.spindles_detect(signal, 200, verbose="critical")
    table = found.summary() if found is not None else {"Start": [], "Duration": []}
    return Events(np.array(table["Start"]), np.array(table["Duration"]))


def scorer_against_scorer(excerpts):
    pairs = {n: list(scorers.items()) for n, (_, scorers) in excerpts.items() if len(scorers) > 1}
    return {n: score_events(pair[1][1], dict(pair[:1]), RULE).overall for n, pair in pairs.items()}


def counts_by_rate(excerpts, device):
    for number, (recording, _) in excerpts.items():
        signal, own = recording.read()[0], round(recording.channels[0].sfreq)
        copies = {
            f"{rate} Hz": Recording.from_array(resample_poly(signal, rate, own), rate)
            for rate in (50, 100, 200, 500)
        }
        yield {"excerpt": number} | {k: len(spindles(v, device=device)) for k, v in copies.items()}


def densities(manifest, device):
    """Per night, the spindles per minute that a channel shows in each stage."""
    for night in read_manifest(manifest):
        found = spindles(
            night.recording,
            channels=night.channels,
            hypnogram=night.hypnogram,
            format=night.hypnogram_format,
            stages=STAGE_NAMES,
            device=device,
        )
        stages = found.hypnogram.stage_at(found.by_channel.onset + found.by_channel.duration / 2)
        counts = np.bincount(stages, minlength=len(STAGE_NAMES))
        minutes = [row["minutes"] * len(found.live) or np.nan for row in found.density()[1:]]
        yield {"night": night.id} | dict(zip(STAGE_NAMES, counts / minutes, strict=True))


def density_table(data, device):
    clips = list(densities(data / "ieeg" / "manifest.csv", device))
    means = {stage: np.mean([row[stage] for row in clips]) for stage in STAGE_NAMES}
    intracranial = {"night": f"intracranial, mean of {len(clips)}", **means}
    return [*densities(data / "nights" / "manifest.csv", device), intracranial]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("SLEEPNET_TEST_DATA"))
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--yasa", action="store_true", help="also score YASA with its defaults")
    args = parser.parse_args()
    if args.data is None:
        parser.error("give --data, or set SLEEPNET_TEST_DATA")
    warnings.simplefilter("ignore", SleepnetWarning)
    excerpts = load_excerpts(args.data / "spindles")
    results = {
        name: tallies(excerpts, lambda r, p=name: spindles(r, preset=p, device=args.device).events)
        for name in PRESETS
    }
    results["leave one excerpt out"] = leave_one_out(excerpts, args.device)
    if args.yasa:
        results["YASA"] = tallies(excerpts, yasa_events)
    results["scorer 2 against 1"] = scorer_against_scorer(excerpts)
    tables = {
        "Pooled": [{"": k, **pool(list(v.values())).as_dict()} for k, v in results.items()],
        "The default": [{"excerpt": n, **t.as_dict()} for n, t in results["default"].items()],
        "Spindles by sampling rate": list(counts_by_rate(excerpts, args.device)),
        "Spindles per minute": density_table(args.data, args.device),
    }
    for heading, rows in tables.items():
        print(f"\n{heading}\n{rows_text(rows)}")


if __name__ == "__main__":
    main()
