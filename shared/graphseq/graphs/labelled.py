"""Count the labelled graphs with given degrees, by a recurrence on the multiset of degrees.

Take away a vertex of the highest degree. Its neighbours are so many of each other degree, which
can be picked in a product of binomials, and what is left is a shorter sequence.
"""

from collections import Counter, defaultdict
from math import comb

from graphseq.errors import InputError
from graphseq.graphs.neighbours import Groups, list_choices
from graphseq.system.progress_line import ProgressLine

MAX_STATES = 1_000_000
"""The shorter sequences that are held at once."""


def count_labelled(degrees: list[int], line: ProgressLine) -> int:
    """The degrees must be graphical."""
    n = len(degrees)
    if 2 * sum(degrees) > n * (n - 1):  # the complements are as many, and have fewer edges
        degrees = [n - 1 - degree for degree in degrees]
    ways, total = {_group(Counter(degrees)): 1}, 0
    for removed in range(n + 1):
        total += ways.pop((), 0)
        shorter: dict[Groups, int] = defaultdict(int)
        for ((degree, size), *lower), weight in ways.items():
            others = ((degree, size - 1), *lower)
            for choice in list_choices(others, degree):
                rest, product = defaultdict[int, int](int), weight
                for (lacking, count), taken in zip(others, choice, strict=True):
                    rest[lacking] += count - taken
                    rest[lacking - 1] += taken
                    product *= comb(count, taken)
                shorter[_group(rest)] += product
                line.show_count(n - removed, "vertices left")
                if len(shorter) > MAX_STATES:
                    raise InputError(
                        f"counting these labelled graphs needs over {MAX_STATES:,} shorter "
                        "sequences at once, which is the limit"
                    )
        ways = shorter
    return total


def _group(counts: dict[int, int]) -> Groups:
    return tuple(sorted([item for item in counts.items() if item[0] and item[1]], reverse=True))
