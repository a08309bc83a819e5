"""Fitting a `NetworkStager` with Lightning."""

import hashlib
import logging
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import torch
from pytorch_lightning import Trainer
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from sleepnet.core import SleepnetError
from sleepnet.data.batches.datamodule import NightsDataModule
from sleepnet.data.batches.identity import night_digest
from sleepnet.data.batches.windows import Source
from sleepnet.data.night import Night
from sleepnet.io.output import is_writer, to_json
from sleepnet.stagers.network import checkpoints, inference
from sleepnet.stagers.network.calibration import calibrate
from sleepnet.stagers.network.keeper import BEST, LAST, AtomicCheckpointIO, Keeper
from sleepnet.stagers.network.launching import plain_failures, strategy_for
from sleepnet.stagers.network.loggers import close_loggers, make_loggers
from sleepnet.stagers.network.module import Staging

if TYPE_CHECKING:
    from sleepnet.stagers.network.stager import NetworkStager

_PLACEMENT = ("accelerator", "strategy", "workers", "compile")


def train_network(
    stager: "NetworkStager",
    training: Sequence[Night],
    validation: Sequence[Night],
    workdir: Path | None,
) -> None:
    """Leaves the best weights, calibrated, in `stager.network`."""
    nights = [*training, *validation]
    training, validation = ([stager.view(n) for n in part] for part in (training, validation))
    with ExitStack() as stack:
        folder = workdir or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(_quiet_lightning())
        stack.enter_context(torch.random.fork_rng(devices=[]))
        keeper = Keeper(folder / "checkpoints", _recipe(stager, nights), stager.schedule.patience)
        resume_from = keeper.resume()
        if not keeper.progress["finished"]:
            stack.callback(close_loggers, stager.logger)
            trainer = _trainer(stager, keeper, folder, bool(validation))
            module, data = _lightning_parts(stager, training, validation, trainer.world_size)
            with plain_failures(folder):
                trainer.fit(module, datamodule=data, ckpt_path=resume_from, weights_only=True)
        _finish(stager, keeper.folder, validation)


def _finish(stager: "NetworkStager", folder: Path, validation: Sequence[Night]) -> None:
    """The temperature goes into best.ckpt too, so that it and the saved model are the same."""
    best, last = (checkpoints.load_checkpoint(folder / name) for name in (BEST, LAST))
    stager.network.cpu().eval().load_state_dict(checkpoints.network_weights(best))
    stager.history = last[checkpoints.HISTORY_KEY]
    if stager.schedule.accelerator != "cpu" and torch.cuda.is_available():
        stager.network.cuda()
    calibrate(stager.network, _sources(stager, validation))
    best["state_dict"]["network.temperature"] = stager.network.temperature.cpu()
    if is_writer():
        AtomicCheckpointIO().save_checkpoint(best, folder / BEST)


def _sources(stager: "NetworkStager", nights: Sequence[Night]) -> list[Source]:
    return [
        Source(
            night,
            stager.stage_set.classes(night.hypnogram.stages),
            inference.roles_of(night.channel_types),
        )
        for night in nights
    ]


def _lightning_parts(
    stager: "NetworkStager", training: Sequence[Night], validation: Sequence[Night], processes: int
) -> tuple[Staging, NightsDataModule]:
    schedule, network = stager.schedule, stager.network.train()
    sources = _sources(stager, training)
    counts = sum(np.bincount(s.classes + 1, minlength=stager.n_stages + 1)[1:] for s in sources)
    steps = schedule.steps(int(np.sum(counts)), processes)
    weights = class_weights(np.asarray(counts), schedule.class_weighting)
    module = Staging(
        network,
        schedule,
        stager.augmentation,
        weights,
        steps * schedule.max_epochs,
        stager.description(),
    )
    if stager.start is not None:
        # Output layers that start anew for other stages must learn, also inside a frozen part.
        inherited = stager.start.network.state_dict()
        for name, weight in network.named_parameters():
            if weight.shape != inherited[name].shape:
                weight.requires_grad_(True)
    learning = any(weight.requires_grad for weight in network.frontend.parameters())
    data = NightsDataModule(
        sources,
        _sources(stager, validation),
        length=network.context,
        batch_size=max(1, schedule.batch_epochs // network.context),
        steps_per_pass=steps,
        max_channels=None if stager.options["montage"] else schedule.max_channels,
        seed=stager.seed,
        workers=schedule.workers,
        refresh=partial(inference.with_references, network, keep=not learning),
    )
    return module, data


def class_weights(counts: np.ndarray, power: float) -> torch.Tensor:
    """count^-power, with a mean of 1 over the epochs. A class never seen weighs nothing."""
    weights = np.where(counts > 0, np.maximum(counts, 1.0) ** -power, 0.0)
    return torch.tensor(weights * counts.sum() / (weights @ counts), dtype=torch.float32)


def _trainer(stager: "NetworkStager", keeper: Keeper, folder: Path, validates: bool) -> Trainer:
    schedule = stager.schedule
    try:
        return Trainer(
            accelerator=schedule.accelerator,
            devices=schedule.devices,
            num_nodes=schedule.num_nodes,
            strategy=strategy_for(schedule),
            precision=schedule.precision,
            max_epochs=schedule.max_epochs,
            callbacks=[keeper],
            plugins=[AtomicCheckpointIO()],
            logger=make_loggers(stager.logger, folder),
            default_root_dir=folder,
            limit_val_batches=None if validates else 0,
            num_sanity_val_steps=0,
            reload_dataloaders_every_n_epochs=1,
            use_distributed_sampler=False,
            log_every_n_steps=1,
            enable_progress_bar=False,
            enable_model_summary=False,
            **schedule.lightning,
        )
    except (MisconfigurationException, ValueError, TypeError) as error:
        raise SleepnetError(f"The trainer cannot start: {error} Check trainer.*.") from error


def _recipe(stager: "NetworkStager", nights: Sequence[Night]) -> str:
    schedule = {
        key: value for key, value in asdict(stager.schedule).items() if key not in _PLACEMENT
    }
    facts = [stager.description(), schedule, [night_digest(night) for night in nights]]
    digest = hashlib.sha256(to_json(facts).encode())
    for weight in stager.network.state_dict().values():
        digest.update(weight.numpy().tobytes())
    return digest.hexdigest()


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Its banners and tips concern set-ups other than this one."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)
