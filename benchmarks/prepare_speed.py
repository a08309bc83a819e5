"""Filling a cold cache with one worker and with several, on simulated nights."""

import argparse
import os
import tempfile
import time
from pathlib import Path

import torch

from sleepnet.data.cache.loading import load_nights
from sleepnet.data.settings import Preprocessing
from sleepnet.data.simulate import simulated_corpus


def seconds(sources, folder, workers):
    with tempfile.TemporaryDirectory(dir=folder) as cache:
        started = time.perf_counter()
        load_nights(sources, Preprocessing(), cache=cache, workers=workers)
        return time.perf_counter() - started


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=48)
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument("--workers", type=int, default=min(8, os.cpu_count() or 1))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        sources = simulated_corpus(subjects=args.nights, nights=1, hours=args.hours, root=folder)
        seconds(sources[:1], Path(folder), 1)  # loads what is imported on first use
        times = []
        # One process with every core is what the workers have to beat.
        for workers, threads in ((1, 1), (1, args.workers), (args.workers, 1)):
            torch.set_num_threads(threads)
            times.append(min(seconds(sources, Path(folder), workers) for _ in range(2)))
            speed = f"{times[-1]:.1f} s, {times[0] / times[-1]:.2f}×"
            print(f"{workers} worker(s) of {threads} thread(s): {speed}")
