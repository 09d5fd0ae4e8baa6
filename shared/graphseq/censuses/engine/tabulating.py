"""Turn a division that depends on just one degree into a table, as in `1 / (x + 1)`.

A box's degrees have few values, so a look-up does for what wide lanes would divide one by one.
"""

from graphseq.censuses.engine.bounds import bound, prune
from graphseq.censuses.engine.frames import Frame
from graphseq.censuses.engine.jitable import Array, jitable
from graphseq.censuses.engine.vectors import LOOK_UP
from graphseq.censuses.engine.workspace import Scratch
from graphseq.censuses.questions.operations import Op
from graphseq.counting.boxes import MAX_N

# A row's source is the place of the one degree that it depends on, or one of these.
_NONE, _SEVERAL = -1, -2


@jitable
def tabulate(code: Array, size: int, results: Array, box: Frame, scratch: Scratch) -> int:
    """Rewrite a box's open program in place, and return its new size.

    The number of a LOOK_UP is MAX_N times its table's, plus its degree's place.
    """
    if not _find_sources(code, size, scratch.sources):
        return size
    for index in range(size):
        row, source, table = code[index], scratch.sources[index], scratch.tables[index]
        for step in range(0 if source == _SEVERAL else box.high - box.low + 1):
            table[step] = _evaluate(row, scratch.tables, step, box.low + step)
        follows_table = LOOK_UP in (code[row.a].op, code[row.b].op, code[row.c].op)
        if source >= 0 and (follows_table or _is_division(code, index)):
            row.op, row.number = LOOK_UP, MAX_N * index + source
            row.a = row.b = row.c = 0
    return prune(code, size, results, scratch.names)


@jitable
def _find_sources(code: Array, size: int, sources: Array) -> bool:
    """Say whether any division has a single one."""
    is_any = False
    for index in range(size):
        row, source = code[index], _NONE
        if row.op == Op.DEGREE:
            source = row.number
        elif row.op == Op.GRAPHICAL or Op.RESIDUE <= row.op < Op.ADD:
            source = _SEVERAL
        elif row.op != Op.CONSTANT:
            for other in (sources[row.a], sources[row.b], sources[row.c]):
                if other != _NONE:
                    source = other if source in (_NONE, other) else _SEVERAL
        sources[index] = source
        is_any = is_any or (source >= 0 and _is_division(code, index))
    return is_any


@jitable
def _is_division(code: Array, index: int) -> bool:
    """And not by a power of two, which is a shift."""
    divisor = code[code[index].b]
    is_shift = divisor.low == divisor.high > 0 and not divisor.low & (divisor.low - 1)
    return bool(code[index].op in (Op.DIVIDE.value, Op.REMAINDER.value) and not is_shift)


@jitable
def _evaluate(row: Array, tables: Array, step: int, degree: int) -> int:
    if row.op == Op.CONSTANT:
        return int(row.low)
    if row.op == Op.DEGREE:
        return degree
    a, b, c = tables[row.a, step], tables[row.b, step], tables[row.c, step]
    return int(a + row.number if row.op == Op.OFFSET else bound(row.op, a, a, b, b, c, c)[0])
