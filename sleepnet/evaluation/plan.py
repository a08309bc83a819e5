"""What an evaluation will do: its nights and folds, checked before anything is trained."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sleepnet.core import SleepnetError, warn
from sleepnet.data.batches.identity import night_digest, same_recordings
from sleepnet.data.batches.split_files import splits_content
from sleepnet.data.batches.splits import AllBut, Fold, check_overlap, shared_values
from sleepnet.data.night import Night
from sleepnet.evaluation.fingerprint import digest
from sleepnet.evaluation.protocols import chosen_folds, describe, find_protocol

_MOST_NAMED = 20
_LEAK_NOTICE = (
    "This protocol leaks: neighbouring epochs of one night are trained and tested on, so its "
    "figures overstate the accuracy on a new night. Use protocol=kfold for an honest one."
)


@dataclass(frozen=True, eq=False)
class FoldPlan:
    """protocol: its config. chosen: the numbers of the folds to run."""

    protocol: Mapping[str, Any]
    nights: Mapping[str, Night]
    folds: Sequence[Fold]
    chosen: Sequence[int]
    notices: Sequence[str]

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {name: night_digest(night) for name, night in self.nights.items()}

    @cached_property
    def _pool_digests(self) -> dict[int, str]:
        pools = {id(f.train.pool): f.train.pool for f in self.folds if isinstance(f.train, AllBut)}
        return {key: self._content(pool) for key, pool in pools.items()}

    @property
    def data_digest(self) -> str:
        return self._content(self.nights)

    def _content(self, names: Iterable[str]) -> str:
        return digest([(name, self._digests[name]) for name in names])

    def folder_name(self, number: int, settings: str) -> str:
        """Another setting, split, signal or label gives another name, so nothing stale is found."""
        fold = self.folds[number]
        if isinstance(fold.train, AllBut):
            train = [self._pool_digests[id(fold.train.pool)], *sorted(fold.train.held)]
        else:
            train = [self._content(fold.train)]
        others = [self._content(fold.test), self._content(fold.validation), fold.test_epochs]
        return f"{number}-{digest([settings, train, others])[:16]}"

    @property
    def tested(self) -> list[Night]:
        return [self.nights[name] for number in self.chosen for name in self.folds[number].test]

    def description(self) -> dict[str, Any]:
        described = describe(self.protocol, self.folds, list(self.nights.values()))
        return {**described, "folds_run": list(self.chosen)}

    def splits(self) -> dict[str, Any]:
        """The content of splits.json: every fold, also those not chosen."""
        return splits_content(self.protocol["name"], self.folds, self.nights.values())


def make_plan(
    nights: Sequence[Night],
    protocol: Mapping[str, Any],
    files: Mapping[str, Sequence[Path]] | None = None,
) -> FoldPlan:
    """`files` maps night ids to their recordings, to notice a file that is listed twice."""
    scored = {night.id: night for night in nights if night.hypnogram.scored.any()}
    if not scored:
        raise SleepnetError("No night has a scored epoch. Check the data with `sleepnet inspect`.")
    if len({night.id for night in nights}) < len(nights):
        raise SleepnetError("Two nights have the same id. Give each its own.")
    notices = []
    if unscored := [night.id for night in nights if night.id not in scored]:
        notices.append(f"Left out for having no scored epoch: {some_of(unscored)}.")
        warn(notices[-1])
    if masked := [name for name, night in scored.items() if night.notices]:
        notices.append(
            f"Some signal of {some_of(masked)} is not EEG. Epochs without any EEG are neither "
            "trained nor tested on."
        )
    method = find_protocol(protocol)
    folds = method.folds(list(scored.values()), protocol)
    kept_files = {name: paths for name, paths in (files or {}).items() if name in scored}
    duplicates = () if method.leaks else same_recordings(list(scored.values()), kept_files)
    check_overlap(folds, scored, method.apart, duplicates)
    chosen = chosen_folds(protocol.get("fold"), len(folds))
    if protocol["name"] == "file":
        for notice in _file_notices(folds, scored):
            notices.append(notice)
            warn(notice)
    if method.leaks:
        notices.append(_LEAK_NOTICE)
    if len(chosen) < len(folds):
        numbers = some_of(list(map(str, chosen)))
        notices.append(f"This covers only {len(chosen)} of {len(folds)} folds: {numbers}.")
    return FoldPlan(protocol, scored, folds, chosen, notices)


def _file_notices(folds: Sequence[Fold], nights: Mapping[str, Night]) -> Iterator[str]:
    if shared := shared_values(folds, nights, "subject"):
        yield (
            f"These folds train and test on nights of the same person ({some_of(shared)}), so "
            "their figures are not subject-wise."
        )
    unused = set(nights)
    for fold in folds:
        unused.difference_update(fold.train if unused else (), fold.validation, fold.test)
    if unused:
        yield f"Left out for being in no fold: {some_of(sorted(unused))}."


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
