"""List the graphs with given degrees, one of each isomorphism class.

The search completes one vertex at a time. The open vertices lie in cells, whose members have the
same degree and the same neighbours so far, so it matters only how many neighbours each cell gives.

While each completed vertex was alone in its cell, an isomorphism would have to fix them all, so
no two branches hold the same graph. Below the first vertex that was not alone, a partial graph is
dropped if its canonical form, coloured by degree, has been seen there.
"""

import hashlib
import marshal
import math
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from graphseq.errors import InputError
from graphseq.graphs.neighbours import list_choices
from graphseq.graphs.realization import Edge
from graphseq.system.native import import_extra
from graphseq.system.progress_line import ProgressLine

MAX_REMEMBERED = 10_000_000
"""Partial graphs, at about 90 bytes each."""

Cell = tuple[int, tuple[int, ...]]
"""The edges that each of its vertices lacks, and those vertices."""


class _Partial(NamedTuple):
    cells: list[Cell]
    """The neediest first."""
    new_edges: list[Edge]
    components: tuple[int, ...]
    """A name for each vertex's component, if the graph is to be connected."""
    spare: float
    """How many more edges may close a cycle."""


class _Seen:
    """Partial graphs up to isomorphism."""

    def __init__(self, igraph: Any, degrees: list[int]) -> None:
        self._make_graph, self._degrees = igraph.GraphBase, degrees
        self._forms: set[bytes] = set()
        self._first: list[Edge] | None = None

    def add(self, edges: list[Edge]) -> bool:
        """Say whether it is new. The first is, so its form waits until there is a second."""
        if self._first is None:
            self._first = edges.copy()
            return True
        if not self._forms:
            self._forms.add(self._find_form(self._first))
        if (form := self._find_form(edges)) in self._forms:
            return False
        if len(self._forms) >= MAX_REMEMBERED:
            raise InputError(
                f"the search stops here, since it would have to remember over {MAX_REMEMBERED:,} "
                "partial graphs; the list so far is incomplete"
            )
        self._forms.add(form)
        return True

    def _find_form(self, edges: list[Edge]) -> bytes:
        graph = self._make_graph(len(self._degrees), edges)
        try:
            # The labelling puts the colours in order, so the edges say all. igraph must apply it
            # itself, since its version 1.0 turned the permutation round.
            labelled = graph.permute_vertices(graph.canonical_permutation("f", self._degrees))
        except SystemError as error:  # as which igraph passes a Ctrl-C on
            raise error.__cause__ or error from None
        text = marshal.dumps(sorted(labelled.get_edgelist()), 2)
        return hashlib.blake2b(text, digest_size=16).digest()


def search(degrees: list[int], connected: bool, line: ProgressLine) -> Iterator[list[Edge]]:
    """There must be such a graph. Each list of edges is overwritten by the next."""
    igraph, n, found = import_extra("igraph", "graphs"), len(degrees), 0
    cells = [
        (degree, tuple(v for v in range(n) if degrees[v] == degree))
        for degree in sorted(set(degrees) - {0}, reverse=True)
    ]
    spare = sum(degrees) // 2 - (n - 1) if connected else math.inf
    start = _Partial(cells, [], tuple(range(n)) if connected else (), spare)
    edges: list[Edge] = []
    # For each depth: the partial graphs left to try, their parent's edges, and what has been seen.
    stack: list[tuple[Iterator[_Partial], int, _Seen | None]] = [(iter([start]), 0, None)]
    while stack:
        line.show_count(found, "found")
        siblings, inherited, seen = stack[-1]
        if (partial := next(siblings, None)) is None:
            stack.pop()
            continue
        edges[inherited:] = partial.new_edges
        if not partial.cells:
            if seen is None or seen.add(edges):
                found += 1
                yield edges
            continue
        index = _choose_cell(partial)
        children = _complete_vertex(partial, index)
        if seen is None and len(partial.cells[index][1]) > 1:
            seen = _Seen(igraph, degrees)
        elif seen:
            first, second = next(children), next(children, None)
            if second and not seen.add(edges):
                continue
            children = chain([first, second], children) if second else iter([first])
        stack.append((children, len(edges), seen))


def _choose_cell(partial: _Partial) -> int:
    """A small cell makes few duplicates. A vertex that lacks few edges cannot close many cycles."""
    spare = partial.spare
    merits = [(lacking > spare and lacking, len(cell), -lacking) for lacking, cell in partial.cells]
    return merits.index(min(merits))


def _complete_vertex(partial: _Partial, index: int) -> Iterator[_Partial]:
    """Join the first vertex of this cell to its neighbours, in each way that leads to a graph."""
    cells = partial.cells.copy()
    degree, (vertex, *others) = cells[index]
    cells[index : index + 1] = [(degree, tuple(others))] if others else []
    for choice in list_choices(tuple([(lacking, len(cell)) for lacking, cell in cells]), degree):
        rest, neighbours = list[Cell](), list[int]()
        for (lacking, cell), taken in zip(cells, choice, strict=True):
            if taken < len(cell):
                rest.append((lacking, cell[taken:]))
            if taken:
                neighbours += cell[:taken]
                if lacking > 1:
                    rest.append((lacking - 1, cell[:taken]))
        rest.sort(reverse=True)
        new_edges = [(vertex, v) if vertex < v else (v, vertex) for v in neighbours]
        child = _Partial(rest, new_edges, partial.components, partial.spare)
        if not partial.components:
            yield child
        elif joined := _join_components(child, vertex, neighbours):
            yield joined


def _join_components(child: _Partial, vertex: int, neighbours: list[int]) -> _Partial | None:
    """Return None if no graph that it leads to is connected.

    One is, if enough edges are left and no component is shut off.
    Source: Horvát and Modes, J. Phys. Complexity 2 (2021) 015008.
    """
    own = child.components[vertex]
    met = {child.components[v] for v in neighbours} - {own}
    spare = child.spare - (len(neighbours) - len(met))
    components = tuple([own if name in met else name for name in child.components])
    is_open = any(components[cell[0]] == own for _, cell in child.cells)
    if spare < 0 or (child.cells and not is_open):
        return None
    return child._replace(components=components, spare=spare)
