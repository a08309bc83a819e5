"""The contract that every built-in network must meet."""

from functools import cache

import numpy as np
import pytest
import torch

from sleepnet.nn.reference import summarise
from sleepnet.stagers.network import inference
from tests.networks import VARIANTS, night_inputs, untrained
from tests.nights import make_night

shared = cache(untrained)


@pytest.fixture(params=VARIANTS)
def stager(request):
    return shared(*VARIANTS[request.param])


@pytest.fixture(scope="module")
def night():
    return make_night(0, 21, ("C3", "O1"))


@torch.no_grad()
def test_channel_order_and_masked_channels_do_not_matter(stager, night):
    signal, mask, roles = night_inputs(night)
    expected = stager.network(signal, mask, roles)
    assert expected.shape == (21, 5) and expected.std(0).max() > 1e-6
    torch.testing.assert_close(expected.sum(1), torch.ones(21))
    with_junk = torch.cat([signal.flip(0), 50 * torch.randn_like(signal[:1])])
    found = stager.network(with_junk, torch.cat([mask, ~mask[:1]]), roles[[0, 0, 0]])
    torch.testing.assert_close(found, expected)


def test_prediction_in_blocks_equals_one_pass_and_encodes_each_epoch_once(
    stager, night, monkeypatch
):
    monkeypatch.setattr(inference, "_CPU_CHANNEL_EPOCHS", 10)
    monkeypatch.setattr(inference, "_KEPT_FEATURE_BYTES", 0)
    encoded = []
    with stager.network.encoder.register_forward_hook(
        lambda _, __, y: encoded.append(y[..., 0].numel())
    ):
        found = stager.predict(night).probabilities
    assert sum(encoded) == 2 * 21
    np.testing.assert_allclose(found, stager.network(*night_inputs(night)).detach(), atol=1e-5)


@pytest.mark.parametrize("variant", VARIANTS)
def test_runs_on_the_meta_device(variant, night):
    network = untrained(*VARIANTS[variant]).network.to("meta")
    output = network(
        *(x[:, :4].to("meta") if x.dim() > 1 else x.to("meta") for x in night_inputs(night))
    )
    assert output.shape == (4, 5) and output.is_meta


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
@pytest.mark.parametrize("variant", VARIANTS)
def test_cuda_equals_cpu(variant, night):
    stager = untrained(*VARIANTS[variant])
    expected = stager.predict(night).probabilities
    stager.network.cuda()
    np.testing.assert_allclose(stager.predict(night).probabilities, expected, atol=5e-3)


@torch.no_grad()
def test_one_flat_epoch_gives_finite_probabilities(stager):
    for usable in (True, False):
        inputs = (
            torch.zeros(1, 1, 3000),
            torch.tensor([[usable]]),
            torch.zeros(1, dtype=torch.int64),
        )
        assert stager.network(*inputs).isfinite().all()


@torch.no_grad()
@pytest.mark.parametrize("variant", ["default", "causal", "multitaper-tcn-crf"])
def test_blind_to_gain_even_without_scaling(variant, night):
    network, (signal, *rest) = shared(*VARIANTS[variant]).network, night_inputs(night)
    for gain in (1e-6, 1e5):
        torch.testing.assert_close(
            network(signal * gain, *rest), network(signal, *rest), atol=1e-4, rtol=0
        )


@torch.no_grad()
@pytest.mark.parametrize("head", ["gru", "tcn", "transformer"])
def test_a_causal_head_never_sees_ahead(head):
    network = untrained("model.causal=true", f"head={head}").network
    x, mask = (
        torch.randn(1, 16, network.classifier.in_features),
        torch.ones(1, 16, dtype=torch.bool),
    )
    changed = torch.cat([x[:, :9], x[:, 9:] + 1], 1)
    before, after = (network.logits(values, mask)[0] for values in (x, changed))
    torch.testing.assert_close(before[:, :9], after[:, :9])
    assert not torch.allclose(before[:, 9:], after[:, 9:])


@torch.no_grad()
@pytest.mark.parametrize("context", [1, 2, 5, 16, 19])
def test_windows_put_each_epoch_back_in_its_place(context):
    network = untrained(f"model.context={context}").network
    network.head = None
    x, present = torch.randn(23, network.classifier.in_features), torch.ones(23, dtype=torch.bool)
    torch.testing.assert_close(network.scores(x, present), network.classifier(x).log_softmax(-1))


def test_the_nrem_spectrum_does_not_move_with_the_share_of_wake():
    network, night = shared().network, make_night(1, 240)
    summaries = summarise(network.features(torch.tensor(night.signal)))
    wake = summaries[:, night.hypnogram.stages == 0]
    day = torch.cat([summaries, wake[:, torch.arange(480) % wake.shape[1]]], 1)
    short, long = (
        network.reference(x, torch.ones(x.shape[:2], dtype=torch.bool))[0, 0]
        for x in (summaries, day)
    )
    assert (short[0] - long[0]).abs().max() < 0.2 < (short[1] - long[1]).abs().max()
