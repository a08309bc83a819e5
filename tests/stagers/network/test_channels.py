"""Weights for the channel types that training saw, and a fixed montage that copies no signal."""

import pickle
import tracemalloc

import numpy as np
import pytest
import torch

from sleepnet import load_model
from sleepnet.data.cache.loading import load_nights
from sleepnet.data.settings import Preprocessing
from sleepnet.data.simulate import simulated_corpus
from sleepnet.nn.montage import EMG, EOG, AnyMontage
from sleepnet.stagers.network.channels import use_channel_types
from tests.networks import TINY_NETWORK, make_stager, same_weights, untrained
from tests.nights import make_night


@pytest.mark.parametrize("learned", [(), (EOG,), (EMG,), (EOG, EMG)])
def test_dropping_what_learned_nothing_changes_no_output(learned):
    stored = torch.stack([torch.randn(3, 3) * (role in learned) for role in (EOG, EMG)])
    x, mask = torch.randn(1, 3, 2, 3), torch.ones(1, 3, 2, dtype=torch.bool)
    montage, again = AnyMontage(3), AnyMontage(3)
    montage.use(())
    montage.load_state_dict({"auxiliary": stored})  # as released
    montage.use(())
    again.load_state_dict(montage.state_dict())
    assert sum(weight.numel() for weight in again.parameters()) == 9 * len(learned)
    expected = x[:, 0] + x[:, 1] @ stored[0] + x[:, 2] @ stored[1]
    torch.testing.assert_close(again(x, mask, torch.tensor([[0, EOG, EMG]])), expected)


def test_tinysleepnet_on_eeg_has_no_weights_for_eog_and_emg():
    stager = make_stager("model=tinysleepnet")
    use_channel_types(stager.network, ["eeg"])
    assert round(stager.n_parameters / 1e6, 1) == 1.5


def test_fine_tuning_adds_a_type_and_keeps_one_that_was_learned(tmp_path):
    emg, eog = (make_night(0, 30, ("C3", name)) for name in ("EMG chin", "EOG left"))
    first = load_model(make_stager(*TINY_NETWORK).fit([emg]).save(tmp_path / "first"))
    settings = (f"init={tmp_path / 'first'}", "trainer.validation_share=0")
    tuned = make_stager(*TINY_NETWORK, *settings).fit([eog]).network.montage
    assert first.network.montage.roles == [EMG] and tuned.roles == [EOG, EMG]
    assert tuned.auxiliary[0].any()
    torch.testing.assert_close(
        tuned.auxiliary[1], first.network.montage.auxiliary[0], rtol=1e-3, atol=0
    )


def test_a_fixed_montage_leaves_the_corpus_in_its_files(tmp_path):
    files = simulated_corpus(
        subjects=1, nights=1, hours=0.5, channels=["C3", "F3", "O1"], root=tmp_path
    )
    nights = load_nights(files, Preprocessing())
    stager = untrained(*TINY_NETWORK, "model.montage=[O1,C3]")
    tracemalloc.start()
    sent = pickle.dumps(stager.sources(nights))  # as a spawned worker gets them
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < nights[0].signal.nbytes / 20
    found, expected = pickle.loads(sent)[0].night.signal, nights[0].signal[[2, 0]]
    for key in (1, np.s_[:, [5, 2]], np.s_[0, 3:9]):
        np.testing.assert_array_equal(found[key], expected[key])


def test_a_fixed_montage_learns_the_same_from_any_order_of_channels():
    night = make_night(0, 30, ("C3", "F3", "O1"))
    one, other = (make_stager(*TINY_NETWORK, "model.montage=[O1,C3]") for _ in range(2))
    assert same_weights(one.fit([night]).network, other.fit([other.view(night)]).network)
