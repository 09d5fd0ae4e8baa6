"""Havel (1955) and Hakimi (1962): b is graphical exactly when the sequence is that is
left by removing b_1 and taking 1 from each of the next b_1 elements."""

from collections.abc import Iterator

from graphseq.paper.erdos_gallai import weight_points
from graphseq.paper.regular import drop_zeros, exact_test


@exact_test
def sorting(b: list[int]) -> bool:
    """HHSo: apply the theorem, and sort again after each step. O(n^2 log n).

    >>> sorting([3, 3, 2, 2]), sorting([4, 2, 2, 2, 0])
    (True, False)
    """
    while b and b[0]:
        first, *b = b
        if first > len(b) or b[first - 1] == 0:
            return False
        b = sorted([degree - 1 for degree in b[:first]] + b[first:], reverse=True)
    return True


@exact_test
def shifting(b: list[int]) -> bool:
    """HHSh: among equal elements lower the last ones, so that b stays sorted. O(n + H_n).

    >>> shifting([2, 2, 2]), shifting([2, 2, 0])
    (True, False)
    """
    return _can_lay_off(b)


@exact_test
def parity_checking(b: list[int]) -> bool:
    """HHP: refuse an odd sum first, which settles half of all sequences in O(n).

    >>> parity_checking([1, 1, 1])
    False
    """
    return sum(b) % 2 == 0 and _can_lay_off(b)


@exact_test
def zerofree(b: list[int]) -> bool:
    """HHZ: drop the zeros first, since isolated vertices change nothing.

    >>> zerofree([1, 1, 0, 0]), zerofree([2, 2, 0])
    (True, False)
    """
    return _can_lay_off(drop_zeros(b))


def lay_off(b: list[int]) -> Iterator[list[int]]:
    """For each position in turn, the later positions that it joins; it ends early if stuck.

    >>> list(lay_off([2, 1, 1]))
    [[1, 2], [], []]
    """
    b, weight = list(b), weight_points(b)
    for i in range(len(b)):
        reach = i + b[i]
        if reach == i:
            yield []
            continue
        if reach >= len(b) or (least := b[reach]) == 0:
            return
        run_start, run_end = max(weight[least + 1], i + 1), weight[least]
        joined = [*range(i + 1, run_start), *range(run_end - (reach + 1 - run_start), run_end)]
        for j in joined:
            weight[b[j]] -= 1
            b[j] -= 1
        yield joined


def _can_lay_off(b: list[int]) -> bool:
    return sum(1 for _ in lay_off(b)) == len(b)
