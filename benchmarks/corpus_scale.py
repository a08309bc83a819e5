"""Start-up time, memory and output size of `sleepnet benchmark` as a corpus grows (Linux).

For each size it prepares short simulated nights, then runs two commands twice each: one `lono`
fold of the network, whose splits are the largest there are, and a whole `kfold` of `rules`, which
stages and writes every night. Start-up ends where the first fold begins. Memory is the peak
resident size, with the cache's mapped pages.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BRIEF = ["trainer.max_epochs=1", "trainer.steps_per_epoch=2", "trainer.accelerator=cpu"]
RUNS = {
    "lono": ["models=[network]", "protocol=lono", "protocol.fold=0", *BRIEF],
    "kfold": ["models=[rules]", "protocol=kfold"],
}
COLUMNS = ("start-up, s", "whole, s", "CPU, s", "memory, MB", "output, MB")


def measure(arguments, cache, out=None):
    """A value for each of COLUMNS, or None."""
    command = [sys.executable, "-m", "sleepnet", *arguments, *([f"out={out}"] if out else [])]
    started, start_up, log = time.perf_counter(), None, []
    with subprocess.Popen(
        command,
        env={**os.environ, "SLEEPNET_CACHE": str(cache)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        for line in process.stderr:
            log.append(line)
            if start_up is None and line.startswith("Fold"):
                start_up = time.perf_counter() - started
        _, status, usage = os.wait4(process.pid, 0)
    whole = time.perf_counter() - started
    if status:
        raise SystemExit("".join(log))
    size = out and sum(file.stat().st_size for file in out.rglob("*") if file.is_file()) / 1e6
    return start_up, whole, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, size


def show(*cells):
    texts = ("" if c is None else f"{c:.1f}" if isinstance(c, float) else str(c) for c in cells)
    print("|", " | ".join(texts), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, nargs="+", default=[500, 2000])
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--cache", type=Path, help="Keep the nights here for another run.")
    args = parser.parse_args()
    show("nights", "run", *COLUMNS)
    show(*["---"] * (2 + len(COLUMNS)))
    with tempfile.TemporaryDirectory() as folder:
        cache = args.cache or Path(folder, "cache")
        for nights in args.nights:
            data = [f"data.subjects={nights}", "data.nights=1", f"data.hours={args.minutes / 60}"]
            measure(["prepare", *data], cache)
            for name in args.runs:
                out = Path(folder, f"{name}-{nights}")
                for start in (name, f"{name}, again"):
                    show(nights, start, *measure(["benchmark", *data, *RUNS[name]], cache, out))
