"""Inspect time and preprocessing memory on a generated 64-channel, 2 kHz, 8 h EDF (7.4 GB).

    python benchmarks/large_edf.py [--hours 8] [--folder DIR]

Each step runs in a process of its own, so its time includes start-up and its peak resident
memory is its own. Exits 1 when a target is missed. Needs Linux or macOS, and 9 GB of disk.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np

CHANNELS, SFREQ, BLOCK_SECONDS = 64, 2000, 20
INSPECT_SECONDS, PEAK_GB = 2.0, 2.0

SETUP = """
import sys
from pathlib import Path
from sleepnet.data.settings import Preprocessing
path = Path(sys.argv[1])
"""
STEPS = {
    "preprocess into the cache": """
from sleepnet.data.cache.loading import load_nights
from sleepnet.data.source import NightSource
source = NightSource("large", "large", recording=(path,))
night = load_nights([source], Preprocessing())[0]
""",
    "preprocess for prediction": """
from sleepnet.data.preprocess import prepare
from sleepnet.io.signals import pick_channels, read_recording
night = prepare(pick_channels(read_recording(path)), Preprocessing())
""",
}
CHECK = f"assert night.signal.shape[0] == {CHANNELS} and night.usable.all()"


def generate(path: Path, hours: float) -> None:
    """One block of 1/f noise, written by edfio; its records are then repeated."""
    samples = SFREQ * BLOCK_SECONDS
    spectra = np.fft.rfft(np.random.default_rng(0).normal(size=(CHANNELS, samples)))
    values = np.fft.irfft(spectra / np.sqrt(np.arange(1, spectra.shape[1] + 1)))
    signals = [
        edfio.EdfSignal(
            50 * row / row.std(),
            SFREQ,
            label=f"L{'ABCDEFGH'[index // 8]}{index % 8 + 1}",
            physical_dimension="uV",
            physical_range=(-3000, 3000),
        )
        for index, row in enumerate(values)
    ]
    content = edfio.Edf(signals, data_record_duration=1).to_bytes()
    header_bytes, blocks = 256 * (CHANNELS + 1), round(hours * 3600 / BLOCK_SECONDS)
    with path.open("wb") as file:
        file.write(content[:236] + f"{blocks * BLOCK_SECONDS:<8}".encode())
        file.write(content[244:header_bytes])
        for _ in range(blocks):
            file.write(memoryview(content)[header_bytes:])


def measure(name: str, *arguments: str) -> tuple[float, float]:
    """Wall seconds and peak resident GB of one Python process."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status:
        sys.exit(f"{name} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(f"| {name} | {seconds:.2f} | {usage.ru_utime + usage.ru_stime:.2f} | {peak:.2f} |")
    return seconds, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--folder", type=Path, help="where the temporary files go")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        path = Path(folder, "large.edf")
        os.environ["SLEEPNET_CACHE"] = folder
        generate(path, options.hours)
        print(f"{options.hours:g} h, {path.stat().st_size / 1e9:.1f} GB, just written\n")
        print("| step | seconds | CPU seconds | peak memory, GB |\n|---|---|---|---|")
        seconds, _ = measure("inspect", "-m", "sleepnet", "inspect", str(path))
        peaks = [
            measure(name, "-c", SETUP + code + CHECK, str(path))[1] for name, code in STEPS.items()
        ]
    if seconds >= INSPECT_SECONDS or max(peaks) >= PEAK_GB:
        sys.exit(f"Missed: inspect in under {INSPECT_SECONDS:g} s, memory under {PEAK_GB:g} GB.")


if __name__ == "__main__":
    main()
