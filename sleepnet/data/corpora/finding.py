"""From a data config to its nights."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.data.corpora.exclusions import without_excluded
from sleepnet.data.source import NightSource, with_unique_ids

_NOT_ARGUMENTS = ("_target_", "skip_bad", "cache", "workers")
# Each is a module here with a function `find`. The more particular layouts come first.
LAYOUTS = (
    *("sleep_edf", "ucd", "hmc", "bids", "physionet2018", "dcsm", "nsrr", "mass", "cap"),
    *("dreams", "isruc", "dod", "folder"),
)


def find_nights(data_config: Mapping[str, Any]) -> list[NightSource]:
    """Call the function that `_target_` names with the config's other keys.

    Nights whose files are missing are returned too, so that loading can name or skip them.
    Those that `exclude` names are not, nor those known to be faulty.
    """
    target = str(data_config.get("_target_") or "")
    function = _import(target)
    arguments = {key: value for key, value in data_config.items() if key not in _NOT_ARGUMENTS}
    signature = inspect.signature(function)
    # A user's function may have an `exclude` of its own.
    exclude = None if "exclude" in signature.parameters else arguments.pop("exclude", None)
    try:
        signature.bind(**arguments)
    except TypeError as error:
        unknown = [key for key in arguments if key not in signature.parameters]
        cure = did_you_mean(unknown[0], signature.parameters) if unknown else "Set it under data."
        raise SleepnetError(f"The data config does not fit {target}: {error}. {cure}") from error
    sources = list(function(**arguments))
    if not sources or not all(isinstance(source, NightSource) for source in sources):
        raise SleepnetError(f"{target} found no nights. It must return a list of NightSource.")
    return without_excluded(with_unique_ids(sources), exclude)


def _import(target: str) -> Callable[..., Any]:
    module, _, name = target.rpartition(".")
    try:
        return getattr(import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise SleepnetError(
            f"Cannot import data._target_ '{target}' ({error}). Name a function as "
            "package.module.function, in a module that is installed or on PYTHONPATH."
        ) from error
