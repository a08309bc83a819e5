"""Numbers as text; None is a dash."""

import math
from collections.abc import Sequence
from typing import Any

from sleepnet.core import plain


def cell_text(value: Any) -> str:
    """A value in a table of a page: about three significant digits."""
    value = plain(value)
    if value is None:
        return "–"
    if isinstance(value, float):
        if value and abs(value) < 1e-3:
            return f"{value:.1e}"
        whole_digits = math.floor(math.log10(abs(value))) + 1 if abs(value) >= 1 else 0
        return f"{value:.{max(3 - whole_digits, 1)}f}"
    return str(value)


def number(value: float | None, digits: int = 3) -> str:
    return "–" if value is None else f"{value:.{digits}f}"


def span(interval: Sequence[float | None], digits: int = 3) -> str:
    low, high = interval
    return "–" if low is None else f"{number(low, digits)} to {number(high, digits)}"


def with_interval(value: float | None, interval: Sequence[float | None], digits: int = 3) -> str:
    bounds = "" if interval[0] is None else f" ({span(interval, digits)})"
    return number(value, digits) + bounds


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else number(p)


def unbroken(text: str) -> str:
    """Kept on one line in a table of a page."""
    return text.replace(" ", "\N{NO-BREAK SPACE}")
