"""The loops over lanes, as LLVM vector IR: one for each operation and width of lane.

numba would widen small integers and then not vectorise. A step is CHUNK bytes, which LLVM
splits into whatever vectors the CPU has. An operand is an address and a stride, which is 0 for
a constant.
"""

from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from graphseq.censuses.engine.jitable import jitable
from graphseq.censuses.engine.lookups import CHUNK
from graphseq.censuses.questions.operations import Op
from graphseq.counting.kernels.compiling import compiled_apart

WIDTHS = (1, 2, 4, 8)
# What lanes do beyond the program's own operations. `number` is a plain integer operand.
SPLAT, WIDEN, NARROW, SHIFT, MASK, LOOK_UP = range(20, 26)
LOOK_UP_WIDTH = 4  # narrower lanes divide as fast
FUSED = 32
"""FUSED * op + comparison is op(comparison(a, b), c)."""

Operand = tuple[int, int]

_WORD, _BYTE = ir.IntType(64), ir.IntType(8)
_OPERAND = types.UniTuple(types.int64, 2)


class _Lanes:
    def __init__(self, builder: Any, width: int) -> None:
        self.builder, self.width, self.count = builder, width, CHUNK // width
        self.lane = ir.IntType(8 * width)
        self.vector, self.bytes = (ir.VectorType(kind, self.count) for kind in (self.lane, _BYTE))
        self.zero, self.one = (ir.Constant(self.vector, [value] * self.count) for value in (0, 1))

    def point(self, address: Any, stride: Any, step: Any, kind: Any) -> Any:
        at = self.builder.add(address, self.builder.mul(stride, step))
        return self.builder.inttoptr(at, kind.as_pointer())

    def load(self, address: Any, stride: Any, step: Any) -> Any:
        return self.builder.load(self.point(address, stride, step, self.vector), align=1)

    def splat(self, number: Any) -> Any:
        single = self.builder.insert_element(
            self.zero, self.builder.trunc(number, self.lane), _WORD(0)
        )
        first_everywhere = ir.Constant(ir.VectorType(ir.IntType(32), self.count), None)
        return self.builder.shuffle_vector(single, single, first_everywhere)

    def compare(self, relation: str) -> Callable[..., Any]:
        return lambda x, y: self.builder.zext(self.builder.icmp_signed(relation, x, y), self.vector)

    def pick(self, relation: str) -> Callable[..., Any]:
        return lambda x, y: self.builder.select(self.builder.icmp_signed(relation, x, y), x, y)

    def divide(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Emit Python's floor quotient and remainder.

        Narrow lanes go through floats, which are exact there and have vector instructions.
        """
        b = self.builder
        # Lanes past a block's end hold anything, and the least integer over -1 would trap.
        is_negation = b.icmp_signed("==", y, b.neg(self.one))
        x = b.select(is_negation, b.neg(x), x)
        y = b.select(b.or_(is_negation, b.icmp_signed("==", y, self.zero)), self.one, y)
        if self.width == 8:
            quotient = b.sdiv(x, y)
        else:
            real = ir.VectorType(ir.FloatType() if self.width < 4 else ir.DoubleType(), self.count)
            quotient = b.fptosi(b.fdiv(b.sitofp(x, real), b.sitofp(y, real)), self.vector)
        rest = b.sub(x, b.mul(quotient, y))
        opposite = b.icmp_signed("<", b.xor(rest, y), self.zero)
        rounded_up = b.and_(opposite, b.icmp_signed("!=", rest, self.zero))
        return (
            b.select(rounded_up, b.sub(quotient, self.one), quotient),
            b.select(rounded_up, b.add(rest, y), rest),
        )

    def each_chunk(self, count: Any, cells: Any, value: Any) -> Iterator[tuple[Any, Any]]:
        """Yield a step, with the builder inside it, and the mask of its lanes that equal value."""
        b, wanted = self.builder, self.splat(value)
        whole, rest = (f(count, _WORD(self.count)) for f in (b.udiv, b.urem))
        with cgutils.for_range(b, whole) as loop:
            yield loop.index, b.icmp_signed("==", self.load(cells[0], cells[1], loop.index), wanted)
        with b.if_then(b.icmp_signed("!=", rest, _WORD(0))):
            places = ir.Constant(self.vector, list(range(self.count)))
            mask = b.icmp_signed("==", self.load(cells[0], cells[1], whole), wanted)
            yield whole, b.and_(mask, b.icmp_signed("<", places, self.splat(rest)))

    def list_binary(self) -> dict[int, Callable[..., Any]]:
        return {
            Op.ADD: self.builder.add,
            Op.SUBTRACT: self.builder.sub,
            Op.MULTIPLY: self.builder.mul,
            Op.DIVIDE: lambda x, y: self.divide(x, y)[0],
            Op.REMAINDER: lambda x, y: self.divide(x, y)[1],
            Op.MIN: self.pick("<"),
            Op.MAX: self.pick(">"),
            Op.LESS: self.compare("<"),
            Op.AT_MOST: self.compare("<="),
            Op.EQUAL: self.compare("=="),
            Op.UNEQUAL: self.compare("!="),
        }

    def step(self, op: int, step: Any, out: Any, number: Any, operands: list[Any]) -> None:
        b, narrow = self.builder, _WORD(self.count)
        x, y, z = (self.load(address, stride, step) for address, stride in operands)
        if op == NARROW:
            b.store(b.trunc(x, self.bytes), self.point(out, narrow, step, self.bytes), align=1)
            return
        if op == LOOK_UP:
            self._look_up(step, out, operands[0][0], number)
            return
        if op == WIDEN:
            source = b.load(self.point(operands[0][0], narrow, step, self.bytes), align=1)
            value = b.add(b.zext(source, self.vector), self.splat(number))
        elif op == SPLAT:
            value = self.splat(number)
        elif op == Op.SELECT:
            value = b.select(b.icmp_signed("!=", x, self.zero), y, z)
        elif op in (Op.OFFSET, SHIFT, MASK):
            value = {SHIFT: b.ashr, MASK: b.and_}.get(op, b.add)(x, self.splat(number))
        elif op >= FUSED:
            binary = self.list_binary()
            value = binary[op // FUSED](binary[op % FUSED](x, y), z)
        else:
            value = self.list_binary()[op](x, y)
        b.store(value, self.point(out, _WORD(CHUNK), step, self.vector), align=1)

    def _look_up(self, step: Any, out: Any, places: Any, table: Any) -> None:
        """Lane by lane, which most CPUs do faster than a vector's gather."""
        b = self.builder
        places = self.point(places, _WORD(self.count), step, _BYTE)
        out, table = (
            self.point(out, _WORD(CHUNK), step, self.lane),
            b.inttoptr(table, _WORD.as_pointer()),
        )
        for lane in map(_WORD, range(self.count)):
            value = b.load(b.gep(table, [b.zext(b.load(b.gep(places, [lane])), _WORD)]))
            b.store(b.trunc(value, self.lane), b.gep(out, [lane]))


def _switch(builder: Any, value: Any, cases: Any) -> Any:
    """Yields each case with the builder inside its branch."""
    done = builder.append_basic_block()
    switch = builder.switch(value, done)
    for case in cases:
        switch.add_case(_WORD(int(case)), block := builder.append_basic_block())
        builder.position_at_end(block)
        yield case
        builder.branch(done)
    builder.position_at_end(done)


@intrinsic  # type: ignore[untyped-decorator]
def _apply(
    _typing: Any, op: Any, width: Any, steps: Any, out: Any, number: Any, a: Any, b: Any, c: Any
) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        op, width, steps, out, number, *pairs = arguments
        operands = [cgutils.unpack_tuple(builder, pair) for pair in pairs]
        for size in _switch(builder, width, WIDTHS):
            lanes = _Lanes(builder, size)
            others = [Op.OFFSET, Op.SELECT, SPLAT, WIDEN, NARROW, SHIFT, MASK]
            others += [LOOK_UP] if size >= LOOK_UP_WIDTH else []
            comparisons = range(Op.LESS, Op.UNEQUAL + 1)
            others += [FUSED * o + c for o in (Op.ADD, Op.MIN, Op.MAX) for c in comparisons]
            for case in _switch(builder, op, [*lanes.list_binary(), *others]):
                with cgutils.for_range(builder, steps) as loop:
                    lanes.step(case, loop.index, out, number, operands)

    return types.none(*[types.int64] * 5, *[_OPERAND] * 3), emit


@intrinsic  # type: ignore[untyped-decorator]
def _count(_typing: Any, width: Any, lanes: Any, operand: Any, value: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        width, count, pair, value = arguments
        cells = cgutils.unpack_tuple(builder, pair)
        total = cgutils.alloca_once_value(builder, _WORD(0))
        for size in _switch(builder, width, WIDTHS):
            lanes = _Lanes(builder, size)
            for _, mask in lanes.each_chunk(count, cells, value):
                bits = builder.ctpop(builder.bitcast(mask, ir.IntType(lanes.count)))
                bits = (builder.trunc if lanes.count > 64 else builder.zext)(bits, _WORD)
                builder.store(builder.add(builder.load(total), bits), total)
        return builder.load(total)

    return types.int64(types.int64, types.int64, _OPERAND, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def _greatest(_typing: Any, width: Any, lanes: Any, cells: Any, value: Any, operand: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        width, count, cells, value, pair = arguments
        cells, (address, stride) = (cgutils.unpack_tuple(builder, p) for p in (cells, pair))
        result = cgutils.alloca_once_value(builder, _WORD(0))
        for size in _switch(builder, width, WIDTHS):
            lanes = _Lanes(builder, size)
            least = lanes.splat(_WORD(-(2 ** (8 * size - 1))))
            best = cgutils.alloca_once_value(builder, least)
            for step, mask in lanes.each_chunk(count, cells, value):
                found = builder.select(mask, lanes.load(address, stride, step), least)
                builder.store(lanes.pick(">")(builder.load(best), found), best)
            name = f"llvm.vector.reduce.smax.v{lanes.count}i{8 * size}"
            kind = ir.FunctionType(lanes.lane, [lanes.vector])
            reduce = cgutils.get_or_insert_function(builder.module, kind, name)
            builder.store(builder.sext(builder.call(reduce, [builder.load(best)]), _WORD), result)
        return builder.load(result)

    return types.int64(types.int64, types.int64, _OPERAND, types.int64, _OPERAND), emit


@intrinsic  # type: ignore[untyped-decorator]
def read_lane(_typing: Any, width: Any, operand: Any, lane: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        width, pair, lane = arguments
        address, stride = cgutils.unpack_tuple(builder, pair)
        lane = builder.select(builder.icmp_signed("==", stride, _WORD(0)), _WORD(0), lane)
        value = cgutils.alloca_once_value(builder, _WORD(0))
        for size in _switch(builder, width, WIDTHS):
            lanes = _Lanes(builder, size)
            found = builder.load(lanes.point(address, _WORD(size), lane, lanes.lane))
            builder.store(builder.sext(found, _WORD), value)
        return builder.load(value)

    return types.int64(types.int64, _OPERAND, types.int64), emit


@compiled_apart(f"void({'i8, ' * 11})")
def _apply_apart(
    op: int,
    width: int,
    steps: int,
    out: int,
    number: int,
    a: int,
    da: int,
    b: int,
    db: int,
    c: int,
    dc: int,
) -> None:
    _apply(op, width, steps, out, number, (a, da), (b, db), (c, dc))


@jitable
def apply_to_lanes(
    op: int, width: int, steps: int, out: int, number: int, a: Operand, b: Operand, c: Operand
) -> None:
    """Apply one operation to `steps` chunks of lanes. Operands that it lacks are not read."""
    _apply_apart(op, width, steps, out, number, a[0], a[1], b[0], b[1], c[0], c[1])


@compiled_apart(f"i8({'i8, ' * 5})")
def count_equal(width: int, lanes: int, address: int, stride: int, value: int) -> int:
    count: int = _count(width, lanes, (address, stride), value)
    return count


@compiled_apart(f"i8({'i8, ' * 7})")
def find_greatest(
    width: int, lanes: int, cells: int, cells_stride: int, cell: int, address: int, stride: int
) -> int:
    """Return the operand's greatest value among the lanes of one cell."""
    greatest: int = _greatest(width, lanes, (cells, cells_stride), cell, (address, stride))
    return greatest
