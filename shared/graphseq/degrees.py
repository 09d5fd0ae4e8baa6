"""Check what a caller passes as degrees, or as a length."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any

from graphseq.errors import InputError

Degrees = Iterable[Any]
"""Whole numbers from 0 up, of any numeric type, in any order."""


def list_degrees(degrees: Degrees) -> list[int]:
    """As Python integers, whose sums cannot overflow.

    >>> list_degrees(iter([2, 1.0, 1]))
    [2, 1, 1]
    """
    if isinstance(degrees, Mapping):
        raise InputError("a mapping would be read by its keys; pass its .values()")
    given = list(degrees)
    try:
        values = list(map(operator.index, given))
        if min(values, default=0) >= 0:
            return values
    except TypeError:
        pass
    return [_convert(value, index) for index, value in enumerate(given)]


def _convert(value: Any, index: int) -> int:
    try:
        if int(value) == value >= 0:
            return int(value)
    except (TypeError, ValueError, ArithmeticError):
        pass
    raise InputError(f"entry {index} is {value!r}; a degree is a whole number from 0 up")


def check_length(n: int, limit: int, method: str, advice: str = "", least: int = 0) -> int:
    n = operator.index(n)
    if n < least:
        raise InputError(f"n must be {least} or more, not {n}")
    if n > limit:
        raise InputError(f"{method} stops at n = {limit}{f'; {advice}' if advice else ''}")
    return n
