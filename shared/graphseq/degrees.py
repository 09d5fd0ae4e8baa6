"""Check what a caller passes as degrees, or as a length."""

import operator
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from graphseq.errors import InputError

Degrees = Iterable[Any]
"""Whole numbers from 0 up, of any numeric type, in any order; or what plainly holds them."""


def list_degrees(degrees: Degrees) -> list[int]:
    """Return the degrees as a list of Python integers, whose sums cannot overflow.

    >>> list_degrees(iter([2, 1.0, 1]))
    [2, 1, 1]
    """
    given = degrees if type(degrees) is list else list(_unwrap(degrees))
    try:
        values = list(map(operator.index, given))
        if min(values, default=0) >= 0:
            return values
    except TypeError:
        pass
    return [_convert(value, index) for index, value in enumerate(given)]


class NotDegrees(InputError, TypeError):
    pass


def _unwrap(given: Any) -> Any:
    """Take the degrees out of what plainly holds them. Other libraries are known by shape alone."""
    kind, shape = type(given).__name__, getattr(given, "shape", None)
    if isinstance(given, Counter):
        raise InputError(
            "a Counter could mean two things; pass its .elements() if it counts the vertices of "
            "each degree, or its .values() if those are the degrees"
        )
    if kind.endswith("DegreeView"):
        return (degree for _, degree in given)
    if callable(getattr(type(given), "is_directed", None)):
        raise InputError("pass the graph's degrees, G.degree(), and not the graph")
    if isinstance(given, set | frozenset):
        warnings.warn("A set has lost any repeated degrees; pass a list.", stacklevel=4)
    if isinstance(given, Mapping):
        return given.values()
    if not (hasattr(given, "__iter__") or hasattr(given, "__getitem__")) or shape == ():
        raise NotDegrees(f"pass the degrees as a list, and not as one {kind}")
    if shape and len(shape) > 1:
        if tuple(shape[1:]) != (1,):
            which = "frame['degree']" if hasattr(given, "columns") else "array[:, 1] or array[0]"
            raise InputError(
                f"this {kind} has shape {shape}; pass only the degrees, such as {which}"
            )
        rows = given.to_numpy() if hasattr(given, "to_numpy") else given
        return (row[0] for row in rows.tolist())
    if kind == "MaskedArray" and given.count() < given.size:
        raise InputError("some entries are masked; pass .compressed() to leave those vertices out")
    return given


def _convert(value: Any, index: int) -> int:
    try:
        if int(value) == value >= 0:
            return int(value)
    except (TypeError, ValueError, ArithmeticError):
        pass
    advice = ""
    if isinstance(value, tuple | list) and len(value) == 2:
        advice = "; for pairs of vertex and degree, pass dict(pairs)"
    raise InputError(
        f"entry {index} is {value!r:.60}; a degree is a whole number from 0 up{advice}"
    )


def check_length(n: int, limit: int, method: str, advice: str = "", least: int = 0) -> int:
    n = operator.index(n)
    if n < least:
        raise InputError(f"n must be {least} or more, not {n}")
    if n > limit:
        raise InputError(f"{method} stops at n = {limit}{f'; {advice}' if advice else ''}")
    return n
