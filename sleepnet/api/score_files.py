"""Which scorings given to `score` are of which night and scorer."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sleepnet.core import SleepnetError, warn

_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".edf", ".xml", ".json", ".xlsx"),
    *(".annot", ".eannot", ".hyp", ".ids", ".h5", ".arousal"),
)


def called(source: Any, otherwise: str) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else otherwise


def by_scorer(reference: Any, predicted: Any) -> dict[str, Any]:
    """Each scorer's file, folder or list of nights, by name."""
    if isinstance(reference, Mapping):
        return {str(name): source for name, source in reference.items()}
    if _is_folder(reference) and not _files_by_night(Path(reference)):
        folders = [path for path in sorted(Path(reference).iterdir()) if path.is_dir()]
        own = Path(predicted).resolve() if _is_folder(predicted) else None
        if found := {f.name: f for f in folders if _files_by_night(f) and f.resolve() != own}:
            return found
    if _is_list(reference) and not _is_list(predicted):
        return named_scorers(reference)
    return {"reference": reference}


def named_scorers(sources: Sequence[Any]) -> dict[str, Any]:
    """By the shortest part of their paths that tells them apart, or else by number."""
    if all(isinstance(source, str | os.PathLike) for source in sources):
        paths = [Path(source).absolute() for source in sources]
        for index, path in enumerate(paths):
            if path in paths[:index]:
                raise SleepnetError(f"{path}: is given for two scorers. Give each scorer once.")
        for names in (
            [p.stem for p in paths],
            [p.parent.name for p in paths],
            [p.name for p in paths],
        ):
            if len(set(names)) == len(names):
                return dict(zip(names, sources, strict=True))
    return {f"scorer {number}": source for number, source in enumerate(sources, start=1)}


def by_night(sides: Sequence[Any]) -> dict[str, Sequence[Any]]:
    """Each night's sources, in the order of `sides`: all single, all lists or all folders."""
    if all(map(_is_folder, sides)):
        return _paired_folders([Path(side) for side in sides])
    if all(map(_is_list, sides)) and len(set(map(len, sides))) == 1:
        return {f"night {n}": night for n, night in enumerate(zip(*sides, strict=True), start=1)}
    if any(_is_folder(side) or _is_list(side) for side in sides):
        for side in sides:
            if isinstance(side, str | os.PathLike) and not Path(side).exists():
                raise SleepnetError(f"{side}: no such file or folder. Check the path.")
        raise SleepnetError(
            f"{' and '.join(called(side, 'a scoring in memory') for side in sides)} do not pair "
            "up. Give only files, only folders, or only lists of one length."
        )
    return {_night_name(called(sides[0], "night")): sides}


def _is_folder(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).is_dir()


def _is_list(source: Any) -> bool:
    return isinstance(source, list | tuple)


def _night_name(path: str | Path) -> str:
    return Path(path).name.split(".")[0]


def _paired_folders(folders: Sequence[Path]) -> dict[str, Sequence[Any]]:
    files = [_files_by_night(folder) for folder in folders]
    shared = set.intersection(*map(set, files))
    if not shared:
        raise SleepnetError(
            f"{' and '.join(map(str, folders))}: no files pair up. Give each night's files the "
            "same name before the first dot, such as night1.txt and night1.stages.csv."
        )
    if alone := sorted(set().union(*files) - shared):
        warn(f"Left out for not being in every folder: {', '.join(alone)}.")
    return {name: [_only(found[name]) for found in files] for name in sorted(shared)}


def _files_by_night(folder: Path) -> dict[str, list[Path]]:
    files = defaultdict(list)
    for path in sorted(folder.iterdir()):
        sidecar = path.suffix == ".json" and path.with_suffix(".tsv").exists()
        hidden = path.name.startswith((".", "~$"))  # Excel keeps ~$… beside an open workbook
        if path.is_file() and path.suffix.lower() in _SUFFIXES and not (sidecar or hidden):
            files[_night_name(path)].append(path)
    return files


def _only(paths: list[Path]) -> Path:
    staged = [path for path in paths if path.name.endswith(".stages.csv")]
    if len(staged or paths) > 1:
        raise SleepnetError(
            f"{paths[0].parent}: {' and '.join(path.name for path in paths)} name the same "
            "night. Keep one hypnogram per night in the folder, and nothing else."
        )
    return (staged or paths)[0]
