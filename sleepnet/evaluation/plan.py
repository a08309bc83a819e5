"""What an evaluation will do: its nights and folds, checked before anything is trained."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sleepnet.core import SleepnetError, warn
from sleepnet.data.batches.identity import night_digest, same_recordings
from sleepnet.data.batches.splits import Fold, check_overlap
from sleepnet.data.night import Night
from sleepnet.evaluation.fingerprint import digest
from sleepnet.evaluation.protocols import chosen_folds, describe, find_protocol

FORMAT_VERSION = 1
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

    def folder_name(self, number: int, settings: str) -> str:
        """Another setting, split, signal or label gives another name, so nothing stale is found."""
        fold = self.folds[number]
        contents = [self._digests[name] for name in (*fold.train, *fold.test)]
        return f"{number}-{digest([settings, asdict(fold), contents])[:16]}"

    def description(self) -> dict[str, Any]:
        described = describe(self.protocol, self.folds, list(self.nights.values()))
        return {**described, "folds_run": list(self.chosen)}

    def splits(self) -> dict[str, Any]:
        """The content of splits.json: every fold, also those not chosen."""
        folds = [self._fold_entry(number, fold) for number, fold in enumerate(self.folds)]
        return {"format_version": FORMAT_VERSION, "protocol": self.protocol["name"], "folds": folds}

    def _fold_entry(self, number: int, fold: Fold) -> dict[str, Any]:
        entry: dict[str, Any] = {"fold": number}
        for side, names in (("train", fold.train), ("test", fold.test)):
            entry[side] = list(names)
            entry[f"{side}_subjects"] = sorted({self.nights[name].subject for name in names})
        if fold.test_epochs is not None:
            entry["test_epochs"] = fold.test_epochs
        return entry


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
        notices.append(f"Left out for having no scored epoch: {', '.join(unscored)}.")
        warn(notices[-1])
    method = find_protocol(protocol)
    folds = method.folds(list(scored.values()), protocol)
    kept_files = {name: paths for name, paths in (files or {}).items() if name in scored}
    duplicates = () if method.leaks else same_recordings(list(scored.values()), kept_files)
    check_overlap(folds, scored, method.apart, duplicates)
    chosen = chosen_folds(protocol.get("fold"), len(folds))
    if method.leaks:
        notices.append(_LEAK_NOTICE)
    if len(chosen) < len(folds):
        numbers = ", ".join(map(str, chosen))
        notices.append(f"This covers only {len(chosen)} of {len(folds)} folds: {numbers}.")
    return FoldPlan(protocol, scored, folds, chosen, notices)
