"""The ways to choose one vertex's neighbours so that the rest of the graph can still be built.

The other vertices come in groups whose members are alike, so a choice is how many each gives.
Neighbours that lack more edges never leave a worse rest than those that lack fewer. So the greedy
end of a choice shows whether any end will do, and no dead end is searched.
Source: Kim, Toroczkai, Erdős, Miklós and Székely, J. Phys. A 42 (2009) 392001.
"""

from collections.abc import Iterator
from functools import lru_cache

from graphseq.paper.erdos_gallai import find_violation

Groups = tuple[tuple[int, int], ...]
"""For each group, the edges that each of its vertices lacks, and its size. The neediest first."""
Choice = tuple[int, ...]


def list_choices(groups: Groups, degree: int) -> Iterator[Choice]:
    """Together with a vertex that lacks `degree` edges, the groups must be graphical."""
    choice = _take_greedily(groups, degree)
    while choice is not None:
        yield choice
        choice = _find_next(groups, choice)


def _take_greedily(groups: Groups, wanted: int) -> Choice | None:
    choice = []
    for _, size in groups:
        choice.append(taken := min(size, wanted))
        wanted -= taken
    return None if wanted else tuple(choice)


@lru_cache(maxsize=20_000)
def _find_next(groups: Groups, choice: Choice) -> Choice | None:
    for last in reversed(range(len(groups) - 1)):
        if choice[last] and (
            end := _take_greedily(groups[last + 1 :], sum(choice[last + 1 :]) + 1)
        ):
            following = (*choice[:last], choice[last] - 1, *end)
            if _leaves_a_graph(groups, following):
                return following
    return None


def _leaves_a_graph(groups: Groups, choice: Choice) -> bool:
    rest = []
    for (lacking, size), taken in zip(groups, choice, strict=True):
        rest += [lacking] * (size - taken) + [lacking - 1] * taken
    rest.sort(reverse=True)
    return find_violation(rest) is None
