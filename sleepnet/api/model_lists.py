"""Names of benchmark entries and sweep points, and the folders that they get."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from sleepnet.core import SleepnetError

_MAX_FOLDER_NAME = 80


def take_models(
    overrides: Sequence[str], models: str | Sequence[str] | None = None
) -> tuple[list[str], list[str] | None]:
    """The other overrides, and the entries of `models=[a,b c=d]` or of the `models` argument.

    Hydra cannot read that list, because a shell has taken the quotes off its entries.
    """
    others = [override for override in overrides if not override.startswith("models=")]
    for override in overrides:
        if override.startswith("models="):
            models = override.removeprefix("models=")
    if isinstance(models, str):
        text = models.strip()
        inner = text[1:-1] if text.startswith("[") and text.endswith("]") else text
        models = [_unquoted(entry) for entry in _split(inner, lambda letter: letter == ",")]
    return others, None if models is None else list(models)


def split_entry(entry: str) -> list[str]:
    """The overrides that "network head=tcn" stands for."""
    words = _split(entry, str.isspace)
    if words and "=" not in words[0]:
        words[0] = f"model={words[0]}"
    if not words or any("=" not in word for word in words):
        raise SleepnetError(
            f"Cannot read the entry '{entry}'. Write a model's name and then its overrides, "
            "with commas between entries: models=[forest,'network head=tcn']."
        )
    return words


def folder_names(labels: Iterable[str]) -> dict[str, str]:
    """A readable folder for each label, distinct also where a file system ignores case."""
    plain = {
        label: re.sub(r"[^\w.+-]+", "_", label.replace("=", "-")).strip("._") for label in labels
    }
    uses = Counter(name.lower() for name in plain.values())
    names = {}
    for label, name in plain.items():
        if not name or uses[name.lower()] > 1 or len(name) > _MAX_FOLDER_NAME:
            name = f"{name[:_MAX_FOLDER_NAME]}_{hashlib.sha256(label.encode()).hexdigest()[:8]}"
        names[label] = name
    return names


def _unquoted(text: str) -> str:
    return text[1:-1].strip() if text[0] == text[-1] and text[0] in "'\"" else text


def _split(text: str, separates: Callable[[str], bool]) -> list[str]:
    """The parts between separators that stand outside brackets and quotes."""
    parts, depth, quote = [""], 0, ""
    for letter in text:
        if quote:
            quote = "" if letter == quote else quote
        elif letter in "'\"":
            quote = letter
        else:
            depth += (letter in "[{(") - (letter in "]})")
        if not quote and not depth and separates(letter):
            parts.append("")
        else:
            parts[-1] += letter
    if quote or depth:
        raise SleepnetError(
            f"'{text}' has an unclosed quote or bracket. Put the whole list in double quotes: "
            '"models=[forest,network head=tcn]".'
        )
    return [part.strip() for part in parts if part.strip()]
