import errno
import signal
from functools import partial

import numpy as np
import pytest
import torch
from pytorch_lightning.loggers import CSVLogger

import sleepnet
from sleepnet.core import Hypnogram, Recording, SleepnetError, SleepnetWarning
from sleepnet.data.simulate import simulate_night
from sleepnet.stagers.network.module import Staging
from tests.networks import QUICK, make_stager, untrained
from tests.nights import make_night


@pytest.fixture(scope="module")
def nights():
    return [make_night(0, 30)]


@pytest.mark.parametrize(
    ("number", "raised"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
)
def test_a_signal_is_no_success_and_leaves_no_model(nights, monkeypatch, number, raised):
    monkeypatch.setattr(Staging, "on_train_batch_end", lambda *_: signal.raise_signal(number))
    stager, handler = make_stager(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(raised) as caught:
            stager.fit(nights)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert raised is KeyboardInterrupt or caught.value.code == 143
    with pytest.raises(SleepnetError, match="not trained"):
        stager.predict(nights[0])


def test_a_full_disk_while_logging_names_the_folder(nights, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(CSVLogger, "log_metrics", full)
    with pytest.raises(SleepnetError, match=f"{tmp_path.name}.*No space"):
        make_stager().fit(nights, tmp_path)


def test_a_missing_compiler_names_the_setting(nights, monkeypatch):
    def no_compiler(graph, inputs):
        raise RuntimeError("No working C++ compiler")

    monkeypatch.setattr(torch, "compile", partial(torch.compile, backend=no_compiler))
    with pytest.raises(SleepnetError, match=r"No working C\+\+ compiler.*trainer.compile"):
        make_stager("trainer.compile=true").fit(nights)


def test_divergence_in_the_last_step_is_refused(nights):
    with pytest.raises(SleepnetError, match="diverged"):
        make_stager("trainer.max_epochs=1", "trainer.lr=1e9").fit(nights)
    broken = untrained()
    broken.network.classifier.bias.data.fill_(torch.nan)
    with pytest.raises(SleepnetError, match="not finite"):
        broken.predict(nights[0])


def test_validation_on_classes_that_training_never_saw_has_a_loss(nights, monkeypatch):
    stager, night = make_stager(), nights[0]
    parts = [[night.with_hypnogram(Hypnogram(np.full(30, k, np.int8), 30.0))] for k in (0, 2)]
    monkeypatch.setattr(stager, "split", lambda _: parts)
    assert all(0 < row["val_loss"] < np.inf for row in stager.fit(nights).history)


def test_a_time_limit_stops_training(nights):
    stager = make_stager("trainer.max_epochs=4", "+trainer.lightning.max_time={seconds:0.001}")
    assert len(stager.fit(nights).history) == 1


@pytest.mark.slow
def test_a_workers_error_is_a_message_also_inside_a_slurm_job(nights, monkeypatch):
    for name, value in {"NTASKS": 1, "NTASKS_PER_NODE": 1, "PROCID": 0, "JOB_NAME": "x"}.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    two = ("trainer.devices=2", "trainer.accelerator=cpu", "trainer.strategy=ddp")
    with pytest.raises(SleepnetError, match=r"^Training diverged"):
        make_stager(*two, "trainer.lr=1e30").fit(nights)


def test_a_frozen_head_learns_its_new_output_layer(nights):
    stager, start = make_stager("model.freeze=[head]", "n_stages=3"), untrained()
    stager.start_from(start)
    before = stager.network.head.output.weight.clone()
    head = stager.fit(nights).network.head
    assert not torch.equal(head.output.weight, before)
    assert torch.equal(head.cells.weight_hh_l0, start.network.head.cells.weight_hh_l0)


def test_a_failed_run_leaves_the_earlier_models_settings(tmp_path):
    settings = (*QUICK, "data.subjects=1", "data.nights=1", "data.hours=0.2")
    sleepnet.train(*settings, out=tmp_path)
    before = (tmp_path / "config.yaml").read_text()
    with pytest.raises(SleepnetError):
        sleepnet.train(*settings, "trainer.precision=7", out=tmp_path)
    assert (tmp_path / "config.yaml").read_text() == before


def test_a_model_of_eog_alone_refuses_eeg():
    stager = untrained()
    stager.trained_on["channel_types"] = ["eog"]
    with pytest.raises(SleepnetError, match="EOG alone"):
        sleepnet.predict(stager, simulate_night(seed=0, n_epochs=3)[0])


def test_the_derivable_part_of_a_fixed_montage_is_used():
    values = simulate_night(seed=0, n_epochs=3, channels=("C3", "C4"))[0].read()
    recording = Recording.from_array(values, 100, ["C3", "M2"])
    with pytest.warns(SleepnetWarning, match="lacks O1-M2"):
        result = sleepnet.predict(untrained("model.montage=[C3-M2,O1-M2]"), recording)
    assert result.night.channel_names == ("C3-M2",)
    with pytest.raises(SleepnetError, match="not trained"):
        sleepnet.predict(make_stager(), recording)


def test_a_stream_opens_a_saved_model(tmp_path):
    folder = untrained("model.causal=true").save(tmp_path / "model")
    stream = sleepnet.Stream(folder, sfreq=100, channels="SQ1")
    assert len(stream.push(torch.randn(3000).numpy()) + stream.close()) == 1
