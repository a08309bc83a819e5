"""How training processes start, and how their failures reach the user."""

import os
import re
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import torch
from filelock import FileLock, Timeout
from pytorch_lightning.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)
from pytorch_lightning.utilities import rank_zero_only
from pytorch_lightning.utilities.exceptions import MisconfigurationException, SIGTERMException
from torch._dynamo.exc import BackendCompilerFailed
from torch.multiprocessing import ProcessExitedException, ProcessRaisedException

from sleepnet.core import SleepnetError
from sleepnet.io.progress import say
from sleepnet.stagers.network.schedule import Schedule
from sleepnet.stagers.targets import built

_USER_FAULT = re.compile(r"^[\w.]*(?:Sleepnet|OS|Permission|OutOfMemory)Error: (.*)", re.MULTILINE)
_GO_ON = "The same command goes on from the last checkpoint."


class _LoneTask(LightningEnvironment, SLURMEnvironment):
    """A SLURM task that trains alone: the first of one, whatever other tasks its job has.

    Lightning still queues it again on SIGUSR1.
    """

    @staticmethod
    def _validate_srun_variables() -> None:
        pass

    def validate_settings(self, num_devices: int, num_nodes: int) -> None:
        pass


def is_launched(schedule: Schedule) -> bool:
    """Whether this is one of several processes that all run the command, to train together."""
    by_srun = "SLURM_STEP_ID" in os.environ and os.environ.get("SLURM_NTASKS", "1") != "1"
    launched = by_srun or "LOCAL_RANK" in os.environ or schedule.num_nodes > 1
    return launched and schedule.spans_processes


def launch_arguments(schedule: Schedule, plugins: list[Any]) -> dict[str, Any]:
    """The Trainer's `strategy` and `plugins`, which hold those given."""
    strategy = built(schedule.strategy, "trainer.strategy")
    if not isinstance(strategy, str) or any(isinstance(x, ClusterEnvironment) for x in plugins):
        return {"strategy": strategy, "plugins": plugins}
    if is_launched(schedule):
        _check_tasks(schedule)
        return {"strategy": "ddp" if strategy == "auto" else strategy, "plugins": plugins}
    alone = not schedule.spans_processes
    # Spawned workers number themselves: inside a SLURM job each would else take the job's rank.
    cluster = _LoneTask() if alone and SLURMEnvironment.detect() else LightningEnvironment()
    if not alone and strategy in ("auto", "ddp"):
        strategy = "ddp_spawn"  # so the rest of the command runs, and writes, only once
    return {"strategy": strategy, "plugins": [*plugins, cluster]}


def _check_tasks(schedule: Schedule) -> None:
    if not SLURMEnvironment.detect() or TorchElasticEnvironment.detect():
        return
    tasks, numbers = int(os.environ["SLURM_NTASKS"]), schedule.device_numbers
    each = len(numbers) if numbers else max(1, tasks // schedule.num_nodes)
    if tasks != each * schedule.num_nodes or "SLURM_NTASKS_PER_NODE" not in os.environ:
        raise SleepnetError(
            f"SLURM started {tasks} task(s), and trainer.devices={schedule.devices} on "
            f"{schedule.num_nodes} node(s) needs one for each device. Start it with "
            f"`srun --nodes={schedule.num_nodes} --ntasks-per-node={each}`, or use "
            "trainer.devices=1 for tasks that each train alone."
        )


@contextmanager
def sole_trainer(folder: Path) -> Iterator[None]:
    """For a process that trains alone: Lightning logs from it, and no other trains in `folder`."""
    with ExitStack() as stack:
        guard: Any = rank_zero_only
        stack.callback(setattr, guard, "rank", guard.rank)
        guard.rank = 0  # it was read from SLURM_PROCID
        lock = FileLock(folder / ".training.lock")
        with suppress(OSError, NotImplementedError):  # some shared disks have no locks
            try:
                stack.enter_context(lock.acquire(timeout=0))
            except Timeout:
                say(f"{folder}: another process trains here, so this one waits for it.")
                stack.enter_context(lock.acquire(poll_interval=1.0))
            if os.name == "posix":
                stack.callback(Path(lock.lock_file).unlink, missing_ok=True)
        yield


@contextmanager
def plain_failures(folder: Path) -> Iterator[None]:
    """Lightning answers SIGTERM with exit status 0, and Ctrl-C by ending the interpreter."""
    try:
        yield
    except SIGTERMException:
        raise SystemExit(128 + signal.SIGTERM) from None
    except SystemExit as error:
        if isinstance(error.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
    except torch.cuda.OutOfMemoryError as error:
        raise SleepnetError("The GPU is out of memory. Lower trainer.batch_epochs.") from error
    except BackendCompilerFailed as error:
        raise SleepnetError(
            f"The encoder could not be compiled: {error.inner_exception}. "
            "Install a C++ compiler, or leave out trainer.compile=true."
        ) from error
    except MisconfigurationException as error:
        raise SleepnetError(f"Training stopped: {error} Check trainer.*.") from error
    except OSError as error:
        raise SleepnetError(
            f"{folder}: training stopped: {error}. Check space and permissions. {_GO_ON}"
        ) from error
    except ProcessExitedException as error:
        raise SleepnetError(f"A training process ended early: {error}. {_GO_ON}") from error
    except ProcessRaisedException as error:
        if causes := _USER_FAULT.findall(str(error)):
            raise SleepnetError(causes[-1]) from error
        raise
