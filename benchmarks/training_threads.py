"""Milliseconds a training step, on a free machine and beside one busy process for each two cores.

Each row runs in its own process, because OpenMP reads its settings when torch loads.
"""

import os
import subprocess
import sys
import time

SECONDS = 5.0
CORES = os.cpu_count() or 1
ROWS = {
    "trainer.threads=1": {"OMP_NUM_THREADS": "1"},
    "all cores, OpenMP's own waits": {"OMP_NUM_THREADS": str(CORES), "GOMP_SPINCOUNT": "300000"},
    "all cores, sleepnet's short waits": {"OMP_NUM_THREADS": str(CORES)},
}


def step_times():
    import sleepnet  # before torch, to shorten the waits

    # isort: split
    import torch

    nights = sleepnet.load_corpus(subjects=1, nights=1, hours=2, workers=1)
    network = sleepnet.StagingNetwork()
    optimizer = torch.optim.AdamW(network.parameters(), 1e-4, foreach=True)
    windows = sleepnet.WindowDataset(nights, network)
    inputs, stages = next(iter(torch.utils.data.DataLoader(windows, 128 // windows.length)))

    def milliseconds(seconds):
        steps, start = 0, time.perf_counter()
        while (spent := time.perf_counter() - start) < seconds:
            optimizer.zero_grad()
            loss = torch.nn.functional.cross_entropy(network(**inputs).mT, stages, ignore_index=-1)
            loss.backward()
            optimizer.step()
            steps += 1
        return 1000 * spent / steps

    milliseconds(1)
    free = milliseconds(SECONDS)
    spin = [sys.executable, "-c", "while True: pass"]
    others = [subprocess.Popen(spin) for _ in range(max(1, CORES // 2))]
    try:
        return free, milliseconds(SECONDS)
    finally:
        for process in others:
            process.kill()
            process.wait()


if __name__ == "__main__":
    if sys.argv[1:]:
        print("{}: free {:.0f} ms, busy {:.0f} ms".format(sys.argv[1], *step_times()))
    else:
        unset = ("OMP_WAIT_POLICY", "MKL_NUM_THREADS", "GOMP_SPINCOUNT")
        plain = {name: value for name, value in os.environ.items() if name not in unset}
        for row, settings in ROWS.items():
            subprocess.run([sys.executable, __file__, row], env=plain | settings, check=True)
