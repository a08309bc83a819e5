"""Fitting a network with Lightning."""

import logging
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import torch
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.callbacks import ProgressBar
from pytorch_lightning.plugins.io import CheckpointIO
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from sleepnet.core import SleepnetError
from sleepnet.data.batches.datamodule import NightsDataModule
from sleepnet.data.batches.windows import Source
from sleepnet.dsp.threads import torch_threads
from sleepnet.io.output import is_writer
from sleepnet.io.progress import say
from sleepnet.nn.augment import Augmentation
from sleepnet.nn.network import Network
from sleepnet.stagers.network.batches import class_counts, class_weights, measured
from sleepnet.stagers.network.blending import blend_with_start
from sleepnet.stagers.network.calibration import calibrate
from sleepnet.stagers.network.checkpointer import BEST, AtomicCheckpointIO, Checkpointer
from sleepnet.stagers.network.checkpoints import HISTORY_KEY, PROGRESS_KEY, network_weights
from sleepnet.stagers.network.launching import (
    is_launched,
    launch_arguments,
    plain_failures,
    sole_trainer,
)
from sleepnet.stagers.network.loggers import make_loggers, wandb_run
from sleepnet.stagers.network.module import Staging
from sleepnet.stagers.network.schedule import Schedule, listed
from sleepnet.stagers.objects import describe, settings_digest, weights_digest
from sleepnet.stagers.targets import built


class Outcome(NamedTuple):
    """The figures of each pass; whether a time limit stopped it; the start's share of the weights.

    That share is 1 where no pass beat the start.
    """

    history: list[dict[str, float]]
    cut_short: bool
    start_share: float


def train_network(
    network: Network,
    training: Sequence[Source],
    validation: Sequence[Source],
    *,
    schedule: Schedule,
    augmentation: Augmentation,
    description: Mapping[str, Any],
    data_digests: Sequence[str],
    logger: Mapping[str, Any],
    workdir: Path | None,
    fine_tuning: bool = False,
) -> Outcome:
    """Leave the best weights in `network`, calibrated and on the trainer's device.

    In `fine_tuning`, the weights that it came with compete with those of each pass, and keep a
    share of the best.
    """
    device, launched = schedule.device(), is_launched(schedule)
    writes = is_writer() or not launched
    facts = [describe(description, digests=True), schedule.deciding(), weights_digest(network)]
    digest = settings_digest([*facts, data_digests])
    start = deepcopy(network.state_dict()) if fine_tuning else None
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder = workdir or scratch
        kept_in = folder if schedule.lightning.get("enable_checkpointing", True) else scratch
        if not launched:
            stack.enter_context(sole_trainer(folder))
        elif kept_in is scratch:
            raise SleepnetError(
                "Several processes share checkpoints. Give out=DIR on a shared disk."
            )
        stack.enter_context(_quiet_lightning())
        stack.enter_context(torch.random.fork_rng(devices=[]))
        if schedule.threads:
            stack.enter_context(torch_threads(schedule.threads))
        checkpointer = Checkpointer(
            kept_in / "checkpoints",
            digest,
            schedule.patience,
            schedule.checkpoint_minutes,
            fine_tuning,
        )
        resume_from = checkpointer.resume()
        if not checkpointer.progress["finished"]:
            settings = logger if writes else {"name": "csv"}
            run = stack.enter_context(wandb_run(settings, workdir, digest))
            loggers = make_loggers(settings, folder, run)
            needed: dict[str, Any] = {"enable_checkpointing": True}
            if not validation:
                needed["limit_val_batches"] = 0
            elif fine_tuning:  # Lightning's sanity check, in full, measures the starting weights
                needed["num_sanity_val_steps"] = -1
            trainer = _trainer(schedule, checkpointer, loggers, folder, needed)
            counts = class_counts(training, description["n_stages"])
            weights = class_weights(counts, schedule.class_weighting)
            module = Staging(network.train(), schedule, augmentation, weights, None, description)
            data = NightsDataModule(
                training, validation, **batching(network, schedule, description, training)
            )
            with plain_failures(folder):
                trainer.fit(module, datamodule=data, ckpt_path=resume_from, weights_only=True)
        best, last = checkpointer.written()
        network.cpu().eval().load_state_dict(network_weights(best))
        network.to(device)
        progress = best[PROGRESS_KEY]
        if start is not None and "start_share" not in progress:  # a run that is repeated has it
            progress["start_share"] = (
                blend_with_start(network, start, schedule.start_share, validation)
                if progress["best_pass"] or "start_loss" not in progress
                else 1.0
            )
        calibrate(network, validation)
        if writes:  # so that best.ckpt and the saved model are the same
            best["state_dict"] |= {f"network.{k}": x.cpu() for k, x in network.state_dict().items()}
            AtomicCheckpointIO().save_checkpoint(best, checkpointer.folder / BEST)
    cut_short = not last[PROGRESS_KEY]["finished"]
    if cut_short and writes:
        say("The time limit stopped training before its end.")
    history = last[HISTORY_KEY] or best[HISTORY_KEY]
    return Outcome(history, cut_short, progress.get("start_share", 0.0))


def batching(
    network: Network, schedule: Schedule, description: Mapping[str, Any], training: Sequence[Source]
) -> dict[str, Any]:
    """The keywords of a `NightsDataModule` for this network."""
    scored = int(class_counts(training, description["n_stages"]).sum())
    return {
        "length": network.context,
        "batch_size": max(1, schedule.batch_epochs // network.context),
        "steps_per_pass": partial(schedule.steps, scored),
        "max_channels": None if description["options"]["montage"] else schedule.max_channels,
        "seed": description["seed"],
        "workers": schedule.workers,
        "refresh": partial(measured, network),
    }


def _trainer(
    schedule: Schedule,
    checkpointer: Checkpointer,
    loggers: list[Any],
    folder: Path,
    needed: dict[str, Any],
) -> Trainer:
    try:
        further = built(schedule.lightning, "trainer.lightning")
        callbacks = [_as_new(x) for x in built(listed(schedule.callbacks), "trainer.callbacks")]
        plugins = listed(further.pop("plugins", None))
        if not any(isinstance(plugin, CheckpointIO) for plugin in plugins):
            plugins.append(AtomicCheckpointIO())
        usual = {
            "logger": loggers,
            # Not `folder`: Lightning would resume any hpc_ckpt that an older version left there.
            "default_root_dir": folder / "logs",
            "num_sanity_val_steps": 0,
            "reload_dataloaders_every_n_epochs": 1,
            "log_every_n_steps": 1,
            "enable_progress_bar": any(isinstance(x, ProgressBar) for x in callbacks),
            "enable_model_summary": False,
        }
        return Trainer(
            accelerator=schedule.accelerator,
            devices=schedule.devices,
            num_nodes=schedule.num_nodes,
            precision=schedule.precision,
            max_epochs=schedule.max_epochs,
            callbacks=[*callbacks, checkpointer],
            **launch_arguments(schedule, plugins),
            **usual | further | needed,
        )
    except SleepnetError:
        raise
    except (MisconfigurationException, ValueError, TypeError, RuntimeError) as error:
        raise SleepnetError(f"The trainer cannot start: {error} Check trainer.*.") from error


def _as_new(callback: Any) -> Callback:
    """With the state in which it first came, so that one fold's best loss stops no other."""
    if not isinstance(callback, Callback):
        raise SleepnetError(
            f"trainer.callbacks holds {callback!r}. Give instances of pytorch_lightning.Callback, "
            "or settings such as {_target_: package.Class}."
        )
    if "_first_state" not in vars(callback):
        vars(callback)["_first_state"] = deepcopy(callback.state_dict())
    elif state := vars(callback)["_first_state"]:
        callback.load_state_dict(deepcopy(state))
    return callback


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Its banners and tips concern other set-ups; profilers and callbacks were asked to speak."""
    wanted = dict.fromkeys(("pytorch_lightning", "lightning_fabric"), logging.ERROR)
    wanted |= {f"pytorch_lightning.{name}": logging.INFO for name in ("profilers", "callbacks")}
    loggers = [logging.getLogger(name) for name in wanted]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
        for logger in loggers:
            logger.setLevel(wanted[logger.name])
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)
