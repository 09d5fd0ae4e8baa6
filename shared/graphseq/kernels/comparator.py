"""The inner loop of `simd`: bit-sliced compare-and-count, as portable LLVM vector IR.

Each bit position of a vector is one lane, and stands for one sequence. A lane's 4-bit need
is spread over four vectors (planes), inverted. A ripple comparator runs through all four,
lowest first, and leaves the lane's verdict; carry-save adders then sum the verdicts.
"""

from typing import Any, Final

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

PLANES: Final = 4
PADDING = 2**PLANES - 1
MAX_LEVEL = PADDING - 1
"""Slacks are clamped here, below the padding's need, so that padding never passes."""
ADDER_LEVELS: Final = 3
VECTORS_PER_BLOCK = 2**ADDER_LEVELS


def _native_vector_bits() -> int:
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    if "+avx512bw" in features:
        return 512
    return 256 if "+avx2" in features else 128


def block_bytes(vector_bits: int) -> int:
    return vector_bits // 8 * PLANES * VECTORS_PER_BLOCK


VECTOR_BITS = _native_vector_bits()

_WORD = ir.IntType(64)


class _Emitter:
    """Writes the loop nest: for each slack, for each block of lanes, compare and add."""

    def __init__(self, builder: Any, vector_bits: int) -> None:
        self.builder = builder
        self.words = vector_bits // 64
        self.vector = ir.VectorType(_WORD, self.words)
        self.zero = zero = ir.Constant(self.vector, None)
        # digits[k] holds bit k of each lane's running count; `overflow` the rest, summed.
        self.digits = [cgutils.alloca_once_value(builder, zero) for _ in range(ADDER_LEVELS)]
        self.overflow = cgutils.alloca_once_value(builder, zero)

    def count(self, planes: Any, blocks: Any, slacks: Any, slack_count: Any) -> Any:
        builder = self.builder
        planes = builder.bitcast(planes, self.vector.as_pointer())
        with cgutils.for_range(builder, slack_count) as loop:
            slack = builder.zext(builder.load(builder.gep(slacks, [loop.index])), _WORD)
            lowest_bit = self._broadcast(builder.neg(builder.and_(slack, _WORD(1))))
            done = builder.append_basic_block("compared")
            # Each upper bit of the slack picks AND or OR, so each pattern has its own loop.
            switch = builder.switch(builder.lshr(slack, _WORD(1)), done)
            for upper_bits in range(2 ** (PLANES - 1)):
                case = builder.append_basic_block(f"slack_{upper_bits}")
                switch.add_case(_WORD(upper_bits), case)
                builder.position_at_end(case)
                # The last pattern is MAX_LEVEL's alone, so its lowest bit is known to be 0.
                known = upper_bits == MAX_LEVEL >> 1
                self._scan(planes, blocks, self.zero if known else lowest_bit, upper_bits)
                builder.branch(done)
            builder.position_at_end(done)
        return self._total()

    def _scan(self, planes: Any, blocks: Any, lowest_bit: Any, upper_bits: int) -> None:
        builder = self.builder
        with cgutils.for_range(builder, blocks) as loop:
            start = builder.mul(loop.index, _WORD(VECTORS_PER_BLOCK * PLANES))
            block = builder.gep(planes, [start])
            verdicts = (
                self._compare(block, index, lowest_bit, upper_bits)
                for index in range(VECTORS_PER_BLOCK)
            )
            carried = self._popcount(self._add(verdicts, ADDER_LEVELS))
            builder.store(builder.add(builder.load(self.overflow), carried), self.overflow)

    def _compare(self, block: Any, index: int, lowest_bit: Any, upper_bits: int) -> Any:
        """need <= slack, in every lane of one vector."""
        builder = self.builder
        planes = [
            builder.load(builder.gep(block, [_WORD(index * PLANES + bit)]), align=self.words * 8)
            for bit in range(PLANES)
        ]
        passes = builder.or_(planes[0], lowest_bit)
        for bit, plane in enumerate(planes[1:]):
            passes = (builder.or_ if upper_bits >> bit & 1 else builder.and_)(passes, plane)
        return passes

    def _add(self, verdicts: Any, level: int) -> Any:
        """Add the next 2**level verdicts into the digits, and return the carry."""
        if level == 0:
            return next(verdicts)
        builder = self.builder
        first, second = self._add(verdicts, level - 1), self._add(verdicts, level - 1)
        digit = builder.load(self.digits[level - 1])
        # The running digit enters last, which keeps the loop's dependency chain short.
        differ = builder.xor(first, second)
        builder.store(builder.xor(differ, digit), self.digits[level - 1])
        return builder.or_(builder.and_(first, second), builder.and_(differ, digit))

    def _total(self) -> Any:
        builder = self.builder
        total = builder.load(self.overflow)
        for digit in reversed(self.digits):
            total = builder.add(builder.add(total, total), self._popcount(builder.load(digit)))
        return self._call(f"llvm.vector.reduce.add.v{self.words}i64", _WORD, total)

    def _popcount(self, vector: Any) -> Any:
        return self._call(f"llvm.ctpop.v{self.words}i64", self.vector, vector)

    def _call(self, name: str, returns: Any, vector: Any) -> Any:
        kind = ir.FunctionType(returns, [self.vector])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, [vector])

    def _broadcast(self, word: Any) -> Any:
        single = self.builder.insert_element(ir.Constant(self.vector, None), word, _WORD(0))
        first_everywhere = ir.Constant(ir.VectorType(ir.IntType(32), self.words), None)
        return self.builder.shuffle_vector(single, single, first_everywhere)


def make_count_passes(vector_bits: int) -> Any:
    """A numba intrinsic (planes, blocks, slacks, slack_count) -> pairs with need <= slack."""

    def count_passes(_context: Any, planes: Any, blocks: Any, slacks: Any, count: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            def data(index: int) -> Any:
                array = context.make_array(signature.args[index])
                return array(context, builder, arguments[index]).data

            return _Emitter(builder, vector_bits).count(
                data(0), arguments[1], data(2), arguments[3]
            )

        return types.int64(planes, types.int64, slacks, types.int64), emit

    return intrinsic(count_passes)
