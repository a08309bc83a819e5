import numpy as np
import pytest

import sleepnet
from sleepnet.core import Recording, SleepnetError
from sleepnet.data.simulate import simulate_night
from tests.networks import untrained


@pytest.mark.parametrize(
    ("overrides", "sfreq", "largest_chunk"),
    [
        ((), 100, 50),
        (("head=tcn", "model.crf=true"), 207, 9000),
        (("head=transformer",), 128, 10**6),
    ],
)
def test_any_chunking_equals_the_offline_result(overrides, sfreq, largest_chunk):
    model, names = untrained("model.causal=true", *overrides), ["C3", "O1"]
    values = (
        simulate_night(seed=0, n_epochs=22, sfreq=sfreq, channels=names)[0].read()[:, :-70].copy()
    )
    values[:, 150 * sfreq : 185 * sfreq] = np.nan
    expected = sleepnet.predict(model, Recording.from_array(values, sfreq, names)).hypnogram
    stream, staged, random = (
        sleepnet.Stream(model, sfreq=sfreq, channels=names),
        [],
        np.random.default_rng(0),
    )
    fed = 0
    while fed < values.shape[1]:
        size = random.integers(largest_chunk)
        staged += stream.push(values[:, fed : fed + size])
        fed += size
        assert stream._buffer.shape[1] < (61 + stream.delay) * sfreq
    assert len(staged) >= 20
    staged += stream.close()
    assert [epoch.stage for epoch in staged] == expected.labels and expected.labels[5] == "?"
    assert [epoch.onset for epoch in staged] == list(expected.onsets)
    np.testing.assert_allclose([e.probabilities for e in staged], expected.probabilities, atol=1e-4)


@pytest.mark.parametrize("seconds", [30, 20])
def test_what_is_not_eeg_gets_no_stage_in_chunks_of_any_size(seconds):
    model = untrained("model.causal=true", f"preprocessing.epoch_seconds={seconds}")
    values = simulate_night(seed=0, n_epochs=10)[0].read().copy()
    values[:, 12_000:18_000] = np.random.default_rng(0).normal(size=6000)
    for pieces in (1, 37):
        stream = sleepnet.Stream(model, sfreq=100, channels=["C3"])
        staged = [e for part in np.array_split(values, pieces, 1) for e in stream.push(part)]
        unstaged = [epoch for epoch in staged if epoch.stage == "?"]
        assert [epoch.onset for epoch in unstaged] == list(range(120, 180, seconds))
        assert all("loose lead" in epoch.notices[0] for epoch in unstaged)


def test_misuse_is_explained():
    with pytest.raises(SleepnetError, match=r"model\.causal=true"):
        sleepnet.Stream(untrained(), sfreq=100, channels=["C3"])
    stream = sleepnet.Stream(untrained("model.causal=true"), sfreq=100, channels=["C3"])
    with pytest.raises(SleepnetError, match=r"give \(1, samples\)"):
        stream.push(np.zeros((100, 1)))
