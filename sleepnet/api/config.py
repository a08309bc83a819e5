"""Hydra configs for the commands that train."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra import compose as hydra_compose
from hydra import initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.io.output import is_writer, plain, write_text

if TYPE_CHECKING:
    from sleepnet.data.night import Night
    from sleepnet.data.settings import Preprocessing

_PATH_KEYS = ("out", "init", "data.path", "data.root", "data.cache", "protocol.model")
_PATH_KEYS += ("protocol.path", "model.path")
_SWITCHES = ("trust", "data.skip_bad", "logger.offline", "logger.log_model", "pretrained")
_MISSING_KEY = re.compile(r"(?:Could not override '|is not in struct\s+full_key: )([^'\s]+)")
_MISSING_OPTION = re.compile(r"Could not (?:find|load) '([^']+)/([^'/]+)'")


def config_folder() -> Path:
    """conf/ inside the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"


def quote_paths(override: str) -> str:
    """Paths are text: brackets, commas, accents and digits in them mean nothing to Hydra."""
    key, _, value = override.partition("=")
    if key not in _PATH_KEYS or value in ("", "null") or value[0] in "'\"":
        return override
    if value.startswith("~/"):  # shells leave the ~ in data.root=~/edf alone
        value = str(Path.home() / value[2:])
    escaped = re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + (m[2] and "\\'"), value)
    return f"{key}='{escaped}'".replace("${", "\\${")


def compose(
    name: str, overrides: Sequence[str] = (), options: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """conf/NAME.yaml, resolved. `options` are overrides given as Python values."""
    for word in overrides:
        if not isinstance(word, str):
            raise SleepnetError(f"{word!r} is no setting. Give each as its own 'key=value' text.")
    options = plain(options or {})
    words = [*overrides, *(f"{k}={v}" for k, v in options.items() if isinstance(v, str))]
    try:
        config = _hydra_compose(name, [quote_paths(word) for word in words])
        for key, value in options.items():
            if not isinstance(value, str):
                OmegaConf.update(config, key, value)
        resolved: Any = OmegaConf.to_container(config, resolve=True)
    except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
        raise SleepnetError(_explain(str(error), name, words)) from error
    for key in _SWITCHES:
        if isinstance(value := OmegaConf.select(config, key), str):  # any text counts as true
            raise SleepnetError(f"{key}={value} is not usable. Write true or false.")
    return resolved


def _hydra_compose(name: str, overrides: Sequence[str]) -> Any:
    # A program that uses Hydra itself, or a sweep, gets its own instance back afterwards.
    shared = GlobalHydra.instance()
    theirs, shared.hydra = shared.hydra, None
    try:
        with initialize_config_dir(str(config_folder()), version_base="1.3"):
            return hydra_compose(name, list(overrides))
    finally:
        GlobalHydra.instance().hydra = theirs


def _explain(message: str, name: str, overrides: Sequence[str]) -> str:
    if match := _MISSING_OPTION.search(message):
        group, option = match.groups()
        options = sorted(path.stem for path in (config_folder() / group).glob("*.yaml"))
        return f"There is no {group}={option}. {did_you_mean(option, options)}"
    if match := _MISSING_KEY.search(message):
        groups = [path.name for path in config_folder().iterdir() if path.is_dir()]
        chosen = [word for word in overrides if word.partition("=")[0] in groups]
        if len(chosen) < len(overrides) or "full_key" in match[0]:
            keys = [*_keys(compose(name, chosen)), "experiment"]
            return f"There is no setting '{match[1]}'. {_suggest(match[1], keys)}"
    first = message.strip().splitlines()[0]
    return f"The settings cannot be read: {first}. Write key=value; quote values as key='a b'."


def _keys(config: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        if not key.startswith("_"):
            yield prefix + key
            if isinstance(value, Mapping):
                yield from _keys(value, f"{prefix}{key}.")


def _suggest(wrong: str, keys: Sequence[str]) -> str:
    parent, _, leaf = wrong.rpartition(".")
    elsewhere = sorted((key for key in keys if key.rpartition(".")[2] == leaf), key=len)
    if elsewhere:
        return f"Did you mean '{elsewhere[0]}'?"
    siblings = [key for key in keys if key.rpartition(".")[0] == parent]
    return did_you_mean(wrong, siblings or [key for key in keys if "." not in key])


def save_config(config: Mapping[str, Any], path: str | Path) -> None:
    from sleepnet.stagers.objects import describe

    write_text(path, OmegaConf.to_yaml(OmegaConf.create(describe(config))))


def nights_from(config: Mapping[str, Any], preprocessing: "Preprocessing") -> "list[Night]":
    from sleepnet.data.cache.loading import load_nights
    from sleepnet.data.corpora import find_nights

    data = config["data"]
    loading = {key: data[key] for key in ("cache", "skip_bad", "workers") if key in data}
    return load_nights(find_nights(data), preprocessing, **loading)


def writes_results(config: Mapping[str, Any]) -> bool:
    """False in all but the first of the processes that train together.

    A task of `srun` or `torchrun` that uses one device has a run of its own, and writes it.
    """
    from sleepnet.stagers.network.schedule import Schedule

    return is_writer() or not Schedule.of(config["trainer"]).spans_processes


def start_wandb(config: Mapping[str, Any]) -> Any:
    """A Weights & Biases run with logger=wandb, else None."""
    if config["logger"]["name"] != "wandb" or not is_writer():
        return None
    import wandb

    settings = config["logger"]
    mode = "offline" if settings["offline"] else None
    return wandb.init(project=settings["project"], mode=mode, dir=config["out"] or ".")
