import numpy as np
import pytest
from scipy.signal import resample_poly

import sleepnet
from sleepnet.analysis.align.lags import correlate
from sleepnet.core import Hypnogram, Recording, SleepnetError, SleepnetWarning
from sleepnet.data.corpora.opening import open_night
from sleepnet.data.source import NightSource
from tests.analysis.planted import sequence, signals

STATES = sequence(("wake", 5), ("n2", 10), ("n3", 10), ("rem", 5))
SCORING = Hypnogram([{"wake": 0, "n2": 2, "n3": 3, "rem": 4}[name] for name in STATES[::3]])
SCALP, OTHER, NOISE = signals(STATES, channels=3) / 10
# At 1000 Hz, from which an implant with any clock can take its samples.
SHARED = resample_poly(SCALP, 10, 1)


def implant(scalp_seconds):
    """207 Hz: an unrelated channel, and the scalp's at these times, inverted and in noise."""
    shared = np.interp(scalp_seconds * 1000, np.arange(len(SHARED)), SHARED, 0, 0)
    noise = np.interp(scalp_seconds % 1800 * 100, np.arange(len(NOISE)), NOISE)
    return Recording.from_array([noise, noise[::-1] / 2 - shared], 207, name="implant")


def clock(seconds):
    return np.arange(seconds * 207) / 207


def aligned(recording, **more):
    scalp = Recording.from_array([OTHER, SCALP], 100, ["O1", "P7-T7"])
    return sleepnet.align(recording, **{"scalp": scalp, "hypnogram": SCORING} | more)


def test_the_correlation_is_that_of_the_definition():
    signal, piece = np.split(np.random.default_rng(0).normal(size=70).astype("f"), [50])
    windows = np.lib.stride_tricks.sliding_window_view(signal, 20)
    expected = windows @ piece / np.linalg.norm(windows, axis=1) / np.linalg.norm(piece)
    np.testing.assert_allclose(correlate(signal, piece), expected, atol=1e-5)


@pytest.mark.parametrize("more", [{}, {"preset": "paper", "scalp_channels": ["P7-T7"]}])
def test_offset_drift_channels_and_polarity_are_recovered(more):
    result = aligned(implant((clock(2100) - 127.3) / 1.0005), **more)
    np.testing.assert_allclose(result.onsets, 127.3 + 1.0005 * SCORING.onsets, atol=0.04)
    summary = result.summary()
    assert [summary[key] for key in ("scalp_channel", "channel", "polarity")] == [
        "P7-T7",
        "EEG2",
        -1,
    ]
    assert summary["drift_ppm"] == pytest.approx(500, abs=60)
    assert result.hypnogram.labels == ["?"] * 4 + SCORING.labels + ["?"] * 6


def test_a_pause_is_followed_and_what_it_lost_is_left_out():
    seconds = clock(1440)
    with pytest.warns(SleepnetWarning, match="12 of the 60 scored epochs were not found"):
        result = aligned(implant(seconds + 360 * (seconds >= 600)), channels=["EEG2"])
    assert result.hypnogram.labels == SCORING.labels[:20] + SCORING.labels[32:]


def test_a_short_disturbance_is_bridged_and_a_long_one_is_not():
    samples = SCALP.reshape(60, -1).copy()
    for span in (slice(10, 13), slice(30, 45)):
        samples[span] = NOISE.reshape(60, -1)[span]
    with pytest.warns(SleepnetWarning, match="15 of the 60"):
        result = aligned(Recording.from_array(samples.ravel(), 100))
    assert np.flatnonzero(~result.hypnogram.scored).tolist() == list(range(30, 45))
    assert not result.lags.matched[10:13].any()


def test_another_nights_signal_is_refused():
    with pytest.raises(SleepnetError, match=r"no scored stretch .* scalp_channels="):
        aligned(Recording.from_array(NOISE, 100))


def test_the_command_keeps_the_scorers_epochs_for_training(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("scalp.npy", SCALP)
    np.save("implant.npy", np.r_[NOISE[:1000], SCALP])
    sleepnet.write_hypnogram(SCORING.placed(0, 59), "scalp.csv", first_onset=7)
    words = [
        "align",
        "implant.npy",
        "--sfreq",
        100,
        "--scalp",
        "scalp.npy",
        "--hypnogram",
        "scalp.csv",
    ]
    assert "--scalp-sfreq" in run(*words).err
    assert "59 of 59 epochs found, at a lag of 10.00 s" in run(*words, "--scalp-sfreq", 100).out
    files = (tmp_path / "implant.npy",), tmp_path / "implant.aligned.csv"
    _, labels, cut = open_night(NightSource("n", "p", "", *files, sfreq=100), 30)
    assert cut == 17 and labels.labels == SCORING.labels[:59]
