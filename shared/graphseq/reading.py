"""Read degree sequences as people have them. What could mean two things is never guessed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

from graphseq.entries import BadEntry, looks_numeric, parse_entry, split_cells, split_entries
from graphseq.errors import InputError
from graphseq.text import decode

MAX_BYTES = 32 * 2**20
MAX_DEGREES = 2_000_000

_TIDYING = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"[\x1a\ufeff\u200b]", ""),
        (r"\u2212", "-"),
        (r"(?m)(?:#(?![A-Z/0]+[!?A])|//|^%|^```).*", ""),  # comments, but not #N/A or #DIV/0!
        (r"\bnp\.\w+\(([^()]*)\)", r"\1"),
        (r"\barray(?=\()|, *dtype=\w+", ""),
        (r"""["']?\b[A-Za-z_]\w*["']? *[:=] *(?=[\[({])""", ""),
        (r" ?\^ ?(?:\{([0-9]+)\})?", r"^\1"),
    )
]
_TOO_MANY_NUMBERS = re.compile(rf"(?:[^0-9]*+[0-9][0-9.e+]*+){{{MAX_DEGREES + 1}}}+")
_BRACKET = re.compile(r"([][(){}])")


@dataclass(frozen=True)
class Layout:
    rows: bool = False
    column: str | None = None
    skip_lines: int = 0


class Cell(NamedTuple):
    line: int
    text: str


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Sequence(NamedTuple):
    line: int
    degrees: list[int]


def read_text(file: BinaryIO) -> str:
    data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"the input is over the limit of {MAX_BYTES >> 20} MB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("this is a workbook or an archive; save it as CSV or plain text")
    return decode(data)


def parse_sequences(text: str, layout: Layout) -> tuple[list[Sequence], list[int]]:
    """The sequences, and the numbers of the lines that were passed over as headings.

    >>> parse_sequences("degree\\n2\\n1\\n1\\n", Layout())
    ([Sequence(line=2, degrees=[2, 1, 1])], [1])
    """
    if _TOO_MANY_NUMBERS.match(text):
        raise InputError(f"the input is over the limit of {MAX_DEGREES:,} numbers")
    text = "\n".join(text.splitlines())
    for pattern, replacement in _TIDYING:
        text = pattern.sub(replacement, text)
    numbered = list(enumerate(text.split("\n"), 1))[layout.skip_lines :]
    lines = [Cell(number, line) for number, line in numbered if re.search(r"""[^\s,;"']""", line)]
    start = next((index for index, line in enumerate(lines) if not _is_heading(line.text)), 0)
    headings, rows = lines[:start], list(_group_rows(lines[start:]))
    header = split_cells(headings[-1].text.rstrip(",;\t")) if headings else []
    if not rows:
        raise InputError("there are no degrees in the input; write [] for the empty sequence")
    if layout.column is not None:
        rows = [_pick_column(rows, header, layout.column)]
    elif not layout.rows:
        rows = _infer_layout(rows, header)
    return _parse_rows(rows), [heading.line for heading in headings]


def _is_heading(line: str) -> bool:
    if line.lstrip().startswith(("[", "(", "{")):
        return False
    entries = [entry for cell in split_cells(line[:10_000]) for entry in split_entries(cell)]
    words = sum(
        not looks_numeric(entry) and bool(re.match(r"\W*[^\W\d]", entry)) for entry in entries
    )
    return words > sum(map(looks_numeric, entries))


def _group_rows(lines: list[Cell]) -> Iterator[Row]:
    """A row is a line, or what the innermost brackets hold, on however many lines."""
    open_row, depth = None, 0
    for number, line in lines:
        for part in _BRACKET.split(line):
            if part in ("[", "(", "{"):
                if open_row and open_row.cells:
                    raise InputError(f"line {number}: a bracket opens in the middle of a sequence")
                open_row, depth = Row(number, []), depth + 1
            elif part in ("]", ")", "}"):
                if (depth := depth - 1) < 0:
                    raise InputError(f"line {number}: a bracket closes that never opened")
                if open_row:
                    yield open_row
                open_row = None
            elif re.search(r"""[^\s,;"']""", part):
                cells = [
                    Cell(number, text) for text in split_cells(part.strip(", ") if depth else part)
                ]
                if open_row:
                    open_row.cells.extend(cells)
                else:
                    yield Row(number, cells)
    if depth:
        raise InputError("a bracket is never closed; is the input cut short?")


def _pick_column(rows: list[Row], header: list[str], column: str) -> Row:
    names = [name.casefold() for name in header]
    if column.casefold() in names:
        index = names.index(column.casefold())
    elif re.fullmatch(r"[1-9][0-9]{0,8}", column):
        index = int(column) - 1
    else:
        raise InputError(f"no column is headed {column!r}; give its number, counting from 1")
    for row in rows:
        if index >= len(row.cells) or not row.cells[index].text:
            raise InputError(f"line {row.line} has nothing in column {index + 1}")
    return Row(rows[0].line, [row.cells[index] for row in rows])


def _infer_layout(rows: list[Row], header: list[str]) -> list[Row]:
    if len(rows) == 1:
        return rows
    filled = [[cell for cell in row.cells if cell.text] for row in rows]
    choose = "give --rows for a sequence on each line, or --column"
    if all(len(cells) == 1 and len(split_entries(cells[0].text)) == 1 for cells in filled):
        if any("^" in cells[0].text for cells in filled):
            raise InputError(f"each line may be a sequence or a part of one; {choose} 1 for one")
        return [Row(rows[0].line, [cells[0] for cells in filled])]
    if all(len(cells) == 2 and not cells[1].text.strip("0") for cells in filled):
        raise InputError(f"these may be pairs, or have decimal commas; {choose} 1 for one")
    # Columns headed d1, d2, ... are one sequence's places; others may be vertex and degree.
    names = {name.rstrip("0123456789") for name in header}
    if len(names) > 1 and all(
        len(cells) <= len(header) <= len(row.cells) for row, cells in zip(rows, filled, strict=True)
    ):
        raise InputError(f"this may be a table of vertices; {choose} and the degrees' heading")
    for row in rows:
        if header and header[0] and row.cells and not row.cells[0].text:
            raise InputError(f"line {row.line}, position 1: an entry is missing")
    return rows


def _parse_rows(rows: list[Row]) -> list[Sequence]:
    sequences, room = [], MAX_DEGREES
    for row in rows:
        degrees: list[int] = []
        entries = list(_list_entries(row))
        # Among plain integers, 1.000 is more likely a thousand than a one.
        has_integers = any(entry.isdigit() for _, _, entry in entries)
        for line, position, entry in entries:
            try:
                if entry == "000" or (has_integers and entry.endswith((".000", ",000"))):
                    raise BadEntry("may be in thousands; write degrees without such separators")
                degree, copies = parse_entry(entry)
                if (room := room - copies) < 0:
                    raise BadEntry(f"takes the input over the limit of {MAX_DEGREES:,} degrees")
            except BadEntry as error:
                message = f"line {line}, position {position}: {entry[:30]!r} {error}"
                if len(rows) > 1 and not looks_numeric(entry):
                    message += " (--skip-lines passes over a title; --column picks one column)"
                raise InputError(message) from None
            degrees += [degree] * copies
        sequences.append(Sequence(row.line, degrees))
    return sequences


def _list_entries(row: Row) -> Iterator[tuple[int, int, str]]:
    line = position = gap = 0
    for cell in row.cells:
        if cell.line != line:
            line, position, gap = cell.line, 0, 0
        if not cell.text:
            gap = position and position + 1  # empty cells before the first entry are a margin
            continue
        if gap:
            raise InputError(f"line {line}, position {gap}: an entry is missing")
        for entry in split_entries(cell.text):
            position += 1
            yield line, position, entry
