"""Building objects from `_target_` settings, and telling which of them are ours."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from functools import partial
from pkgutil import resolve_name
from typing import Any

from torch import nn

from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.stagers.objects import OUTLINE, from_outline


def find(target: Any) -> Callable[..., Any]:
    try:
        return resolve_name(target)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise SleepnetError(
            f"_target_={target} cannot be imported ({error}). Check its spelling, and install "
            "its package or add its folder to PYTHONPATH."
        ) from error


def check_switch(key: str, value: Any) -> None:
    """Hydra reads `no` and `off` as text, and any text counts as true."""
    if isinstance(value, str):
        raise SleepnetError(f"{key}={value} is not usable. Write true or false.")


def factory_of(settings: Any, label: str) -> tuple[Any, dict[str, Any]]:
    """What to call and its keywords, from `_target_` settings, a partial or any other callable."""
    if isinstance(settings, partial) and not settings.args:
        return settings.func, settings.keywords
    if callable(settings):
        return settings, {}
    if not isinstance(settings, Mapping) or "_target_" not in settings:
        raise SleepnetError(f"{label} names no class. Add +{label}._target_=package.Class.")
    # Hydra's habit for what still lacks its first argument; here that goes without saying.
    given = {k: v for k, v in settings.items() if k not in ("_target_", "_partial_")}
    return find(settings["_target_"]), given


def instantiate(settings: Any, label: str, *arguments: Any, **offered: Any) -> Any:
    """Call what `settings` names with its keywords, and those `offered` values that it names.

    A module is copied, so that every fold starts from the same weights.
    """
    if isinstance(settings, nn.Module):
        return deepcopy(settings).cpu()
    if isinstance(settings, Mapping) and OUTLINE in settings:
        return from_outline(settings)
    factory, given = factory_of(settings, label)
    parameters = inspect.signature(factory).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for key in given.keys() - parameters.keys():
            raise SleepnetError(f"{label} has no setting '{key}'. {did_you_mean(key, parameters)}")
    for key, value in given.items():
        if key in parameters and isinstance(parameters[key].default, bool):
            check_switch(f"{label}.{key}", value)
    try:
        return factory(*arguments, **{k: v for k, v in offered.items() if k in parameters} | given)
    except SleepnetError:
        raise
    except (
        TypeError,
        ValueError,
        RuntimeError,
        IndexError,
        ZeroDivisionError,
        AssertionError,
    ) as error:
        raise SleepnetError(f"{label} cannot be built: {error}. Check {label}: {given}.") from error


def built(settings: Any, label: str) -> Any:
    """Nested settings with an object in the place of each `_target_`."""
    if isinstance(settings, list | tuple):
        return [built(item, label) for item in settings]
    if not isinstance(settings, Mapping):
        return settings
    inner = {key: built(item, f"{label}.{key}") for key, item in settings.items()}
    return instantiate(inner, label) if "_target_" in inner else inner


def targets_in(settings: Any) -> Iterator[Any]:
    """Every `_target_` in nested settings."""
    if isinstance(settings, Mapping):
        if "_target_" in settings:
            yield settings["_target_"]
        settings = list(settings.values())
    if isinstance(settings, list):
        for item in settings:
            yield from targets_in(item)


def is_ours(target: Any, package: str, base: type) -> bool:
    """Whether `target` is a subclass of `base` defined in `package`; nothing else is imported."""
    if not (isinstance(target, str) and target.startswith(f"{package}.")):
        return False
    found = find(target)
    return (
        isinstance(found, type) and issubclass(found, base) and found.__module__.startswith(package)
    )
