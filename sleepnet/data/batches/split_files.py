"""Folds as files: splits.json, written and read, and tables of published splits."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from sleepnet.core import SleepnetError, did_you_mean, warn
from sleepnet.data.batches.splits import AllBut, Fold, group_ids
from sleepnet.data.night import Night
from sleepnet.io.tables import read_table
from sleepnet.io.text import read_json

FORMAT_VERSION = 2
# Training lists stay written out while they are this short in all, which holds lono on the 153
# nights of Sleep-EDF-78, or grow only as the corpus does, as under 20 folds.
_MOST_NAMES, _MOST_NAMES_PER_NIGHT = 25_000, 20
_SIDES = ("train", "validation", "test")
_SIDE_WORDS = {"training": "train", "val": "validation", "valid": "validation", "testing": "test"}
_FOLD, _ROLE = ("fold",), ("role", "split", "set")
_NIGHT, _SUBJECT = ("night",), ("subject", "participant_id")


class _ShortEntry(dict[str, Any]):
    """A fold without its training lists, which Python callers can still ask for."""

    def __init__(self, entry: Mapping[str, Any], fold: Fold, subjects: Mapping[str, str]) -> None:
        super().__init__(entry)
        self._fold, self._subjects = fold, subjects

    def __missing__(self, key: str) -> list[str]:
        return _side("train", self._fold.train, self._subjects)[key]


def _side(side: str, names: Sequence[str], subjects: Mapping[str, str]) -> dict[str, list[str]]:
    return {side: list(names), f"{side}_subjects": sorted({subjects[name] for name in names})}


def splits_content(protocol: str, folds: Sequence[Fold], nights: Iterable[Night]) -> dict[str, Any]:
    """The content of splits.json: format 1 where that stays small, else format 2.

    Format 2 lists all `nights` once. A fold without `train` then trains on those of its
    `train_subjects`, or of everyone, that it neither tests nor validates on.
    """
    subjects = {night.id: night.subject for night in nights}
    listed = sum(len(fold.train) for fold in folds)
    short = listed > max(_MOST_NAMES, _MOST_NAMES_PER_NIGHT * len(subjects))
    entries: list[dict[str, Any]] = []
    for number, fold in enumerate(folds):
        entry: dict[str, Any] = {"fold": number}
        if short and isinstance(fold.train, AllBut):
            entry = _ShortEntry(entry, fold, subjects)
            if len(fold.train.pool) < len(subjects):
                entry["train_subjects"] = sorted({subjects[name] for name in fold.train.pool})
        else:
            entry |= _side("train", fold.train, subjects)
        entry |= _side("test", fold.test, subjects)
        if fold.validation:
            entry |= _side("validation", fold.validation, subjects)
        if fold.test_epochs is not None:
            entry["test_epochs"] = fold.test_epochs
        entries.append(entry)
    content = {"format_version": FORMAT_VERSION if short else 1, "protocol": protocol}
    return content | ({"nights": subjects} if short else {}) | {"folds": entries}


@dataclass
class _NamedFold:
    """sides: for each side that the file states, "night" or "subject", and the names.

    pool: if there is no training side, the subjects whose other nights train; None for all.
    """

    label: str
    sides: dict[str, tuple[str, list[str]]] = field(default_factory=dict)
    pool: list[str] | None = None


def folds_from_file(nights: Sequence[Night], *, path: Any, allow_missing: bool) -> list[Fold]:
    """The folds that a table or a splits.json names. docs/evaluation.md gives both layouts."""
    if not path:
        raise SleepnetError("protocol=file needs its folds. Add protocol.path=folds.csv.")
    if not isinstance(allow_missing, bool):
        raise SleepnetError(f"protocol.allow_missing={allow_missing}: write true or false.")
    path = Path(str(path)).expanduser()
    named, listed = _read_json(path) if path.suffix.lower() == ".json" else (_read_rows(path), None)
    known = {"night": group_ids(nights, "id"), "subject": group_ids(nights, "subject")}
    wanted = [side for fold in named for side in fold.sides.values()]
    _check_names([*wanted, ("night", listed or [])], known, path, allow_missing)
    order = {night.id: place for place, night in enumerate(nights)}

    def ids(kind: str, names: Iterable[str]) -> tuple[str, ...]:
        found = {night for name in names for night in known[kind].get(name, ())}
        return tuple(sorted(found, key=order.__getitem__))

    everyone = dict.fromkeys(order if listed is None else ids("night", listed))
    folds = []
    for fold in named:
        sides = {side: ids(*names) for side, names in fold.sides.items()}
        test, validation = sides.get("test", ()), sides.get("validation", ())
        pool = everyone
        if fold.pool is not None:
            pool = dict.fromkeys(name for name in ids("subject", fold.pool) if name in everyone)
        train = sides["train"] if "train" in sides else AllBut(pool, (*test, *validation))
        for side, names in (sides | {"train": train, "test": test}).items():
            if not names:
                raise SleepnetError(
                    f"{path}: fold {fold.label} has no {side} night in this data. Give it one."
                )
        if both := set(validation).intersection(sides.get("train", ())):
            raise SleepnetError(
                f"{path}: fold {fold.label} both trains and validates on {min(both)}. Keep one."
            )
        folds.append(Fold(train, test, validation=validation))
    return folds


def _check_names(
    wanted: Sequence[tuple[str, list[str]]],
    known: Mapping[str, Mapping[str, Any]],
    path: Path,
    allow_missing: bool,
) -> None:
    pairs = ((kind, name) for kind, names in wanted for name in names if name not in known[kind])
    if not (missing := list(dict.fromkeys(pairs))):
        return
    kind, name = missing[0]
    more = f", nor {len(missing) - 1} more that it names" if len(missing) > 1 else ""
    fault = f"{path}: the data has no scored {kind} '{name}'{more}."
    if allow_missing:
        warn(f"{fault} The folds go on without, so they are not quite the file's.")
        return
    alike = get_close_matches(name, known[kind], n=3, cutoff=0)
    raise SleepnetError(
        f"{fault} Its {kind}s have names such as {', '.join(alike)}. Correct the file, or add "
        "protocol.allow_missing=true."
    )


def _read_rows(path: Path) -> list[_NamedFold]:
    table = read_table(path, (*_FOLD, *_ROLE, *_NIGHT, *_SUBJECT))
    column = table.require(*_SUBJECT) if table.find(*_NIGHT) is None else table.require(*_NIGHT)
    kind = "subject" if table.find(*_NIGHT) is None else "night"
    if table.find(*_FOLD) is None:
        table.require(*_ROLE)
    elif table.find(*_ROLE) is None and len(set(names := table.column(column))) < len(names):
        table.require(*_ROLE)  # it must be there, under another name
    labels = table.column(*_FOLD) if table.find(*_FOLD) else ["0"] * len(table)
    roles = table.column(*_ROLE) if table.find(*_ROLE) else ["test"] * len(table)
    sides: dict[str, dict[str, str]] = defaultdict(dict)
    for row, (label, role, name) in enumerate(
        zip(labels, roles, table.column(column), strict=True)
    ):
        side = _SIDE_WORDS.get(role.lower(), role.lower())
        if not (label and name):
            raise table.error(row, f"the {kind if label else 'fold'} is blank. Fill it in.")
        if side not in _SIDES:
            raise table.error(row, f"there is no role '{role}'. {did_you_mean(role, _SIDES)}")
        if (earlier := sides[label].setdefault(name, side)) != side:
            raise table.error(row, f"{name} is {earlier} and {side} in fold {label}. Keep one.")
    if not sides:
        raise SleepnetError(f"{path}: lists no fold. Add a row for each {kind}.")
    folds = []
    for label in sorted(sides, key=int) if all(map(str.isdecimal, sides)) else sides:
        folds.append(_NamedFold(label))
        for name, side in sides[label].items():
            folds[-1].sides.setdefault(side, (kind, []))[1].append(name)
    return folds


def _read_json(path: Path) -> tuple[list[_NamedFold], list[str] | None]:
    """The folds, and the nights that format 2 lists."""
    content = read_json(path)
    entries = content.get("folds") if isinstance(content, dict) else None
    if not (isinstance(entries, list) and entries and all(isinstance(e, dict) for e in entries)):
        raise SleepnetError(
            f'{path}: holds no folds. Write {{"folds": [{{"test_subjects": ["a"]}}]}}, or give '
            "the splits.json of an evaluation."
        )
    if (version := content.get("format_version", 1)) not in (1, FORMAT_VERSION):
        raise SleepnetError(f"{path}: has format version {version}. Upgrade sleepnet.")
    listed = content.get("nights") if version == FORMAT_VERSION else None
    folds = [_named_fold(str(n), entry, path, bool(listed)) for n, entry in enumerate(entries)]
    return folds, list(listed) if isinstance(listed, dict) else None


def _named_fold(label: str, entry: Mapping[str, Any], path: Path, short: bool) -> _NamedFold:
    if "test_epochs" in entry:
        raise SleepnetError(
            f"{path}: splits the epochs of a night, and protocol=file takes whole nights. Use its "
            "own protocol with the same seed."
        )
    keys = [*(f"{side}_subjects" for side in _SIDES), *_SIDES]  # nights overrule subjects
    for key in entry.keys() - {*keys, "fold"}:
        raise SleepnetError(f"{path}: fold {label} cannot have '{key}'. {did_you_mean(key, keys)}")
    fold = _NamedFold(label)
    for key in filter(entry.__contains__, keys):
        names = entry[key]
        if not (isinstance(names, list) and all(type(name) in (str, int) for name in names)):
            raise SleepnetError(
                f"{path}: '{key}' of fold {label} is no list of names. Make it one."
            )
        if short and key == "train_subjects" and "train" not in entry:
            fold.pool = list(map(str, names))
        elif names or not key.startswith("validation"):
            kind = "night" if key in _SIDES else "subject"
            fold.sides[key.removesuffix("_subjects")] = kind, list(map(str, names))
    return fold
