"""The protocols by name: how each splits, and what its figures mean."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sleepnet.core import SleepnetError, did_you_mean
from sleepnet.data.batches import splits
from sleepnet.data.batches.split_files import folds_from_file
from sleepnet.data.batches.splits import Fold
from sleepnet.data.night import Night

_SUBJECT_WISE = "Compare its figures with other subject-wise results on the same data."
_MANY_FOLDS = 40  # twice those of Sleep-EDF-20, the most that the usual protocols have


@dataclass(frozen=True)
class Protocol:
    """settings: the config keys that `split` takes. apart: what its two sides never share."""

    split: Callable[..., list[Fold]]
    settings: tuple[str, ...]
    apart: tuple[str, ...]
    method: str
    comparable: str
    leaks: bool = False

    def folds(self, nights: Sequence[Night], config: Mapping[str, Any]) -> list[Fold]:
        seed = config.get("seed", 0)
        if type(seed) is not int or seed < 0:
            raise SleepnetError(
                f"protocol.seed={seed} is not usable. Give a whole number from 0 up."
            )
        return self.split(nights, **{key: config[key] for key in self.settings})


PROTOCOLS = {
    "lono": Protocol(
        splits.lono,
        (),
        ("id",),
        "Each night is staged by a model trained on all other nights.",
        "A person's other nights are in training, so compare its figures with other "
        "leave-one-night-out results, and not with subject-wise ones.",
    ),
    "patient_specific": Protocol(
        splits.patient_specific,
        (),
        ("id",),
        "Each night is staged by a model trained on that person's other nights alone.",
        "Compare its figures with other personal models; they say nothing about a new person.",
    ),
    "loso": Protocol(
        splits.loso,
        (),
        ("id", "subject"),
        "Each subject is staged by a model trained on all other subjects.",
        _SUBJECT_WISE,
    ),
    "kfold": Protocol(
        splits.kfold,
        ("folds", "seed"),
        ("id", "subject"),
        "Subjects are dealt into folds, and each fold is staged by a model trained on the rest.",
        _SUBJECT_WISE,
    ),
    "cross_corpus": Protocol(
        splits.cross_corpus,
        (),
        ("id", "subject", "corpus"),
        "Each corpus is staged by a model trained on all other corpora.",
        "Compare its figures with other results on unseen databases; folds within one "
        "database are easier.",
    ),
    "holdout": Protocol(
        splits.holdout,
        ("test_share", "test", "seed"),
        ("id", "subject"),
        "One model is tested on subjects that were held out from its training.",
        "Compare its figures with results on the same test subjects.",
    ),
    "file": Protocol(
        folds_from_file,
        ("path", "allow_missing"),
        ("id",),
        "The folds come from a file.",
        "Compare its figures with other results on the same folds.",
    ),
    "leaky_random_epochs": Protocol(
        splits.leaky_random_epochs,
        ("test_share", "seed"),
        (),
        "Epochs are dealt at random, so every night is on both sides.",
        "Compare its figures only with other random splits of epochs, as in Zapata (2023).",
        leaks=True,
    ),
    "few_label": Protocol(
        splits.within_nights,
        ("test_share", "seed"),
        (),
        "Each night is staged from a few of its own labels, and tested on a fixed random set "
        "of its epochs whose labels are never shown.",
        "Its figures tell how well the rest of a partly scored night is filled in, and say "
        "nothing about a night without labels.",
    ),
}
SAVED_MODEL = Protocol(
    lambda nights: [Fold((), tuple(night.id for night in nights))],
    (),
    (),
    "A saved model stages every night, with its own preprocessing; nothing is trained.",
    "Its figures are subject-wise only if none of these people was in the model's training.",
)


def find_protocol(config: Mapping[str, Any]) -> Protocol:
    name = str(config["name"])
    if name not in PROTOCOLS:
        raise SleepnetError(f"There is no protocol '{name}'. {did_you_mean(name, PROTOCOLS)}")
    return SAVED_MODEL if config.get("model") else PROTOCOLS[name]


def cost_notice(config: Mapping[str, Any], subjects: Sequence[str]) -> str | None:
    """What a fold for each night or person costs, if that is much. subjects: one for each night."""
    nights, people = len(subjects), len(set(subjects))
    folds = {"lono": nights, "loso": people}.get(config["name"], 0)
    if folds <= _MANY_FOLDS or config.get("fold") is not None:
        return None
    cost = (
        f"protocol={config['name']} trains {folds:,} models, each on about "
        f"{round(nights * (1 - 1 / folds)):,} nights."
    )
    if people < 5:
        return f"{cost} protocol=file takes fewer folds of your choice."
    return (
        f"{cost} That is about {(folds - 1) / 4:,.0f} times the work of protocol=kfold, which "
        "trains 5 and also tests every night; protocol=holdout trains one."
    )


def describe(config: Mapping[str, Any], folds: Sequence[Fold], nights: Sequence[Night]) -> dict:
    """The `protocol` entry of metrics.json."""
    protocol = find_protocol(config)
    comparable = protocol.comparable
    if config["name"] == "lono" and len({night.subject for night in nights}) == len(nights):
        comparable = f"Every subject has one night, so this equals loso. {_SUBJECT_WISE}"
    return {
        "name": config["name"],
        "method": protocol.method,
        "comparable": comparable,
        "leaks": protocol.leaks,
        "folds": len(folds),
    }


def chosen_folds(choice: Any, count: int) -> list[int]:
    """The fold numbers that `protocol.fold` means: all, one, or a list."""
    if choice is None:
        return list(range(count))
    numbers = list(choice) if isinstance(choice, list | tuple) else [choice]
    if not numbers or any(type(n) is not int or not 0 <= n < count for n in numbers):
        raise SleepnetError(
            f"protocol.fold={choice} does not exist: this data gives {count} fold(s). "
            f"Use numbers from 0 to {count - 1}."
        )
    return sorted(set(numbers))
