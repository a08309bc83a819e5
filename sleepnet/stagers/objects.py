"""Users' own Python objects among the settings, written down as JSON values and never pickled."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pkgutil import resolve_name
from typing import Any

import torch
from torch import Tensor, nn

from sleepnet.core import SleepnetError, plain

OBJECT, OUTLINE = "_object_", "_outline_"
_SIMPLE = (str, int, float, bool, type(None))
_BOOKKEEPING = {*vars(nn.Module()), "_compiled_call_impl", "_flat_weights", "_flat_weight_refs"}


def describe(value: Any, digests: bool = False) -> Any:
    """Nested settings as JSON values: a class or function as `_target_`, others as `_object_`.

    digests: add what tells one such object, or one version of a user's code, from another.
    """
    if isinstance(value, Mapping):
        described = {str(key): describe(item, digests) for key, item in value.items()}
        target = value.get("_target_")
        if digests and isinstance(target, str) and not target.startswith("sleepnet."):
            described["_digest_"] = _digest(_source(_resolved(target)))
        return described
    if isinstance(value, list | tuple):
        return [describe(item, digests) for item in value]
    if isinstance(simple := plain(value), (*_SIMPLE, list)):
        return simple
    function, keywords = value, {}
    if isinstance(value, partial) and not value.args:
        function, keywords = value.func, value.keywords
    if _resolved(_path(function)) is function:
        return describe({"_target_": _path(function), **keywords}, digests)
    return {OBJECT: _path(value)} | ({"_digest_": _digest(_state(value))} if digests else {})


def _path(value: Any) -> str:
    named = value if hasattr(value, "__qualname__") else type(value)
    return f"{named.__module__}.{getattr(named, '__name__', '')}"


def _resolved(path: str) -> Any:
    with suppress(ImportError, AttributeError, ValueError):
        return resolve_name(path)


def _source(value: Any) -> str:
    with suppress(OSError, TypeError):
        return inspect.getsource(value)
    return ""


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()


def _state(value: Any) -> Any:
    """What decides how an object behaves, without what it gathers while it runs."""
    if isinstance(value, Tensor):
        return value.tolist()
    if isinstance(value, nn.Module):
        code = [_source(kind) for kind in dict.fromkeys(map(type, value.modules()))]
        return code, outline(value), weights_digest(value)
    if isinstance(value, partial):
        return describe([value.func, value.args, value.keywords], True)
    if inspect.isfunction(value):
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        numbers = [x for x in (*held, *value.__code__.co_consts) if isinstance(x, _SIMPLE)]
        return value.__code__.co_code, value.__code__.co_names, numbers
    if isinstance(value, type):
        return _source(value)
    arguments = {}
    with suppress(ValueError):  # a class written in C may have no signature
        arguments = {k: getattr(value, k, None) for k in inspect.signature(type(value)).parameters}
    return _source(type(value)), {k: v for k, v in arguments.items() if isinstance(v, _SIMPLE)}


def settings_digest(described: Any) -> str:
    """SHA-256 of JSON values, in whatever order their keys stand."""
    return _digest(json.dumps(described, sort_keys=True))


def weights_digest(module: nn.Module) -> str:
    """SHA-256 of all that `module` would save."""
    digest = hashlib.sha256()
    for weight in module.state_dict().values():
        if isinstance(weight, Tensor) and not nn.parameter.is_lazy(weight):
            digest.update(weight.cpu().contiguous().flatten().view(torch.uint8).numpy().tobytes())
    return digest.hexdigest()


def outline(module: nn.Module) -> dict[str, Any]:
    """The classes, attributes and parameter shapes from which `from_outline` builds its like.

    An instance does not know the arguments that it was made with, so these stand in for them.
    """
    attributes = {k: v for k, v in vars(module).items() if k not in _BOOKKEEPING}
    if module._forward_hooks or module._forward_pre_hooks:
        attributes["hooks"] = module._forward_hooks or module._forward_pre_hooks
    shapes = {
        name: None if x is None or nn.parameter.is_lazy(x) else list(x.shape)
        for name, x in module._parameters.items()
    }
    parts = {
        "attributes": {name: _written(x) for name, x in attributes.items()},
        "parameters": shapes,
        "buffers": {name: _written(x) for name, x in module._buffers.items()},
        "transient": sorted(module._non_persistent_buffers_set),
        "children": {k: None if x is None else outline(x) for k, x in module._modules.items()},
    }
    return {"_target_": _path(type(module)), OUTLINE: parts}


def _written(value: Any) -> Any:
    if isinstance(value, float) and plain(value) is None:
        return {"float": str(value)}
    if isinstance(value, _SIMPLE):
        return value
    if isinstance(value, Tensor) and not (nn.parameter.is_lazy(value) or value.is_complex()):
        dtype = str(value.dtype).removeprefix("torch.")
        return {"tensor": _written(value.tolist()), "dtype": dtype}
    if isinstance(value, list):
        return [_written(item) for item in value]
    if type(value) in (tuple, torch.Size):
        return {"tuple": _written(list(value))}
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {"dict": {key: _written(item) for key, item in value.items()}}
    if _resolved(_path(value)) is value:
        return {"_target_": _path(value)}
    return {OBJECT: _path(value)}


def unwritten(value: Any) -> list[str]:
    """The names of what an outline or a description could not hold."""
    if isinstance(value, Mapping):
        if OUTLINE in value and _resolved(value["_target_"]) is None:
            return [value["_target_"]]
        return [value[OBJECT]] if OBJECT in value else unwritten(list(value.values()))
    return [name for item in value for name in unwritten(item)] if isinstance(value, list) else []


def from_outline(written: Mapping[str, Any]) -> nn.Module:
    """A module of that outline, whose parameters are still to be loaded. It imports its classes."""
    if missing := unwritten(written):
        raise SleepnetError(
            f"The model holds {missing[0]}, which cannot be imported or was never saved. Define "
            "classes and functions at the top of a module that is on PYTHONPATH."
        )
    kind, parts = resolve_name(written["_target_"]), written[OUTLINE]
    module = kind.__new__(kind)
    nn.Module.__init__(module)
    vars(module).update({name: _read(x) for name, x in parts["attributes"].items()})
    for name, shape in parts["parameters"].items():
        module.register_parameter(name, None if shape is None else nn.Parameter(torch.zeros(shape)))
    for name, values in parts["buffers"].items():
        module.register_buffer(name, _read(values), persistent=name not in parts["transient"])
    for name, child in parts["children"].items():
        module.add_module(name, child and from_outline(child))
    if isinstance(module, nn.RNNBase):
        module._init_flat_weights()
    return module


def _read(value: Any) -> Any:
    match value:
        case list():
            return [_read(item) for item in value]
        case {"float": text}:
            return float(text)
        case {"tensor": values, "dtype": dtype}:
            return torch.tensor(_read(values), dtype=getattr(torch, dtype))
        case {"tuple": items}:
            return tuple(_read(items))
        case {"dict": items}:
            return {key: _read(item) for key, item in items.items()}
        case {"_target_": path}:
            return resolve_name(path)
    return value
