"""Voltage units, however a header spells them."""

import math
import re
import unicodedata

from sleepnet.core import SleepnetError, option

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
# µ itself, then what becomes of it in DOS, Shift-JIS, double-encoded and lossy headers.
_MICRO = re.compile("^(âμ|î¼|î1⁄4|μ|æ|\x83ê|ƒê|\\?|\ufffd)")
_BLANK = ("", "n/a", "na", "none", "-", "?", "unknown", "a.u.", "au")


def microvolts_per(unit: str) -> float | None:
    """How many µV one `unit` is; None when it is not a voltage."""
    word = _MICRO.sub("u", unicodedata.normalize("NFKC", unit).strip(" []()").lower())
    match = re.fullmatch(r"([a-z]*?)[ -]?(?:v|volts?)", word)
    return _PREFIXES.get(match[1]) if match else None


def is_blank(unit: str) -> bool:
    return unit.strip().lower() in _BLANK


def parse_unit(text: str) -> float:
    """µV per stored value for a user's `--unit`: V, mV, uV, nV, or a multiple such as 0.25uV."""
    match = re.fullmatch(r"\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)?\s*(\D+)", str(text))
    factor = (microvolts_per(match[2]) or 0) * float(match[1] or 1) if match else 0
    if not 0 < factor < math.inf:
        raise SleepnetError(
            f"{option('unit', text)} is not a voltage. Use V, mV, uV, or a multiple such as 0.25uV."
        )
    return factor
