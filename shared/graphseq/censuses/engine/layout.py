"""Turn a box's open program into loops over lanes, and give each value its place in memory.

The loops are bound by their stores, so two kinds are left out: a comparison runs inside the
and, or or sum that follows it, and degrees that are only compared are read from their table.
"""

from graphseq.censuses.engine.bounds import RESULTS
from graphseq.censuses.engine.frames import Frame
from graphseq.censuses.engine.jitable import Array, jitable
from graphseq.censuses.engine.lookups import CHUNK
from graphseq.censuses.engine.vectors import (
    FUSED,
    LOOK_UP,
    MASK,
    SHIFT,
    SPLAT,
    WIDEN,
    apply_to_lanes,
)
from graphseq.censuses.engine.workspace import MAX_BLOCK_BYTES, Scratch
from graphseq.censuses.questions.operations import Op
from graphseq.counting.boxes import MAX_N

_L1_BYTES = 24 * 1024
_UNUSED = -1


@jitable
def choose_width(code: Array, size: int) -> int:
    largest = 0
    for row in range(size):
        largest = max(largest, code[row].high, -code[row].low)
    return 1 if largest < 2**7 else 2 if largest < 2**15 else 4 if largest < 2**31 else 8


@jitable
def place_values(
    code: Array, size: int, results: Array, width: int, box: Frame, scratch: Scratch
) -> int:
    """Give each value its place in memory, and return the bytes that a block of one value has.

    A value that is no longer needed gives up its place, so that a block stays in the L1 cache.
    """
    slots = scratch.slots
    for row in range(size):
        slots[row].last_use = _UNUSED
        if not _reads_table(code, row, width, box):
            slots[code[row].a].last_use = slots[code[row].b].last_use = row
            slots[code[row].c].last_use = row
    for result in range(RESULTS):
        slots[results[result]].last_use = size
    used = free = 0
    for row in range(size):
        if code[row].op == Op.CONSTANT or slots[row].last_use == _UNUSED:
            continue
        a, b, c = code[row].a, code[row].b, code[row].c
        for source, is_repeat in ((a, False), (b, b == a), (c, c in (a, b))):
            if slots[source].last_use == row and code[source].op != Op.CONSTANT and not is_repeat:
                slots[free].free = slots[source].address
                free += 1
        slots[row].address = slots[free - 1].free if free else used
        used, free = used + (free == 0), max(free - 1, 0)
    step = CHUNK * width  # a block is whole chunks of the endings' rows too
    block_bytes = min(max(_L1_BYTES // max(used, 1) // step, 1) * step, MAX_BLOCK_BYTES)
    start = int(scratch.arena.ctypes.data)
    constant = start + used * block_bytes
    for row in range(size):
        if code[row].op == Op.CONSTANT:
            slots[row].address, slots[row].stride = constant, 0
            apply_to_lanes(SPLAT, width, 1, constant, code[row].low, (0, 0), (0, 0), (0, 0))
            constant += CHUNK
        elif slots[row].last_use != _UNUSED:
            slots[row].address, slots[row].stride = start + slots[row].address * block_bytes, CHUNK
    return block_bytes


@jitable
def list_loops(
    code: Array, size: int, width: int, box: Frame, row_bytes: int, scratch: Scratch
) -> int:
    """Write the program's loops into scratch.loops, and return how many there are.

    The values must have their places already.
    """
    slots, count = scratch.slots, 0
    for row in range(size):
        this = code[row]
        if this.op == Op.CONSTANT or slots[row].last_use == _UNUSED:
            continue
        if _follows_comparison(code, slots, row):
            loop, other = scratch.loops[count - 1], slots[this.b if this.a == row - 1 else this.a]
            loop.op, loop.out = FUSED * this.op + loop.op, slots[row].address
            loop.c, loop.c_stride = other.address, other.stride
            continue
        loop, a, b, c = scratch.loops[count], slots[this.a], slots[this.b], slots[this.c]
        count += 1
        loop.op, loop.out, loop.number, loop.in_table = this.op, slots[row].address, 0, 0
        loop.a, loop.b, loop.c = a.address, b.address, c.address
        loop.a_stride, loop.b_stride, loop.c_stride = a.stride, b.stride, c.stride
        if _reads_table(code, row, width, box):
            loop.a = (code[this.a].number - box.heads) * row_bytes
            loop.b = (code[this.b].number - box.heads) * row_bytes
            loop.a_stride, loop.b_stride, loop.in_table = CHUNK, CHUNK, 2
        elif _is_undecided_degree(this, box):
            loop.a = (this.number - box.heads) * row_bytes
            loop.op, loop.number, loop.in_table = WIDEN, box.low, 1
        elif this.op == LOOK_UP:
            table, place = divmod(this.number, MAX_N)
            loop.a, loop.in_table = (place - box.heads) * row_bytes, 1
            loop.number = int(scratch.tables[table].ctypes.data)
        elif this.op == Op.DEGREE:  # only with the bounds switched off
            loop.op, loop.number = SPLAT, scratch.degrees[this.number]
        elif this.op == Op.OFFSET:
            loop.number = this.number
        elif this.op in (Op.DIVIDE.value, Op.REMAINDER.value):
            loop.op, loop.number = _replace_division(this.op, code[this.b].low, code[this.b].high)
    return count


@jitable
def _is_undecided_degree(row: Array, box: Frame) -> bool:
    return bool(row.op == Op.DEGREE and box.heads <= row.number < box.n - box.tails)


@jitable
def _reads_table(code: Array, row: int, width: int, box: Frame) -> bool:
    """Say whether this operation can read its two degrees straight from the table of endings.

    The table has each degree less the box's lowest, which cancels in a difference or a comparison.
    """
    op, a, b = code[row].op, code[code[row].a], code[code[row].b]
    cancels = width == 1 and (op == Op.SUBTRACT or Op.LESS <= op <= Op.UNEQUAL)
    return bool(cancels and _is_undecided_degree(a, box) and _is_undecided_degree(b, box))


@jitable
def _follows_comparison(code: Array, slots: Array, row: int) -> bool:
    is_fusable = code[row].op in (Op.ADD.value, Op.MIN.value, Op.MAX.value)
    is_only_use = slots[row - 1].last_use == row and code[row].a != code[row].b
    return bool(is_fusable and is_only_use and Op.LESS <= code[row - 1].op <= Op.UNEQUAL)


@jitable
def _replace_division(op: int, low: int, high: int) -> tuple[int, int]:
    if low != high or low < 1 or low & (low - 1):
        return op, 0
    if op == Op.REMAINDER:
        return MASK, low - 1
    bits = 0
    while low >> bits > 1:
        bits += 1
    return SHIFT, bits
