"""Apple's GPUs have no float64, so nothing that runs on a network's device may make one."""

from pathlib import Path

import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from sleepnet import load_model
from sleepnet.data.batches.windows import RandomBatches
from sleepnet.stagers.network.batches import embed_batch, measured
from tests.networks import VARIANTS, untrained
from tests.nights import make_night

RELEASED = Path(__file__).parents[1] / "stagers/saved/format-1/network"


class Float64Operations(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.found = set()

    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        result = operation(*arguments, **keywords or {})
        kinds = {getattr(x, "dtype", None) for x in tree_leaves((arguments, result))}
        if kinds & {torch.float64, torch.complex128}:
            self.found.add(str(operation))
        return result


@pytest.fixture(scope="module")
def night():
    return make_night(0, 42)  # long enough for references from stretches


def test_the_watch_sees_a_passing_float64():
    with Float64Operations() as watch:
        torch.ones(2).double().sum().float()
    assert watch.found


@pytest.mark.parametrize("name", [*VARIANTS, "released", "builtin"])
def test_staging_and_a_training_step_stay_in_float32(name, night):
    stored = {"released": RELEASED, "builtin": "builtin"}
    stager = load_model(stored[name]) if name in stored else untrained(*VARIANTS[name])
    network = stager.network
    with Float64Operations() as watch:
        [x.clone() for x in (*network.parameters(), *network.buffers())]
        stager.predict(night)
        batch = RandomBatches(measured(network, stager.sources([night])), 2, 2, 1, 1, [0])[0]
        embedded = embed_batch(network.train(), batch, stager.augmentation)
        loss = network.window_scores(*embedded).sum()
        if network.crf is not None:
            loss = loss + network.crf.log_likelihood(network.logits(*embedded)[0], batch.classes)
        loss.sum().backward()
    assert not watch.found
