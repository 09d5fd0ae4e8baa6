"""Write the loops of `simd`'s comparator as LLVM vector IR, in one form for each kind of CPU."""

from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target

WORD = ir.IntType(64)


class Layout(NamedTuple):
    planes: int
    adder_levels: int

    @property
    def vectors_per_block(self) -> int:
        return 1 << self.adder_levels

    @property
    def padding(self) -> int:
        return (1 << self.planes) - 1

    @property
    def max_level(self) -> int:
        """The highest need. Slacks are clamped here, so that padding never passes."""
        return self.padding - 1


def native_vector_bits() -> int:
    if _has_feature("avx512bw"):
        return 512
    return 256 if _has_feature("avx2") else 128


def has_vector_popcount() -> bool:
    return _has_feature("avx512bw") and _has_feature("avx512vpopcntdq")


def _has_feature(name: str) -> bool:
    return f"+{name}" in cpu_target.target_context.codegen().magic_tuple()[2].split(",")


class Emitter:
    """Writes the loop nest: for each slack, for each block of lanes, compare and add."""

    slacks_at_once = 1

    def __init__(self, builder: Any, vector_bits: int, layout: Layout) -> None:
        self.builder, self.layout = builder, layout
        self.words = vector_bits // 64
        self.vector = ir.VectorType(WORD, self.words)
        self.zero = ir.Constant(self.vector, None)
        self.ones = ir.Constant(self.vector, [-1] * self.words)
        # digits[k] holds bit k of each lane's running count; `overflow` the rest, summed.
        self.digits = [self._variable() for _ in range(layout.adder_levels)]
        self.overflow = self._variable()

    def count(self, planes: Any, blocks: Any, slacks: Any, groups: Any) -> Any:
        """Count the passes of so many groups of `slacks_at_once` slacks."""
        builder, top = self.builder, self.layout.max_level
        planes = builder.bitcast(planes, self.vector.as_pointer())
        with cgutils.for_range(builder, groups) as loop:
            first = builder.mul(loop.index, WORD(self.slacks_at_once))
            taken = [
                self._load_slack(slacks, builder.add(first, WORD(index)))
                for index in range(self.slacks_at_once)
            ]
            lowest_bits = [self._broadcast(builder.neg(builder.and_(s, WORD(1)))) for s in taken]
            done = builder.append_basic_block("compared")
            # Each upper bit of the slack picks AND or OR, so each pattern has its own loop.
            switch = builder.switch(builder.lshr(taken[0], WORD(1)), done)
            for upper_bits in range(top // 2 + 1):
                case = builder.append_basic_block(f"slack_{upper_bits}")
                switch.add_case(WORD(upper_bits), case)
                builder.position_at_end(case)
                self._scan(planes, blocks, lowest_bits, upper_bits)
                builder.branch(done)
            builder.position_at_end(done)
        return self._call(f"llvm.vector.reduce.add.v{self.words}i64", WORD, self._total())

    def _load_slack(self, slacks: Any, index: Any) -> Any:
        builder, top = self.builder, WORD(self.layout.max_level)
        slack = builder.zext(builder.load(builder.gep(slacks, [index])), WORD)
        return builder.select(builder.icmp_unsigned("<", slack, top), slack, top)

    def _scan(self, planes: Any, blocks: Any, lowest_bits: list[Any], upper_bits: int) -> None:
        builder, layout = self.builder, self.layout
        with cgutils.for_range(builder, blocks) as loop:
            start = builder.mul(loop.index, WORD(layout.vectors_per_block * layout.planes))
            block = builder.gep(planes, [start])
            vectors = (self._load_planes(block, at) for at in range(layout.vectors_per_block))
            carried = self._popcount(self._add_block(vectors, lowest_bits, upper_bits))
            builder.store(builder.add(builder.load(self.overflow), carried), self.overflow)

    def _load_planes(self, block: Any, index: int) -> list[Any]:
        builder, count = self.builder, self.layout.planes
        return [
            builder.load(builder.gep(block, [WORD(index * count + bit)]), align=self.words * 8)
            for bit in range(count)
        ]

    def _compare(self, planes: list[Any], lowest_bit: Any, upper_bits: int) -> Any:
        """need <= slack, in every lane of one vector."""
        builder = self.builder
        passes = builder.or_(planes[0], lowest_bit)
        for bit, plane in enumerate(planes[1:]):
            passes = (builder.or_ if upper_bits >> bit & 1 else builder.and_)(passes, plane)
        return passes

    def _add_block(self, vectors: Iterator[Any], lowest_bits: list[Any], upper_bits: int) -> Any:
        """Add a block's verdicts into the digits, and return the carry out of the highest."""
        builder, level = self.builder, self.layout.adder_levels - 1
        # The last pattern is the top level's alone, so its lowest bit is known to be 0.
        lowest_bit = self.zero if upper_bits == self.layout.max_level // 2 else lowest_bits[0]
        verdicts = (self._compare(planes, lowest_bit, upper_bits) for planes in vectors)
        one, differ = self._add_to_pair(verdicts, level)
        digit = builder.load(self.digits[level])
        builder.store(total := builder.xor(digit, differ), self.digits[level])
        return builder.xor(builder.or_(differ, builder.xor(one, digit)), total)

    def _add_to_pair(self, verdicts: Iterator[Any], level: int) -> tuple[Any, Any]:
        """Add the next 2**(level + 1) verdicts, leaving two carries a and b as (a, a ^ b).

        In that form two full adders take 8 operations and not 10. Source: Demenkov,
        Kojevnikov, Kulikov and Yaroslavtsev, Information Processing Letters 110 (2010).
        """
        builder = self.builder
        if level == 0:
            return (one := next(verdicts)), builder.xor(one, next(verdicts))
        one, differ = self._add_to_pair(verdicts, level - 1)
        digit = builder.load(self.digits[level - 1])
        midway = builder.xor(digit, differ)
        # `first` and `second` are the two carries, each XORed with `midway`.
        first = builder.or_(differ, builder.xor(one, digit))
        one, differ = self._add_to_pair(verdicts, level - 1)
        second = builder.and_(builder.xor(differ, self.ones), builder.xor(one, midway))
        builder.store(builder.xor(midway, differ), self.digits[level - 1])
        return builder.xor(first, midway), builder.xor(first, second)

    def _total(self) -> Any:
        builder = self.builder
        total = builder.load(self.overflow)
        for digit in reversed(self.digits):
            total = builder.add(builder.add(total, total), self._popcount(builder.load(digit)))
        return total

    def _variable(self) -> Any:
        return cgutils.alloca_once_value(self.builder, self.zero)

    def _popcount(self, vector: Any) -> Any:
        return self._call(f"llvm.ctpop.v{self.words}i64", self.vector, vector)

    def _call(self, name: str, returns: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(returns, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, arguments)

    def _broadcast(self, word: Any) -> Any:
        single = self.builder.insert_element(ir.Constant(self.vector, None), word, WORD(0))
        first_everywhere = ir.Constant(ir.VectorType(ir.IntType(32), self.words), None)
        return self.builder.shuffle_vector(single, single, first_everywhere)


class PopcountEmitter(Emitter):
    """The form for a CPU that counts a vector's bits in one operation, and so needs no adders.

    Loads would be the limit, so each serves eight slacks, which must share their upper bits.
    Each slack still has its own comparison with each lane, and its own sum.
    """

    slacks_at_once = 8

    def __init__(self, builder: Any, vector_bits: int, layout: Layout) -> None:
        super().__init__(builder, vector_bits, layout)
        self.sums = [self._variable() for _ in range(self.slacks_at_once)]

    def _scan(self, planes: Any, blocks: Any, lowest_bits: list[Any], upper_bits: int) -> None:
        builder, layout = self.builder, self.layout
        with cgutils.for_range(
            builder, builder.mul(blocks, WORD(layout.vectors_per_block))
        ) as loop:
            loaded = self._load_planes(
                builder.gep(planes, [builder.mul(loop.index, WORD(layout.planes))]), 0
            )
            for total, lowest_bit in zip(self.sums, lowest_bits, strict=True):
                passes = self._popcount(self._compare(loaded, lowest_bit, upper_bits))
                builder.store(builder.add(builder.load(total), passes), total)

    def _total(self) -> Any:
        return reduce(self.builder.add, map(self.builder.load, self.sums))
