"""The arrays that one thread's walk works in. Compiled code allocates nothing."""

from typing import NamedTuple

import numpy as np

from graphseq.censuses.engine import residue
from graphseq.censuses.engine.bounds import FIRST_OBJECTIVE, RESULTS, ROW
from graphseq.censuses.engine.frames import Frame
from graphseq.censuses.engine.jitable import Array
from graphseq.censuses.engine.lookups import CHUNK, LANE_ROUNDS
from graphseq.censuses.questions.program import Program
from graphseq.censuses.questions.tally import MAX_CLASSES
from graphseq.counting.boxes import MAX_N

MAX_BLOCK_BYTES = 4096
HASH_BITS = 15
# The columns of a class: its key, the limbs of its count, and where its example came from.
COUNT, BORN, ENDING, CLASS_COLUMNS = 3, 5, 6, 7
# The columns of a class's best: the objective's value, and where its witness came from.
BEST, BEST_BORN, BEST_ENDING, BEST_COLUMNS = range(4)
# The rows of `values`: a listed sequence's keys and objectives, then the limbs of its number.
FIRST_SCORE, PATH, VALUE_ROWS, PATH_LIMB_DIGITS = 3, 5, 7, 20
# The entries of `notes`.
CLASSES, OTHERS, WORK, LEAF, LISTED, BEFORE_SPLITS, AFTER_SPLITS, NOTES = 0, 1, *range(3, 9)


SLOT = np.dtype([("address", int), ("stride", int), ("last_use", int), ("free", int)])
"""Where a row's lanes are. `free` is the stack of places that can be used again."""


LOOP = np.dtype(
    [(name, int) for name in ("op", "out", "number", "in_table")]
    + [(operand + part, int) for operand in "abc" for part in ("", "_stride")]
)
"""One call of `apply_to_lanes`. The first `in_table` operands are places in a block's middles."""


class Levels(NamedTuple):
    """The state of the walk, with an entry for each depth in each array."""

    boxes: Array
    digits: Array
    started_at: Array
    code: Array
    sizes: Array
    results: Array


class Tallies(NamedTuple):
    notes: Array
    places: Array
    """A hash table of rows of `classes`, counted from 1."""
    classes: Array
    examples: Array
    """The digits of each class's example, and in the last row of a sequence that raises."""
    bests: Array
    """By objective and class. `witnesses` has their digits."""
    witnesses: Array
    listed: Array
    """With any columns, the matching sequences are written into them and not counted."""
    values: Array
    """With any columns, it has one for each listed sequence."""


class Scratch(NamedTuple):
    degrees: Array
    names: Array
    slots: Array
    loops: Array
    arena: Array
    flags: Array
    """Rows of a block's length: a costly property's bytes, and two for tallying."""
    matching: Array
    integers: Array
    conjugate: Array
    tables: Array
    sources: Array


class Workspace(NamedTuple):
    levels: Levels
    tallies: Tallies
    scratch: Scratch


def make_tallies(program: Program, room: int = 0, with_values: bool = False) -> Tallies:
    by_objective = len(program.objectives), MAX_CLASSES + 1
    return Tallies(
        notes=np.zeros(NOTES, np.int64),
        places=np.zeros(2**HASH_BITS, np.int16),
        classes=np.zeros((MAX_CLASSES + 1, CLASS_COLUMNS), np.int64),
        examples=np.zeros((MAX_CLASSES + 2, MAX_N), np.uint8),
        bests=np.zeros((*by_objective, BEST_COLUMNS), np.int64),
        witnesses=np.zeros((*by_objective, MAX_N), np.uint8),
        listed=np.zeros((program.n, room), np.uint8),
        values=np.zeros((VALUE_ROWS, room * with_values), np.int64),
    )


def make_workspace(program: Program, room: int = 0, with_values: bool = False) -> Workspace:
    """Allocate the arrays for this program. Pages that a walk never touches take no memory."""
    size, depths = len(program.code), program.n + 1

    def integers(*shape: int) -> Array:
        return np.zeros(shape, np.int64)

    def aligned(rows: int, length: int) -> Array:
        room = np.zeros(rows * length + CHUNK, np.uint8)
        return room[-room.ctypes.data % CHUNK :][: rows * length].reshape(rows, length)

    levels = Levels(
        boxes=integers(depths, len(Frame._fields)),
        digits=integers(depths),
        started_at=integers(depths),
        code=np.zeros((depths + 1, size), ROW),
        sizes=integers(depths + 1),
        results=np.zeros((depths + 1, RESULTS), np.uint32),
    )
    levels.code[0], levels.sizes[0] = list(program.code), size
    levels.results[0, : 2 + len(program.keys)] = program.raises, program.matches, *program.keys
    levels.results[0, FIRST_OBJECTIVE:][: len(program.objectives)] = program.objectives
    scratch = Scratch(
        degrees=integers(MAX_N + 1),
        names=np.zeros(size, np.uint32),
        slots=np.zeros(size, SLOT),
        loops=np.zeros(size, LOOP),
        arena=aligned(1, size * CHUNK * 8 + 8 * MAX_BLOCK_BYTES),
        flags=aligned(3, MAX_BLOCK_BYTES),
        matching=np.zeros(MAX_BLOCK_BYTES, np.uint16),
        integers=integers(3, 512),
        conjugate=aligned(residue.ROWS, residue.BATCH),
        tables=integers(size, 2 * LANE_ROUNDS + 2),
        sources=integers(size),
    )
    return Workspace(levels, make_tallies(program, room, with_values), scratch)
