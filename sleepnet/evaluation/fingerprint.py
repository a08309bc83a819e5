"""Keys that change whenever a stored fold would no longer be the right answer."""

import hashlib
import inspect
import json
import pydoc
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from sleepnet import __version__
from sleepnet.io.output import plain
from sleepnet.stagers import builtin
from sleepnet.stagers.base import DESCRIPTION_FILE


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(plain(value), sort_keys=True).encode()).hexdigest()


def settings_digest(settings: Mapping[str, Any]) -> str:
    """Of the settings, this version, the models they start from and the users' code they name."""
    files = [hashlib.sha256(path.read_bytes()).hexdigest() for path in _named_files(settings)]
    return digest([__version__, settings, files])


def _named_files(value: Any, key: str = "") -> Iterator[Path]:
    if isinstance(value, Mapping):
        for name in sorted(value, key=str):
            yield from _named_files(value[name], name)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _named_files(item, key)
    elif isinstance(value, str) and key in ("init", "model", "starts_from"):
        path = builtin.FOLDER if value == builtin.NAME else Path(value).expanduser()
        if (path / "model" / DESCRIPTION_FILE).is_file():  # beside its logs and checkpoints
            path = path / "model"
        yield from (file for file in [path, *sorted(path.rglob("*"))] if _is_model_file(file))
    elif isinstance(value, str) and key == "_target_" and not value.startswith("sleepnet."):
        yield from _source_of(value)


def _is_model_file(path: Path) -> bool:
    return path.is_file() and path.suffix != ".pyc"


def _source_of(target: str) -> Iterator[Path]:
    """Nothing for a target that does not import: building it gives the better message."""
    try:
        found: Any = pydoc.locate(target)
        path = Path(inspect.getfile(found))
    except (pydoc.ErrorDuringImport, TypeError, OSError):
        return
    if path.is_file():
        yield path
