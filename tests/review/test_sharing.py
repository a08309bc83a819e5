import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sleepnet.core import Channel, Recording
from sleepnet.io.signals import pick_channels
from sleepnet.review.sharing import SharedRecording


def test_threads_get_their_own_samples_from_a_reader_with_one_position(monkeypatch):
    values, position = np.arange(200, dtype=np.float32).reshape(2, 100), [0]

    def seek_and_read(rows, first, last):
        position[0] = first
        time.sleep(0.001)
        return values[rows, position[0] : position[0] + last - first]

    monkeypatch.setattr("sleepnet.review.sharing._SAMPLES_PER_TURN", 14)
    channels = (Channel("C3", "eeg", 100), Channel("C4", "eeg", 100))
    picked = SharedRecording(pick_channels(Recording(channels, 1, seek_and_read))).recording
    firsts = range(0, 70, 10)
    with ThreadPoolExecutor(4) as pool:
        reads = [
            (first, pool.submit(recording.read, None, first, first + 30))
            for first in firsts
            for recording in (picked, picked.whole)
        ]
    for first, read in reads:
        np.testing.assert_array_equal(read.result(), values[:, first : first + 30])
