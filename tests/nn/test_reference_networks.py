"""The published networks against their published sizes, and their parts against other code."""

import numpy as np
import pytest
import torch
from scipy.signal import spectrogram
from torch import nn

from sleepnet.core import SleepnetError
from sleepnet.nn.attention import TransformerStack
from sleepnet.nn.encoders import USleep
from sleepnet.nn.frontends.stft import STFT
from sleepnet.nn.heads import SequenceTransformer
from tests.networks import make_stager


def size(module):
    return sum(weight.numel() for weight in module.parameters())


def test_usleep_has_the_published_number_of_weights():
    last_two_layers = (6 * 5 + 5) + (5 * 5 + 5)
    assert size(USleep((2, 3840), pools=None)) + last_two_layers == 3_114_337
    assert round(make_stager("model=usleep").n_parameters / 1e6, 1) == 3.1


def test_the_settings_of_a_stored_small_usleep_build_the_same_layers():
    stored = USleep((1, 3000), width=6, pools=[2, 2, 2, 3, 5, 5, 5], kernel_size=9)
    by_name = make_stager("model=usleep_small").network.encoder.encoder
    by_key = make_stager("model=usleep", "encoder.pools=[2,2,2,3,5,5,5]").network.encoder.encoder
    assert size(stored) == size(by_name) == size(by_key) == 161_499


@torch.no_grad()
@pytest.mark.parametrize("samples", [3000, 3840])
def test_usleep_keeps_each_epoch_in_its_place(samples):
    torch.manual_seed(0)
    encoder, x = USleep((1, samples), pools=None, depth=9).eval(), torch.zeros(1, 9, 1, samples)
    changed = x.clone()
    changed[:, 6] = 10 * torch.randn(samples)
    assert (encoder(changed) - encoder(x)).abs().sum(-1).argmax() == 6


def test_the_stft_equals_scipy():
    x = np.random.default_rng(0).normal(size=3000)
    frequencies, _, expected = spectrogram(x[::-1], 100, "hamming", 200, 100, 256)
    module = STFT(100.0)
    found = module(torch.tensor(x[None], dtype=torch.float32))[0].exp()
    np.testing.assert_allclose(module.frequencies, frequencies[1:])
    # A convolution reads the window backwards, and SciPy does not double the Nyquist bin.
    np.testing.assert_allclose(found[:-1, 1:].flip(1), expected[1:-1], rtol=1e-3, atol=1e-6)


@torch.no_grad()
def test_the_transformer_stack_equals_torchs_layer_on_coded_positions():
    torch.manual_seed(0)
    stack, theirs = TransformerStack(8, 1, 2, 16, 0.0), nn.TransformerEncoderLayer(8, 2, 16, 0.0)
    for own, other in zip(stack.parameters(), theirs.parameters(), strict=True):
        own.copy_(other)
    x = torch.randn(3, 7, 8)
    angles = torch.arange(7)[:, None] / 10_000 ** (torch.arange(0, 8, 2) / 8)
    positions = torch.stack([angles.sin(), angles.cos()], -1).flatten(1)
    torch.testing.assert_close(stack(x), theirs((x + positions).transpose(0, 1)).transpose(0, 1))


@torch.no_grad()
@pytest.mark.parametrize("causal", [False, True])
def test_the_sequence_transformer_sees_no_masked_or_forbidden_epoch(causal):
    head = SequenceTransformer(8, 5, layers=2, heads=2, dense=8, causal=causal).eval()
    x, mask = torch.randn(1, 6, 8), torch.ones(1, 6, dtype=torch.bool)
    changed = torch.cat([x[:, :4], -x[:, 4:]], 1)
    assert torch.allclose(head(x, mask)[:, :4], head(changed, mask)[:, :4]) == causal
    mask[:, 4:] = False
    torch.testing.assert_close(head(x, mask)[:, :4], head(changed, mask)[:, :4])


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        (("model=usleep", "encoder.depth=40"), "1 to 16"),
        (("model=usleep", "encoder.pools=[7]"), "encoder.pools=null"),
        (("model=seqsleepnet", "frontend=raw"), "frontend=stft"),
        (("model=sleeptransformer", "encoder.heads=7"), "divisor of 128"),
    ],
)
def test_settings_that_do_not_fit_are_explained(settings, why):
    with pytest.raises(SleepnetError, match=why):
        size(make_stager(*settings).network)
