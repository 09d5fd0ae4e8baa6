"""Decide each sequence of a small box: run the open operations over its endings, side by side."""

from graphseq.censuses.engine import costs
from graphseq.censuses.engine.bounds import RAISES
from graphseq.censuses.engine.classes import DONE, RAISED
from graphseq.censuses.engine.frames import Frame
from graphseq.censuses.engine.jitable import Array, jitable
from graphseq.censuses.engine.lane_algorithms import Block, answer_lanes, fill_flags
from graphseq.censuses.engine.layout import choose_width, list_loops, place_values
from graphseq.censuses.engine.lookups import CHUNK, Endings, count_passing, find_list
from graphseq.censuses.engine.tabulating import tabulate
from graphseq.censuses.engine.tallying import find_raising, tally_block, write_example
from graphseq.censuses.engine.vectors import LOOK_UP_WIDTH, NARROW, WIDEN, Operand, apply_to_lanes
from graphseq.censuses.engine.workspace import WORK, Scratch, Workspace
from graphseq.censuses.questions.operations import Op


@jitable
def run_lanes(work: Workspace, level: int, box: Frame, endings: Endings, among_even: bool) -> int:
    """Decide and tally the box's sequences by the program at `level`.

    Returns DONE, or the reason why the walk must end.
    """
    code, size = work.levels.code[level], work.levels.sizes[level]
    results, slots = work.levels.results[level], work.scratch.slots
    middles, numbers, total = find_list(endings, box)
    row_bytes = -(-total // CHUNK) * CHUNK
    if not among_even:
        total = count_passing(endings, box, box.slack)
    width = choose_width(code, size)
    if level and width >= LOOK_UP_WIDTH:  # level 0 is the whole program, which must stay
        size = tabulate(code, size, results, box, work.scratch)
    length = place_values(code, size, results, width, box, work.scratch) // width
    loops = list_loops(code, size, width, box, row_bytes, work.scratch)
    raising = -1
    for first in range(0, total, length):
        block = Block(first, min(length, total - first), middles + first, row_bytes)
        work.tallies.notes[WORK] += _run_block(loops, width, box, endings, block, work.scratch)
        operands = (
            _operand(slots, results[0]),
            _operand(slots, results[1]),
            _operand(slots, results[2]),
            _operand(slots, results[3]),
            _operand(slots, results[4]),
            _operand(slots, results[5]),
            _operand(slots, results[6]),
        )
        if code[results[RAISES]].high:
            lanes = endings.numbers[numbers + first :]
            raising = max(raising, find_raising(operands[RAISES], width, block.lanes, lanes))
        if raising >= 0:  # a later block may have one with a greater path
            continue
        outcome = tally_block(work, level, operands, width, box, endings, block, numbers + first)
        if outcome != DONE:
            return outcome
    if raising >= 0:
        write_example(work, -1, box, raising)
        return RAISED
    return DONE


@jitable
def _run_block(
    loops: int, width: int, box: Frame, endings: Endings, block: Block, scratch: Scratch
) -> int:
    """Run the loops on one block of lanes, and return what that cost."""
    flags, steps = scratch.flags[0], -(-block.lanes * width // CHUNK)
    flags_at, table_at = int(flags.ctypes.data), int(endings.middles.ctypes.data) + block.middles
    cost = loops * (costs.PER_LOOP + costs.PER_CHUNK * steps)
    for index in range(loops):
        loop = scratch.loops[index]
        op = int(loop.op)
        a = loop.a + table_at * (loop.in_table > 0), loop.a_stride
        b = loop.b + table_at * (loop.in_table > 1), loop.b_stride
        if op == Op.GRAPHICAL:
            fill_flags(flags, block, block.first + block.lanes, 0)
            fill_flags(flags, block, count_passing(endings, box, box.slack), 1)
            op, a = WIDEN, (flags_at, 0)
        elif Op.RESIDUE <= op <= Op.UNIGRAPHIC:
            apply_to_lanes(NARROW, width, steps, flags_at, 0, a, a, a)
            cost += costs.find_lane_cost(op, box.n) * answer_lanes(op, box, endings, block, scratch)
            op, a = WIDEN, (flags_at, 0)
        apply_to_lanes(op, width, steps, loop.out, loop.number, a, b, (loop.c, loop.c_stride))
    return cost


@jitable
def _operand(slots: Array, row: int) -> Operand:
    return slots[row].address, slots[row].stride
