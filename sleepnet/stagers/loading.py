"""Stagers from a config, a saved folder or a checkpoint."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
from torch import nn

from sleepnet.core import SleepnetError, option, warn
from sleepnet.data.settings import Preprocessing
from sleepnet.dsp.device import resolve_device
from sleepnet.stagers import targets
from sleepnet.stagers.base import BUILTIN, DESCRIPTION_FILE, FORMAT_VERSION, Stager, file_digests
from sleepnet.stagers.network.checkpoints import read_checkpoint
from sleepnet.stagers.network.schedule import Schedule

ModelSource = str | Path | Stager


def build_stager(config: Mapping[str, Any]) -> Stager:
    """An untrained stager from a composed config; with `init`, one that fine-tunes that model."""
    if not isinstance(config["seed"], int) or not 0 <= config["seed"] < 2**32:
        raise SleepnetError(f"seed={config['seed']} is not usable. Give a whole number from 0 up.")
    if not isinstance(config["n_stages"], int):
        raise SleepnetError(f"n_stages={config['n_stages']} is not usable. Give 5, 4, 3 or 2.")
    preprocessing = targets.instantiate(
        {"_target_": "sleepnet.data.settings.Preprocessing", **config["preprocessing"]},
        "preprocessing",
    )
    shared = {
        "preprocessing": preprocessing,
        "n_stages": config["n_stages"],
        "seed": config["seed"],
    }
    stager = targets.instantiate({**config["model"], **shared}, "model")
    if config.get("init"):
        stager.start_from(load_model(config["init"], trust=config["trust"]))
    _tell_if_gpu_is_unused(stager, config)
    return stager


def load_for_run(path: ModelSource, config: Mapping[str, Any]) -> Stager:
    """A saved model under a composed config's `trust`, on its trainer's device."""
    stager = load_model(path, trust=config["trust"])
    _tell_if_gpu_is_unused(stager, config)
    return stager.to(Schedule.of(config["trainer"]).device()) if stager.runs_on_gpu else stager


def _tell_if_gpu_is_unused(stager: Stager, config: Mapping[str, Any]) -> None:
    if not stager.runs_on_gpu and (schedule := Schedule.of(config.get("trainer"))).wants_gpu:
        warn(_on_cpu(stager, f"trainer.accelerator={schedule.accelerator}"))


def _on_cpu(stager: Stager, request: str) -> str:
    name = stager.loaded_from or type(stager).__name__
    return f"{name} runs on the CPU, in spite of {request}: only networks use a GPU."


def pretraining_notice(stager: Stager) -> str | None:
    """What a report says of the model that this one started from, or is."""
    if stager.pretrained is None:
        return None
    if stager.pretrained != BUILTIN:
        return f"Pretrained: it starts from {stager.pretrained}."
    if stager.loaded_from == BUILTIN:
        return "Pretrained: this is the built-in model, which learned from simulated sleep alone."
    return (
        "Pretrained: it starts from the built-in model, which learned from simulated sleep alone. "
        "pretrained=false trains from scratch."
    )


def load_model(path: ModelSource, *, trust: bool = False, device: str = "cpu") -> Stager:
    """Open a model folder, the output folder of `train`, or a training checkpoint.

    No code from the files is run. `trust` allows classes from outside sleepnet to be imported.
    """
    targets.check_switch("trust", trust)
    where = resolve_device(device)
    if isinstance(path, Stager):
        return path if where.type == "cpu" else _placed(path, where)
    name, path = str(path), Path(path)
    if path.is_dir() and not (path / DESCRIPTION_FILE).exists() and (path / "model").is_dir():
        path = path / "model"
    if path.name == DESCRIPTION_FILE:
        path = path.parent
    if not (path.is_file() or (path / DESCRIPTION_FILE).is_file()):
        raise SleepnetError(
            f"{path}: there is no model here. Give the model/ folder that `sleepnet train` wrote, "
            "or a .ckpt file."
        )
    with _reading(path):
        if path.is_file():
            description, weights = read_checkpoint(path)
            stager = _construct(description, path, trust)
            stager.as_network(f"{path}: holds no network.").restore(weights)
        else:
            description = json.loads((path / DESCRIPTION_FILE).read_text(encoding="utf-8"))
            stager = _construct(description, path, trust)
            found = file_digests(path)
            for file, digest in description["files"].items():
                if found.get(file) != digest:
                    raise ValueError(f"{file} is missing or has changed")
            stager._load(path, description["state"])
    stager.loaded_from = name
    return _placed(stager, where)


def _placed(stager: Stager, device: torch.device) -> Stager:
    if device.type != "cpu" and not (stager.start or stager).runs_on_gpu:
        warn(_on_cpu(stager, option("device", str(device))))
    return stager.to(device)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except SleepnetError:
        raise
    except Exception as error:  # damaged files fail in ways that their readers do not list
        reason = str(error).strip().partition("\n")[0][:120]
        raise SleepnetError(
            f"{path}: is damaged, or not a sleepnet model or checkpoint ({type(error).__name__}: "
            f"{reason}). Copy it again from its source, or export it again from a checkpoint."
        ) from error


def _construct(description: Mapping[str, Any], path: Path, trust: bool) -> Stager:
    if description["format_version"] > FORMAT_VERSION:
        raise SleepnetError(
            f"{path}: has format version {description['format_version']}, newer than the "
            f"{FORMAT_VERSION} that this sleepnet reads. Upgrade sleepnet."
        )
    if not trust:
        wanted: list[tuple[Any, str, type]] = [(description["class"], "sleepnet.stagers", Stager)]
        wanted += [
            (t, "sleepnet.nn", nn.Module) for t in targets.targets_in(description["options"])
        ]
        for target, package, base in wanted:
            if not targets.is_ours(target, package, base):
                raise SleepnetError(
                    f"{path}: needs {target}, which is not a part of sleepnet, and importing it "
                    f"runs its code. If you trust the model, add {option('trust', True)} "
                    "(trust=true in a config)."
                )
    stager = targets.find(description["class"])(
        preprocessing=Preprocessing(**description["preprocessing"]),
        n_stages=description["n_stages"],
        seed=description["seed"],
        **description["options"],
    )
    stager.trained_on, stager.trust = description["trained_on"], trust
    return stager
