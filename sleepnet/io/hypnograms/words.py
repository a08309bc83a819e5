"""From the words and codes of a file to stage labels: W N1 N2 N3 REM, LIGHT NREM SLEEP, or ?."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from sleepnet.core import SleepnetError, option, warn
from sleepnet.io.numbers import parse_number
from sleepnet.io.text import fold

UNSCORED = "?"

# Spelled without spaces, accents and the words "sleep" and "stage".
_SPELLINGS = {
    "W": "w wk wake awake waking wakefulness s0 eveil veille wach vigilia veglia wakker despierto",
    "N1": "n1 s1 nrem1 nonrem1 nremn1 nonremn1",
    "N2": "n2 s2 nrem2 nonrem2 nremn2 nonremn2",
    "N3": "n3 s3 nrem3 nonrem3 nremn3 nonremn3 n4 s4 nrem4 nonrem4 n34 s34 s3s4 n3n4 "
    "sws slowwave deep",
    "REM": "r rem rapideyemovement paradoxical paradoxal",
    "LIGHT": "light n1n2 n12",
    "NREM": "nrem nonrem nr",
    "SLEEP": "asleep sleeping s",
    UNSCORED: "u un uns unscored notscored noscore unstaged unscorable unknown undefined none na "
    "nan null m mt mvt move movement movementtime a art artefact artifact artefakt bewegung "
    "mouvement nonscore inconclusive invalid ns notstaged undetermined",
}
_LABELS = {word: label for label, words in _SPELLINGS.items() for word in words.split()}
_NUMBERED = {"0": "W", "1": "N1", "2": "N2", "3": "N3", "4": "N3", "34": "N3"}
_NUMBERED |= {"i": "N1", "ii": "N2", "iii": "N3", "iv": "N3"}
# These are stages only beside "sleep" or "stage". The AASM's rules for infants have N for NREM.
_QUALIFIED = _NUMBERED | {"n": "NREM", "quiet": "NREM", "active": "REM", "no": UNSCORED}
_FILLER = re.compile(r"(?<!a)sleep(?!ing)|stage(?!d)|estadio|stade|stadium|sommeil|schlaf|fase")
# MNE's prefix for a BrainVision marker, EDF+'s tie to a channel, and NSRR's code.
_AROUND_A_WORD = re.compile(r"^Comment/|@@.*|(?<=\w)\|\d+$", re.DOTALL)
_TRIGGER = re.compile(r"S  \d")  # BrainVision's stimulus, padded to three digits
# Brackets, quotes and ruled lines are a file's structure, not epochs.
_BLANK = re.compile(r"[?\s]*|[-–—._*/]{1,2}")


def numbered(labels: str) -> dict[str, str]:
    """{code: label} for labels that are coded 0, 1, 2… in this order."""
    return {str(code): label for code, label in enumerate(labels.split())}


# Rechtschaffen and Kales' stage numbers, with 5 for REM: the commonest coding.
RK_CODES = numbered("W N1 N2 N3 N3 REM")


@lru_cache(maxsize=4096)
def label_of(text: str) -> str | None:
    """The label that `text` spells; None for other words and for bare numbers."""
    if _TRIGGER.fullmatch(text):
        return None
    whole = fold(_AROUND_A_WORD.sub("", text)).replace(" ", "")
    word = _FILLER.sub("", whole)
    if not word:
        if _BLANK.fullmatch(text.strip()) or (whole and "?" in text):
            return UNSCORED
        return "SLEEP" if whole in ("sleep", "sommeil", "schlaf") else None
    if word != whole and word in _QUALIFIED:
        return UNSCORED if re.search(r"[ _]-\d", text) else _QUALIFIED[word]
    return _LABELS.get(word)


def code_key(code: Any) -> str:
    """One spelling for 2, "2" and "2.0", and for a word in any case."""
    text = str(code).strip()
    number = parse_number(text.replace(",", "."))
    return " ".join(text.casefold().split()) if number is None else f"{number + 0.0:.12g}"


def is_number(text: str) -> bool:
    return parse_number(text.replace(",", ".")) is not None


def parse_mapping(mapping: str | Mapping[Any, Any] | None) -> dict[str, str]:
    """{code: label} from a dict, or from text such as "0=W,1=N1"."""
    if isinstance(mapping, str):
        pairs = [item.partition("=")[::2] for item in re.split("[,;]", mapping) if item.strip()]
    else:
        pairs = [(code, getattr(to, "name", str(to))) for code, to in (mapping or {}).items()]
    codes: dict[str, str] = {}
    for code, stage in pairs:
        label = label_of(stage) if stage.strip() else None
        if label is None:
            raise SleepnetError(
                f"The mapping gives '{code}' the stage '{stage}'. Write it as 0=W,1=N1,… with "
                "the stages W, N1, N2, N3, REM, LIGHT, NREM, SLEEP or ?."
            )
        if codes.setdefault(code_key(code), label) != label:
            raise SleepnetError(f"The mapping gives '{code}' two stages. Keep one.")
    return codes


def lookup(values: Sequence[str], codes: Mapping[str, str]) -> list[str | None]:
    """The label of each value, by `codes` first and by its spelling next; None if unknown."""
    known = {value: codes.get(code_key(value)) or label_of(value) for value in set(values)}
    numbers = {value: code_key(value) for value in known if is_number(value)}
    # Where wake and REM are words, 1 to 4 can only be the stages of that name.
    named = {"W", "REM"} <= set(known.values())
    if not codes and named and set(numbers.values()) <= {"1", "2", "3", "4"}:
        known |= {value: _NUMBERED[key] for value, key in numbers.items()}
    if named and not {"N1", "N2", "N3"} & set(known.values()):
        known |= {value: known[value] or "NREM" for value in ("N", "n") if value in known}
    return [known[value] for value in values]


def stage_labels(
    values: Sequence[str], codes: Mapping[str, str], source: str, *, complete: bool = False
) -> list[str]:
    """Labels for values that should all be stages. Unknown ones are unscored, with a warning.

    complete: `codes` is a format's own table, in which every other number means unscored.
    """
    labels = lookup(values, codes)
    unknown = Counter(v for v, label in zip(values, labels, strict=True) if label is None)
    n_scored = sum(label not in (None, UNSCORED) for label in labels)
    if complete and n_scored:
        unknown = Counter({v: count for v, count in unknown.items() if not is_number(v)})
    listed = quoted(unknown)
    n_numbers = sum(count for value, count in unknown.items() if is_number(value))
    if not codes and n_numbers > 0.05 * n_scored:
        raise bare_numbers(source, listed)
    if unknown.total() > n_scored and not (codes and n_scored and n_numbers == unknown.total()):
        raise SleepnetError(
            f"{source}: {listed} are not sleep stages. Check that this is a hypnogram, and say "
            f"what its values mean, as in {option('mapping', '0=W,1=N1')}."
        )
    if unknown:
        warn(
            f"{source}: {unknown.total()} row(s) with the unknown stage {listed} are unscored. "
            f"Name them with {option('mapping')} if they are stages."
        )
    return [label or UNSCORED for label in labels]


def bare_numbers(source: str, listed: str) -> SleepnetError:
    return SleepnetError(
        f"{source}: the stages are bare numbers ({listed}), which are ambiguous: 1 is REM, N1 or "
        "S3 depending on the database. Give "
        f"{option('format', 'ucd')}, isruc, dreams or dod, or "
        f"{option('mapping', '0=W,1=N1,2=N2,3=N3,4=REM')} "
        "(in a manifest: the column hypnogram_format or mapping)."
    )


def quoted(values: Iterable[str]) -> str:
    """A few of the distinct values, for a message."""
    return ", ".join(f"'{value[:30]}'" for value in sorted(set(values))[:8])
