"""Which nights train and which are tested. Each function refuses data that cannot support it."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sleepnet.core import SleepnetError, did_you_mean, warn
from sleepnet.data.night import Night


class AllBut(Sequence[str]):
    """The keys of `pool` that are not `held`, as a tuple of them would behave.

    Folds share one pool, so a fold for each night takes no more memory than the nights' names.
    """

    def __init__(self, pool: Mapping[str, None], held: Iterable[str]) -> None:
        self.pool, self.held = pool, frozenset(name for name in held if name in pool)

    def __len__(self) -> int:
        return len(self.pool) - len(self.held)

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.pool if name not in self.held)

    def __contains__(self, name: object) -> bool:
        return name in self.pool and name not in self.held

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, tuple | AllBut) and tuple(self) == tuple(other)

    def __repr__(self) -> str:
        return repr(tuple(self))


@dataclass(frozen=True)
class Fold:
    """train, test: night ids.

    test_epochs: where a night is on both sides, its tested epochs; the others may train.
    validation: nights for early stopping and calibration. Without any, a stager sets some aside.
    """

    train: Sequence[str]
    test: tuple[str, ...]
    test_epochs: Mapping[str, Sequence[int]] | None = None
    validation: tuple[str, ...] = ()

    def training_side(self, nights: Mapping[str, Night]) -> list[Night]:
        """The training nights, with no label on any tested epoch."""
        if self.test_epochs is None:
            return [nights[name] for name in self.train]
        return [nights[n].keep_labels(~self.tested(nights[n])) for n in self.train]

    def test_side(self, nights: Mapping[str, Night]) -> list[Night]:
        """The test nights, with labels on the tested epochs alone."""
        if self.test_epochs is None:
            return [nights[name] for name in self.test]
        return [nights[n].keep_labels(self.tested(nights[n])) for n in self.test]

    def tested(self, night: Night) -> np.ndarray:
        """(epochs,) True for the night's `test_epochs`."""
        return np.isin(np.arange(night.n_epochs), (self.test_epochs or {}).get(night.id, ()))


def lono(nights: Sequence[Night]) -> list[Fold]:
    _require(len(nights), "lono", "scored night", "With one night, use protocol=few_label.")
    return _holding_out(nights, "id", [[night.id] for night in nights])


def patient_specific(nights: Sequence[Night]) -> list[Fold]:
    counts = Counter(night.subject for night in nights)
    single = [subject for subject, count in counts.items() if count == 1]
    if len(single) == len(counts):
        raise SleepnetError(
            "protocol=patient_specific needs a subject with at least 2 scored nights, and every "
            "subject has one. Give one person's nights the same subject, or use protocol=loso."
        )
    if single:
        warn(f"protocol=patient_specific leaves out subjects with one night: {', '.join(single)}.")
    repeated = [subject for subject, count in counts.items() if count > 1]
    return [fold for s in repeated for fold in lono([n for n in nights if n.subject == s])]


def loso(nights: Sequence[Night]) -> list[Fold]:
    return _holding_out(nights, "subject", [[subject] for subject in _subjects(nights, "loso")])


def kfold(nights: Sequence[Night], *, folds: int, seed: int) -> list[Fold]:
    subjects = _shuffled(_subjects(nights, "kfold"), seed)
    if type(folds) is not int or not 2 <= folds <= len(subjects):
        raise SleepnetError(
            f"protocol.folds={folds} does not fit: kfold splits by subject, and the data has "
            f"{len(subjects)} subjects. Use a whole number from 2 to {len(subjects)}."
        )
    return _holding_out(nights, "subject", [subjects[first::folds] for first in range(folds)])


def cross_corpus(nights: Sequence[Night]) -> list[Fold]:
    corpora = sorted({night.corpus for night in nights})
    cure = "Name each night's database in a manifest's `corpus` column, or use protocol=kfold."
    _require(len(corpora), "cross_corpus", "corpus", cure)
    return _holding_out(nights, "corpus", [[corpus] for corpus in corpora])


def holdout(
    nights: Sequence[Night], *, test_share: float, seed: int, test: Any = None
) -> list[Fold]:
    """`test` names the held-out subjects or corpora; without it a share of subjects is drawn."""
    subjects = _subjects(nights, "holdout")
    if test is None:
        count = _share_of(len(subjects), test_share)
        return _holding_out(nights, "subject", [_shuffled(subjects, seed)[:count]])
    names = [str(name) for name in (test if isinstance(test, list | tuple) else [test])]
    known = [*subjects, *sorted({night.corpus for night in nights} - {""})]
    for name in names:
        if name not in known:
            raise SleepnetError(
                f"protocol.test: no subject or corpus is called '{name}'. "
                + did_you_mean(name, known)
            )
    held = {night.subject for night in nights if night.subject in names or night.corpus in names}
    if not 0 < len(held) < len(subjects):
        raise SleepnetError(
            f"protocol.test holds {len(held)} of {len(subjects)} subjects. Name at least one, "
            "and leave at least one to train on."
        )
    return _holding_out(nights, "subject", [held])


def leaky_random_epochs(nights: Sequence[Night], *, test_share: float, seed: int) -> list[Fold]:
    names = tuple(night.id for night in nights)
    return [Fold(names, names, {n.id: _random_epochs(n, test_share, seed) for n in nights})]


def within_nights(nights: Sequence[Night], *, test_share: float, seed: int) -> list[Fold]:
    """A fold per night, which learns from that night's other epochs."""
    return [Fold((n.id,), (n.id,), {n.id: _random_epochs(n, test_share, seed)}) for n in nights]


def check_overlap(
    folds: Sequence[Fold],
    nights: Mapping[str, Night],
    apart: Sequence[str],
    duplicates: Collection[tuple[str, str]] = (),
) -> None:
    """Refuse folds whose sides share a recording, or a value of the attributes in `apart`.

    duplicates: pairs of night ids that hold the same recording.
    """
    for name, count in Counter(name for fold in folds for name in fold.test).items():
        if count > 1:
            raise SleepnetError(f"{name}: is tested {count} times. Give each night its own id.")
    for attribute in apart:
        if shared := shared_values(folds, nights, attribute):
            raise SleepnetError(
                f"The {attribute} '{shared[0]}' would be both trained and tested on. "
                "Keep its nights on one side, or use protocol=loso."
            )
    twins = defaultdict(list)
    for first, second in sorted(duplicates):
        if not _separate_nights(nights[first], nights[second]):
            twins[first].append(second)
            twins[second].append(first)
    for pair in map(sorted, _across(folds, twins)):
        raise SleepnetError(
            f"{pair[0]} and {pair[1]} hold the same recording, and one would train the "
            "model that is tested on the other. List it once, or give both the same "
            "subject and use protocol=loso or kfold."
        )


def shared_values(folds: Sequence[Fold], nights: Mapping[str, Night], attribute: str) -> list[str]:
    """The values of a night's attribute that some fold both learns from and tests."""
    groups = group_ids(nights.values(), attribute)
    shared: set[str] = set()
    for fold in folds:
        learned = _learned(fold)
        for value in {getattr(nights[name], attribute) for name in fold.test} - shared:
            if any(map(learned, groups[value])):
                shared.add(value)
    return sorted(shared)


def group_ids(nights: Iterable[Night], attribute: str) -> dict[str, list[str]]:
    """The ids of the nights that have each value of the attribute."""
    groups = defaultdict(list)
    for night in nights:
        groups[getattr(night, attribute)].append(night.id)
    return dict(groups)


def _learned(fold: Fold) -> Callable[[str], bool]:
    train = fold.train if isinstance(fold.train, AllBut) else set(fold.train)
    validation = set(fold.validation)
    return lambda name: name in train or name in validation


def _across(folds: Sequence[Fold], twins: Mapping[str, list[str]]) -> Iterator[tuple[str, str]]:
    for fold in folds:
        learned = _learned(fold)
        yield from ((a, b) for a in fold.test for b in twins.get(a, ()) if learned(b))


def _separate_nights(first: Night, second: Night) -> bool:
    """One person's long file, listed once for each stretch that was scored."""
    if first.subject != second.subject or first.n_epochs != second.n_epochs:
        return False
    return not (first.hypnogram.scored & second.hypnogram.scored).any()


def _subjects(nights: Sequence[Night], protocol: str) -> list[str]:
    subjects = sorted({night.subject for night in nights})
    cure = "For one person, use protocol=lono (several nights) or protocol=few_label."
    _require(len(subjects), protocol, "subject", cure)
    return subjects


def _require(count: int, protocol: str, unit: str, cure: str) -> None:
    if count < 2:
        raise SleepnetError(
            f"protocol={protocol} needs more than one {unit}, and the data has {count}. {cure}"
        )


def _holding_out(
    nights: Sequence[Night], attribute: str, held: Iterable[Collection[str]]
) -> list[Fold]:
    """A fold for each collection of values, which tests the nights that have one of them."""
    groups, pool = group_ids(nights, attribute), dict.fromkeys(night.id for night in nights)
    order = {name: place for place, name in enumerate(pool)}
    tests = ([name for value in values for name in groups[value]] for values in held)
    return [Fold(AllBut(pool, t), tuple(sorted(t, key=order.__getitem__))) for t in tests]


def _shuffled(names: Sequence[str], seed: int) -> list[str]:
    return [names[index] for index in np.random.default_rng(seed).permutation(len(names))]


def _share_of(total: int, test_share: float) -> int:
    """At least one item for each side."""
    if not isinstance(test_share, float) or not 0 < test_share < 1:
        raise SleepnetError(f"protocol.test_share={test_share} is not between 0 and 1. Try 0.2.")
    return min(max(round(total * test_share), 1), total - 1)


def _random_epochs(night: Night, test_share: float, seed: int) -> list[int]:
    """The draw for one night does not depend on which other nights there are."""
    scored = np.flatnonzero(night.hypnogram.scored)
    if len(scored) < 2:
        raise SleepnetError(f"{night.id}: one scored epoch cannot be split. Leave the night out.")
    random = np.random.default_rng([seed, zlib.crc32(night.id.encode())])
    return sorted(random.choice(scored, _share_of(len(scored), test_share), replace=False).tolist())
