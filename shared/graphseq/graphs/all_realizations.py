"""All the graphs with given degrees: list them, count them, or ask a question of each."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any

from graphseq.degrees import Degrees, list_degrees
from graphseq.errors import InputError
from graphseq.graphs.graphicality import is_graphical
from graphseq.graphs.labelled import count_labelled
from graphseq.graphs.realization import Edge, NotGraphical, find_obstacle
from graphseq.system.native import import_extra
from graphseq.system.progress_line import ProgressLine

MAX_VERTICES = 1000

GraphTest = Callable[[Any], Any]
DegreesTest = Callable[[Degrees], bool]


def realizations(
    d: Degrees, connected: bool = False, *, progress: bool = True
) -> Generator[list[Edge], None, None]:
    """Yield the edges of one graph from each isomorphism class; none if there is no such graph.

    Vertex i has the i-th degree. It needs the extra `[graphs]`.

    >>> len(list(realizations([2] * 6))), len(list(realizations([2] * 6, connected=True)))
    (2, 1)
    """
    return (sorted(edges) for edges in _search(_read(d), connected, "Listing graphs", progress))


def count_realizations(
    d: Degrees, labelled: bool = False, *, connected: bool = False, progress: bool = True
) -> int:
    """The number of graphs with these degrees, up to isomorphism, which needs the extra `[graphs]`.

    With `labelled`, the number of those in which vertex i has the i-th degree.

    >>> count_realizations([2] * 6), count_realizations([2] * 6, labelled=True)
    (2, 70)
    """
    if labelled and connected:
        raise InputError("the labelled count is of all graphs, and not only the connected ones")
    degrees = _read(d)
    if not labelled:
        return sum(1 for _ in _search(degrees, connected, "Counting graphs", progress))
    with ProgressLine("Counting graphs", progress) as line:
        return count_labelled(degrees, line) if is_graphical(degrees) else 0


def forcibly(test: GraphTest, *, progress: bool = True) -> DegreesTest:
    """Turn a test of a networkx graph into one of degrees: do all their graphs pass it?

    >>> import networkx
    >>> forcibly(networkx.is_connected)([2] * 6), potentially(networkx.is_connected)([2] * 6)
    (False, True)
    """
    find = _make_finder(test, False, progress)
    return lambda d: not find(d)


def potentially(test: GraphTest, *, progress: bool = True) -> DegreesTest:
    """Turn a test of a networkx graph into one of degrees: does any of their graphs pass it?"""
    return _make_finder(test, True, progress)


def _make_finder(test: GraphTest, wanted: bool, progress: bool) -> DegreesTest:
    if not callable(test):
        raise InputError("the test must be a function of a networkx graph, such as is_planar")
    networkx = import_extra("networkx", "graphs")

    def find(d: Degrees) -> bool:
        degrees = _read(d)
        if not is_graphical(degrees):  # or every property would hold forcibly
            raise NotGraphical("these degrees have no graph; ask only about graphical sequences")
        with closing(_search(degrees, False, "Testing graphs", progress)) as graphs:
            for edges in graphs:
                graph = networkx.empty_graph(len(degrees))
                graph.add_edges_from(edges)
                # networkx's check_planarity, for one, gives a pair, which is always true.
                if (verdict := test(graph)) is None or isinstance(verdict, tuple | Iterator):
                    raise InputError(
                        f"the test must return True or False, but gave {verdict!r:.60}"
                    )
                if bool(verdict) == wanted:
                    return True
        return False

    return find


def _read(d: Degrees) -> list[int]:
    if len(degrees := list_degrees(d)) > MAX_VERTICES:
        raise InputError(f"listing and counting graphs stop at {MAX_VERTICES:,} vertices")
    return degrees


def _search(
    degrees: list[int], connected: bool, title: str, progress: bool
) -> Generator[list[Edge], None, None]:
    from graphseq.graphs.unlabelled import search

    with ProgressLine(title, progress) as line:
        for edges in () if find_obstacle(degrees, connected) else search(degrees, connected, line):
            line.make_way()
            yield edges
