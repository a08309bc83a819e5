"""Several corpora in one run."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sleepnet.core import SleepnetError, did_you_mean, warn
from sleepnet.data.corpora.finding import LAYOUTS, find_nights
from sleepnet.data.source import NightSource

KINDS = {name: f"sleepnet.data.corpora.{name}.find" for name in LAYOUTS} | {
    "manifest": "sleepnet.data.corpora.manifest.read_manifest",
    "simulated": "sleepnet.data.simulate.simulated_corpus",
}


def find(corpora: Mapping[str, Mapping[str, Any]] | None) -> list[NightSource]:
    """The nights of several corpora.

    Parameters
    ----------
    corpora : dict
        Settings by name. Besides its reader's keys, each part takes `weight`, and `kind` or
        `_target_` unless its name is that of a reader.

    Returns
    -------
    list of NightSource
        Subjects become `name:subject`, under the name of the first part that uses their database.

    Examples
    --------
    >>> from pathlib import Path
    >>> Path("ucddb002.rec").touch()
    >>> [(n.subject, n.weight) for n in find({"ucd": {"root": ".", "weight": 2}})]
    [('ucd:ucddb002', 2.0)]
    """
    if not corpora or not isinstance(corpora, Mapping):
        raise SleepnetError(
            "data.corpora lists no corpus. Add each one like +data.corpora.ucd.root=DIR."
        )
    prefixes: dict[str, str] = {}
    seen: set[object] = set()
    nights = []
    for name, settings in corpora.items():
        try:
            weight, sources = _part(str(name), settings)
        except SleepnetError as error:
            raise SleepnetError(f"In data.corpora.{name}: {error}") from error
        several = len({source.corpus for source in sources}) > 1
        for source in _new(sources, seen, name):
            prefix = prefixes.setdefault(source.database or f"part {name}", name)
            nights.append(
                replace(
                    source,
                    id=f"{name}-{source.id}",
                    subject=f"{prefix}:{source.subject}",
                    corpus=f"{name}-{source.corpus}" if several and source.corpus else name,
                    weight=source.weight * weight,
                )
            )
    return nights


def _part(name: str, settings: Mapping[str, Any]) -> tuple[float, list[NightSource]]:
    if not isinstance(settings, Mapping):
        raise SleepnetError(f"give settings, as in +data.corpora.{name}.root=DIR.")
    config = dict(settings)
    weight, kind = config.pop("weight", 1.0), str(config.pop("kind", name))
    if not isinstance(weight, int | float) or not 0 < weight < math.inf:
        raise SleepnetError(f"the weight is {weight!r}. Give a number above 0.")
    if "_target_" not in config and kind not in KINDS:
        raise SleepnetError(f"there is no kind '{kind}'. Set kind. {did_you_mean(kind, KINDS)}")
    return float(weight), find_nights({"_target_": KINDS.get(kind)} | config)


def _new(sources: list[NightSource], seen: set[object], name: str) -> list[NightSource]:
    """Those that no earlier part has, as the same file or as a copy from the same database."""
    marks: list[set[object]] = [
        {*map(os.path.realpath, source.recording), (source.database or name, source.id)}
        for source in sources
    ]
    new = [source for source, own in zip(sources, marks, strict=True) if seen.isdisjoint(own)]
    seen.update(*marks)
    if len(new) < len(sources):
        warn(
            f"{len(sources) - len(new)} night(s) of {name} are already in an earlier corpus of "
            "the mix, and are used only there."
        )
    return new
