import shutil
from functools import cache

import numpy as np
import pytest
import torch
from pytorch_lightning import Trainer
from pytorch_lightning.accelerators import CPUAccelerator

from sleepnet import load_model
from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.data.batches.windows import Source
from sleepnet.metrics.agreement import agreement
from sleepnet.nn.montage import EOG
from sleepnet.stagers.network import calibration
from sleepnet.stagers.network.batches import class_weights
from sleepnet.stagers.network.module import Staging
from tests.networks import VARIANTS, make_stager, same_weights, untrained
from tests.nights import make_night

night_of = cache(make_night)


@pytest.fixture(scope="module")
def nights():
    return [night_of(0, 60), night_of(1, 40, ("C3", "EOG left")), night_of(2, 7)]


@pytest.fixture(scope="module")
def trained(nights, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    stager = make_stager("trainer.max_epochs=3").fit(nights, folder)
    stager.save(folder / "model")
    return stager, folder


def test_it_learns_to_stage_an_unseen_simulated_subject():
    stager = make_stager("trainer.steps_per_epoch=30").fit([night_of(seed) for seed in range(3)])
    assert agreement(night_of(9).hypnogram, stager.predict(night_of(9))).kappa > 0.6


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_trains_all_its_weights_and_reloads(variant, nights, tmp_path):
    stager = make_stager(*VARIANTS[variant], "trainer.weight_decay=0")
    stager.network.montage.use([EOG])
    before = {name: weight.clone() for name, weight in stager.network.named_parameters()}
    stager.fit(nights)
    assert not [k for k, v in stager.network.named_parameters() if torch.equal(v, before[k])]
    loaded = load_model(stager.save(tmp_path / "model"))
    np.testing.assert_array_equal(*(s.predict(nights[1]).probabilities for s in (stager, loaded)))


def test_a_seed_reproduces_also_with_workers(nights, trained):
    for overrides, same in ((["trainer.workers=1"], True), (["seed=1"], False)):
        again = make_stager("trainer.max_epochs=3", *overrides).fit(nights)
        assert same_weights(again.network, trained[0].network) == same


def test_a_stopped_run_resumes_to_the_same_weights(nights, trained, tmp_path, monkeypatch):
    passes, step = [], Staging.training_step

    def stop_once(self, batch, index):
        passes.append(self.current_epoch)
        if len(passes) == 4:
            raise RuntimeError("stopped")
        return step(self, batch, index)

    monkeypatch.setattr(Staging, "training_step", stop_once)
    with pytest.raises(RuntimeError, match="stopped"):
        make_stager("trainer.max_epochs=3").fit(nights, tmp_path)
    for _ in range(2):  # the second time there is nothing left to do
        resumed = make_stager("trainer.max_epochs=3").fit(nights, tmp_path)
        assert passes == [0, 0, 1, 1, 1, 1, 2, 2]
        assert same_weights(resumed.network, trained[0].network)
        assert resumed.history == trained[0].history


def test_other_data_or_broken_checkpoints_start_over(nights, trained, tmp_path):
    shutil.copytree(trained[1], tmp_path, dirs_exist_ok=True)
    other = make_stager("trainer.max_epochs=3").fit(nights[:1], tmp_path)
    assert other.history != trained[0].history
    (tmp_path / "checkpoints/last.ckpt").write_bytes(b"cut")
    with pytest.warns(SleepnetWarning, match="starts over"):
        assert (
            make_stager("trainer.max_epochs=3").fit(nights[:1], tmp_path).history == other.history
        )


def test_early_stopping_keeps_the_best_pass(nights, tmp_path, monkeypatch):
    def scripted(self):
        self._validated = True
        self.log("val_loss", [3.0, 1.0, 2.0, 2.0, 0.0][self.current_epoch])

    monkeypatch.setattr(Staging, "on_validation_epoch_end", scripted)
    stager = make_stager("trainer.max_epochs=5", "trainer.patience=2").fit(nights, tmp_path)
    best, last = (load_model(tmp_path / f"checkpoints/{name}.ckpt") for name in ("best", "last"))
    assert len(stager.history) == 4 and torch.load(tmp_path / "checkpoints/best.ckpt")["epoch"] == 1
    assert same_weights(stager.network.encoder, best.network.encoder)
    assert not same_weights(stager.network.encoder, last.network.encoder)


def test_a_checkpoint_gives_the_same_probabilities_as_the_model(nights, trained):
    loaded = load_model(trained[1] / "checkpoints/best.ckpt")
    np.testing.assert_array_equal(
        *(s.predict(nights[0]).probabilities for s in (trained[0], loaded))
    )


def test_mixed_precision_and_sgd_without_validation(nights):
    overrides = ("trainer=sgd", "trainer.precision=bf16-mixed", "trainer.validation_share=0")
    stager = make_stager(*overrides).fit(nights)
    assert np.isfinite(stager.predict(nights[0]).probabilities).all()
    assert [sorted(row) for row in stager.history] == [["pass", "train_loss"]] * 2


def test_fine_tuning_freezes_and_changes_the_stage_set(nights, trained, tmp_path):
    start, folder = trained
    overrides = (f"init={folder}", "n_stages=3", "model.freeze=[encoder]")
    tuned = make_stager(*overrides).fit([night_of(5, 40)])
    assert same_weights(tuned.network.encoder, start.network.encoder)
    assert not same_weights(tuned.network.head.cells, start.network.head.cells)
    assert set(start.trained_on["recordings"]) < set(tuned.trained_on["recordings"])
    assert load_model(tuned.save(tmp_path / "m")).predict(nights[0]).probabilities.shape == (60, 3)


def test_a_fixed_montage_matches_channels_by_name():
    stager = make_stager("model.montage=[C3-A2,O1-A2]").fit([night_of(0, 40, ("C3-A2", "O1-A2"))])
    night = night_of(1, 20, ("EEG O1-M2", "F3", "c3m2"))
    np.testing.assert_array_equal(stager.view(night).signal, night.signal[[2, 0]])
    with pytest.warns(SleepnetWarning, match="lacks O1-A2"):
        assert stager.predict(night_of(1, 20)).scored.all()
    with pytest.raises(SleepnetError, match="fixed montage"):
        stager.predict(night_of(1, 20, ("Cz",)))


def test_calibration_finds_a_planted_temperature(monkeypatch):
    torch.manual_seed(0)
    network, logits = untrained().network, 2 * torch.randn(4000, 5)
    classes = torch.distributions.Categorical(logits=logits).sample().numpy()
    monkeypatch.setattr(calibration, "night_scores", lambda *_: 2.5 * logits)
    calibration.calibrate(network, [Source(None, classes, None)])
    assert float(network.temperature) == pytest.approx(2.5, rel=0.08)


def test_full_class_weighting_is_scikit_learns_balanced():
    from sklearn.utils.class_weight import compute_class_weight

    labels = np.array([0] * 6 + [1] * 3 + [3])
    expected = compute_class_weight("balanced", classes=np.array([0, 1, 3]), y=labels)
    np.testing.assert_allclose(
        class_weights(np.bincount(labels), 1.0)[[0, 1, 3]], expected, rtol=1e-6
    )


@pytest.mark.slow
def test_two_processes_count_each_validation_epoch_once(nights, tmp_path):
    stager = make_stager("trainer.devices=2", "trainer.accelerator=cpu").fit(nights, tmp_path)
    held_out = sum(night.hypnogram.scored.sum() for night in stager.split(nights)[1])
    assert [row["val_epochs"] for row in stager.history] == [held_out] * 2
    assert not same_weights(stager.network.encoder, make_stager().network.encoder)
    written = sorted(path.name for path in tmp_path.rglob("*") if path.is_file())
    assert written == ["best.ckpt", "last.ckpt", "metrics.csv"]


def test_a_pass_is_shared_among_the_processes_that_lightning_finds(monkeypatch):
    def fit(trainer, module, datamodule, **_):
        datamodule.trainer = trainer
        raise InterruptedError(len(datamodule.train_dataloader()))

    monkeypatch.setattr(Trainer, "fit", fit)
    monkeypatch.setattr(CPUAccelerator, "auto_device_count", staticmethod(lambda: 2))
    whole = ("trainer.steps_per_epoch=null", "trainer.batch_epochs=2", "trainer.validation_share=0")
    stager = make_stager(*whole, "trainer.accelerator=cpu", "trainer.devices=auto")
    with pytest.raises(SleepnetError) as stopped:
        stager.fit([night_of(0, 120)])
    assert stopped.value.__cause__.args == (30,)  # 120 epochs, at 2 × 2 a step


def test_wandb_logs_offline(nights, tmp_path):
    make_stager("logger=wandb", "logger.offline=true").fit(nights, tmp_path)
    (log,) = tmp_path.glob("wandb/offline-run-*/*.wandb")
    assert b"val_loss" in log.read_bytes()
