"""The error and the warning that users are meant to read."""

import difflib
import warnings
from collections.abc import Iterable


class SleepnetError(ValueError):
    """Bad input. The message names the file, the cause and the cure; commands exit 2 on it.

    Examples
    --------
    >>> import sleepnet
    >>> try:
    ...     sleepnet.Hypnogram([0, 2], epoch_seconds=0)
    ... except sleepnet.SleepnetError as error:
    ...     print(error)
    An epoch of 0 s is not usable. Try 30.
    """


class SleepnetWarning(UserWarning):
    """The work went on, but the user should know something about its input or result.

    Examples
    --------
    To stop a script at the first of them:

    >>> import warnings
    >>> import sleepnet
    >>> warnings.simplefilter("error", sleepnet.SleepnetWarning)
    """


def warn(message: str) -> None:
    warnings.warn(message, SleepnetWarning, stacklevel=3)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The closing sentences of an error about `word`: its nearest choice, then all of them."""
    names = list(choices)
    by_lower = {name.lower(): name for name in names}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.5)
    guess = f"Did you mean '{by_lower[near[0]]}'? " if near else ""
    return f"{guess}Choose from: {', '.join(names)}."
