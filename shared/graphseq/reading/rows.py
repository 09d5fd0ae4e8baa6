"""Lines of numbers, each as a row of degrees. What is in brackets goes to `printed`."""

import re
from collections.abc import Iterator
from itertools import pairwise

from graphseq.errors import InputError, UnclearInput
from graphseq.reading.advice import ROWS
from graphseq.reading.degrees import Gatherer, NotANumber, missing_entry
from graphseq.reading.entries import COMMENT, is_heading, refuse_if_cut, split_cells, split_entries
from graphseq.reading.layout import DEGREE_HEADING, Layout, Notes, check_size
from graphseq.reading.notation import tidy
from graphseq.reading.printed import Row, opens, read_brackets
from graphseq.reading.source import Text

_PLAIN = re.compile(r"[0-9]{1,3}(?:[ \t][0-9]{1,9})*+ ?\r?\n?")
_CACHED_LENGTH, _CACHE_SIZE = 32, 20_000


class Powers(list[int]):
    """Of a line that is one entry such as 5^3."""


class EmptyCell(list[int]):
    """Of a line that is "", as a missing value in a file of one column is written."""


def split_headings(text: Text) -> tuple[list[tuple[int, str]], Text]:
    """The lines at the top that are mostly words, with their numbers; and the rest."""
    headings = []
    for index, (line, following) in enumerate(pairwise([*text.sample, ""])):
        if opens(line):
            break
        bare = COMMENT.sub("", line[:10_000]).strip()
        if bare and is_heading(bare):
            headings.append((text.first_number + index, bare))
        elif bare == '""' and DEGREE_HEADING.fullmatch(following.strip()):
            continue  # an empty row under a title; anywhere else it is a missing entry
        elif bare == '""' or re.search(r"""[^\s,;"']""", bare):
            break
    else:
        return [], text
    return headings, Text(text.first_number + index, text.sample[index:], *text[2:])


def read_rows(text: Text, layout: Layout, notes: Notes) -> Iterator[Row]:
    numbered, known = enumerate(text.lines(), text.first_number), dict[str, list[int]]()
    for number, line in numbered:
        if (degrees := known.get(line)) is None:
            if _PLAIN.fullmatch(line) and " 000" not in line and not layout.thousands:
                check_size(line.count(" ") + line.count("\t"), number)
                degrees = list(map(int, line.split()))
            elif opens(line):
                yield from read_brackets(number, line, numbered, layout, notes)
                continue
            elif (degrees := parse_line(line, number, layout)) is None:
                continue
            if len(line) <= _CACHED_LENGTH and len(known) < _CACHE_SIZE:
                known[line] = degrees
        yield number, degrees


def parse_line(line: str, number: int, layout: Layout) -> list[int] | None:
    """None if it has no entries."""
    refuse_if_cut(line[:200], number)
    if (line := COMMENT.sub("", line).strip(" \r\n")) == '""':
        return EmptyCell()
    if re.search(r"\S[\v\f\x85\u2028\u2029]+\S", line):
        raise InputError(f"line {number} has a page or paragraph break; save it as plain text")
    line = tidy(line, number, layout.thousands)
    if line.count(".") == 1 and (label := re.search(r"([0-9]+\.) +\W*[0-9]", line)):
        raise NotANumber(f"line {number}: {label[1]!r} may be a label, but not every line has one")
    cells = split_cells(line) if re.search(r"""[^\s,;"']""", line) else []
    groups = [split_entries(cell) for cell in cells if cell] if ";" in line else []
    if len(groups) > 1 and min(map(len, groups)) > 1 and not layout.rows:
        raise UnclearInput(f"line {number}: each ';' may end a sequence", ROWS)
    gatherer, position, gap = Gatherer(layout.thousands), 0, 0
    for cell in cells:
        if not cell:
            gap = position and position + 1  # empty cells before the first entry are a margin
            continue
        if gap:
            raise missing_entry(number, gap)
        for entry in split_entries(cell):
            position += 1
            if (degree := gatherer.known.get(entry)) is None:
                gatherer.add(entry, number, position)
            else:
                gatherer.degrees.append(degree)
    check_size(len(gatherer.degrees), number)
    if position == 1 and "^" in line:
        return Powers(gatherer.degrees)
    return gatherer.degrees if position else None
