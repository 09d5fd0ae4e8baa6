"""Sequences as Python, NumPy, JSON, R, MATLAB and LaTeX print them, in brackets."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, pairwise
from typing import Any

from graphseq.errors import InputError, UnclearInput
from graphseq.reading.advice import ANY_COLUMN, COUNTS, NO_COUNTS, ROWS, choose_count_column
from graphseq.reading.brackets import NAME, WRAPPER, Atom, Group, Item, NeverClosed, parse_brackets
from graphseq.reading.degrees import Gatherer, NotANumber
from graphseq.reading.entries import BadEntry, looks_numeric
from graphseq.reading.layout import DEGREE_HEADING, PLACE, Layout, Notes, check_size, expand_counts
from graphseq.reading.notation import to_plain
from graphseq.reading.source import Text

_OPENING = re.compile(
    rf"""\s*(?:{NAME}\s*)?(?:{WRAPPER}\(|[\[({{]\s*(?:[-+.0-9'"\[\](){{}}\#/]|np\.|{WRAPPER}\(|$))"""
)
Row = tuple[int, list[int]]
"""Its line, and its degrees. Equal lines may share one list."""


class Whole(list[int]):
    """Degrees that are a sequence of their own, however few they are."""

    keys: list[str] | None = None
    """Of a dict whose keys are words, since it may be a record."""


def opens(line: str) -> bool:
    start = line[:200]
    with suppress(BadEntry):
        start = to_plain(start)
    return bool(_OPENING.match(start))


def is_printed(text: Text, headings: list[tuple[int, str]], layout: Layout) -> bool:
    """And not a table whose first label has brackets."""
    has_header = any(re.search(r"[,;\t|].*\w", heading) for _, heading in headings)
    if has_header or not any(map(opens, text.sample[:1])):
        return False
    lines = enumerate(text.sample, text.first_number)
    try:
        parse_brackets(*next(lines), lines, layout)
    except NeverClosed:
        return text.is_longer
    except InputError as error:
        return not isinstance(error, NotANumber) and len(text.sample) == 1
    return True


def read_brackets(
    number: int, line: str, more: Iterator[tuple[int, str]], layout: Layout, notes: Notes
) -> Iterator[Row]:
    reader = _Reader(layout, notes)
    for group in parse_brackets(number, line, more, layout):
        yield from (layout.column is not None and reader.find(group)) or reader.read(group)


def pick_column(rows: Iterator[Row], layout: Layout, notes: Notes) -> Row:
    first, degrees, counts = 0, [], []
    for line, row in rows:
        first, name = first or line, "1" if isinstance(row, Picked) else layout.column or "1"
        if not PLACE.fullmatch(name):
            raise UnclearInput(f"line {line} has no key {name!r}", ANY_COLUMN)
        if len(row) < (place := int(name)) or (layout.counts and len(row) < 2):
            raise InputError(f"line {line} has nothing in column {max(place, len(row) + 1)}")
        degrees.append(row[place - 1])
        if layout.counts:
            others = {other: "" for other in range(len(row)) if other != place - 1}
            counts.append(row[choose_count_column(others, layout.count_column)])
        check_size(len(degrees), line)
    notes.source = notes.source or f"column {name}"
    return first, expand_counts(degrees, counts, first) if layout.counts else degrees


class _Reader:
    def __init__(self, layout: Layout, notes: Notes) -> None:
        self._layout, self._notes = layout, notes

    def find(self, group: Group) -> list[Row]:
        """What stands under the key that --column names, at whatever depth."""
        found = self._search(group)
        return [(n, v if isinstance(v, Whole) else Picked(self._gather([v], n))) for n, v in found]

    def _search(self, group: Group) -> list[tuple[int, Any]]:
        """Each is a whole sequence, or the item of one record."""
        column, names = self._layout.column, _list_keys(group)
        if column in names:
            self._notes.source, value = f'key "{column}"', group.items[names.index(column)]
            if self._layout.counts and not (isinstance(value, Group) and value.keys):
                raise InputError("counts are read from a table or a dict, and not from records")
            if not isinstance(value, Group):
                return [(group.line, value)]
            return [(line, Whole(degrees)) for line, degrees in self.read(value)]
        each = [self._search(item) if isinstance(item, Group) else [] for item in group.items]
        found = list(chain.from_iterable(each))
        is_list = group.keys is None and all(isinstance(item, Group) for item in group.items)
        if any(isinstance(value, Whole) for _, value in found) or len(found) <= (not is_list):
            return found
        if [] in each:
            raise InputError(f"line {group.line}: record {each.index([]) + 1} has no {column!r}")
        return [(group.line, Whole(self._gather([v for _, v in found], group.line, "record")))]

    def read(self, group: Group, wrapper: str = "") -> Iterator[Row]:
        items = group.items
        inner = [item for item in items if isinstance(item, Group)]
        if group.keys is not None:
            yield from self._read_dict(group, group.keys, wrapper)
        elif len(group.opener) > 1 and len(items) == len(inner) == 1:
            yield from self.read(inner[0], group.opener)
        elif not inner and group.cuts:
            yield from self._read_matrix(group, group.cuts)
        elif not inner:
            yield group.line, self._gather(items, group.line)
        elif len(inner) < len(items):
            raise InputError(f"line {inner[0].line}: a bracket opens in the middle of a sequence")
        elif all(_has_degree_key(r) and list(map(type, r.items)) in ([int], [Atom]) for r in inner):
            yield group.line, Whole(self._gather([r.items[0] for r in inner], group.line, "record"))
        elif self._are_vertex_pairs(inner, wrapper):
            self._notes.source = "pairs of a vertex and its degree"
            yield group.line, Whole(self._gather([pair.items[1] for pair in inner], group.line))
        else:
            yield from chain.from_iterable(map(self.read, inner))

    def _gather(self, items: list[Item], line: int, unit: str = "position") -> list[int]:
        gatherer = Gatherer(self._layout.thousands, unit)
        for position, item in enumerate(items, 1):
            if isinstance(item, Group):
                raise InputError(f"line {item.line}: there is a bracket where a degree should be")
            if isinstance(item, Atom):
                gatherer.add(item.text, item.line, position)
            elif position == 1:
                gatherer.add(str(item), line, position)
            else:
                gatherer.degrees.append(item)
        check_size(len(gatherer.degrees), line)
        return gatherer.degrees

    def _read_matrix(self, group: Group, cuts: list[int]) -> Iterator[Row]:
        rows = [group.items[a:b] for a, b in pairwise([0, *cuts, len(group.items)]) if a < b]
        if {len(row) for row in rows} == {1}:
            yield group.line, self._gather(group.items, group.line)
            return
        if len({len(row) for row in rows}) > 1 and not self._layout.rows:
            raise UnclearInput(f"line {group.line}: each ';' may end a sequence", ROWS)
        yield from ((group.line, self._gather(row, group.line)) for row in rows)

    def _read_dict(self, group: Group, keys: list[Item], wrapper: str) -> Iterator[Row]:
        layout, names = self._layout, _list_keys(group)
        inner = [item for item in group.items if isinstance(item, Group)]
        is_numbered = any(map(str.isdigit, names))
        is_record = (len(keys) > 1 and _has_degree_key(group)) or (inner and is_numbered)
        if 0 < len(inner) < len(keys) or (is_record and not layout.rows):
            raise UnclearInput(f"line {group.line}: this has more than degrees", ANY_COLUMN, ROWS)
        if inner:
            yield from chain.from_iterable(map(self.read, inner))
        elif layout.counts:
            degrees, counts = (self._gather(part, group.line) for part in (keys, group.items))
            yield group.line, Whole(expand_counts(degrees, counts, group.line))
        elif wrapper == "Counter(" and layout.counts is None:
            raise UnclearInput("a Counter may count the vertices of each degree", COUNTS, NO_COUNTS)
        else:
            whole = Whole(self._gather(group.items, group.line))
            whole.keys = None if is_numbered else names
            yield group.line, whole

    def _are_vertex_pairs(self, groups: list[Group], wrapper: str) -> bool:
        """Pairs of numbers may also be edges, counts or sequences, unless they count from 0."""
        layout = self._layout
        if layout.rows or layout.counts or any(g.keys or g.cuts for g in groups):
            return False
        if any(len(g.items) != 2 or isinstance(g.items[1], Group) for g in groups):
            return False
        has_labels = any(_is_label(pair.items[0]) for pair in groups)
        if has_labels or layout.column is not None or wrapper.endswith("DegreeView("):
            return layout.column in (None, "2")
        pairs = [(g.items[0], g.items[1]) for g in groups if g.opener == "("]
        if len(pairs) < len(groups) or all(pair in ((0, 0), (1, 1)) for pair in pairs):
            return False
        fits = all(isinstance(degree, int) and degree < len(pairs) for _, degree in pairs)
        return fits and {vertex for vertex, _ in pairs} == set(range(len(pairs)))


class Picked(list[int]):
    """The one degree that --column took from a record."""


def _is_label(item: Item) -> bool:
    is_number = isinstance(item, Atom) and looks_numeric(item.text) and item.text[0].isdigit()
    return not is_number and not isinstance(item, int)


def _has_degree_key(group: Group) -> bool:
    return any(map(DEGREE_HEADING.fullmatch, _list_keys(group)))


def _list_keys(group: Group) -> list[str]:
    if group.keys is not None and len(group.keys) != len(group.items):
        raise InputError(f"line {group.line}: a key of this dict has no value")
    return [key.text if isinstance(key, Atom) else str(key) for key in group.keys or []]
