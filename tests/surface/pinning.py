"""Describes the public surface, so that a release can be pinned and later code held to it.

To pin a release, run this with that release first on the path:

    PYTHONPATH=RELEASE python tests/surface/pinning.py RELEASE > tests/surface/VERSION.json
"""

import inspect
import json
import pkgutil
import re
import sys
import typing
from pathlib import Path

import yaml

import sleepnet
from sleepnet.cli.main import cli

# Named in the manual's prose or in saved models, where no pattern finds their full path.
ALSO_PUBLIC = """
    cluster.chain.forward_backward cluster.chain.sample_path cluster.chain.viterbi
    cluster.durations.NegativeBinomialDurations cluster.durations.PoissonDurations
    cluster.eigen.cluster_sections cluster.eigen.sweep_clusters cluster.hmm.train_hmm
    cluster.kmeans.kmeans cluster.semi_markov.backward_messages cluster.semi_markov.sample_stays
    data.night.Night dsp.filters.bandpass dsp.filters.notch dsp.morse dsp.resample.resample
    stagers.base.Stager stagers.fewshot.stager.FewLabelStager stagers.network.stager.NetworkStager
"""
DOCUMENTED_MODULES = ("sleepnet.dsp.gabor", "sleepnet.dsp.morse", "sleepnet.dsp.multitaper")


def parameters(function):
    """Words such as `a b= * c= **`: `=` marks a default, and keywords follow the `*`."""
    words = []
    for p in inspect.signature(function).parameters.values():
        if p.kind is p.KEYWORD_ONLY and not {"*", "*args"} & set(words):
            words.append("*")
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            words.append("*args" if p.kind is p.VAR_POSITIONAL else "**")
        elif p.name != "self":
            words.append(p.name + "=" * (p.default is not p.empty))
    return " ".join(words)


def members(cls):
    """The public attributes that sleepnet gives a class: a method's parameters, else None."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("sleepnet"):
            assigned = re.findall(r"self\.(\w+)(?=[\w., ]*(?::[^=\n]+)? = )", _init_source(base))
            found |= dict.fromkeys([*inspect.get_annotations(base), *assigned, *vars(base)])
    methods = {name: getattr(cls, name, None) for name in found}
    return {
        name: parameters(method) if inspect.isfunction(method) or inspect.ismethod(method) else None
        for name, method in methods.items()
        if not name.startswith("_") or name in ("__len__", "__iter__", "__getitem__")
    }


def _init_source(cls):
    written = "__init__" in vars(cls) and not hasattr(cls, "__dataclass_fields__")
    return inspect.getsource(cls.__init__) if written else ""


def result_classes(function):
    """The sleepnet classes that a function says it returns."""
    returned = inspect.get_annotations(function).get("return")
    options = typing.get_args(returned) or [returned]
    if isinstance(returned, str):
        options = [getattr(inspect.getmodule(function), word, None) for word in returned.split()]
    return [c for c in options if inspect.isclass(c) and c.__module__.startswith("sleepnet")]


def config_keys(path):
    def walk(node, prefix):
        for key, value in node.items():
            yield f"{prefix}{key}"
            if isinstance(value, dict):
                yield from walk(value, f"{prefix}{key}.")

    return [key for key in walk(yaml.safe_load(path.read_text()) or {}, "") if key != "defaults"]


def flags(command):
    found = cli.get_command(None, command).params
    return [o for p in found for o in (*p.opts, *p.secondary_opts) if o.startswith("-")]


def documented_names(root):
    patterns = ("README.md", "docs/*.md", "notebooks/*.ipynb", "conf/**/*.yaml", "*.py")
    text = "\n".join(path.read_text() for pattern in patterns for path in root.glob(pattern))
    names = {f"sleepnet.{name}" for name in (*sleepnet.__all__, *ALSO_PUBLIC.split())}
    names |= set(re.findall(r"\bsleepnet(?:\.[a-zA-Z]\w*)+", text)) - {"sleepnet.NAME"}
    for module, listed in re.findall(r"from (sleepnet[\w.]*) import ([\w, ]+)", text):
        names |= {f"{module}.{name.strip()}" for name in listed.split(",")}
    for module in DOCUMENTED_MODULES:
        for name, value in vars(pkgutil.resolve_name(module)).items():
            if inspect.isfunction(value) and value.__module__ == module and name[0] != "_":
                names.add(f"{module}.{name}")
    return sorted(names)


def _describe(root):
    for name in documented_names(root):
        found = pkgutil.resolve_name(name)
        plain = inspect.isclass(found) and issubclass(found, Exception | int)
        yield f"name {name}", parameters(found) if callable(found) and not plain else None
        if inspect.isclass(found):
            yield f"class {name}", members(found)
        elif inspect.isfunction(found):
            for cls in result_classes(found):
                if cls.__name__ not in sleepnet.__all__:
                    yield f"result {name} {cls.__name__}", members(cls)
    for path in sorted(root.glob("conf/**/*.yaml")):
        yield f"config {path.relative_to(root).as_posix()}", " ".join(config_keys(path))
    for command in cli.list_commands(None):
        yield f"command {command}", " ".join(flags(command))


if __name__ == "__main__":
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in _describe(Path(sys.argv[1]))]
    print("{\n" + ",\n".join(lines) + "\n}")
