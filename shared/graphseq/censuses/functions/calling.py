"""Apply a user's function to listed sequences: compiled if it is numba's, and else plainly."""

import numbers
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from graphseq.censuses.engine.jitable import Array
from graphseq.errors import InputError


class UsersFunction:
    """`part` is "where", "by", "min" or "max"."""

    def __init__(self, part: str, function: Callable[..., Any]) -> None:
        self._part, self._function, self.is_compiled = part, function, is_jitted(function)
        self._has_given_none = self._has_given_more = False
        if self.is_compiled:
            self._loop, self._type = _compile(function)
            if self._type is None or (part == "by" and self._type is np.float64):
                raise self._refuse("another type")

    def apply(self, listed: Array, rows: Array) -> Any:
        """Return its value for each of these rows: an array if it is compiled, or else a list."""
        if not self.is_compiled:
            return [self._call(tuple(d)) for d in listed[rows].tolist()]
        values, reached = np.empty(len(rows), self._type), np.zeros(1, np.int64)
        try:
            self._loop(listed.T, rows, values, reached)
        except Exception as error:
            error.add_note(self._name_place(tuple(listed[rows[reached[0]]].tolist())))
            raise
        if self._type is np.float64 and (is_nan := np.isnan(values)).any():
            raise self._refuse(f"nan on d = {tuple(listed[rows[is_nan.argmax()]].tolist())}")
        return values

    @property
    def has_given_only_none(self) -> bool:
        return self._has_given_none and not self._has_given_more

    def _call(self, d: tuple[int, ...]) -> Any:
        try:
            value = self._function(d)
            if self._part == "where":
                if value is None:
                    self._has_given_none = True
                else:
                    self._has_given_more = True
                return bool(value)
        except Exception as error:
            error.add_note(self._name_place(d))
            raise
        if isinstance(value, int | np.integer | np.bool_):
            return int(value)
        if self._part == "by" or not isinstance(value, numbers.Real) or value != value:
            raise self._refuse(f"{value!r} on d = {d}")
        return float(value) if isinstance(value, np.floating) else value

    def _name_place(self, d: tuple[int, ...]) -> str:
        return f"The function for `{self._part}` raised this on d = {d}."

    def _refuse(self, given: str) -> InputError:
        wanted = "a whole number" if self._part == "by" else "a number"
        return InputError(f"the function for `{self._part}` must return {wanted}, but gave {given}")


@lru_cache(maxsize=32)
def _compile(function: Any) -> tuple[Any, Any]:
    """Return its loop, and the type of its values, or None if they are no numbers."""
    probe = numba.njit((numba.int64[::1],))(lambda d: function(d))
    found = probe.nopython_signatures[0].return_type
    if not isinstance(found, numba.types.Boolean | numba.types.Integer | numba.types.Float):
        return None, None
    kind = numba.float64 if isinstance(found, numba.types.Float) else numba.int64

    signature = numba.uint8[:, :], numba.int64[::1], kind[::1], numba.int64[::1]

    def loop(columns: Array, rows: Array, values: Array, reached: Array) -> None:
        d = np.empty(len(columns), np.int64)  # a wide copy, so that arithmetic does not wrap
        for index in range(len(rows)):
            reached[0], row = index, np.uint64(rows[index])  # unsigned, to spare a test of its sign
            for place in range(len(d)):
                d[place] = columns[place, row]
            values[index] = function(d)

    return numba.njit(signature, nogil=True)(loop), np.dtype(kind.name).type
