"""Run a program with NumPy alone, one operation for many boxes or sequences at a time."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from graphseq.censuses.engine.jitable import Array
from graphseq.censuses.questions.operations import Op, make_bound
from graphseq.censuses.questions.program import Instruction, Program

Interval = tuple[Array, Array]
"""The least and the greatest value in each box. If the two are one object, it is exact."""
BoundProperty = Callable[[Instruction, Array], Interval]
"""Gets the row of a property that needs an algorithm, and where its answer may be wanted."""

_bound = make_bound(np.minimum, np.maximum, np.where)
# On exact operands these give what `_bound` does, in a fraction of its time.
_EXACT: dict[int, Callable[[Array, Array], Array]] = {
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.MULTIPLY: np.multiply,
    Op.MIN: np.minimum,
    Op.MAX: np.maximum,
    Op.LESS: np.less,
    Op.AT_MOST: np.less_equal,
    Op.EQUAL: np.equal,
    Op.UNEQUAL: np.not_equal,
}


def run(
    program: Program, degrees: Sequence[Interval], bound_property: BoundProperty
) -> Iterator[Interval]:
    """Yield each row's interval in turn. One that is the same in every box may be a scalar."""
    last_uses = {operand: index for index, row in enumerate(program.code) for operand in row[1:4]}
    known: dict[int, Interval] = {}
    for index, row in enumerate(program.code):
        if row.op == Op.CONSTANT:
            interval = exactly(np.int64(row.low))
        elif row.op == Op.DEGREE:
            interval = degrees[row.number]
        elif row.op < Op.ADD:
            interval = bound_property(row, known[row.a][1])
        else:
            interval = _apply(row.op, known[row.a], known[row.b], known[row.c])
        known[index] = interval
        for operand in {row.a, row.b, row.c}:
            if last_uses[operand] == index:
                del known[operand]
        yield interval


def evaluate(
    program: Program,
    sequences: Array,
    rows: Sequence[int],
    bound_property: BoundProperty | None = None,
) -> tuple[Array, Array]:
    """Return the least and the greatest values of these rows, with a column for each sequence.

    With no `bound_property`, a property that needs an algorithm keeps its widest interval.
    """
    degrees = [exactly(column) for column in np.ascontiguousarray(sequences.T, np.int64)]
    lows, highs = np.empty((2, len(rows), len(sequences)), np.int64)
    for index, interval in enumerate(run(program, degrees, bound_property or _leave_open)):
        for place, row in enumerate(rows):
            if row == index:
                lows[place], highs[place] = interval
    return lows, highs


def exactly(value: Array) -> Interval:
    return value, value


def _leave_open(row: Instruction, _is_wanted: Array) -> Interval:
    return np.int64(row.low), np.int64(row.high)


def _apply(op: int, a: Interval, b: Interval, c: Interval) -> Interval:
    is_exact = a[0] is a[1] and b[0] is b[1] and c[0] is c[1]
    if is_exact and op in _EXACT:
        return exactly(_EXACT[op](a[0], b[0]).astype(np.int64, copy=False))
    low, high = _bound(op, *a, *b, *c)
    return exactly(low) if is_exact else (low, high)
