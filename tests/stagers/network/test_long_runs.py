"""Time limits, checkpoints inside a pass, SLURM and devices. All hardware here is a mock."""

import csv
import logging
import shutil
import signal
import threading
import time

import pytest
import torch
from filelock import FileLock
from pytorch_lightning.callbacks import Timer
from pytorch_lightning.utilities import rank_zero_only

from sleepnet.api.config import compose, writes_results
from sleepnet.core import SleepnetError, SleepnetWarning
from sleepnet.nn.network import Network
from sleepnet.stagers.loading import load_for_run
from sleepnet.stagers.network import launching, training
from sleepnet.stagers.network.module import Staging
from sleepnet.stagers.network.schedule import Schedule, result_settings
from tests.networks import TINY_NETWORK, make_stager, same_weights, untrained
from tests.nights import make_night

FOUR_STEPS = (*TINY_NETWORK, "trainer.steps_per_epoch=4")


@pytest.fixture(scope="module")
def nights():
    return [make_night(0, 30)]


@pytest.fixture(scope="module")
def whole(nights, tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return make_stager(*FOUR_STEPS).fit(nights, folder), folder


@pytest.fixture
def steps(monkeypatch):
    """The (pass, step) of each training step; `steps.at` maps one to what then happens."""

    class Steps(list):
        pass

    taken, step = Steps(), Staging.training_step
    taken.at = {}

    def noted(self, batch, index):
        taken.append((self.current_epoch, index))
        taken.at.pop(taken[-1], lambda: None)()
        return step(self, batch, index)

    monkeypatch.setattr(Staging, "training_step", noted)
    return taken


@pytest.fixture
def slurm(monkeypatch):
    def start(**variables):
        for name, value in {"JOB_ID": 7, "JOB_NAME": "x", "NTASKS": 1, **variables}.items():
            monkeypatch.setenv(f"SLURM_{name}", str(value))
        monkeypatch.setattr(rank_zero_only, "rank", variables.get("PROCID", 0))

    return start


def curve(folder, name):
    with (folder / "logs/version_0/metrics.csv").open() as stream:
        return [float(row[name]) for row in csv.DictReader(stream) if row[name]]


def test_a_crash_inside_a_pass_costs_only_its_step(nights, whole, steps, tmp_path):
    steps.at = {(0, 2): lambda: 1 / 0, (1, 3): lambda: 1 / 0}
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            make_stager(*FOUR_STEPS, "trainer.checkpoint_minutes=0").fit(nights, tmp_path)
    resumed = make_stager(*FOUR_STEPS).fit(nights, tmp_path)
    assert len(steps) == 8 + 2 and same_weights(resumed.network, whole[0].network)


@pytest.mark.parametrize(("gathered", "stops"), [(1, 3), (2, 2)])
def test_starts_that_a_time_limit_cuts_short_add_up_to_the_whole(
    nights, steps, tmp_path, monkeypatch, gathered, stops
):
    settings = (*FOUR_STEPS, f"+trainer.lightning.accumulate_grad_batches={gathered}")
    expected = make_stager(*settings).fit(nights)
    monkeypatch.setattr(Timer, "time_elapsed", lambda self, *_: len(steps) + self._offset)
    cut = []
    for _ in range(stops):  # three steps' time for each
        steps.clear()
        stager = make_stager(*settings, "+trainer.lightning.max_time={seconds:3}")
        cut.append(stager.fit(nights, tmp_path).cut_short)
        assert stager.predict(nights[0]).scored.all()
    assert cut == [True] * (stops - 1) + [False] and same_weights(stager.network, expected.network)


@pytest.mark.parametrize(
    "setting", ["accumulate_grad_batches=2", "limit_train_batches=0.5", "max_steps=12"]
)
def test_the_whole_rate_schedule_runs(nights, tmp_path, setting):
    more = ("trainer.steps_per_epoch=12", f"+trainer.lightning.{setting}")
    assert not make_stager(*TINY_NETWORK, *more).fit(nights, tmp_path).cut_short
    rates = curve(tmp_path, "lr")
    assert len(rates) == 12 and max(rates) > 2.9e-3 and rates[-1] < 1e-6


def test_curves_hold_each_step_and_validation_agreement(whole):
    assert len(curve(whole[1], "step_loss")) == 8
    assert all(0 <= f1 <= 1 for f1 in curve(whole[1], "val_macro_f1"))
    assert {"val_kappa", "val_macro_f1"} <= set(whole[0].history[0])


def test_a_long_pass_tells_its_progress(nights, monkeypatch, capsys):
    monkeypatch.setattr("sleepnet.stagers.network.checkpointer._PROGRESS_SECONDS", 0)
    make_stager(*FOUR_STEPS, "trainer.max_epochs=1").fit(nights)
    assert "Pass 1 of 1: step 3 of 4, loss" in capsys.readouterr().err


def test_threads_are_set_for_the_training_alone(nights, steps):
    before, seen = torch.get_num_threads(), []
    steps.at = {(0, 0): lambda: seen.append(torch.get_num_threads())}
    one_step = ("trainer.max_epochs=1", "trainer.steps_per_epoch=1")
    make_stager(*TINY_NETWORK, *one_step, f"trainer.threads={before + 1}").fit(nights)
    assert seen == [before + 1] and torch.get_num_threads() == before


def test_the_profiler_is_heard(nights, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("pytorch_lightning"), "handlers", [caplog.handler])
    make_stager(*TINY_NETWORK, "+trainer.lightning.profiler=simple").fit(nights)
    assert "run_training_batch" in caplog.text and "GPU available" not in caplog.text


@pytest.mark.parametrize(
    "task", [{"NTASKS": 4}, {"NTASKS": 2, "NTASKS_PER_NODE": 2, "PROCID": 1, "STEP_ID": 0}]
)
def test_a_task_with_one_device_trains_and_writes_alone(nights, whole, slurm, tmp_path, task):
    slurm(**task)
    assert same_weights(make_stager(*FOUR_STEPS).fit(nights, tmp_path).network, whole[0].network)
    assert curve(tmp_path, "train_loss") and writes_results(compose("train"))
    assert writes_results(compose("train", ["trainer.devices=2"])) == ("PROCID" not in task)


def test_tasks_that_do_not_match_the_devices_get_the_right_srun(slurm):
    slurm(NTASKS=4, STEP_ID=0)
    with pytest.raises(SleepnetError, match="srun --nodes=1 --ntasks-per-node=2"):
        launching.launch_arguments(Schedule(devices=2), [])
    slurm(NTASKS=2, NTASKS_PER_NODE=2, STEP_ID=0)
    assert launching.launch_arguments(Schedule(devices=2), []) == {"strategy": "ddp", "plugins": []}


def test_a_second_process_waits_for_the_folder(tmp_path, capsys):
    first, held = FileLock(tmp_path / ".training.lock", thread_local=False), threading.Event()

    def train_first():
        with first:
            held.set()
            time.sleep(0.5)

    threading.Thread(target=train_first).start()
    held.wait()
    with launching.sole_trainer(tmp_path):
        assert not first.is_locked
    assert "waits" in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_requeued_job_resumes_its_own_run_alone(
    nights, whole, steps, slurm, tmp_path, monkeypatch
):
    slurm()
    commands = []
    monkeypatch.setattr(
        "pytorch_lightning.trainer.connectors.signal_connector.call", commands.append
    )
    steps.at = {
        (0, 1): lambda: signal.raise_signal(signal.SIGUSR1),
        (0, 2): lambda: signal.raise_signal(signal.SIGTERM),
    }
    with pytest.raises(SystemExit):
        make_stager(*FOUR_STEPS).fit(nights, tmp_path)
    assert commands == [["scontrol", "requeue", "7"]] and not list(tmp_path.rglob("hpc*"))
    resumed = make_stager(*FOUR_STEPS).fit(nights, tmp_path)
    assert len(steps) == 8 and same_weights(resumed.network, whole[0].network)

    shutil.copy(tmp_path / "checkpoints/last.ckpt", tmp_path / "hpc_ckpt_1.ckpt")
    other = make_stager(*FOUR_STEPS, "seed=1").fit(nights, tmp_path)
    assert len(steps) == 16 and not same_weights(other.network, resumed.network)


def test_placement_changes_no_result():
    def of(*overrides):
        return result_settings(compose("evaluate", overrides))

    moved = ("trainer.workers=3", "trainer.accelerator=cpu", "trainer.devices=[2]", "logger=wandb")
    watched = ("+trainer.lightning.max_time='00:01:00:00'", "+trainer.lightning.profiler=simple")
    assert of(*moved, *watched, "out=elsewhere") == of()
    assert of("model=forest", "trainer=gpu") == of("model=forest")
    for change in ("trainer.lr=0.1", "trainer.devices=2", "+trainer.lightning.max_steps=3"):
        assert of(change) != of()


@pytest.fixture
def moves(monkeypatch):
    """Four pretended GPUs, and the devices that networks were sent to."""
    devices = []
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 4)
    monkeypatch.setattr(Network, "to", lambda self, device: devices.append(str(device)) or self)
    return devices


@pytest.mark.parametrize(
    ("devices", "rank", "expected"),
    [(1, 0, 0), ([2], 0, 2), ("3,", 1, 3), (-1, 3, 3), ([1, 3], 1, 3)],
)
def test_the_device_follows_devices(moves, monkeypatch, devices, rank, expected):
    monkeypatch.setenv("LOCAL_RANK", str(rank))
    assert Schedule(devices=devices).device() == torch.device("cuda", expected)


def test_a_trained_network_goes_to_its_own_gpu(nights, whole, moves, tmp_path, monkeypatch):
    shutil.copytree(whole[1], tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(training, "Trainer", None)  # finished, wherever it ran
    make_stager(*FOUR_STEPS, "trainer.accelerator=gpu", "trainer.devices=[2]").fit(nights, tmp_path)
    assert moves == ["cuda:2"]


def test_a_saved_network_goes_to_the_trainers_gpu(moves, tmp_path):
    config = compose("evaluate", ["trainer=gpu", "trainer.devices=[1]"])
    load_for_run(untrained().save(tmp_path / "model"), config)
    assert moves[-1] == "cuda:1"


def test_a_gpu_that_is_not_used_or_not_there_is_told(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    with pytest.raises(SleepnetError, match="no such device"):
        load_for_run(untrained(), compose("evaluate", ["trainer=gpu"]))
    with pytest.warns(SleepnetWarning, match="runs on the CPU"):
        make_stager("model=forest", "trainer=gpu")
