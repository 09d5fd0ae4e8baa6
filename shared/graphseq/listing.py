"""Stream every graphical sequence of a length, in bounded memory.

The sequences of a box share their head and tail, so a few hundred are spelt at once by one
`bytes.replace` on the text of their middles, and those texts are cached.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import chain

from graphseq.boxes import Box
from graphseq.degrees import check_length

MAX_N = 250
_CACHED_ROUNDS = 6
_AMPLE_SLACK = 30  # even, and more than any ending of so many rounds needs
_END = b"\xff"


def sequences(n: int) -> Iterator[tuple[int, ...]]:
    """Each graphical sequence of length n once, as a non-increasing tuple.

    The order is fixed but not lexicographic.

    >>> sorted(sequences(3))
    [(0, 0, 0), (1, 1, 0), (2, 1, 1), (2, 2, 2)]
    """
    blocks = _spell(_check(n), [bytes([degree]) for degree in range(n)])
    return chain.from_iterable(map(tuple, block.split(_END)[:-1]) for block in blocks)


def stream_lines(n: int) -> Iterator[bytes]:
    """The same sequences as text, many lines at a time."""
    for block in _spell(_check(n), [b"%d " % degree for degree in range(n)]):
        yield block.replace(b" " + _END if n else _END, b"\n")


def _check(n: int) -> int:
    return check_length(n, MAX_N, "listing")


def _spell(n: int, words: list[bytes]) -> Iterator[bytes]:
    """Blocks of sequences, with each degree as its word and _END after each sequence."""

    def descend(box: Box, low: int) -> Iterator[tuple[Box, int, bytes, bytes]]:
        """Each live child, with its lowest degree and what it adds at either end."""
        high = low + box.rounds_left - box.height
        for child in box.children():
            if not child.is_dead:
                top_fixed, raised = divmod(int(child.path[-1]), 2)
                yield child, low + raised, words[high] * top_fixed, words[low] * (1 - raised)

    def spell_middles(box: Box, low: int) -> bytes:
        slack = min(box.slack, _AMPLE_SLACK + box.slack % 2)
        return spell_once(box.without_name()._replace(slack=slack), low)

    @lru_cache(maxsize=4096)
    def spell_once(box: Box, low: int) -> bytes:
        if box.rounds_left == 0:
            return b"" if box.slack % 2 else words[low] * (box.height + 1) + _END
        return b"".join(
            _wrap(head, spell_middles(child, child_low), tail)
            for child, child_low, head, tail in descend(box, low)
        )

    stack = [(Box(n), 0, b"", b"")] if n else []
    if n == 0:
        yield _END
    while stack:
        box, low, head, tail = stack.pop()
        if box.rounds_left <= _CACHED_ROUNDS:
            yield _wrap(head, spell_middles(box, low), tail)
        else:
            for child, child_low, top, bottom in descend(box, low):
                stack.append((child, child_low, head + top, bottom + tail))


def _wrap(head: bytes, middles: bytes, tail: bytes) -> bytes:
    return middles and head + middles[:-1].replace(_END, tail + _END + head) + tail + _END
