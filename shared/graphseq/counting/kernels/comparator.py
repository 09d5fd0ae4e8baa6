"""The inner loop of `simd`: bit-sliced compare-and-count.

Each bit position of a vector is one lane, and stands for one sequence. A lane's need is spread
over three or four vectors (planes), inverted. A ripple comparator runs through them all,
lowest first, and leaves the lane's verdict; the verdicts are then summed by a tree of adders, or
where the CPU can, by counting each vector's bits.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from graphseq.counting.kernels.emitters import (
    WORD,
    Emitter,
    Layout,
    PopcountEmitter,
    native_vector_bits,
)

# A longer block is cheaper to add up, but only WIDE is padded to whole blocks.
NARROW, WIDE = Layout(planes=3, adder_levels=4), Layout(planes=4, adder_levels=3)
PADDING, MAX_LEVEL = WIDE.padding, WIDE.max_level


def block_bytes(vector_bits: int, layout: Layout = WIDE) -> int:
    return vector_bits // 8 * layout.planes * layout.vectors_per_block


VECTOR_BITS = native_vector_bits()


def make_count_passes(vector_bits: int, layout: Layout = WIDE, *, popcount: bool = False) -> Any:
    """A numba intrinsic (planes, blocks, slacks, slack_count) -> pairs with need <= slack.

    With `popcount`, the slacks of one call may differ in their lowest bit alone.
    """
    forms = [PopcountEmitter, Emitter] if popcount else [Emitter]

    def count_passes(_context: Any, planes: Any, blocks: Any, slacks: Any, count: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            def data(index: int) -> Any:
                array = context.make_array(signature.args[index])
                return array(context, builder, arguments[index]).data

            passes, taken = WORD(0), WORD(0)
            for form in forms:  # the last takes the slacks that are left over
                groups = builder.udiv(builder.sub(arguments[3], taken), WORD(form.slacks_at_once))
                emitter, rest = form(builder, vector_bits, layout), builder.gep(data(2), [taken])
                counted = emitter.count(data(0), arguments[1], rest, groups)
                passes = builder.add(passes, counted)
                taken = builder.add(taken, builder.mul(groups, WORD(form.slacks_at_once)))
            return passes

        return types.int64(planes, types.int64, slacks, types.int64), emit

    return intrinsic(count_passes)
