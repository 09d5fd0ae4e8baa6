"""Build a simple graph with given degrees, by Havel and Hakimi's construction."""

from collections.abc import Iterator

from graphseq.degrees import Degrees, list_degrees
from graphseq.errors import InputError
from graphseq.graphs.graphicality import explain_refusal
from graphseq.paper.erdos_gallai import weight_points
from graphseq.paper.havel_hakimi import lay_off

MAX_EDGES = 20_000_000

Edge = tuple[int, int]


class NotGraphical(ValueError):
    pass


class NotConnectable(ValueError):
    pass


def realize(degrees: Degrees, *, connected: bool = False) -> list[Edge]:
    """The edges (u, v), u < v, of a simple graph in which vertex i has the i-th degree.

    Vertices count from 0. Raises ValueError, with the reason, if there is no such graph, or with
    `connected` no connected one. Cost: O(n log n + edges).

    >>> realize([1, 2, 1])
    [(0, 1), (1, 2)]
    """
    return list(stream_edges(list_degrees(degrees), connected))


def find_obstacle(degrees: list[int], connected: bool) -> NotGraphical | NotConnectable | None:
    """Why no graph, or no connected one, has these degrees."""
    if reason := explain_refusal(degrees):
        return NotGraphical(f"not graphical: {reason}")
    n, edges = len(degrees), sum(degrees) // 2
    if connected and n > 1 and 0 in degrees:
        return NotConnectable(f"no connected graph: vertex {degrees.index(0)} has degree 0")
    if connected and edges < n - 1:
        cause = f"{n:,} vertices need {n - 1:,} edges, and these degrees give {edges:,}"
        return NotConnectable(f"no connected graph: {cause}")
    return None


def stream_edges(degrees: list[int], connected: bool = False) -> Iterator[Edge]:
    """Return an iterator over the edges. A sequence with no graph is refused by this call."""
    if obstacle := find_obstacle(degrees, connected):
        raise obstacle
    n, edges = len(degrees), sum(degrees) // 2
    if edges > MAX_EDGES:
        raise InputError(f"the graph would have {edges:,} edges, and the limit is {MAX_EDGES:,}")
    order = sorted(range(n), key=degrees.__getitem__, reverse=True)
    b = [degrees[vertex] for vertex in order]
    steps = (
        zip(order[::-1], _lay_off_smallest(b), strict=True)
        if connected
        else zip(order, lay_off(b), strict=True)
    )
    return (
        (u, v) if u < v else (v, u) for u, joined in steps for v in map(order.__getitem__, joined)
    )


def _lay_off_smallest(b: list[int]) -> Iterator[list[int]]:
    """Yield, for each position from the last to the first, the earlier ones that it is joined to.

    Joining the smallest degree to the largest ones gives a connected graph whenever there is one
    (Horvát and Modes, J. Phys. Complexity 2 (2021) 015008).
    """
    weight = weight_points(b)
    for last in reversed(range(len(b))):
        if (degree := b[last]) == 0:
            yield []
            continue
        least = b[degree - 1]
        # Of equal degrees the last ones are lowered, so that b stays sorted.
        run_start, run_end = min(weight[least + 1], last), min(weight[least], last)
        joined = [*range(run_start), *range(run_end - (degree - run_start), run_end)]
        for j in joined:
            weight[b[j]] = min(weight[b[j]], last) - 1
            b[j] -= 1
        yield joined
