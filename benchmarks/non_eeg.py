"""What the search for non-EEG signal loses of real EEG, and what it catches of made-up faults.

Each fault fills a recording of its own, and replaces 2 h and 2 min of a real night.
"""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np
from scipy import signal

from sleepnet import Recording, SleepnetError, read_recording
from sleepnet.data.preprocess import prepare, quality
from sleepnet.data.settings import Preprocessing
from sleepnet.io.signals import pick_channels

NIGHT = "nights/sleep-edf/SC4001E0-PSG.edf"
EXCERPT_RATES = {1: 100, 3: 50, 4: 200, 6: 200, 7: 200}
RATES = (50, 100, 128, 200, 256)
RANDOM = np.random.default_rng(0)


def real_recordings(data):
    def read(pattern):
        return [pick_channels(read_recording(path)) for path in sorted(data.glob(pattern))]

    yield "SC4001, 22 h, two channels", read(NIGHT)
    yield "SC4001 EOG", [read_recording(data / NIGHT, channels=["EOG horizontal"])]
    yield "UCD 018 and dynamo", read("nights/ucd/*.rec") + read("nights/dynamo/*.edf")
    yield "wake-deep", read("wake-deep/*.edf")
    yield "ieeg", read("ieeg/*.edf")
    yield (
        "DREAMS",
        [
            read_recording(data / f"spindles/excerpt{n}.txt", sfreq=r)
            for n, r in EXCERPT_RATES.items()
        ],
    )


def noise(t, exponent=0):
    hz = np.fft.rfftfreq(len(t), t[1]).clip(min=0.02)
    values = np.fft.irfft(np.fft.rfft(RANDOM.normal(size=len(t))) * hz ** (-exponent / 2), len(t))
    return values / values.std()


def filtered(t, values, order, edges, kind):
    return signal.sosfilt(signal.butter(order, edges, kind, fs=1 / t[1], output="sos"), values)


def hum(t, hz, harmonics=1):
    """Mains as it is: its frequency and its size wander."""
    phase = 2 * np.pi * (hz * t + 0.02 * 40 * np.sin(t / 40))
    waves = sum(np.sin(k * phase + k) / k**2 for k in range(1, harmonics + 1))
    return waves * (1 + 0.3 * np.sin(t / 17))


def drift(t):
    return np.sin(2 * np.pi * 0.03 * t) + 0.5 * np.sin(2 * np.pi * 0.11 * t + 1)


FAULTS = {
    "white noise, 1 µV": noise,
    "white noise, 20 µV": lambda t: 20 * noise(t),
    "pink noise, 1 µV": lambda t: noise(t, 1),
    "pink noise, 20 µV": lambda t: 20 * noise(t, 1),
    "brown noise, 100 µV": lambda t: 100 * noise(t, 2),
    "random walk": lambda t: RANDOM.normal(size=len(t)).cumsum(),
    "blue noise, 500 µV": lambda t: 500 * noise(t, -1),
    "brown over white noise": lambda t: 20 * noise(t, 2) + noise(t),
    "pink noise, 0.5-20 Hz": lambda t: filtered(t, 5 * noise(t, 1), 2, (0.5, 20), "band"),
    "white noise, 1st-order 5 Hz": lambda t: filtered(t, 9 * noise(t), 1, 5, "low"),
    "white noise, 4th-order 4 Hz": lambda t: filtered(t, 9 * noise(t), 4, 4, "low"),
    "pink noise that swells": lambda t: 5 * noise(t, 1) * (1.5 + np.sin(t / 7)),
    "noise with heavy tails": lambda t: RANDOM.standard_t(3, len(t)),
    "noise of a few bits": lambda t: np.round(1.5 * noise(t)),
    "50 Hz, pure": lambda t: 50 * np.sin(2 * np.pi * 50 * t + 1),
    "50 Hz, pure, from phase 0": lambda t: 50 * np.sin(2 * np.pi * 50 * t),
    "60 Hz, pure": lambda t: 50 * np.sin(2 * np.pi * 60 * t + 1),
    "50 Hz, in steps of 0.1 µV": lambda t: np.round(30 * hum(t, 50), 1),
    "50 Hz over white noise": lambda t: 100 * hum(t, 50, 3) + noise(t),
    "60 Hz over pink noise": lambda t: 100 * hum(t, 60, 3) + 2 * noise(t, 1),
    "drift": lambda t: 200 * drift(t),
    "drift, in steps of 0.1 µV": lambda t: np.round(100 * drift(t), 1),
    "drift over noise": lambda t: 500 * drift(t) + noise(t),
    "drift in straight lines": lambda t: np.interp(
        t, t[::997], RANDOM.normal(0, 200, len(t[::997]))
    ),
    "noise below 0.5 Hz": lambda t: filtered(t, 900 * noise(t), 2, 0.5, "low"),
    "saturation": lambda t: (2000 * noise(t, 2)).clip(-200, 200),
    "saturation by white noise": lambda t: (2000 * noise(t)).clip(-200, 200),
    "saturation by hum": lambda t: (2000 * hum(t, 60) + 20 * noise(t, 1)).clip(-200, 200),
    "saturation under noise": lambda t: 500 * np.sign(noise(t, 2)) + noise(t),
}
OVERLAYS = {
    "50 Hz of 100 µV": lambda t: 100 * hum(t, 50, 3),
    "60 Hz of 1 mV": lambda t: 1000 * hum(t, 60),
    "drift of 1 mV": lambda t: 1000 * drift(t),
    "white noise of 5 µV": lambda t: 5 * noise(t),
}


def flagged(recording):
    """(channels, epochs) that preprocessing leaves out, but for the flat ones of real files."""
    night = prepare(recording, Preprocessing())
    rows = []
    for row, channel in enumerate(recording.channels):
        size = round(30 * channel.sfreq)
        epochs = recording.read([row], 0, night.n_epochs * size).reshape(-1, size)
        rows.append(quality.judge(epochs, channel.sfreq)[0] & ~night.usable[row])
    return rows


def flagged_array(values, sfreq):
    """(epochs,) that get no stage, for whatever reason."""
    try:
        return ~prepare(Recording.from_array(values, sfreq), Preprocessing()).has_signal
    except SleepnetError:  # flat throughout
        return np.ones(len(values) // (30 * sfreq), bool)


def main(data):
    print("Real epochs lost")
    for name, recordings in real_recordings(data):
        lost = [row for recording in recordings for row in flagged(recording)]
        total, worst = np.concatenate(lost), max(row.mean() for row in lost)
        print(f"  {name:30}{total.sum():4} of {len(total):5}, at worst {worst:.1%} of a channel")
    night = read_recording(data / NIGHT, channels=["EEG Fpz-Cz"]).read()[0, 2700000:5700000]
    for name, make in OVERLAYS.items():
        lost = flagged_array(night + make(np.arange(len(night)) / 100), 100)
        print(f"  {'SC4001 under ' + name:35}{lost.sum():3} of {len(lost)}")
    print(f"Epochs caught: alone at {RATES} Hz; 2 h and 2 min in a night; real ones lost beside")
    for name, make in FAULTS.items():
        shares = [flagged_array(make(np.arange(1800 * r) / r), r).mean() for r in RATES]
        inside, values = np.zeros(1000, bool), night.copy()
        inside[300:540] = inside[700:704] = True
        values[inside.repeat(3000)] = make(np.arange(244 * 3000) / 100)
        found = flagged_array(values, 100)
        shares += [found[300:540].mean(), found[700:704].mean()]
        print(f"  {name:30}", *(f"{share:5.0%}" for share in shares), f"{found[~inside].sum():3}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("SLEEPNET_TEST_DATA"))
    if (folder := parser.parse_args().data) is None:
        parser.error("give --data, or set SLEEPNET_TEST_DATA")
    main(folder)
