"""Networks from config overrides, for tests."""

import torch

from sleepnet.api.config import compose
from sleepnet.stagers.loading import build_stager

FEW_STEPS = ("trainer.max_epochs=2", "trainer.steps_per_epoch=2", "trainer.batch_epochs=32")
QUICK = (*FEW_STEPS, "pretrained=false")
TINY_NETWORK = (
    *("frontend.frequencies=[2,6,12,24]", "frontend.hop_seconds=3", "encoder.widths=[2]"),
    *("encoder.dense=[4]", "head.hidden=2", "model.context=4", "trainer.batch_epochs=8"),
)
TINY_CORPUS = ("data.subjects=2", "data.nights=1", "data.hours=0.5")

# Between them: every built-in front-end, encoder and head, and every switch.
VARIANTS = {
    "default": (),
    "learnable-lstm": ("frontend=gabor_learnable", "head=lstm"),
    "multitaper-tcn-crf": ("frontend=multitaper", "head=tcn", "model.crf=true"),
    "learnable-transformer": ("frontend=multitaper_learnable", "head=transformer"),
    "paper": (
        *("frontend=mtc", "encoder=se_vgg_paper", "encoder.widths=[4,4,4]"),
        *("head=none", "model.normalise=false"),
    ),
    "causal": ("model.causal=true",),
    "tinysleepnet": ("model=tinysleepnet", "encoder.width=8"),
    "usleep": ("model=usleep_small", "encoder.width=2"),
    "usleep-halving": ("model=usleep", "encoder.width=2", "encoder.depth=4"),
    "seqsleepnet": ("model=seqsleepnet", "frontend.bins=16", "encoder.filters=4"),
    "sleeptransformer": (
        *("model=sleeptransformer", "frontend.bins=16", "encoder.layers=1", "head.layers=1"),
        *("encoder.feed_forward=8", "head.feed_forward=8", "head.dense=8"),
    ),
}


def make_stager(*overrides):
    return build_stager(compose("train", [*QUICK, *overrides]))


def untrained(*overrides):
    """A stager that predicts, with every weight moved off its starting value."""
    stager = make_stager(*overrides)
    generator = torch.Generator().manual_seed(1)
    with torch.no_grad():
        for weight in stager.network.parameters():
            weight += 0.05 * torch.randn(weight.shape, generator=generator)
    stager.trained_on = {"channel_types": ["eeg"], "recordings": [], "simulated": True}
    return stager


def same_weights(a, b):
    pairs = zip(a.state_dict().values(), b.state_dict().values(), strict=True)
    return all(torch.equal(*pair) for pair in pairs)


def night_inputs(night):
    roles = torch.zeros(len(night.signal), dtype=torch.int64)
    return torch.tensor(night.signal), torch.tensor(night.usable), roles
