"""Hydra configs for the commands that train."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra import compose as hydra_compose
from hydra import initialize_config_dir
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from sleepnet.api.config_file import OPEN_KEY, OWN_PARTS, PATH_KEYS, Settings, merge, with_file
from sleepnet.core import SleepnetError, did_you_mean, plain, warn
from sleepnet.io.output import is_writer, write_text

if TYPE_CHECKING:
    from sleepnet.data.night import Night
    from sleepnet.data.settings import Preprocessing
    from sleepnet.data.source import NightSource

_SWITCHES = ("trust", "data.skip_bad", "logger.offline", "logger.log_model")
_TAKES_OBJECTS = re.compile(rf"(model\.)?(frontend|encoder|head|trainer)\b|{OPEN_KEY.pattern}")
_MISSING_KEY = re.compile(r"(?:Could not override '|is not in struct\s+full_key: )([^'\s]+)")
_MISSING_OPTION = re.compile(r"Could not (?:find|load) '([^']+)/([^'/]+)'")


def config_folder() -> Path:
    """conf/ inside the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"


def quote_paths(override: str) -> str:
    """Paths are text: brackets, commas, accents and digits in them mean nothing to Hydra."""
    key, _, value = override.partition("=")
    if key not in PATH_KEYS or value in ("", "null") or value[0] in "'\"":
        return override
    if value.startswith("~/"):  # shells leave the ~ in data.root=~/edf alone
        value = str(Path.home() / value[2:])
    escaped = re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + (m[2] and "\\'"), value)
    return f"{key}='{_uninterpolated(escaped)}'"


def _uninterpolated(text: str) -> str:
    """So that OmegaConf takes `${`, and the backslashes before it, as they stand."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def compose(
    name: str, overrides: Sequence[str] = (), options: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """conf/NAME.yaml, resolved. `options` are overrides given as Python values, or objects.

    Either may hold `config`, a YAML file whose settings come before all others, and `config_dir`,
    a folder with further groups and options.
    """
    for word in overrides:
        if not isinstance(word, str):
            raise SleepnetError(f"{word!r} is no setting. Give each as its own 'key=value' text.")
    objects: dict[str, Any] = {}
    options = {
        key: _set_aside(value, key, objects)
        for key, value in (options or {}).items()
        if value is not None or key not in ("config", "config_dir")
    }
    texts = {k: v for k, v in options.items() if isinstance(v, str) and v not in objects}
    words = [*overrides, *(f"{key}={value}" for key, value in texts.items())]
    files, folders = (_paths(words, key) for key in ("config", "config_dir"))
    words = [word for word in words if key_of(word) not in ("config", "config_dir")]
    groups = _groups(folders)
    chosen = [word for word in words if key_of(word).partition("@")[0] in groups]
    values = [_opened(quote_paths(word)) for word in words if word not in chosen]
    settings: Settings = {}
    try:
        with hydra_instance(folders):
            if files:
                settings = with_file(files[-1], name, chosen, groups, lambda x: _composed(name, x))
                ConfigStore.instance().store("sleepnet_file", settings)
                settings = _composed("sleepnet_file", values)
            else:
                settings = _composed(name, [*chosen, *values])
        for key in (key for key in options if key not in texts):
            merge(settings, key, options[key])
        for key in settings.keys() & OWN_PARTS:
            merge(settings, f"trainer.{key}", settings.pop(key))
        config = OmegaConf.create(settings)
        resolved: Any = OmegaConf.to_container(config, resolve=True)
    except SleepnetError:
        raise
    except (HydraException, OmegaConfBaseException, YAMLError, ValueError, KeyError) as error:
        with hydra_instance(folders):
            cause = _explain(error, groups, settings or _defaults(name, chosen))
        raise SleepnetError(f"With {files[-1]}: {cause}" if files else cause) from error
    for key in _SWITCHES:
        if isinstance(value := OmegaConf.select(config, key), str):  # any text counts as true
            raise SleepnetError(f"{key}={value} is not usable. Write true or false.")
    return _put_back(resolved, "", objects)


def _paths(words: Sequence[str], key: str) -> list[Path]:
    return [Path(word.partition("=")[2]).expanduser() for word in words if key_of(word) == key]


def _opened(override: str) -> str:
    """Where any key is allowed, a new one needs no plus sign."""
    is_open = OPEN_KEY.match(key_of(override)) and not override.startswith("~")
    return f"++{override.lstrip('+')}" if is_open else override


def _set_aside(value: Any, key: str, objects: dict[str, Any]) -> Any:
    """Hydra would copy or convert an object, so a name stands in for it meanwhile."""
    if isinstance(value, Mapping):
        return {str(k): _set_aside(item, f"{key}.{k}", objects) for k, item in value.items()}
    if isinstance(value, list | tuple):
        return [_set_aside(item, key, objects) for item in value]
    if isinstance(simple := plain(value), str | int | float | list | None):
        return simple
    if not _TAKES_OBJECTS.match(key):
        raise SleepnetError(f"{key} cannot be a {type(value).__name__}. Give text or numbers.")
    objects[name := f"<object {len(objects)}>"] = value
    return name


def _put_back(value: Any, key: str, objects: Mapping[str, Any]) -> Any:
    if isinstance(value, dict):
        if "_object_" in value:
            raise SleepnetError(
                f"{key.lstrip('.')} was a Python object ({value['_object_']}), which a file cannot "
                "hold. Pass it again in the Python call, or name a class by _target_."
            )
        return {name: _put_back(item, f"{key}.{name}", objects) for name, item in value.items()}
    if isinstance(value, list):
        return [_put_back(item, key, objects) for item in value]
    return objects.get(value, value) if isinstance(value, str) else value


def _groups(folders: Sequence[Path]) -> dict[str, list[Path]]:
    """The files of each group's options: sleepnet's, then those in `folders`."""
    groups: dict[str, list[Path]] = defaultdict(list)
    for folder in (config_folder(), *folders):
        if not folder.is_dir():
            raise SleepnetError(f"{folder}: is no folder. Give one that holds GROUP/NAME.yaml.")
        for file in sorted(folder.glob("*/*.yaml")):
            options = groups[file.parent.name]
            earlier = next((other for other in options if other.name == file.name), None)
            if earlier is None:
                options.append(file)
            elif earlier.read_bytes() != file.read_bytes():
                warn(f"{file}: is not used, because {earlier} has its name. Rename it.")
    return dict(groups)


@contextmanager
def hydra_instance(folders: Sequence[Path] = (), job: str = "sleepnet") -> Iterator[Any]:
    """Hydra, searching conf/ and then `folders`."""
    # A program that uses Hydra itself, or a sweep, gets its own instance back afterwards.
    shared = GlobalHydra.instance()
    theirs, shared.hydra = shared.hydra, None
    try:
        with initialize_config_dir(str(config_folder()), job, version_base="1.3"):
            hydra: Any = GlobalHydra.instance().hydra
            search_path = hydra.config_loader.get_search_path()
            last = SearchPathQuery(provider="schema")  # Hydra needs this one to stay last
            for folder in folders:
                search_path.prepend("command-line", f"file://{folder.resolve()}", last)
            hydra.config_loader.repository.initialize_sources(search_path)
            yield hydra
    finally:
        GlobalHydra.instance().hydra = theirs


def _composed(name: str, overrides: Sequence[str]) -> Any:
    return OmegaConf.to_container(hydra_compose(name, list(overrides)))


def _defaults(name: str, chosen: Sequence[str]) -> Settings:
    try:
        return _composed(name, chosen)
    except (HydraException, OmegaConfBaseException, YAMLError, ValueError):
        return _composed(name, [])


def _explain(error: Exception, groups: Mapping[str, Sequence[Path]], settings: Settings) -> str:
    message = str(error)
    if match := _MISSING_OPTION.search(message):
        group, option = match.groups()
        options = [file.stem for file in groups.get(group, ())]
        return f"There is no {group}={option}. {did_you_mean(option, options)}"
    match = _MISSING_KEY.search(message)
    if key := match[1] if match else error.args[0] if type(error) is KeyError else None:
        if key in groups and key not in settings:
            return f"The group '{key}' is not among the defaults. Add it with +{key}=NAME."
        return f"There is no setting '{key}'. {_suggest(key, [*_keys(settings), 'experiment'])}"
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


def config_text(config: Mapping[str, Any]) -> str:
    """YAML that gives these settings again when it is read as `config`."""
    from sleepnet.stagers.objects import describe

    return yaml_text(describe(config))


def yaml_text(settings: Mapping[str, Any]) -> str:
    def literal(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: literal(item) for key, item in value.items()}
        return _uninterpolated(value) if isinstance(value, str) else value

    return OmegaConf.to_yaml(OmegaConf.create(literal(settings)))


def save_config(config: Mapping[str, Any], path: str | Path) -> None:
    write_text(path, config_text(config))


def nights_from(
    config: Mapping[str, Any],
    preprocessing: "Preprocessing",
    sources: "Sequence[NightSource] | None" = None,
) -> "list[Night]":
    """The labelled nights of `config["data"]`; `sources` saves looking for them again."""
    from sleepnet.data.cache.loading import load_nights
    from sleepnet.data.corpora import find_nights

    data = config["data"]
    loading = {key: data[key] for key in ("cache", "skip_bad", "workers") if key in data}
    return load_nights(find_nights(data) if sources is None else sources, preprocessing, **loading)


def writes_results(config: Mapping[str, Any]) -> bool:
    """False in all but the first of the processes that train together.

    A task of `srun` or `torchrun` that uses one device has a run of its own, and writes it.
    """
    from sleepnet.stagers.network.schedule import Schedule

    return is_writer() or not Schedule.of(config["trainer"]).spans_processes
