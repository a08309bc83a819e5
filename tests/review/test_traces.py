import base64

import numpy as np
import pytest

from sleepnet.core import Recording
from sleepnet.io.signals import pick_channels
from sleepnet.review.traces import Traces
from tests.waves import waves


def tone(hertz, microvolts, sfreq, start=0, stop=90):
    return microvolts * np.sin(2 * np.pi * hertz * np.arange(start * sfreq, stop * sfreq) / sfreq)


def decoded(trace):
    return np.frombuffer(base64.b64decode(trace["values"]), "<f4")


@pytest.fixture(scope="module")
def traces():
    rows = [tone(3, 50, 500) + 800 + tone(50, 40, 500), tone(11, 20, 500)]
    rows.append(tone(2, 90, 500) + tone(70, 10, 500))
    whole = Recording.from_array(rows, 500, ["LA1", "LA2", "Chin"], ["seeg", "seeg", "emg"])
    return Traces(pick_channels(whole, ["LA2"]))


def test_picked_channels_come_before_the_others_and_the_pairs(traces):
    listed = [(channel["name"], channel["group"]) for channel in traces.channels]
    assert listed == [
        ("LA2", "picked"),
        ("LA1", "other"),
        ("Chin", "other"),
        ("LA1-LA2", "bipolar"),
    ]


def test_traces_keep_their_time_sign_and_microvolts(traces):
    page = traces.read([3, 2, 1], 27.5, 63, "sleep", None)
    pair, chin, contact = map(decoded, page["traces"])
    assert page["start"] == 27
    np.testing.assert_allclose(contact, tone(3, 50, 100, 27, 63), atol=0.5)
    np.testing.assert_allclose(pair, contact - tone(11, 20, 100, 27, 63), atol=0.5)
    np.testing.assert_allclose(chin, tone(70, 10, 200, 27, 63), atol=0.5)


@pytest.mark.parametrize(("mains", "hum"), [(None, 40), (50.0, 0)])
def test_the_wide_band_shows_mains_hum_unless_it_is_filtered(traces, mains, hum):
    values = decoded(traces.read([1], 30, 60, "wide", mains)["traces"][0])
    expected = tone(3, 50, 200, 30, 60) + tone(50, hum, 200, 30, 60)
    np.testing.assert_allclose(values, expected, atol=0.6)


def test_a_page_ends_with_the_recording(traces):
    page = traces.read([0], -3, 93, "sleep", None)
    assert (page["start"], len(decoded(page["traces"][0]))) == (0, 9000)


@pytest.mark.parametrize(("size", "unit"), [(30, "µV"), (0.03, "")])
def test_values_that_cannot_be_microvolts_are_not_called_so(size, unit):
    assert Traces(Recording.from_array(tone(5, size, 100), 100)).channels[0]["unit"] == unit


@pytest.mark.parametrize("gain", [1, 1e-3])
def test_a_spindle_is_marked_in_its_own_channel_in_any_unit(gain):
    values = waves(2, 6000) / 4
    values[1, 2000:2100] += tone(13.5, 30, 100, 0, 1)
    traces = Traces(Recording.from_array(gain * values, 100))
    assert traces.spindles(0)["spans"] == []
    np.testing.assert_allclose(traces.spindles(1)["spans"], [[20, 1]], atol=0.3)
