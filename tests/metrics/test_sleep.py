import numpy as np
import pytest

from sleepnet.core import Hypnogram
from sleepnet.metrics.sleep import sleep_measures

NIGHT = np.repeat([-1, 0, 1, 2, 0, -1, 3, 4, 0, -1], [7, 20, 4, 60, 6, 2, 20, 16, 10, 5])


def test_measures_of_a_night_worked_out_on_paper():
    assert sleep_measures(Hypnogram(NIGHT)) == pytest.approx(
        {
            "time_in_bed_min": 69,
            "tst_min": 50,
            "efficiency_percent": 100 * 50 / 69,
            "sleep_latency_min": 10,
            "rem_latency_from_sleep_onset_min": 46,
            "rem_latency_from_start_min": 56,
            "waso_min": 8,
            "waso_within_sleep_min": 3,
            "unscored_min": 1,
            "N1_percent": 4,
            "N2_percent": 60,
            "N3_percent": 20,
            "REM_percent": 16,
        }
    )


def test_epoch_length_and_merged_stages_count():
    measures = sleep_measures(Hypnogram(NIGHT, epoch_seconds=6, n_stages=3))
    assert (measures["tst_min"], measures["NREM_percent"]) == pytest.approx((10, 84))


@pytest.mark.parametrize("stages", [[0, 0], [-1], []])
def test_without_sleep_latencies_are_undefined_rather_than_zero(stages):
    measures = sleep_measures(Hypnogram(np.array(stages, dtype=np.int8)))
    assert measures["tst_min"] == 0
    undefined = ("sleep_latency_min", "rem_latency_from_start_min", "waso_min", "N2_percent")
    assert np.isnan([measures[key] for key in undefined]).all()


@pytest.mark.parametrize(
    ("lights", "expected"),
    [
        ({"lights_off": 17 * 30 + 4}, (64, 5, 8, 1)),
        ({"lights_on": 137 * 30 - 4}, (65, 10, 4, 1)),
        ({"lights_off": -60, "lights_on": 152 * 30}, (77, 14.5, 8, 9)),
    ],
)
def test_lights_bound_the_time_in_bed(lights, expected):
    measures = sleep_measures(Hypnogram(NIGHT, **lights))
    keys = ("time_in_bed_min", "sleep_latency_min", "waso_min", "unscored_min")
    assert tuple(measures[key] for key in keys) == expected


@pytest.mark.slow
def test_wake_within_sleep_is_yasas_waso():
    import yasa

    stages = np.concatenate([[0] * 9, np.random.default_rng(0).integers(0, 5, 200), [0] * 20])
    words = np.array(["W", "N1", "N2", "N3", "REM"])[stages]
    expected = yasa.Hypnogram(words).sleep_statistics()["WASO"]
    assert sleep_measures(Hypnogram(stages))["waso_within_sleep_min"] == expected
