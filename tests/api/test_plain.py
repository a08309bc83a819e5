"""One's own PyTorch loop and Lightning Trainer, against what sleepnet's own prediction gives."""

import numpy as np
import pytest
import torch
from pytorch_lightning import LightningModule, Trainer
from sklearn.metrics import cohen_kappa_score
from torch import nn
from torch.nn import functional
from torch.utils.data import DataLoader

import sleepnet
from sleepnet import SleepDataModule, SleepnetError, StagingModule, WindowDataset
from sleepnet.nn import frontends
from sleepnet.nn.frontends.stft import STFT
from tests.networks import same_weights
from tests.nights import make_night

# Lightning's advice on workers and the like.
pytestmark = pytest.mark.filterwarnings("ignore:::pytorch_lightning")


def tiny(**changes):
    frontend = {"frequencies": [2, 6, 12, 24], "hop_seconds": 3}
    parts = {"frontend": frontend, "encoder": {"widths": [2], "dense": [4]}, "head": {"hidden": 2}}
    return sleepnet.StagingNetwork(**parts | {"context": 4, "pretrained": False} | changes)


def trainer(folder, **more):
    quiet = {"enable_progress_bar": False, "enable_model_summary": False, "logger": False}
    return Trainer(default_root_dir=folder, accelerator="cpu", **quiet, **{"max_epochs": 1} | more)


@pytest.fixture(scope="module")
def nights():
    return [make_night(0, 30), make_night(1, 22, ("C3", "O1")).keep_labels(slice(3, None))]


@pytest.fixture(scope="module")
def network():
    return tiny().eval()


def test_windows_hold_each_scored_epoch_once_and_batch_at_any_width(nights):
    windows = WindowDataset(nights, length=8, n_stages=2)
    inputs, stages = next(iter(DataLoader(windows, len(windows))))
    scored = stages >= 0
    expected = np.concatenate([n.hypnogram.stages[n.hypnogram.scored] > 0 for n in nights])
    np.testing.assert_array_equal(stages[scored], expected)
    first = np.concatenate([n.signal[0, n.hypnogram.scored] for n in nights])
    np.testing.assert_array_equal(inputs["signal"][:, 0][scored], first)
    assert inputs["mask"][:, 1].sum() == 19 and len(WindowDataset(nights[:1], stride=1)) == 30


@torch.no_grad()
def test_a_window_is_seen_as_in_its_night(network, nights):
    inputs, _ = next(iter(DataLoader(WindowDataset(nights, network), 99)))
    embeddings = torch.tensor(network.to_model().embed(nights[0]))[None, 4:8]
    expected = network.network.window_scores(embeddings, torch.ones(1, 4, dtype=torch.bool))
    torch.testing.assert_close(network(**inputs)[1:2], expected, atol=1e-4, rtol=0)


@torch.no_grad()
def test_a_batch_of_whole_nights_equals_the_saved_model(network, nights, tmp_path):
    signal = torch.tensor(nights[1].signal)
    found = network(torch.stack([signal.flip(1), signal]))[1].softmax(-1)
    model = sleepnet.load_model(network.to_model().save(tmp_path / "model"))
    np.testing.assert_allclose(found, model.predict(nights[1]).probabilities, atol=1e-5)


def test_fit_test_predict_and_a_checkpoint_agree_with_the_saved_model(nights, tmp_path):
    module, runner = StagingModule(tiny(), lr=0.02), trainer(tmp_path)
    before = module.network.classifier.weight.clone()
    data = SleepDataModule(nights[:1], test=nights[1:], batch_epochs=8, steps_per_epoch=3)
    runner.fit(module, data)
    assert not torch.equal(module.network.classifier.weight, before)
    model = sleepnet.load_model(module.to_model().save(tmp_path / "model"))
    expected, scored = model.predict(nights[1]), nights[1].hypnogram.scored
    assert model.trained_on["nights"] == 1 and model.network.temperature != 1

    path = runner.checkpoint_callback.best_model_path
    again = StagingModule.load_from_checkpoint(path)
    assert again.schedule.lr == 0.02 and torch.equal(again.class_weights, module.class_weights)
    (found,) = trainer(tmp_path).predict(again, data)
    np.testing.assert_array_equal(found[0].argmax(-1), expected.stages)
    uncalibrated = sleepnet.load_model(path).predict(nights[1]).probabilities
    np.testing.assert_allclose(found[0], uncalibrated, atol=1e-5)
    (figures,) = runner.test(module, data, ckpt_path="best", verbose=False)
    truth, stages = nights[1].hypnogram.stages[scored], expected.stages[scored]
    assert figures["test_epochs"] == 19
    assert figures["test_accuracy"] == pytest.approx(np.mean(truth == stages))
    assert figures["test_kappa"] == pytest.approx(cohen_kappa_score(truth, stages), abs=1e-6)


def test_a_plain_loader_and_ones_own_loss_train_and_resume(nights, tmp_path):
    module = StagingModule(tiny(), loss=nn.MultiMarginLoss(), scheduler="none")
    loader = DataLoader(WindowDataset(nights, module.staging_network), 8)
    (first := trainer(tmp_path)).fit(module, loader)
    path = first.checkpoint_callback.best_model_path
    with pytest.raises(SleepnetError, match="again as loss="):
        StagingModule.load_from_checkpoint(path)
    again = StagingModule.load_from_checkpoint(path, loss=nn.MultiMarginLoss())
    assert same_weights(again.network, module.network)
    trainer(tmp_path, max_epochs=2).fit(again, loader, ckpt_path=path)
    assert [row["pass"] for row in again.history] == [1, 2]
    assert again.to_model().trained_on == module.to_model().trained_on


@pytest.mark.slow
def test_two_processes_give_back_a_model_that_knows_its_nights(nights, tmp_path):
    module, runner = StagingModule(tiny()), trainer(tmp_path, devices=2, strategy="ddp_spawn")
    data = SleepDataModule(nights[:1], nights[1:], batch_epochs=8, steps_per_epoch=2)
    runner.fit(module, data)
    assert runner.callback_metrics["val_epochs"] == 19
    assert module.to_model(data).trained_on["epochs"] == 30


def test_the_data_module_suits_a_network_inside_ones_own_module(nights, tmp_path):
    class Own(LightningModule):
        def __init__(self):
            super().__init__()
            self.inner, self.shapes = tiny(n_stages=2), []

        def training_step(self, batch, index):
            inputs, stages = batch
            self.shapes.append(inputs["reference"].shape[:3])
            return functional.cross_entropy(self.inner(**inputs).mT, stages, ignore_index=-1)

        def configure_optimizers(self):
            return torch.optim.SGD(self.parameters(), 0.1)

    module = Own()
    trainer(tmp_path).fit(module, SleepDataModule(nights, batch_epochs=8, steps_per_epoch=2))
    assert module.shapes == [(2, 1, 4)] * 2


def test_what_would_silently_mismatch_is_told(network, nights, tmp_path):
    corpus = {"subjects": 1, "nights": 1, "hours": 0.25, "root": tmp_path / "a, b"}
    other = sleepnet.load_corpus(preprocessing={"lowpass": 20}, **corpus)
    with pytest.raises(SleepnetError, match=r"lowpass=20\.0, and the network takes lowpass=35"):
        WindowDataset(other, network)
    manifest = tmp_path / "nights.csv"
    files = [next(tmp_path.rglob(pattern)) for pattern in ("*.edf", "*.hypnogram.csv")]
    manifest.write_text('recording,hypnogram,subject\n"{}","{}",a\n'.format(*files))
    assert WindowDataset(
        sleepnet.load_corpus(manifest, preprocessing=network.preprocessing), network
    )
    with pytest.warns(sleepnet.SleepnetWarning, match="channel_types="):
        WindowDataset([make_night(0, 8, ("C3", "EOG left"))], network)
    with pytest.warns(sleepnet.SleepnetWarning, match="without a reference"):
        tiny()(torch.randn(2, 1, 4, 3000))
    for wrong, cure in (
        (lambda: network(torch.zeros(1, 4, 3000)), "batch, channels, epochs, 3000"),
        (lambda: WindowDataset(nights, network, n_stages=3), "the network has 5"),
        (lambda: WindowDataset(nights, length=0), "from 1 up"),
        (lambda: StagingModule(network, max_epochs=3), "belong to the Trainer"),
        (lambda: sleepnet.load_corpus("sleep_edx"), "sleep_edf"),
    ):
        with pytest.raises(SleepnetError, match=cure):
            wrong()


@pytest.mark.parametrize("make", [frontends.Gabor, frontends.Multitaper, None])
def test_front_ends_take_any_leading_shape(make):
    frontend, signal = make(100, [2, 6, 12]) if make else STFT(100), torch.randn(2, 3, 1, 600)
    torch.testing.assert_close(frontend(signal)[1, 2, 0], frontend(signal[1, 2, 0]))
