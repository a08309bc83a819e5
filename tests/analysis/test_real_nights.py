import numpy as np
import pytest

import sleepnet
from sleepnet.core import Recording, SleepnetWarning, Stage

SIGNALS, SCORING = "nights/sleep-edf/SC4001E0-PSG.edf", "nights/sleep-edf/SC4001EC-Hypnogram.edf"


@pytest.mark.parametrize(("channel", "least"), [("Fpz-Cz", 0.975), ("Pz-Oz", 0.96)])
def test_a_whole_day(real_data, channel, least):
    found = sleepnet.sleepwake(
        real_data / SIGNALS, channels=[channel], hypnogram=real_data / SCORING
    )
    assert found.summary()["accuracy"] >= least
    assert found.summary()["transitions"] <= 35


def test_rem_is_sleep_on_a_night_that_is_not_in_microvolts(real_data):
    scored = sleepnet.read_hypnogram(real_data / "nights/ucd/ucddb018_stage.txt", format="ucd")
    found = sleepnet.sleepwake(real_data / "nights/ucd/ucddb018.rec", hypnogram=scored)
    stages = scored.stage_at(np.arange(len(found.labels)) * 14 + 7)
    assert found.labels[stages == Stage.REM].mean() > 0.9
    assert found.summary()["accuracy"] > 0.9


@pytest.mark.parametrize(
    ("channel", "hours", "state"), [("Fpz-Cz", (4, 7), "wake"), ("Pz-Oz", (8.6, 12.5), "sleep")]
)
def test_stretches_of_one_state_are_not_split(real_data, channel, hours, state):
    whole = sleepnet.read_recording(real_data / SIGNALS, channels=[channel])
    part = whole.read(None, *(round(hour * 360_000) for hour in hours))
    with pytest.warns(SleepnetWarning, match="one state only"):
        found = sleepnet.sleepwake(Recording.from_array(part, 100))
    assert {row["state"] for row in found.table()} == {state}


def test_a_scalp_day_has_no_alpha_contrast(real_data):
    with pytest.warns(SleepnetWarning, match="no alpha contrast"):
        found = sleepnet.rem(real_data / SIGNALS, hypnogram=real_data / SCORING, max_clusters=6)
    assert not found.summary()["reliable"]


@pytest.mark.filterwarnings("ignore:.*Unreliable", "ignore:.*p076.*MM076LCp2")  # one noisy contact
def test_rem_clusters_beat_alpha_power_on_intracranial_clips(real_data):
    summaries = [
        sleepnet.rem(path, hypnogram=path.with_suffix(".txt"), section=6).summary()
        for path in sorted((real_data / "ieeg").glob("*.edf"))
    ]
    ours = np.median([summary["precision"] for summary in summaries])
    assert ours > np.median([summary["power_detector"]["precision"] for summary in summaries])
