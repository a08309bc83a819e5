from datetime import timedelta

import numpy as np
import pytest

from sleepnet.core import Hypnogram, SleepnetError
from sleepnet.data.cache.loading import load_nights
from sleepnet.data.corpora.opening import open_night, trim_wake
from sleepnet.data.settings import Preprocessing
from sleepnet.data.simulate import simulate_night
from sleepnet.data.source import NightSource
from sleepnet.io.signals.stored import opened
from tests.layouts import START, write_edf

STAGES = ["W", "N1", "N2", "N3", "REM"]


def night(folder, first, rows):
    """Each scored epoch holds a constant, 100 times its number from 1, and the rest is 0."""
    signal = np.zeros(24_000)
    for epoch in range(len(STAGES)):
        start = round(100 * (first + 30 * epoch))
        signal[max(0, start) : start + 3000] = 100 * (epoch + 1)
    (folder / "n.csv").write_text("onset,duration,stage\n" + "\n".join(rows))
    recording = write_edf(folder / "n.edf", [signal, -signal], "C3", "C4")
    return NightSource(
        "n", "n", recording=(recording,), hypnogram=folder / "n.csv", channels=("C3",)
    )


@pytest.mark.parametrize(
    ("first", "offset", "labels"),
    [
        (0, 0, "W N1 N2 N3 REM ? ? ?"),
        (14, 14, "W N1 N2 N3 REM ? ?"),
        (77.25, 17.25, "? ? W N1 N2 N3 REM"),
        (-9, 21, "N1 N2 N3 REM ? ? ?"),
    ],
)
def test_epochs_are_cut_at_the_scorers_onsets(tmp_path, first, offset, labels):
    rows = [f"{first + 30 * n},30,{stage}" for n, stage in enumerate(STAGES)]
    recording, hypnogram, cut = open_night(night(tmp_path, first, rows), 30)
    assert (cut, hypnogram.labels) == (offset, labels.split())
    assert recording.start == START + timedelta(seconds=offset)
    expected = np.repeat(100 * (hypnogram.stages.astype(int) + 1), 3000)
    np.testing.assert_allclose(recording.read()[0, : len(expected)], expected, atol=0.1)
    # A reference electrode is found in the whole recording, which must move with it.
    whole = opened(recording).whole
    np.testing.assert_allclose(whole.read([1]), -recording.read(), atol=0.1)


@pytest.mark.parametrize(
    "rows",
    [
        [f"{30 * n + 0.01 * (-1) ** n + 30},30,N2" for n in range(5)],
        [f"{20 * n},20,{stage}" for n, stage in enumerate(STAGES)],
        ["7,30,W", "41,30,N2", "80,30,REM"],
    ],
    ids=["rounded", "pages of 20 s", "no one grid"],
)
def test_other_scorings_stay_on_the_recordings_grid(tmp_path, rows):
    recording, _, cut = open_night(night(tmp_path, 0, rows), 30)
    assert (cut, recording.duration) == (0, 240)


def test_a_night_without_a_scored_epoch_is_refused(tmp_path):
    with pytest.raises(SleepnetError, match=r"n\.csv: scores no epoch"):
        open_night(night(tmp_path, 0, ["0,30,?"]), 30)


def test_movement_does_not_use_up_the_margin_of_wake():
    stages = Hypnogram(np.array([0, 0, 0, -1, 0, 2, -1, 0, 0, 0]))
    assert " ".join(trim_wake(stages, 1).labels) == "? ? W ? W N2 ? W W ?"


def test_training_gets_the_samples_that_the_scorer_saw(tmp_path):
    microvolts = simulate_night(seed=0, n_epochs=8)[0].read()[0]
    nights = []
    for name, early in (("on", 0), ("off", 14)):
        signal = np.concatenate([microvolts[: 100 * early][::-1], microvolts])
        rows = [f"{early + 30 * n},30,{stage}" for n, stage in enumerate(STAGES)]
        (tmp_path / f"{name}.csv").write_text("onset,duration,stage\n" + "\n".join(rows))
        files = (write_edf(tmp_path / f"{name}.edf", signal),), tmp_path / f"{name}.csv"
        nights += load_nights([NightSource(name, name, "", *files)], Preprocessing())
    on, off = nights
    assert (on.offset, off.offset, off.hypnogram.labels[:5]) == (0, 14, STAGES)
    np.testing.assert_array_equal(off.signal, on.signal)
