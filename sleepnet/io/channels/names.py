"""Channel labels reduced to what they mean, so that spellings can be compared."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

_SCALP = (
    r"(?:(?:fp|af|fc|ft|cp|tp|po|f|c|t|p|o)(?:z|10|[1-9])"
    r"|(?:afp|aff|ffc|fft|fcc|ftt|ccp|ttp|cpp|tpp|ppo|poo)(?:z|10|[1-9])h?|iz|nz|[am][12])"
)
_PREFIX = re.compile(r"^(?:(?:s?eeg|ieeg|ecog|eog|emg|ecg|pol|psg|raw)[\s_:.-]+)+(?=[a-z])")
_GLUED_PREFIX = re.compile(rf"^eeg(?={_SCALP})")
_COMMON_REFERENCE = re.compile(r"(?<=.)[\s_:-]+(?:ref\d?|org|cle|ler|le|avg|av|car)$")
_OLD_NAMES = {"a1": "m1", "a2": "m2", "t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_OLD_NAMES |= {"loc": "e1", "roc": "e2", "01": "o1", "02": "o2"}
_ELECTRODE = rf"(?:{_SCALP}|loc|roc|e[12])"


def fold(label: str) -> str:
    """Lower case without accents; every dash is `-` and every prime is `'`."""
    letters = unicodedata.normalize("NFKD", re.sub("[’′`´]", "'", label))
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return re.sub("[‐-―−]", "-", plain).casefold().strip()


def squeeze(label: str) -> str:
    """`label` without punctuation, but for what tells contacts apart: A'1, LA1-2, EEG#2."""
    text = re.sub(r"(?<=\d)[\W_]+(?=\d)", lambda m: "#" if "#" in m[0] else "~", fold(label))
    return re.sub(r"[^\w'#~+]|_", "", text)


def core(label: str) -> str:
    """`label` without a type prefix, padding dots, or the suffix of a common reference."""
    text = _GLUED_PREFIX.sub("", _PREFIX.sub("", fold(label))).rstrip(". ")
    return _COMMON_REFERENCE.sub("", text)


def scalp_electrodes(label: str) -> tuple[str, ...]:
    """The one or two standard electrodes that make up the label; empty if it has other parts."""
    text = re.sub(r"^0(?=[12]\b)", "o", core(label))
    match = re.fullmatch(rf"({_ELECTRODE})({_ELECTRODE})?", squeeze(text))
    return tuple(part for part in match.groups() if part) if match else ()


def modern(label: str) -> str:
    """A key under which old and new names agree: A2 and M2, T3 and T7, EEG(sec) and EEG2."""
    electrodes = scalp_electrodes(label)
    key = "".join(_OLD_NAMES.get(name, name) for name in electrodes) or squeeze(core(label))
    return "eeg2" if squeeze(label) == "eegsec" else key


def contact(label: str) -> tuple[str, int] | None:
    """The shaft and number of a single contact: ("la", 3) for `POL LA03-Ref`."""
    match = re.fullmatch(r"([a-z](?:[\w' ]*[a-z'])?)[ _-]?(\d{1,4})", core(label))
    return (match[1], int(match[2])) if match else None


def halves(label: str) -> list[tuple[str, str]]:
    """Each way to read `label` as one electrode minus another."""
    electrodes = scalp_electrodes(label)
    if len(electrodes) == 2:
        return [(electrodes[0], electrodes[1])]
    text = fold(label)
    found = []
    for separator in re.finditer(r"\s*[-:/]\s*", text):
        first, second = text[: separator.start()], text[separator.end() :]
        if second.isdigit() and (shaft := contact(first)):
            second = shaft[0] + second
        if first and second:
            found.append((first, second))
    return found


def unique(labels: Sequence[str]) -> list[str]:
    """Names that differ: repeated labels become `EEG#1`, `EEG#2`, and blank ones `ch3`."""
    names = [label or f"ch{index + 1}" for index, label in enumerate(labels)]
    counts, taken = Counter(names), set(names)
    for index, name in enumerate(names):
        if counts[name] > 1:
            number = next(n for n in range(1, len(names) + 2) if f"{name}#{n}" not in taken)
            names[index] = f"{name}#{number}"
            taken.add(names[index])
    return names


def without_copy_number(name: str) -> str:
    return re.sub(r"#\d+$", "", name)


def listed(names: Sequence[str], most: int = 12) -> str:
    """The first names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
