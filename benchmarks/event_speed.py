"""Time spindle detection against YASA's, and matching pursuit, on 8 h of one real channel."""

import argparse
import os
import statistics
import time
from pathlib import Path

import torch
import yasa

from sleepnet.analysis.atoms.call import atoms
from sleepnet.analysis.marks.call import score_marks
from sleepnet.analysis.spindles.call import spindles
from sleepnet.core import Events, Recording
from sleepnet.io.signals import read_recording

NIGHT = "nights/sleep-edf/SC4001E0-PSG.edf"
START_HOUR, SFREQ = 7.5, 100  # the night's sleep lies within the next 8 h


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("SLEEPNET_TEST_DATA"))
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    if args.data is None:
        parser.error("give --data, or set SLEEPNET_TEST_DATA")
    first, last = (round(hour * 3600 * SFREQ) for hour in (START_HOUR, START_HOUR + args.hours))
    signal = read_recording(args.data / NIGHT, channels=["Fpz-Cz"]).read(None, first, last)[0]
    night, as_double = Recording.from_array(signal, SFREQ), signal.astype(float)
    print(f"{night.duration / 3600:g} h at {SFREQ} Hz, {torch.get_num_threads()} thread(s)")

    work = {
        "sleepnet": lambda: spindles(night, device=args.device),
        "YASA": lambda: yasa.spindles_detect(as_double, SFREQ, verbose="critical").summary(),
    }
    ours, theirs = (run() for run in work.values())  # also warms both up
    shared = score_marks(ours.events, Events(theirs["Start"], theirs["Duration"])).overall.matched
    print(f"spindles: sleepnet {len(ours)}, YASA {len(theirs)}, in both {shared}")
    rounds = [[seconds(run) for run in work.values()] for _ in range(args.repeats)]
    own, peer = (statistics.median(times) for times in zip(*rounds, strict=True))
    print(f"spindles: sleepnet {own:.2f} s, YASA {peer:.2f} s, {peer / own:.1f} times as fast")
    pursuit = seconds(lambda: atoms(night, device=args.device))
    print(f"matching pursuit, 30 atoms an epoch: {pursuit:.1f} s")


if __name__ == "__main__":
    main()
