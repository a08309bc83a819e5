import pytest

from sleepnet.data.simulate import simulate_night
from tests.signal_files import write_edf


@pytest.fixture(scope="session")
def night_file(tmp_path_factory):
    """A simulated 30 min EDF with a patient's name in its header, and its true stages."""
    channels = ("EEG C3-M2", "EOG left")
    recording, stages = simulate_night(seed=3, n_epochs=60, channels=channels)
    signals = dict(zip(channels, recording.read().round(), strict=True))
    return write_edf(tmp_path_factory.mktemp("input") / "night.edf", signals), stages
