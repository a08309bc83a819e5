"""The names of arguments: advice in the caller's own terms, and spellings that have changed."""

import functools
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)
_OUTER_NAMES: ContextVar[tuple[Mapping[str, str], ...]] = ContextVar("outer_names", default=())


def option(keyword: str, value: Any = ..., *, flag: str | None = None) -> str:
    """An argument as the caller would write it, for a message that says what to change.

    value: shown after the name, if given. True makes a switch, and False its `--no-` form.
    flag: the command's flag, where it is not the keyword with dashes.

    >>> option("sfreq"), option("min_channels", 1), option("unit", "uV")
    ('sfreq=', 'min_channels=1', "unit='uV'")
    >>> with command_line():
    ...     option("sfreq"), option("channels", ["C3", "C4"]), option("trust", True)
    ('--sfreq', '--channels C3,C4', '--trust')
    >>> with options_named(sfreq="data.sfreq"):
    ...     option("sfreq", 200)
    'data.sfreq=200'
    """
    for names in reversed(_OUTER_NAMES.get()):
        if keyword in names:
            keyword, flag = names[keyword], None
    typed = ",".join(map(str, value)) if isinstance(value, list | tuple) else value
    if "." in keyword:  # a config key reads the same everywhere
        typed = f"[{typed}]" if isinstance(value, list | tuple) else typed
        return f"{keyword}={'' if value is ... else typed}"
    if not _ON_COMMAND_LINE.get():
        return f"{keyword}={'' if value is ... else repr(value)}"
    flag = flag or f"--{keyword.replace('_', '-')}"
    if value is False:
        return flag.replace("--", "--no-", 1)
    return flag if value is ... or value is True else f"{flag} {typed}"


@contextmanager
def command_line() -> Iterator[None]:
    """Within this, `option` gives flags."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


@contextmanager
def options_named(**names: str) -> Iterator[None]:
    """Around a call whose keywords the user knows by other names, or as dotted config keys."""
    token = _OUTER_NAMES.set((*_OUTER_NAMES.get(), names))
    try:
        yield
    finally:
        _OUTER_NAMES.reset(token)


def renamed(**new_names: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Let a function still take released keywords, each given as old="new".

    >>> @renamed(source="recording")
    ... def stem(recording):
    ...     return recording.removesuffix(".edf")
    >>> stem(source="night.edf")
    'night'
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            for old, new in new_names.items():
                if old in kwargs:
                    if new in kwargs:
                        raise TypeError(f"{old}= is the old name of {new}=. Give only {new}=.")
                    kwargs[new] = kwargs.pop(old)
            return function(*args, **kwargs)

        vars(call)["renamed_keywords"] = new_names
        return call

    return decorate
