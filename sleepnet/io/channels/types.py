"""Judging what each channel measures from its label, unit, rate, neighbours and samples."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from enum import Enum, auto
from typing import NamedTuple

from sleepnet.core import BRAIN_TYPES
from sleepnet.io.channels import names, vocabulary
from sleepnet.io.channels.units import is_blank, microvolts_per

# Slower channels cannot hold the alpha rhythm.
SLOWEST_BRAIN_HZ = 20.0
# The shortest strips and depth electrodes in use have four contacts.
_CONTACTS_ON_A_SHAFT = 4
# Amplifiers number the inputs that are left after the 19 of the 10-20 system.
_FIRST_SPARE_NUMBER = 20
_RAW_COUNTS = ("adc", "adu", "count", "counts", "bit", "bits", "lsb", "raw", "eeg")

# (rows to look at, those of them that have nothing else to speak for them) -> rows that are no EEG
SampleCheck = Callable[[Sequence[int], Collection[int]], Collection[int]]


class _Basis(Enum):
    """What a label's type rests on. The last three stay open until the whole file is seen."""

    SURE = auto()
    SCALP = auto()  # a standard scalp or ear electrode
    CLAIMED = auto()  # says EEG and no more: EEG2
    CONTACT = auto()  # LA3
    ABBREVIATION = auto()  # LAT1: a leg, or a contact
    SPARE = auto()  # X1: a spare input, or a contact
    UNKNOWN = auto()


class _Clue(NamedTuple):
    type: str
    basis: _Basis = _Basis.SURE


class _Neighbours:
    """What a file's labels show together."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._numbers = defaultdict(set)
        for shaft, number in filter(None, map(_first_contact, labels)):
            self._numbers[shaft].add(number)
        electrodes = set(map(_first_electrode, labels))
        ears = {name for name in electrodes if re.fullmatch(vocabulary.EAR, name)}
        # Without other ear electrodes, ERG is the retina's signal and Erg1 a BioSemi input.
        self.ears = ears if any(not name.startswith("erg") for name in ears) else set()
        if len(electrodes & vocabulary.EARPIECES) > 2:
            self.ears |= vocabulary.EARPIECES
        self.has_scalp = any(
            names.scalp_electrodes(label) and not self.on_shaft(label) for label in labels
        )

    def numbers(self, label: str) -> set[int]:
        """All the numbers that the file has after this label's prefix."""
        found = _first_contact(label)
        return self._numbers[found[0]] if found else set()

    def on_shaft(self, label: str) -> bool:
        return len(self.numbers(label)) >= _CONTACTS_ON_A_SHAFT


def guess_types(
    labels: Sequence[str],
    units: Sequence[str],
    sfreqs: Sequence[float],
    stated: Sequence[str | None] | None = None,
    check_samples: SampleCheck | None = None,
) -> list[str]:
    """One type per channel of a file.

    stated: types from the file or a sidecar. One brain type for everything is often just a
        default, so a label that plainly says otherwise overrules it.
    check_samples: is asked about the channels whose labels leave room for doubt.
    """
    labels = [names.without_copy_number(label) for label in labels]
    said = stated or [None] * len(labels)
    # Whoever gave one channel another type meant it when they called the next one EEG.
    deliberate = len(set(said) - {None, "misc"}) > 1
    file = _Neighbours(labels)
    clues = [
        _clue(*channel, deliberate, file)
        for channel in zip(labels, units, sfreqs, said, strict=True)
    ]
    types = _settle(labels, clues, file)
    # Ruling out one channel may promote another, which is then looked at in its turn.
    for _ in range(2):
        doubtful = [
            row
            for row, clue in enumerate(clues)
            if types[row] in BRAIN_TYPES and clue.basis not in (_Basis.SURE, _Basis.SCALP)
        ]
        unvouched = {row for row in doubtful if clues[row].type == "misc"}
        ruled_out = check_samples(doubtful, unvouched) if check_samples and doubtful else ()
        if not ruled_out:
            break
        clues = [_Clue("misc") if row in ruled_out else clue for row, clue in enumerate(clues)]
        types = _settle(labels, clues, file)
    return types


def _settle(labels: Sequence[str], clues: Sequence[_Clue], file: _Neighbours) -> list[str]:
    """Decide the open clues by the kind of file: scalp, intracranial, both, or neither."""
    pairs = list(zip(labels, clues, strict=True))
    brain = sum(clue.type in BRAIN_TYPES for clue in clues)
    contacts = [
        label
        for label, clue in pairs
        if clue.basis is _Basis.CONTACT or clue.type in vocabulary.INTRACRANIAL
        if not re.match(r"ch(an(nel)?)?\d", _first_electrode(label))
    ]
    scalp = any(clue.basis is _Basis.SCALP and not file.on_shaft(label) for label, clue in pairs)
    if scalp and all(re.fullmatch(r"[lr]\d+", _first_electrode(label)) for label in contacts):
        contacts = []  # cEEGrids
    legs = any(re.search(r"leg|\b[lr]at[ _]?[12]?\b", names.fold(label)) for label in labels)
    others = {label: _beside_scalp(_first_electrode(label), legs) for label in contacts}
    if scalp and all(others.values()):
        pairs = [(label, _Clue(kind) if (kind := others.get(label)) else c) for label, c in pairs]
        contacts = []
    intracranial = len(contacts) >= min(_CONTACTS_ON_A_SHAFT, brain / 2)
    sleep_study = scalp or any(re.search("chin|subment", names.fold(label)) for label in labels)

    def is_brain(label: str, clue: _Clue) -> bool:
        numbers, basis = file.numbers(label), clue.basis
        if basis is _Basis.ABBREVIATION:
            if len(numbers) > _CONTACTS_ON_A_SHAFT:
                return True
            # A muscle has two electrodes.
            return intracranial and not (sleep_study and clue.type == "emg" and max(numbers) <= 2)
        if basis is _Basis.SPARE:
            # X is a usual name for a shaft; DIF and BIP are not.
            named_like_shaft = len(_first_electrode(label).rstrip("0123456789")) < 3
            return intracranial and (named_like_shaft or not scalp)
        return basis is _Basis.UNKNOWN and not brain

    return ["eeg" if is_brain(label, clue) else clue.type for label, clue in pairs]


def _beside_scalp(electrode: str, has_legs: bool) -> str | None:
    """What a numbered electrode is in a scalp recording, unless it can only be a contact."""
    if has_legs and re.fullmatch("[lr]a[12]", electrode):
        return "emg"  # the arms, and not the amygdalae
    if re.fullmatch(rf"(?:{vocabulary.SPARE_BESIDE_SCALP})\d+\+?", electrode):
        return "misc"
    kinds = vocabulary.BESIDE_SCALP.items()
    return next((k for k, words in kinds if re.fullmatch(f"(?:{words})[12]", electrode)), None)


def _first_contact(label: str) -> tuple[str, int] | None:
    parts = (*(first for first, _ in names.halves(label)), label)
    # Some centres number their shafts too: 1Ld3.
    parts = (*parts, *(re.sub(r"^(?=\d+[a-z]{2})", "n", names.core(part)) for part in parts))
    return next(filter(None, map(names.contact, parts)), None)


def _first_electrode(label: str) -> str:
    return names.squeeze(re.split("[-:/]", names.core(label))[0])


def _clue(
    label: str, unit: str, sfreq: float, stated: str | None, deliberate: bool, file: _Neighbours
) -> _Clue:
    # PreCG and TemG are gyri.
    text = names.fold(re.sub("(?<=e)(?=[CMO]G)|(?<=[a-zA-Z]e[cmo])(?=G)", " ", label))
    text = text.replace("_", " ")
    if re.search(vocabulary.NEVER_A_SIGNAL, text) or "ohm" in unit.lower():
        return _Clue("misc")
    if stated not in (None, "eeg"):
        a_default = stated in BRAIN_TYPES and not deliberate
        plain = a_default and (not file.on_shaft(label) or _first_electrode(label)[:2] == "dc")
        return _Clue((plain and _type_of_words(text, whole=True)) or str(stated))
    clue = _clue_of_label(label, text, file)
    electric = is_blank(unit) or microvolts_per(unit) or unit.lower() in _RAW_COUNTS
    may_be_brain = clue.type in BRAIN_TYPES or clue.basis is not _Basis.SURE
    if not electric or (may_be_brain and sfreq < SLOWEST_BRAIN_HZ):
        return _Clue("resp" if clue.type == "resp" else "misc")
    if clue.basis is _Basis.CLAIMED and microvolts_per(unit) and stated is None:
        return _Clue("eeg")  # a header's "EEG in µV" spares large corpora the look at samples
    if stated and deliberate and may_be_brain and clue.type not in BRAIN_TYPES:
        return _Clue("eeg")
    return clue


def _type_of_words(text: str, *, whole: bool) -> str | None:
    start = r"\b" if whole else ""
    found = (
        kind for kind, words in vocabulary.WORDS.items() if re.search(f"{start}(?:{words})", text)
    )
    return next(found, None)


def _clue_of_label(label: str, text: str, file: _Neighbours) -> _Clue:
    contact, on_shaft = _first_contact(label), file.on_shaft(label)
    # The name of a shaft may hold a word by chance, and its second contact may be SPO2.
    if kind := _type_of_words(re.sub(r"\d", "", text) if on_shaft else text, whole=on_shaft):
        return _Clue(kind)
    if contact and contact[0] == "e" and file.has_scalp and file.numbers(label) == {1, 2, 3, 4}:
        return _Clue("eog")  # a self-applied montage has two electrodes at each eye
    if electrodes := names.scalp_electrodes(label):
        eye = electrodes[0] in ("e1", "e2", "loc", "roc") and not on_shaft
        return _Clue("eog") if eye else _Clue("eeg", _Basis.SCALP)
    if _first_electrode(label) in file.ears:
        return _Clue("eeg", _Basis.CONTACT if on_shaft else _Basis.SCALP)
    for kind, words in vocabulary.INTRACRANIAL.items():
        if contact and re.match(rf"(?:{words})\b", text):
            return _Clue(kind)
    for kind, words in vocabulary.ABBREVIATIONS.items():
        if re.search(rf"\b(?:{words})(?![a-z])", text):
            return _Clue(kind, _Basis.ABBREVIATION if contact else _Basis.SURE)
    for kind, words in vocabulary.INTRACRANIAL.items():
        if re.search(words, text):
            return _Clue(kind)
    on_scalp = any(names.scalp_electrodes(first) for first, _ in names.halves(label))
    if on_scalp or re.search(vocabulary.EAR_WORDS, text):
        return _Clue("eeg", _Basis.SCALP)
    if re.match(vocabulary.SPARE_INPUT, names.core(label)):
        return _Clue("misc", _Basis.SPARE)
    if contact and "eeg" not in contact[0]:
        return _Clue("eeg", _Basis.CONTACT)
    if "eeg" not in text:
        return _Clue("misc", _Basis.UNKNOWN)
    if min(file.numbers(label), default=0) >= _FIRST_SPARE_NUMBER and file.has_scalp:
        return _Clue("misc")
    return _Clue("eeg", _Basis.CLAIMED)
