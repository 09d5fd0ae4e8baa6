"""Decide whether rows are sequences or the entries of one, and refuse what may be a table."""

import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise

from graphseq.errors import InputError, Reading, UnclearInput
from graphseq.reading.advice import ANY_COLUMN, COUNTS, ROWS, THOUSANDS_OR_NOT
from graphseq.reading.degrees import NotANumber, missing_entry
from graphseq.reading.entries import COMMENT, THOUSANDS_ADVICE, looks_numeric, split_cells
from graphseq.reading.layout import (
    COUNT_HEADING,
    DEGREE_HEADING,
    Layout,
    Notes,
    Sequence,
    check_size,
)
from graphseq.reading.printed import Picked, Row, Whole, opens, pick_column
from graphseq.reading.rows import EmptyCell, Powers
from graphseq.reading.source import Text

_HEAD_ROWS, _HEAD_DEGREES = 200, 100_000
_ONE_COLUMN = Reading(column="1")


def arrange(
    rows: Iterator[Row], text: Text, headings: list[tuple[int, str]], layout: Layout, notes: Notes
) -> Iterator[Sequence]:
    head = _read_head(rows, text.first_number, layout, bool(headings))
    if not (filled := [row for row in head if not isinstance(row[1], EmptyCell)]):
        return
    opening, rows = _Opening(filled, text, headings), chain(head, rows)
    kinds, keys = {type(d) for _, d in filled}, [getattr(d, "keys", None) for _, d in filled[:2]]
    if keys[0] and keys[1:] == keys[:1] and not layout.rows:
        raise UnclearInput("these may be records", ANY_COLUMN, ROWS)
    if Whole in kinds and Picked not in kinds:
        pass
    elif layout.column is not None or layout.counts:
        rows = iter([pick_column(rows, layout, notes)])
    elif layout.rows:
        rows = opening.drop_row_names(rows, notes)
    elif len(head) > 1 and all(len(d) == 1 or isinstance(d, Powers) for _, d in filled):
        if Powers in kinds:
            raise UnclearInput("the lines may be parts of one sequence", _ONE_COLUMN, ROWS)
        opening.refuse_if_grouped(layout)
        rows = iter([(filled[0][0], _join_column(rows, headings, notes))])
    else:
        opening.refuse_if_grouped(layout)
        opening.refuse_if_unclear()
    yield from (Sequence(*row) for row in rows if not isinstance(row[1], EmptyCell))


def _read_head(rows: Iterator[Row], first_line: int, layout: Layout, is_headed: bool) -> list[Row]:
    head, size = [], 0
    try:
        for row in islice(rows, _HEAD_ROWS):
            head.append(row)
            if (size := size + len(row[1])) > _HEAD_DEGREES and len(head) > 1:
                break
    except InputError as error:
        is_word = isinstance(error, NotANumber)
        if isinstance(error, UnclearInput) or layout.column or not (is_word or is_headed):
            raise
        title = [Reading("if it is a title", skip_lines=first_line)] if is_word and not head else []
        raise UnclearInput(str(error), *title, ANY_COLUMN) from None
    return head


def _join_column(rows: Iterator[Row], headings: list[tuple[int, str]], notes: Notes) -> list[int]:
    # Nothing but a title stands above a heading such as "degree", so a word under it is data.
    for (_, above), (line, word) in pairwise(headings):
        if [bool(DEGREE_HEADING.fullmatch(h.strip('",;'))) for h in (above, word)] == [True, False]:
            cause = f"line {line}: {word!r:.30} is not a number"
            raise UnclearInput(cause, Reading(skip_lines=line))
    column: list[int] = []
    for line, degrees in rows:
        if isinstance(degrees, EmptyCell):
            raise missing_entry(line, 1)
        if len(degrees) != 1:
            raise UnclearInput(f"line {line} has more than one entry", _ONE_COLUMN, ROWS)
        column += degrees
        check_size(len(column), line)
    notes.point_out_total(column)
    return column


class _Opening:
    """The first rows, with the text of their lines and the headings above them."""

    def __init__(self, rows: list[Row], text: Text, headings: list[tuple[int, str]]):
        lines, heading = dict(enumerate(text.sample, text.first_number)), dict(headings[-1:])
        self._lines, self._rows = [line for line, _ in rows], [degrees for _, degrees in rows]
        self._header = [cell for h in heading.values() for cell in split_cells(h.rstrip(",;\t"))]
        self._is_delimited = any(re.search(r"[,;\t].*\w", h) for h in heading.values())
        self._texts = [COMMENT.sub("", lines.get(line, "")).strip("\r\n") for line in self._lines]
        self._cells = [split_cells(text[:10_000]) for text in self._texts]

    def refuse_if_grouped(self, layout: Layout) -> None:
        """A column in which some lines are like 1,200."""
        others = [entry for text in self._texts if not (entry := text.strip(' \t"')).isdigit()]
        are_grouped = all(re.fullmatch(r"[1-9][0-9]{0,2}([,.'\s][0-9]{3})+", e) for e in others)
        if layout.thousands is None and are_grouped and 0 < len(others) < len(self._texts):
            raise UnclearInput(f"{others[0]!r} {THOUSANDS_ADVICE}", *THOUSANDS_OR_NOT)

    def refuse_if_unclear(self) -> None:
        rows, widths = self._rows, set(map(len, self._rows))
        decimal = r"\s*[0-9]+(,[0-9]+)?\s*" if 1 in widths else r"\s*[0-9]+,0+\s*"
        if len(rows) > 1 and all(re.fullmatch(decimal, text) for text in self._texts):
            raise UnclearInput("these may have decimal commas", _ONE_COLUMN, ROWS)
        if not any(map(opens, self._texts)) and self._is_table():
            raise UnclearInput("this may be a table", ANY_COLUMN, ROWS)
        is_list_of_2 = all(row in ([0, 0], [1, 1]) for row in rows) and [1, 1] in rows
        if widths == {2} and len(rows) > 1 and not is_list_of_2:
            vertices = Reading("for vertex and degree", column="2")
            raise UnclearInput("these may be pairs", vertices, COUNTS, ROWS)
        if len(rows) > 1 and len(widths) == 1 and _counts_up(rows[0]) and not self._header:
            skip = Reading("if so", skip_lines=self._lines[0])
            raise UnclearInput(f"line {self._lines[0]} may number the columns", skip, ROWS)
        is_headed = any(self._header[:1]) and (len(rows) > 1 or self._is_delimited)
        for line, cells in zip(self._lines, self._cells, strict=True):
            if is_headed and cells[:1] == [""]:
                raise missing_entry(line, 1)

    def _is_table(self) -> bool:
        header, rows = self._header, self._rows
        if self._has_row_names():
            return True
        fits = all(len(d) <= len(header) <= len(c) for d, c in zip(rows, self._cells, strict=True))
        is_telling = any(looks_numeric(name) or DEGREE_HEADING.fullmatch(name) for name in header)
        has_counts = len(header) == 2 and any(map(COUNT_HEADING.fullmatch, header))
        if fits and [is_telling, self._is_delimited, has_counts].count(True) >= 2:
            return len(set(header)) > 1
        # Columns headed d1, d2, ... are one sequence's places; others may be vertex and degree.
        if fits and len(rows) > 1 and len({name.rstrip("0123456789") for name in header}) > 1:
            return True
        is_block = len(rows[0]) > 2 and len(set(map(len, rows))) == 1
        is_sorted = all(sorted(row) in (row, row[::-1]) for row in rows)
        return is_block and _counts_up([row[0] for row in rows]) and not is_sorted

    def _has_row_names(self) -> bool:
        """As pandas and R write them: under an empty heading, or none."""
        is_numbered = not self._header and self._cells[0][:2] == ["", "0"] and len(self._rows) > 1
        header, below = self._cells[0] if is_numbered else self._header, self._cells[is_numbered:]
        width = len(header) + (header[:1] != [""])
        firsts = [int(cells[0]) for cells in below if len(cells) == width and cells[0].isdecimal()]
        is_whole = bool(header) and len(firsts) == len(below)
        return is_whole and (header[0] == "" or _counts_up(firsts, least=2))

    def drop_row_names(self, rows: Iterator[Row], notes: Notes) -> Iterator[Row]:
        if len(self._header) == 1 or not self._has_row_names():
            return rows
        notes.remarks.add("The first column was passed over, as the names of the rows.")
        return ((line, degrees[1:]) for line, degrees in islice(rows, int(not self._header), None))


def _counts_up(numbers: list[int], least: int = 3) -> bool:
    size = len(numbers)
    return size >= least and numbers in ([*range(size)], [*range(1, size + 1)])
