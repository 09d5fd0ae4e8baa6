"""Write the loops of `simd`'s comparator as LLVM vector IR, in one form for each kind of CPU."""

from collections.abc import Callable, Iterator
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
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    if "+avx512bw" in features:
        return 512
    return 256 if "+avx2" in features else 128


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
        levels = layout.adder_levels + self.slacks_at_once.bit_length() - 1
        self.digits = [self._variable() for _ in range(levels)]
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


class TernaryEmitter(Emitter):
    """The form for AVX-512, where any function of three vectors is one operation.

    Loads would then be the limit, so each serves four slacks, which must share their upper bits.
    Each slack still has its own comparison with each lane.
    """

    slacks_at_once = 4

    def __init__(self, builder: Any, vector_bits: int, layout: Layout) -> None:
        super().__init__(builder, vector_bits, layout)
        # Each pair of slacks has a lowest digit of its own, so that neither waits for the other.
        self.lowest_digits = [self.digits[0], self._variable()]

    def _add_block(self, vectors: Iterator[Any], lowest_bits: list[Any], upper_bits: int) -> Any:
        carries = (
            self._add_two_verdicts(digit, planes, lowest_bits[2 * pair : 2 * pair + 2], upper_bits)
            for planes in vectors
            for pair, digit in enumerate(self.lowest_digits)
        )
        return self._add_carries(carries, len(self.digits) - 1)

    def _add_two_verdicts(
        self, digit: Any, planes: list[Any], lowest_bits: list[Any], upper_bits: int
    ) -> Any:
        """The comparator's last step and the addition are one operation. Returns the carry."""
        is_set = upper_bits >> len(planes) - 2
        states = [self.builder.load(digit)]
        for lowest_bit in lowest_bits:
            passes = self._compare(planes[:-1], lowest_bit, upper_bits)
            operands = passes, planes[-1], states[-1]
            states.append(self._apply(lambda a, b, d: d ^ (a | b if is_set else a & b), *operands))
        self.builder.store(states[-1], digit)
        # There is a carry where the digit fell from 1 to 0.
        return self._apply(lambda a, b, c: a & ~b | b & ~c, *states)

    def _add_carries(self, carries: Iterator[Any], level: int) -> Any:
        """Add the next 2**level carries into the digits up to this level, and return its carry."""
        if level == 0:
            return next(carries)
        pair = self._add_carries(carries, level - 1), self._add_carries(carries, level - 1)
        total = self._apply(lambda d, a, b: d ^ a ^ b, self.builder.load(self.digits[level]), *pair)
        self.builder.store(total, self.digits[level])
        # From the new digit and not the old, which saves copying a register.
        return self._apply(lambda a, b, d: a & b | (a | b) & ~d, *pair, total)

    def _total(self) -> Any:
        second = self._popcount(self.builder.load(self.lowest_digits[1]))
        return self.builder.add(super()._total(), second)

    def _apply(self, function: Callable[[int, int, int], int], *vectors: Any) -> Any:
        """A bitwise function of three vectors."""
        truth_table = function(0b11110000, 0b11001100, 0b10101010) & 0xFF
        if self.words * 64 == native_vector_bits() == 512:
            name = "llvm.x86.avx512.pternlog.q.512"
            return self._call(name, self.vector, *vectors, ir.IntType(32)(truth_table))
        # Slow, but it lets any CPU test this form.
        builder = self.builder
        rows = [self.ones if truth_table >> row & 1 else self.zero for row in range(8)]
        for vector in reversed(vectors):
            rows = [
                builder.xor(off, builder.and_(vector, builder.xor(off, on)))
                for off, on in zip(rows[::2], rows[1::2], strict=True)
            ]
        return rows[0]
