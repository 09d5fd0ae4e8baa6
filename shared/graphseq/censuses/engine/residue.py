"""`residue`: the zeros that Havel-Hakimi leaves, for many sequences at once, as LLVM vector IR.

It works on the conjugate, where c[v] degrees exceed v, since there a step needs no sorting.
Dropping the largest degree k takes 1 from each positive c[v]. Of the k degrees that are then
lowered, min(c[v], k) - min(c[v+1], k) fall from v+1 to v. Cost: a row pass for each edge.

The first steps, and so most edges, are the same for a whole box, and are taken once for it.
The others go over a batch, with all that is carried from row to row kept in registers.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from graphseq.censuses.engine.frames import Frame
from graphseq.censuses.engine.jitable import Array, jitable
from graphseq.counting.boxes import MAX_N
from graphseq.counting.kernels.compiling import compiled_apart

BATCH = 512
"""Lanes that take their steps together. With fewer, the CPU would often mispredict a loop's end."""
VECTOR = 64
ROWS = MAX_N + 3
"""Of the scratch array: one for each entry of the conjugate, and these three."""
_LARGEST, _RESIDUES, _FIXED = range(MAX_N, ROWS)

_WORD, _BYTE = ir.IntType(64), ir.IntType(8)
_LANES = ir.VectorType(_BYTE, VECTOR)
_ZERO, _ONE = (ir.Constant(_LANES, [value] * VECTOR) for value in (0, 1))


@jitable
def fill_residues(
    box: Frame, degrees: Array, middles: int, row_bytes: int, flags: Array, rows: Array
) -> None:
    """Replace each flag that is set by its lane's residue, and the others by 1.

    `middles` is the address of the first undecided degree's row. `flags` is whole vectors.
    """
    fixed, undecided = rows[_FIXED], box.n - box.heads - box.tails
    _conjugate_fixed(box, degrees, fixed)
    steps, top = _lay_off_heads(box, fixed, degrees[0] if box.heads else 0)
    low, high = box.low - steps, box.high - steps
    for v in range(low):
        fixed[v] += undecided
    for first in range(0, len(flags), BATCH):
        _answer_batch(
            int(flags.ctypes.data) + first, min(len(flags) - first, BATCH), int(rows.ctypes.data),
            middles + first, row_bytes, undecided, low, high, max(top, high), box.n - steps,
        )  # fmt: skip


@jitable
def _conjugate_fixed(box: Frame, degrees: Array, fixed: Array) -> None:
    for v in range(box.n):
        fixed[v] = 0
    for index in range(box.n):
        if (index < box.heads or index >= box.n - box.tails) and degrees[index]:
            fixed[degrees[index] - 1] += 1
    for v in range(box.n - 1, 0, -1):
        fixed[v - 1] += fixed[v]


@jitable
def _lay_off_heads(box: Frame, fixed: Array, top: int) -> tuple[int, int]:
    """Take the steps that all lanes share: those in which a head lowers every undecided degree.

    Returns how many they were, and the largest fixed degree after them.
    """
    steps, undecided = 0, box.n - box.heads - box.tails
    while steps < box.low and top >= box.high - steps:
        others, lowered, following = top - undecided, 0, 0
        if max(int(fixed[box.low - steps]) - 1, 0) > others:
            break
        for v in range(top - 1, -1, -1):
            count = int(fixed[v]) - 1
            here = min(count, others)
            fixed[v], lowered = count - here + lowered, here
            following += fixed[v] > 0
        steps, top = steps + 1, following
    return steps, top


class _Batch:
    """Writes the code for one batch. `flags` and `rows` are addresses."""

    def __init__(self, builder: Any, flags: Any, lanes: Any, rows: Any) -> None:
        self._b, self._flags, self._lanes, self._rows = builder, flags, lanes, rows

    def answer(self, box: list[Any], n: Any) -> None:
        b, asked = self._b, self._hold(_ZERO)
        for at in self._each_vector():
            b.store(b.or_(b.load(asked), self._load(self._flags, at)), asked)
            self._store(self._splat(n), self._find_row(_RESIDUES), at)
        with b.if_then(b.icmp_unsigned("!=", self._find_greatest(b.load(asked)), _WORD(0))):
            top = self._hold(self._fill_conjugate(*box))
            step, end = b.append_basic_block("step"), b.append_basic_block("end")
            b.branch(step)
            b.position_at_end(step)
            b.store(following := self._take_step(b.load(top)), top)
            b.cbranch(b.icmp_unsigned("==", following, _WORD(0)), end, step)
            b.position_at_end(end)
        for at in self._each_vector():
            is_asked = b.icmp_unsigned("!=", self._load(self._flags, at), _ZERO)
            residues = self._load(self._find_row(_RESIDUES), at)
            self._store(b.select(is_asked, residues, _ONE), self._flags, at)

    def _fill_conjugate(
        self, middles: Any, row_bytes: Any, undecided: Any, low: Any, high: Any, top: Any
    ) -> Any:
        """Return the largest degree of any lane. The table has each degree less the lowest."""
        b, greatest = self._b, self._hold(_ZERO)
        for at in self._each_vector():
            largest = self._hold(_ZERO)
            with cgutils.for_range(b, top) as rows:
                v = rows.index
                fixed = b.load(b.inttoptr(b.add(self._find_row(_FIXED), v), _BYTE.as_pointer()))
                count, level = self._hold(self._splat(fixed)), self._splat(b.sub(v, low))
                is_open = b.and_(b.icmp_signed(">=", v, low), b.icmp_signed("<", v, high))
                with cgutils.for_range(b, b.select(is_open, undecided, _WORD(0))) as each:
                    degree = self._load(b.add(middles, b.mul(each.index, row_bytes)), at)
                    self._add(count, b.zext(b.icmp_signed(">", degree, level), _LANES))
                self._store(b.load(count), self._find_row(v), at)
                self._add(largest, self._call("umin", b.load(count), _ONE))
            self._store(b.load(largest), self._find_row(_LARGEST), at)
            b.store(self._call("umax", b.load(greatest), b.load(largest)), greatest)
        return self._find_greatest(b.load(greatest))

    def _take_step(self, top: Any) -> Any:
        """Lay off each lane's largest degree, and return the largest that any lane has left."""
        b, greatest = self._b, self._hold(_ZERO)
        for at in self._each_vector():
            largest, residues = (self._load(self._find_row(k), at) for k in (_LARGEST, _RESIDUES))
            residues = b.sub(residues, self._call("umin", largest, _ONE))
            self._store(residues, self._find_row(_RESIDUES), at)
            lowered, following = self._hold(_ZERO), self._hold(_ZERO)
            with cgutils.for_range(b, top) as rows:
                row = self._find_row(b.sub(b.sub(top, _WORD(1)), rows.index))
                count = self._call("usub.sat", self._load(row, at), _ONE)
                here = self._call("umin", count, largest)
                count = b.add(b.sub(count, here), b.load(lowered))
                self._store(count, row, at)
                b.store(here, lowered)
                self._add(following, self._call("umin", count, _ONE))
            self._store(b.load(following), self._find_row(_LARGEST), at)
            b.store(self._call("umax", b.load(greatest), b.load(following)), greatest)
        return self._find_greatest(b.load(greatest))

    def _each_vector(self) -> Iterator[Any]:
        """Yield its first lane, with the builder inside the loop."""
        with cgutils.for_range_slice(self._b, _WORD(0), self._lanes, _WORD(VECTOR)) as (at, _):
            yield at

    def _find_row(self, row: Any) -> Any:
        row = _WORD(row) if isinstance(row, int) else row
        return self._b.add(self._rows, self._b.mul(row, _WORD(BATCH)))

    def _load(self, row: Any, at: Any) -> Any:
        return self._b.load(self._b.inttoptr(self._b.add(row, at), _LANES.as_pointer()), align=1)

    def _store(self, value: Any, row: Any, at: Any) -> None:
        self._b.store(value, self._b.inttoptr(self._b.add(row, at), _LANES.as_pointer()), align=1)

    def _hold(self, value: Any) -> Any:
        return cgutils.alloca_once_value(self._b, value)

    def _add(self, variable: Any, value: Any) -> None:
        self._b.store(self._b.add(self._b.load(variable), value), variable)

    def _splat(self, number: Any) -> Any:
        single = self._b.insert_element(_ZERO, self._b.trunc(number, _BYTE), _WORD(0))
        return self._b.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), VECTOR)(None))

    def _find_greatest(self, lanes: Any) -> Any:
        return self._b.zext(self._call("vector.reduce.umax", lanes, returns=_BYTE), _WORD)

    def _call(self, name: str, *vectors: Any, returns: Any = _LANES) -> Any:
        kind = ir.FunctionType(returns, [_LANES] * len(vectors))
        function = cgutils.get_or_insert_function(self._b.module, kind, f"llvm.{name}.v{VECTOR}i8")
        return self._b.call(function, vectors)


@intrinsic  # type: ignore[untyped-decorator]
def _answer(_typing: Any, arguments: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, given: Any) -> None:
        flags, lanes, rows, *box, n = cgutils.unpack_tuple(builder, given[0])
        _Batch(builder, flags, lanes, rows).answer(box, n)

    return types.none(arguments), emit


@compiled_apart(f"void({'i8, ' * 10})")
def _answer_batch(
    flags: int,
    lanes: int,
    rows: int,
    middles: int,
    row_bytes: int,
    undecided: int,
    low: int,
    high: int,
    top: int,
    n: int,
) -> None:
    _answer((flags, lanes, rows, middles, row_bytes, undecided, low, high, top, n))
