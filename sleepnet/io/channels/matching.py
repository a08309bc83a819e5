"""Finding a requested channel among a file's, as it is stored or as a difference of two."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.io.channels import names

# Channel index -> its weight in the sum that gives the requested signal.
Derivation = dict[int, float]
# Studies whose labels name no electrodes, by the names of their files, from their montage tables.
_DERIVATIONS_OF = {
    r"shhs[12]-\d+": {"c4m1": "EEG", "c3m2": "EEG2"},
    r"mesa-sleep-\d+": {"fzcz": "EEG1", "czoz": "EEG2", "c4m1": "EEG3"},
}


def _contact_key(label: str) -> str:
    found = names.contact(label)
    return f"{names.squeeze(found[0])}{found[1]}" if found else names.squeeze(names.core(label))


class ChannelFinder:
    """Tries the exact spelling first and looser ones after, and never chooses between equals."""

    def __init__(self, labels: Sequence[str], source: str) -> None:
        self._labels = list(labels)
        self._source = source
        self._keys: list[Callable[[str], str]] = [str, names.fold, names.squeeze, _contact_key]
        studies = (a for name, a in _DERIVATIONS_OF.items() if re.search(name, Path(source).name))
        self._aliases = next(studies, {})
        # On depth electrodes A1 and M1 are different contacts, not two names of one.
        if not {("a", 3), ("m", 3), ("t", 11)} & set(map(names.contact, labels)):
            self._keys.append(names.modern)

    def derivations(self, wanted: str) -> list[Derivation]:
        """One derivation, or one per copy when the file repeats this label."""
        rows = self._rows(wanted) or self._rows(self._aliases.get(names.modern(wanted), ""))
        if rows:
            return [{row: 1.0} for row in rows]
        for first, second in names.halves(wanted):
            if derivation := self._difference(first, second):
                return [derivation]
        raise SleepnetError(
            f"{self._source}: has no channel '{wanted}', nor two electrodes to compute it from. "
            + did_you_mean(wanted, self._labels)
        )

    def has(self, wanted: str) -> bool:
        try:
            return bool(self.derivations(wanted))
        except SleepnetError:
            return False

    def _rows(self, wanted: str) -> list[int]:
        originals = [names.without_copy_number(label) for label in self._labels]
        for key in self._keys:
            target = key(wanted)
            for labels in (self._labels, originals):
                rows = [row for row, label in enumerate(labels) if target and key(label) == target]
                if len({originals[row] for row in rows}) > 1:
                    found = ", ".join(self._labels[row] for row in rows)
                    raise SleepnetError(
                        f"{self._source}: '{wanted}' could be any of {found}. Give the exact name."
                    )
                if rows:
                    return rows
        return []

    def _difference(self, first: str, second: str) -> Derivation | None:
        plus, minus = self._rows(first), self._rows(second)
        if len(plus) == len(minus) == 1 and plus != minus:
            return {plus[0]: 1.0, minus[0]: -1.0}
        if len(reverse := self._rows(f"{second}-{first}")) == 1:
            return {reverse[0]: -1.0}
        # Two derivations with one reference: (C3 - A2) - (C4 - A2).
        references = {pair[1] for label in self._labels for pair in names.halves(label)}
        for reference in sorted(references):
            plus, minus = self._rows(f"{first}-{reference}"), self._rows(f"{second}-{reference}")
            if len(plus) == len(minus) == 1 and plus != minus:
                return {plus[0]: 1.0, minus[0]: -1.0}
        return None
