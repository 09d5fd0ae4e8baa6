"""Draw graphical sequences, exactly uniformly, by rejection.

A non-increasing sequence is an order of n moves that fix a degree and n - 1 that narrow the range.
They are drawn round by round, as a box is split, so most failures show after a few rounds.
Only whole numbers and PCG64's raw words are used, so a seed gives the same on every platform.
"""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

from graphseq.counting.kernels.compiling import compiled

_GREATEST_WORD = 2**63 - 1


def stream_blocks(n: int, seed: int) -> Iterator[Any]:
    """Yield arrays with a sequence in each row, perhaps none. n is 1 or more."""
    source, size = np.random.PCG64(seed), 2**16 + 16 * n
    while True:
        words = (source.random_raw(size) >> np.uint64(1)).view(np.int64)
        block = np.empty((size // (2 * n - 1), n), np.int64)
        yield block[: _fill(block, words)]


@compiled((numba.int64[:, ::1], numba.int64[::1]), error_model="numpy")
def _fill(block: Any, words: Any) -> int:
    n, found, used = block.shape[1], 0, 0
    # An attempt starts only if it could end, or the long ones would be at a disadvantage.
    while found < len(block) and used + 2 * n <= len(words):
        d, heads, tails, low, high, slack = block[found], 0, 0, 0, n - 1, 0
        for move in range(2 * n - 2):
            word, moves_left = words[used], 2 * n - 1 - move
            used += 1
            pick = word % moves_left
            if word - pick > _GREATEST_WORD - moves_left:  # it would favour the low picks
                slack = -1
                break
            is_fixed = pick < n - heads - tails
            if move % 2 == 0 and is_fixed:
                d[heads] = high
                heads += 1
            elif move % 2 == 0:
                high -= 1
            elif is_fixed:
                tails += 1
                d[n - tails] = low
            else:
                low += 1
            if move % 2:
                slack += low - heads
                if slack < 0:
                    break
        if slack >= 0 and slack % 2 == 0:
            d[heads : n - tails] = low
            found += 1
    return found
