"""How well `align` recovers a known clock, between derivations of one real night.

The scored part of Sleep-EDF SC4001's Fpz-Cz is the scalp recording. Another channel of all 22 h,
resampled to 207 Hz on a clock that drifts and once pauses, stands in for the implant.
"""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

import sleepnet
from sleepnet.analysis.text import rows_text
from sleepnet.data.corpora.opening import trim_wake

RATE, START, DRIFT = 207, 1234.567, 200e-6
PAUSE_AT, PAUSE = 12 * 3600.0, 600.0  # seconds of the scalp recording


def stand_in(night, channel):
    signal = night.read([night.names.index(channel)])[0]
    seconds = START + np.arange(int((night.duration - 2 * START - PAUSE) * RATE)) / RATE * (
        1 + DRIFT
    )
    seconds += PAUSE * (seconds >= PAUSE_AT)
    return sleepnet.Recording.from_array(
        CubicSpline(np.arange(len(signal)) / 100, signal)(seconds), RATE
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("SLEEPNET_TEST_DATA"))
    folder = parser.parse_args().data / "nights" / "sleep-edf"
    warnings.simplefilter("ignore", sleepnet.SleepnetWarning)
    night = sleepnet.read_recording(folder / "SC4001E0-PSG.edf")
    scored = trim_wake(
        sleepnet.read_hypnogram(folder / "SC4001EC-Hypnogram.edf", recording=night), 30
    )
    onsets = scored.onsets[scored.scored]
    truth = (onsets - PAUSE * (onsets >= PAUSE_AT) - START) / (1 + DRIFT)
    truth[(onsets >= PAUSE_AT) & (onsets < PAUSE_AT + PAUSE)] = np.inf
    rows = []
    for channel in ("EEG Pz-Oz", "EOG horizontal"):
        implant = stand_in(night, channel)
        for preset in ("default", "paper"):
            row = {"channel": channel, "preset": preset, "recorded": np.isfinite(truth).sum()}
            try:
                result = sleepnet.align(
                    implant, scalp=night, scalp_channels=["Fpz-Cz"], hypnogram=scored, preset=preset
                )
            except sleepnet.SleepnetError as error:
                print(channel, preset, error)
                continue
            errors = np.abs(result.onsets - truth)[np.isfinite(result.onsets)]
            row |= {"found": len(errors), "over_half_a_second_off": (errors > 0.5).sum()}
            row |= {"median_error_ms": 1000 * np.median(errors)}
            rows.append(row | {k: result.summary()[k] for k in ("median_correlation", "drift_ppm")})
    print(rows_text(rows))


if __name__ == "__main__":
    main()
