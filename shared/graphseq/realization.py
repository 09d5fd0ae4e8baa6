"""Build a simple graph with given degrees, by Havel and Hakimi's construction."""

from collections.abc import Iterator

from graphseq.degrees import Degrees, list_degrees
from graphseq.errors import InputError
from graphseq.graphicality import explain_refusal
from graphseq.paper.havel_hakimi import lay_off

MAX_EDGES = 20_000_000

Edge = tuple[int, int]


class NotGraphical(ValueError):
    pass


def realize(degrees: Degrees) -> list[Edge]:
    """The edges (u, v), u < v, of a simple graph in which vertex i has the i-th degree.

    Vertices count from 0. Raises ValueError, with the reason, if there is no such graph.
    Cost: O(n log n + edges).

    >>> realize([1, 2, 1])
    [(0, 1), (1, 2)]
    """
    return list(stream_edges(list_degrees(degrees)))


def stream_edges(degrees: list[int]) -> Iterator[Edge]:
    """Refuses at the call, and not at the first edge."""
    if reason := explain_refusal(degrees):
        raise NotGraphical(f"not graphical: {reason}")
    if (edges := sum(degrees) // 2) > MAX_EDGES:
        raise InputError(f"the graph would have {edges:,} edges, and the limit is {MAX_EDGES:,}")
    order = sorted(range(len(degrees)), key=degrees.__getitem__, reverse=True)
    steps = zip(order, lay_off([degrees[vertex] for vertex in order]), strict=True)
    return (
        (u, v) if u < v else (v, u) for u, joined in steps for v in map(order.__getitem__, joined)
    )
