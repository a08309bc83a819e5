"""Time staging and training steps on an idle machine, and beside a process that fills one core.

Each setting gets a process of its own, since OpenMP reads its settings when torch loads.
"""

import argparse
import os
import statistics
import subprocess
import sys
import warnings

from timing import CHANNEL, NIGHT, arguments, parse, seconds

# isort: split
import torch

import sleepnet

SETTINGS = {
    "sleepnet's defaults": {},
    "one thread": {"OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"},
    "OpenMP's own waiting": {"GOMP_SPINCOUNT": "300000"},
}
STEPS, EPOCHS = 5, 128


def works(data):
    recording = sleepnet.read_recording(data / NIGHT, channels=[CHANNEL])
    network = sleepnet.load_model("builtin").network.train()
    batch = torch.randn(1, EPOCHS, 3000), torch.ones(1, EPOCHS).bool(), torch.zeros(1).long()

    def stage():
        sleepnet.stage(recording)

    def train():
        for _ in range(STEPS):
            network(*batch).log().mean().backward()

    return {"stage": stage, f"{STEPS} training steps of {EPOCHS} epochs": train}


def measure(args):
    def median(work):
        return statistics.median(seconds(work) for _ in range(min(args.repeats, 3)))

    for name, work in works(args.data).items():
        work()
        idle = median(work)
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as neighbour:
            try:
                busy = median(work)
            finally:
                neighbour.kill()
        print(f"  {name}: {idle:.2f} s idle, {busy:.2f} s busy")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = arguments(__doc__)
    parser.add_argument("--one", action="store_true", help=argparse.SUPPRESS)
    args = parse(parser)
    if args.one:
        measure(args)
    else:
        for setting, variables in SETTINGS.items():
            print(f"{setting}:", flush=True)
            command = [sys.executable, __file__, *sys.argv[1:], "--one"]
            subprocess.run(command, env=os.environ | variables, check=True)
