"""A YAML file of settings: a run's config.yaml, or a few lines of one's own."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from sleepnet.core import SleepnetError, did_you_mean, warn
from sleepnet.io.text import read_text
from sleepnet.stagers import builtin

Settings = dict[str, Any]

PATH_KEYS = (
    *("out", "init", "data.path", "data.root", "data.cache"),
    *("protocol.model", "protocol.path", "model.path"),
)
# These may also stand without "trainer.", and take keys that no default lists.
OWN_PARTS = ("callbacks", "loss", "optimizer", "scheduler")
OPEN_KEY = re.compile(rf"((trainer\.)?({'|'.join(OWN_PARTS)})|trainer\.lightning)(\.|$)")
_MODEL_PARTS = ("frontend", "encoder", "head")
_IN_EVERY_RECORD = ("data", "preprocessing", *_MODEL_PARTS, "trainer", "logger", "model")
_MAX_BYTES = 1 << 20


def merge(settings: Settings, key: str, value: Any, lenient: bool = False) -> None:
    """Set a dotted key. A mapping adds to the one there, unless it names another class."""
    *parents, leaf = key.split(".")
    section, is_open = settings, lenient or bool(OPEN_KEY.match(key))
    for depth, name in enumerate([*parents, leaf]):
        # A class checks its own settings when it is built.
        is_open = is_open or not section or ("_target_" in section and name not in section)
        if name not in section and not is_open:
            raise KeyError(".".join([*parents, leaf][: depth + 1]))
        if depth < len(parents):
            if isinstance(link := section.get(name), str) and link == f"${{{name}}}":
                return merge(settings, ".".join([*parents[depth:], leaf]), value, lenient)
            if not isinstance(section.get(name), dict):
                section[name] = {}
            section = section[name]
    old = section.get(leaf)
    if isinstance(value, Mapping) and value and _adds_to(old, leaf, value):
        for name, item in value.items():
            merge(settings, f"{key}.{name}", item, lenient)
    else:
        section[leaf] = value
    return None


def _adds_to(old: Any, leaf: str, value: Mapping[str, Any]) -> bool:
    if not isinstance(old, dict):
        return old == f"${{{leaf}}}" and "_target_" not in value
    same_class = value.get("_target_", old.get("_target_")) == old.get("_target_")
    return bool(old) and same_class


def with_file(
    path: Path,
    command: str,
    chosen: Sequence[str],
    groups: Mapping[str, Sequence[Path]],
    composed: Callable[[Sequence[str]], Settings],
) -> Settings:
    """The command's unresolved settings under those of the file.

    chosen: the caller's `group=option` words, which outrank the file. groups: each one's files.
    composed: gives the settings for such words.
    """
    values = _read(path)
    whole = is_record = all(isinstance(values.get(key), dict) for key in _IN_EVERY_RECORD)
    if is_record:
        _prepare_record(values, path)
    if is_record and "models" in values:  # a benchmark's settings are shared by other models
        values, whole = _differences(values, composed([])), False
    if command != "benchmark":
        values.pop("models", None)
    choices = _take_choices(values, groups, path, whole)
    named = {word.partition("=")[0].lstrip("+~") for word in chosen}
    if chosen and whole:
        before, after = composed([]), composed(chosen)
        named |= {key for key in groups if before.get(key) != after.get(key)}
    for key in named & values.keys():
        if whole or not isinstance(values[key], dict) or {"_target_", "name"} & values[key].keys():
            del values[key]
    words = [f"{key}={option}" for key, option in choices.items() if key.lstrip("+") not in named]
    settings = composed([*words, *chosen])
    for key, value in values.items():
        if is_record and key not in settings and not OPEN_KEY.match(key):
            warn(f"{path}: nothing uses the setting '{key}'. {did_you_mean(key, settings)}")
        # What a run did not name took its class's default, not that of today's config.
        if whole and key in (*_MODEL_PARTS, "model"):
            settings[key] = value
        else:
            merge(settings, key, value, lenient=is_record)
    for key in PATH_KEYS:
        _find_path(settings, key, path.parent)
    return settings


def _read(path: Path) -> Settings:
    text = read_text(path, max_bytes=_MAX_BYTES)
    cure = "Write lines such as `seed: 1`, indented with spaces."
    try:
        values: Any = OmegaConf.to_container(OmegaConf.create(text))
    except (YAMLError, OmegaConfBaseException, AssertionError, RecursionError) as error:
        reason = " ".join(str(error).replace('"<unicode string>", ', "").split())[:200]
        raise SleepnetError(f"{path}: is not valid YAML ({reason}). {cure}") from error
    if not (isinstance(values, dict) and values and all(isinstance(key, str) for key in values)):
        raise SleepnetError(f"{path}: holds no settings. {cure}")
    return values


def _prepare_record(values: Settings, path: Path) -> None:
    """Undo the resolving of a run's settings, so that overrides reach every copy."""
    values.setdefault("pretrained", False)  # runs from before this setting started from scratch
    for key in (*_MODEL_PARTS, "trainer", "logger"):
        if key in values["model"] and values["model"][key] == values[key]:
            values["model"][key] = f"${{{key}}}"
    protocol = values.get("protocol")
    if isinstance(protocol, dict) and "seed" in protocol and protocol["seed"] == values.get("seed"):
        protocol["seed"] = "${seed}"
    stored = Path(str(values.get("out")), "config.yaml")
    if stored.is_file() and stored.read_bytes() == path.read_bytes():
        values["out"] = None  # a replay never writes over the run that it repeats


def _differences(values: Settings, defaults: Mapping[str, Any]) -> Settings:
    kept = {}
    for key, value in values.items():
        default: Any = defaults.get(key)
        if key in defaults and value == default:
            continue
        alike = isinstance(value, dict) and isinstance(default, dict)
        if alike and all(value.get(name) == default.get(name) for name in ("_target_", "name")):
            if inner := _differences(value, default):
                kept[key] = inner
        else:
            kept[key] = value
    return kept


def _take_choices(
    values: Settings, groups: Mapping[str, Sequence[Path]], path: Path, whole: bool
) -> dict[str, str]:
    """Each group's option: from `group: option`, a defaults list, or the class that is named."""
    choices: dict[str, str] = {}
    listed = values.pop("defaults", None) or []
    for entry in listed if isinstance(listed, list) else [listed]:
        if isinstance(entry, dict):
            choices |= {str(k).split()[-1].lstrip("/"): str(v) for k, v in entry.items()}
        elif str(entry).lstrip("/") not in ("_self_", "common", "train", "evaluate", "benchmark"):
            raise SleepnetError(
                f"{path}: cannot follow the default '{entry}'. Write `group: name`."
            )
    for key in [key for key in values if key in groups]:
        value = values[key]
        if isinstance(value, str):
            choices[key] = values.pop(key)
        elif key == "head" and not value and not whole:
            choices[key] = "none"
            del values[key]
        elif value is None:
            del values[key]
        elif not isinstance(value, dict):
            if not OPEN_KEY.match(key):
                raise SleepnetError(f"{path}: {key} is {value!r}. Give a name, or settings.")
        elif key not in choices and not (whole and key in (*_MODEL_PARTS, "model")):
            found = _option(value, groups[key])
            choices |= {key: found} if found else {}
    # A group of the user's own is in no defaults list, so it must be added.
    known = (*_IN_EVERY_RECORD, "protocol", "experiment")
    return {key if key in known else f"+{key}": option for key, option in choices.items()}


def _option(section: Mapping[str, Any], files: Sequence[Path]) -> str | None:
    """The first option with the section's class or name, whose defaults fill what it leaves out."""
    for key in ("_target_", "name"):
        if key in section:
            line = f"{key}: {section[key]}"
            return next((f.stem for f in files if line in read_text(f).splitlines()), None)
    return None


def _find_path(settings: Settings, key: str, folder: Path) -> None:
    """A relative path starts at the current folder or, if nothing is there, at the file's."""
    parent, _, leaf = key.rpartition(".")
    section = settings.get(parent) if parent else settings
    if not isinstance(section, dict) or not isinstance(section.get(leaf), str | int):
        return
    text = str(section[leaf])
    if text == builtin.NAME:
        return
    if text.startswith("~/"):
        text = str(Path.home() / text[2:])
    elif key != "out" and not Path(text).exists() and (folder / text).exists():
        text = str(folder / text)
    section[leaf] = text
