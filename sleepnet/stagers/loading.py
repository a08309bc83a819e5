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
from sleepnet.io.progress import say
from sleepnet.stagers import builtin, targets
from sleepnet.stagers.base import BUILTIN, DESCRIPTION_FILE, FORMAT_VERSION, Stager, file_digests
from sleepnet.stagers.network.checkpoints import read_checkpoint
from sleepnet.stagers.network.schedule import Schedule

ModelSource = str | Path | Stager


def build_stager(config: Mapping[str, Any]) -> Stager:
    """An untrained stager from a composed config, set to fine-tune what it starts from."""
    if not isinstance(config["seed"], int) or not 0 <= config["seed"] < 2**32:
        raise SleepnetError(f"seed={config['seed']} is not usable. Give a whole number from 0 up.")
    if not isinstance(config["n_stages"], int):
        raise SleepnetError(f"n_stages={config['n_stages']} is not usable. Give 5, 4, 3 or 2.")
    pretrained = config.get("pretrained", False)
    if not (isinstance(pretrained, bool) or pretrained == "auto"):
        raise SleepnetError(f"pretrained={pretrained} is not usable. Write auto, true or false.")
    shared = {
        "preprocessing": preprocessing_of(config),
        "n_stages": config["n_stages"],
        "seed": config["seed"],
    }
    stager = targets.instantiate({**config["model"], **shared}, "model")
    if config.get("init"):
        stager.start_from(load_model(config["init"], trust=config["trust"]))
    elif pretrained and stager.start is None and _builtin_suits(stager):
        stager.start_from(load_model(BUILTIN))
    if pretrained is True and stager.pretrained is None:
        raise SleepnetError(
            "pretrained=true, but this model lacks the built-in one's architecture or "
            "preprocessing. Use pretrained=auto to train it from scratch, or init=builtin to put "
            "the built-in one's in their place."
        )
    _tell_if_gpu_is_unused(stager, config)
    return stager


def preprocessing_of(config: Mapping[str, Any]) -> Preprocessing:
    settings = {"_target_": "sleepnet.data.settings.Preprocessing", **config["preprocessing"]}
    return targets.instantiate(settings, "preprocessing")


def _builtin_suits(stager: Stager) -> bool:
    path = builtin.FOLDER / DESCRIPTION_FILE
    if not path.is_file():
        say(f"{builtin.FOLDER}: the built-in model is missing, so training starts from scratch.")
        return False
    with _reading(builtin.FOLDER):
        return stager.can_start_from(json.loads(path.read_bytes()))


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
    share = stager.trained_on.get("start_share")
    if share == 1:
        return (
            f"Pretrained: no pass beat {stager.pretrained} on the validation epochs, so the model "
            "keeps its weights and is only calibrated anew. More labels or a lower trainer.lr may "
            "help; pretrained=false without init trains from scratch."
        )
    kept = f" Its weights are {share:.0%} those of the start." if share else ""
    if stager.pretrained != BUILTIN:
        return f"Pretrained: it starts from {stager.pretrained}.{kept}"
    if stager.loaded_from == BUILTIN:
        return "Pretrained: this is the built-in model, which learned from simulated sleep alone."
    return (
        "Pretrained: it starts from the built-in model, which learned from simulated sleep alone."
        f"{kept} pretrained=false trains from scratch."
    )


def load_model(path: ModelSource, *, trust: bool = False, device: str = "cpu") -> Stager:
    """Open a trained model. No code from its files is run.

    Parameters
    ----------
    path : str, Path or Stager
        "builtin", a model folder, the output folder of `train`, or a training checkpoint. A
        `Stager` is returned as it is.
    trust : bool
        Allow the model to import classes from outside sleepnet, which runs their code.
    device : str
        Where a network runs: "cpu", "cuda", "cuda:1" or "mps".

    Returns
    -------
    Stager
        What `predict`, `adapt`, `explain` and `export` take in place of a path.

    Examples
    --------
    >>> import sleepnet
    >>> sleepnet.load_model("builtin").stage_set.names
    ('W', 'N1', 'N2', 'N3', 'REM')
    """
    targets.check_switch("trust", trust)
    where = resolve_device(device)
    if isinstance(path, Stager):
        return path if where.type == "cpu" else _placed(path, where)
    name, path = str(path), _located(str(path))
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
    if name == BUILTIN:
        stager.trained_on["pretrained"] = BUILTIN
    return _placed(stager, where)


def _located(name: str) -> Path:
    """The model folder or checkpoint that `name` stands for."""
    path = Path(name)
    if path.is_dir() and not (path / DESCRIPTION_FILE).exists() and (path / "model").is_dir():
        path = path / "model"
    if path.name == DESCRIPTION_FILE:
        path = path.parent
    found = path.is_file() or (path / DESCRIPTION_FILE).is_file()
    if name == BUILTIN:
        if found and path.is_dir():
            warn(f"{name} is the built-in model. For the one in this folder, give {path.resolve()}")
        if not (builtin.FOLDER / DESCRIPTION_FILE).is_file():
            raise SleepnetError(
                f"{builtin.FOLDER}: the built-in model is missing. Install sleepnet again."
            )
        return builtin.FOLDER
    if not found:
        raise SleepnetError(
            f"{path}: there is no model here. Give {BUILTIN}, the model/ folder that training "
            "wrote, or a .ckpt file."
        )
    return path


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
