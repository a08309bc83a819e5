import numpy as np
import pytest

import sleepnet
from sleepnet.api.plausibility import doubts
from sleepnet.core import Hypnogram, Recording, SleepnetWarning
from sleepnet.data.preprocess import prepare
from sleepnet.data.settings import Preprocessing
from tests.networks import untrained
from tests.nights import make_night
from tests.waves import waves


def test_wake_staged_as_sleep_is_doubted_and_true_stages_are_not():
    night = make_night(0, 240)
    assert doubts(night, night.hypnogram) == []
    wake_as_n3 = Hypnogram(np.where(night.hypnogram.stages == 0, 3, -1))
    assert "may hold no sleep" in doubts(night, wake_as_n3)[0]


@pytest.mark.parametrize(
    ("first", "last", "doubted"), [(0, 900, 1), (961, 1802, 0), (1850, 2650, 1)]
)
def test_real_daytime_is_doubted_and_the_night_is_not(real_data, first, last, doubted):
    path = real_data / "nights/sleep-edf/SC4001E0-PSG.edf"
    values = sleepnet.read_recording(path, channels=["Fpz-Cz"]).read(
        None, first * 3000, last * 3000
    )
    night = prepare(Recording.from_array(values, 100), Preprocessing())
    assert len(doubts(night, Hypnogram(np.full(last - first, 2)))) == doubted


def test_predict_warns_of_a_short_recording_and_reports_it():
    noise = Recording.from_array(waves(1, 6000), 100)
    with pytest.warns(SleepnetWarning, match="only 1 min"):
        result = sleepnet.predict(untrained(), noise)
    assert "only 1 min" in result.report().html()
