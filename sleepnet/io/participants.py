"""Tables of participants (BIDS participants.tsv, or CSV): who each recording is of."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sleepnet.core import SleepnetError
from sleepnet.io.channels.names import listed
from sleepnet.io.tables import MISSING, read_table
from sleepnet.io.text import fold

_SUBJECT = ("subject", "participant_id", "participant", "patient")
_SEX = ("sex", "gender")
_SEXES = {"f": "female", "m": "male"}
_OLDEST = 130


class Participant(NamedTuple):
    """age: years, or NaN. sex: the table's own word, or blank."""

    subject: str
    age: float = np.nan
    sex: str = ""


def read_participants(path: str | os.PathLike[str], recordings: Sequence[str]) -> list[Participant]:
    """The person in each of these recordings, which are named as files without their extension.

    A row names a file in its column `recording`. Without that column it holds for the recordings
    whose names start with the subject's, as in BIDS.
    """
    table = read_table(os.fspath(path), ("recording", *_SUBJECT, "age", *_SEX))
    by_file = table.find("recording") is not None
    keys = table.column("recording") if by_file else table.column(*_SUBJECT)
    subjects = table.column(*_SUBJECT) if table.find(*_SUBJECT) else keys
    ages = table.numbers("age", missing=True) if table.find("age") else np.full(len(table), np.nan)
    sexes = table.column(*_SEX) if table.find(*_SEX) else [""] * len(table)
    people = []
    for row, (subject, age, sex) in enumerate(zip(subjects, ages, sexes, strict=True)):
        if not subject:
            raise table.error(row, "names no subject. Fill it in, or remove the row.")
        if age < 0 or age > _OLDEST:
            raise table.error(row, f"{age:g} is no age. Give years, or n/a.")
        word = "" if sex.lower() in MISSING else fold(sex)
        people.append(Participant(subject, float(age), _SEXES.get(word, word)))
    names = _names_file if by_file else _names_subject
    rows = {name: [r for r, key in enumerate(keys) if names(key, name)] for name in recordings}
    if missing := [name for name, found in rows.items() if not found]:
        raise SleepnetError(
            f"{path}: has no row for {listed(missing)}. Give each a row, with that name in the "
            "column recording."
        )
    for name, found in rows.items():
        if len({repr(people[row]) for row in found}) > 1:
            raise table.error(found[1], f"is a second, different row for {name}. Keep one.")
    return [people[rows[name][0]] for name in recordings]


def _names_file(cell: str, recording: str) -> bool:
    file = cell.replace("\\", "/").rpartition("/")[2]
    return recording in (file, file.rpartition(".")[0])


def _names_subject(cell: str, recording: str) -> bool:
    return recording == cell or recording.startswith(f"{cell}_")
