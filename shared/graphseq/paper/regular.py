"""The paper's algorithms assume a regular sequence. This makes one of any input."""

from collections.abc import Callable
from functools import wraps
from itertools import accumulate

from graphseq.degrees import Degrees, list_degrees


def exact_test(test: Callable[[list[int]], bool]) -> Callable[[Degrees], bool]:
    """Decorator: accept degrees in any order, and refuse one of n or more unseen."""

    @wraps(test)
    def on_any_degrees(degrees: Degrees) -> bool:
        b = sort_degrees(degrees)
        return not b or (b[0] < len(b) and test(b))

    return on_any_degrees


def sort_degrees(degrees: Degrees) -> list[int]:
    return sorted(list_degrees(degrees), reverse=True)


def head_sums(b: list[int]) -> list[int]:
    """H_0, ..., H_n."""
    return list(accumulate(b, initial=0))


def drop_zeros(b: list[int]) -> list[int]:
    return b[: len(b) - b.count(0)]
