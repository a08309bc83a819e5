"""Programs written against a release keep working: additions pass here, removals fail."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest

from tests.surface.pinning import config_keys, flags, members, parameters, result_classes

ROOT = Path(__file__).parents[2]
PINS = json.loads((Path(__file__).parent / "0.1.0.json").read_text())


def pinned(kind):
    pins = {key.split(" ", 1)[1]: pin for key, pin in PINS.items() if key.startswith(f"{kind} ")}
    return pytest.mark.parametrize(("name", "pin"), pins.items(), ids=list(pins))


def broken_calls(released, function):
    """Why a call that fitted the released parameters would not fit `function`."""
    renamed = getattr(function, "renamed_keywords", {})
    if inspect.isclass(function):
        renamed = getattr(function.__init__, "renamed_keywords", {})
    old = [renamed.get(w.rstrip("="), w.rstrip("=")) + "=" * ("=" in w) for w in released.split()]
    new = parameters(function).split()

    def by_position(words):
        return [word.rstrip("=") for word in " ".join(words).partition("*")[0].split()]

    faults = [f"{w} is gone or required" for w in old if not {w, f"{w}="} & {*new, "*"}]
    faults += [f"{w} is required" for w in new if w[0] != "*" and w[-1] != "=" and w not in old]
    if by_position(new)[: len(by_position(old))] != by_position(old):
        faults.append(f"the order was {by_position(old)}")
    return faults


def broken_members(released, cls):
    now = members(cls)
    faults = [f"{name} is gone" for name in released if name not in now and not hasattr(cls, name)]
    for name, words in released.items():
        if name in now and (words is None) != (now[name] is None):
            faults.append(f"{name} changed between a method and a value")
        elif name in now and words is not None:
            faults += [f"{name}: {fault}" for fault in broken_calls(words, getattr(cls, name))]
    return faults


@pinned("name")
def test_names_import_and_take_their_arguments(name, pin):
    found = pkgutil.resolve_name(name)
    assert pin is None or not broken_calls(pin, found)


@pinned("class")
def test_classes_keep_their_members(name, pin):
    assert not broken_members(pin, pkgutil.resolve_name(name))


@pinned("result")
def test_results_keep_their_members(name, pin):
    classes = result_classes(pkgutil.resolve_name(name.split()[0]))
    assert not min((broken_members(pin, cls) for cls in classes), key=len)


@pinned("config")
def test_configs_keep_their_keys(name, pin):
    assert not set(pin.split()) - set(config_keys(ROOT / name))


@pinned("command")
def test_commands_keep_their_flags(name, pin):
    assert not set(pin.split()) - set(flags(name))


@pytest.mark.parametrize(
    ("function", "fits"),
    [
        (lambda a, b=1, *, c=2: None, True),
        (lambda a=0, b=1, c=2, *, d=3: None, True),
        (lambda b=1, a=0, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, b, *, c=2: None, False),
        (lambda a, b=1: None, False),
        (lambda a, b=1, *, c=2, d: None, False),
    ],
)
def test_the_pins_tell_additions_from_breaks(function, fits):
    assert (not broken_calls("a b= * c=", function)) == fits
