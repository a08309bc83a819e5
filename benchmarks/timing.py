"""What the speed benchmarks share."""

import argparse
import os
import statistics
import time
from pathlib import Path

import sleepnet  # before torch, as in a command: it sets how OpenMP waits

# isort: split
import torch

NIGHT = "nights/sleep-edf/SC4001E0-PSG.edf"
CHANNEL = "EEG Fpz-Cz"


def arguments(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=os.environ.get("SLEEPNET_TEST_DATA"))
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--repeats", type=int, default=5)
    return parser


def parse(parser):
    args = parser.parse_args()
    if args.data is None:
        parser.error("give --data, or set SLEEPNET_TEST_DATA")
    versions = f"sleepnet {sleepnet.__version__}, torch {torch.__version__}"
    print(f"{versions} on {args.device}, {torch.get_num_threads()} thread(s)")
    return args


def seconds(work):
    start = time.perf_counter()
    work()
    if torch.cuda.is_available():
        torch.cuda.synchronize()
    return time.perf_counter() - start


def race(ours, theirs, repeats):
    return in_turns([ours, theirs], repeats)


def in_turns(works, repeats):
    """Median seconds of each, run in turns so that all meet the same machine."""
    rounds = [[seconds(work) for work in works] for _ in range(repeats)]
    return tuple(statistics.median(times) for times in zip(*rounds, strict=True))


def show(work, peer, own, other):
    print(f"{work}: sleepnet {own:.3f} s, {peer} {other:.2f} s, {other / own:.1f} times as fast")
