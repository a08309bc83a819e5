"""Users' own modules, callbacks, losses, optimisers and schedulers."""

from functools import partial

import numpy as np
import pytest
import torch
from pytorch_lightning import Callback
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint, TQDMProgressBar
from torch import nn
from torch.nn import functional
from torch.optim.lr_scheduler import StepLR

from sleepnet import SleepnetError, load_model
from sleepnet.api.config import compose
from sleepnet.stagers.loading import build_stager
from sleepnet.stagers.network.schedule import result_settings
from sleepnet.stagers.objects import describe, from_outline, outline
from tests.networks import QUICK, TINY_NETWORK, same_weights
from tests.nights import make_night


class Watcher(Callback):
    def __init__(self):
        self.rates = []

    def on_train_batch_start(self, trainer, *_):
        self.optimizer = trainer.optimizers[0]
        self.rates.append(self.optimizer.param_groups[0]["lr"])


class Head(nn.Module):
    def __init__(self, width, classes=5):
        super().__init__()
        self.cells, self.activation = nn.LSTM(width, classes, batch_first=True), functional.gelu

    def forward(self, features, mask):
        return self.activation(self.cells(features)[0])


def encoder():
    layers = [nn.Conv2d(2, 3, (2, 3)), nn.BatchNorm2d(3), nn.AdaptiveAvgPool2d(1), nn.Flatten()]
    return nn.Sequential(*layers, nn.LazyLinear(6))


def stager_with(*overrides, **options):
    return build_stager(compose("train", [*QUICK, *TINY_NETWORK, *overrides], options))


@pytest.fixture(scope="module")
def nights():
    return [make_night(0, 30)]


def test_module_instances_train_as_copies_and_reload_with_trust(nights, tmp_path):
    head = Head(6)
    before = head.cells.weight_ih_l0.clone()
    stager = stager_with(encoder=encoder(), head=head).fit(nights, tmp_path)
    assert torch.equal(head.cells.weight_ih_l0, before)
    assert not torch.equal(stager.network.head.cells.weight_ih_l0, before)
    with pytest.raises(SleepnetError, match="trust"):
        load_model(stager.save(tmp_path / "model"))
    for path in ("model", "checkpoints/best.ckpt"):
        both = (stager, load_model(tmp_path / path, trust=True))
        np.testing.assert_array_equal(*(s.predict(nights[0]).probabilities for s in both))


def test_an_outline_rebuilds_attention_and_what_is_no_weight():
    layer = nn.TransformerEncoderLayer(4, 2, 8, batch_first=True).eval()
    layer.register_buffer("mask", torch.tensor([-torch.inf, 0]), persistent=False)
    again, x = from_outline(outline(layer)).eval(), torch.randn(2, 3, 4)
    again.load_state_dict(layer.state_dict())
    assert torch.equal(again(x), layer(x)) and torch.equal(again.mask, layer.mask)


def test_a_module_that_cannot_be_saved_says_so_first(nights, tmp_path, capsys):
    head = Head(4)
    head.activation = lambda x: x
    stager = stager_with(head=head).fit(nights)
    assert "<lambda>, which cannot be saved" in capsys.readouterr().err.partition("Pass 1")[0]
    with pytest.raises(SleepnetError, match="never saved"):
        load_model(stager.save(tmp_path / "model"), trust=True)


@pytest.mark.parametrize("head", [Head(7), Head(4, classes=3)])
def test_a_head_of_other_sizes_is_told_the_right_ones(nights, head):
    with pytest.raises(SleepnetError, match=r"\(batch, epochs, 4\).*\(batch, epochs, 5\)"):
        stager_with(head=head).fit(nights)


def test_parts_by_target_and_as_objects_train_alike(nights):
    named = stager_with(
        *("optimizer._target_=torch.optim.RMSprop", "optimizer.alpha=0.9", "trainer.lr=0.01"),
        "trainer.scheduler={_target_:torch.optim.lr_scheduler.StepLR,step_size:1,gamma:0.5}",
        "+trainer.loss._target_=torch.nn.functional.multi_margin_loss",
    ).fit(nights)
    watcher = Watcher()
    given = stager_with(
        optimizer=partial(torch.optim.RMSprop, lr=0.01, alpha=0.9),
        scheduler=lambda optimizer: StepLR(optimizer, 1, 0.5),
        loss=nn.MultiMarginLoss(),
        callbacks=[watcher],
    ).fit(nights)
    assert same_weights(named.network, given.network)
    assert (
        watcher.rates == [0.01, 0.01, 0.005, 0.005] and watcher.optimizer.defaults["alpha"] == 0.9
    )


def test_a_loss_sees_scored_epochs_alone_and_is_what_is_lowered(nights):
    seen = []

    def flat(logits, classes):
        seen.append(classes)
        return 0 * logits.sum() + 2

    history = stager_with(loss=flat).fit(nights).history
    assert history[0]["train_loss"] == 3 and torch.cat(seen).min() >= 0  # with and without context


def test_a_scheduler_is_told_the_length_of_the_run(nights):
    watcher, name = Watcher(), "scheduler._target_=torch.optim.lr_scheduler.CosineAnnealingLR"
    optimizer = torch.optim.SGD([nn.Parameter(torch.ones(1))], lr=0.02)
    settings = (name, "trainer.scheduler_interval=step")
    stager_with(*settings, optimizer=optimizer, callbacks=watcher).fit(nights)
    np.testing.assert_allclose(watcher.rates, 0.01 + 0.01 * np.cos(np.arange(4) * np.pi / 4))


def test_early_stopping_ends_a_run_for_good_and_each_fold_anew(nights, tmp_path):
    stopping = EarlyStopping("val_loss", min_delta=100, patience=1)
    for folder in ("a", "b", "b"):
        stager = stager_with("trainer.max_epochs=5", callbacks=[stopping])
        assert len(stager.fit(nights, tmp_path / folder).history) == 2 and not stager.cut_short


@pytest.mark.parametrize(
    ("arguments", "passes"),
    [
        ({"enable_progress_bar": True, "enable_model_summary": True, "max_epochs": 1}, 1),
        ({"callbacks": [TQDMProgressBar(), ModelCheckpoint()], "num_sanity_val_steps": 1}, 2),
        ({"logger": False, "enable_checkpointing": False, "check_val_every_n_epoch": 2}, 2),
        ({"fast_dev_run": True, "plugins": [], "gradient_clip_val": 1.0}, 1),
        ({"overfit_batches": 1, "callbacks": {"_target_": f"{Watcher.__module__}.Watcher"}}, 2),
    ],
)
def test_any_trainer_argument_works(nights, tmp_path, arguments, passes):
    assert (
        len(stager_with(trainer={"lightning": arguments}).fit(nights, tmp_path).history) == passes
    )
    assert (tmp_path / "checkpoints").exists() == arguments.get("enable_checkpointing", True)


def test_state_that_cannot_be_read_back_is_refused_at_once(nights):
    watcher = Watcher()
    watcher.state_dict = lambda: {"rates": np.array(watcher.rates)}
    with pytest.raises(SleepnetError, match="tensors and plain values"):
        stager_with(callbacks=[watcher]).fit(nights)
    assert len(watcher.rates) == 2


def test_other_objects_are_another_run():
    def of(**options):
        return result_settings(compose("evaluate", options=options))

    def scaled(factor):
        return lambda logits, classes: factor * functional.cross_entropy(logits, classes)

    head = Head(4)
    assert of(head=head) == of(head=head) != of(head=Head(4))
    assert of(loss=scaled(1)) == of(loss=scaled(1)) != of(loss=scaled(2))
    stops = [of(callbacks=[EarlyStopping("val_loss", patience=n)]) for n in (1, 1, 2)]
    assert stops[0] == stops[1] != stops[2]


def test_a_config_file_names_what_it_can():
    given = {"a": partial(StepLR, step_size=2), "b": [Watcher()]}
    assert describe(given) == {
        "a": {"_target_": "torch.optim.lr_scheduler.StepLR", "step_size": 2},
        "b": [{"_object_": f"{Watcher.__module__}.Watcher"}],
    }
