"""Other projects' readers: importing them on demand, and explaining their failures."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

from sleepnet.core import SleepnetError

_CURE = "Install it with: pip install 'sleepnet[formats]'"


def require(module: str, source: object) -> ModuleType:
    """A module of the `formats` extra, which is needed to read `source`."""
    try:
        return import_module(module)
    except ImportError as error:
        raise SleepnetError(
            f"{source}: reading it needs {module.partition('.')[0]}, which cannot be imported "
            f"({error}). {_CURE}"
        ) from error


@contextmanager
def explained(source: object, library: str) -> Iterator[list[warnings.WarningMessage]]:
    """Collects a library's warnings. Readers fail with any kind of exception on a damaged file."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield caught
    except SleepnetError:
        raise
    except Exception as error:
        raise SleepnetError(
            f"{source}: {library} cannot read it ({type(error).__name__}: {error}). Check that the "
            "file is whole and that its companion files lie beside it, or export it as EDF."
        ) from error
