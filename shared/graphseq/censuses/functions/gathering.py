"""Add listed sequences to their classes in compiled code, and keep each class's leaders.

A class's leaders are its example, and a witness for each objective. A leader is a score, which for
the example is 0, and the two limbs of a sequence's number; the greatest of these triples leads.
A score may have a denominator, which is kept after them.
"""

from collections.abc import Iterator
from fractions import Fraction

import numba
import numpy as np
from numba.extending import register_jitable

import graphseq.censuses.engine.walker  # noqa: F401  (it lets compiled code call the engine's)
from graphseq.censuses.engine.classes import find_class
from graphseq.censuses.engine.jitable import Array
from graphseq.censuses.engine.workspace import (
    CLASSES,
    COUNT,
    FIRST_SCORE,
    PATH,
    PATH_LIMB_DIGITS,
    Tallies,
    make_tallies,
)
from graphseq.censuses.questions import Question
from graphseq.censuses.questions.tally import MAX_CLASSES, TooManyClasses
from graphseq.counting.kernels.compiling import compiled

Leader = tuple[int | Fraction, int]
"""A score, and a sequence's number."""
_NO_OBJECTIVES = Question().unroll(1)


class Gatherer:
    def __init__(self, n: int, objectives: int, is_ratio: bool = False) -> None:
        """With `is_ratio`, the row of values after the one objective has its denominators."""
        self._n, self._is_ratio, self._tallies = n, is_ratio, make_tallies(_NO_OBJECTIVES)
        self._leaders = np.zeros((MAX_CLASSES + 1, 1 + objectives, 4), np.int64)

    def add(self, values: Array, rows: Array) -> None:
        if not _gather(self._tallies, self._leaders, values, rows, self._is_ratio):
            raise TooManyClasses(self._n)

    def list_classes(self) -> Iterator[tuple[list[int], int, list[Leader]]]:
        """Yield the three keys of each, its count and its leaders."""
        found = self._tallies.notes[CLASSES]
        classes, leaders = self._tallies.classes[:found].tolist(), self._leaders[:found].tolist()
        for row, kept in zip(classes, leaders, strict=True):
            yield row[:COUNT], row[COUNT], [_read_leader(*leader) for leader in kept]


def _read_leader(score: int, high: int, low: int, denominator: int) -> Leader:
    number = (high << 2 * PATH_LIMB_DIGITS) + low
    return score if denominator == 1 else Fraction(score, denominator), number


def order_floats(values: Array) -> Array:
    """Return integers that compare as these floats do."""
    bits = (values + 0.0).view(np.int64)  # the sum turns -0.0 into 0.0
    return bits ^ (bits >> 63 & np.iinfo(np.int64).max)


@register_jitable  # type: ignore[untyped-decorator]
def _compare(a: int, b: int, c: int, d: int) -> int:
    """Return the sign of a/b - c/d. Continued fractions need no product, which could overflow."""
    while b != d:
        if a // b != c // d:
            a, c = a // b, c // d
            break
        a, c = a % b, c % d
        if a == 0 or c == 0:
            break
        a, b, c, d = d, c, b, a
    return 1 if a > c else -1 if a < c else 0


_ARGUMENTS = numba.int64[:, :, ::1], numba.int64[:, ::1], numba.int64[::1], numba.boolean


@compiled(
    (numba.typeof(make_tallies(_NO_OBJECTIVES)), *_ARGUMENTS), _nrt=False, error_model="numpy"
)
def _gather(tallies: Tallies, leaders: Array, values: Array, rows: Array, is_ratio: bool) -> bool:
    place, x, y, z = np.uint64(0), 0, 0, 0
    for index in range(len(rows)):
        at = np.uint64(rows[index])  # unsigned, to spare a test of its sign
        if index == 0 or values[0, at] != x or values[1, at] != y or values[2, at] != z:
            x, y, z = values[0, at], values[1, at], values[2, at]
            row = find_class(tallies, x, y, z, True)
            if row < 0:
                return False
            place = np.uint64(row)
        count = tallies.classes[place, COUNT] = tallies.classes[place, COUNT] + 1
        for k in range(leaders.shape[1]):
            score = values[FIRST_SCORE + k - 1, at] if k else 0
            denominator = values[FIRST_SCORE + 1, at] if k and is_ratio else 1
            order = 1
            if count > 1:
                order = _compare(score, denominator, leaders[place, k, 0], leaders[place, k, 3])
            if order < 0:
                continue
            path = values[PATH, at], values[PATH + 1, at]
            if order > 0 or path > (leaders[place, k, 1], leaders[place, k, 2]):
                leaders[place, k, 0], leaders[place, k, 3] = score, denominator
                leaders[place, k, 1], leaders[place, k, 2] = path
    return True
