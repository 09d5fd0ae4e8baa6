"""One sequence over several lines, as R's `[1]` prefixes and MATLAB's "Columns" show it."""

import re
from collections.abc import Iterator

from graphseq.errors import InputError
from graphseq.reading.entries import refuse_if_cut
from graphseq.reading.layout import Layout, Notes, Sequence, check_size
from graphseq.reading.rows import parse_line
from graphseq.reading.source import Text

_R_PREFIX = re.compile(r"\s*(?:#[#>] *)?\[([0-9]{1,9})\] +(?=[-\w\"])")
_MATLAB_HEADING = re.compile(r"\s*Columns? ([0-9]{1,9})(?: (?:through|to|and) [0-9]+)?:?\s*$")
# A prompt, the name of a list's element or of a variable, a comment, or nothing.
_NO_DATA = re.compile(r"\s*(?:[>$#`].*|\[\[[0-9]+\]\]|\w+ =|)\s*$")


def is_wrapped(text: Text) -> bool:
    for line in text.sample:
        if start := _R_PREFIX.match(line) or _MATLAB_HEADING.match(line):
            return start[1] == "1"
        if not _NO_DATA.match(line) and not re.match(r"\s*[^\W\d]", line):
            break
    return False


def read_wrapped(text: Text, layout: Layout, notes: Notes) -> Iterator[Sequence]:
    """Each line says where in its sequence it starts, so a lost line shows."""
    sequence, place = None, 0
    for number, line in enumerate(text.lines(), text.first_number):
        if start := _R_PREFIX.match(line) or _MATLAB_HEADING.match(line):
            place, line = int(start[1]), line[start.end() :]
        refuse_if_cut(line, number)
        if _NO_DATA.match(line):
            continue
        if not (place or sequence):
            notes.headings.append(number)
            continue
        if place == 1:
            if sequence:
                yield sequence
            sequence = Sequence(number, [])
        if not sequence or place != len(sequence.degrees) + 1:
            raise InputError(f"line {number} does not go on from the line before; is one missing?")
        sequence.degrees.extend(parse_line(line, number, layout) or ())
        check_size(len(sequence.degrees), number)
        place = 0
    if sequence:
        yield sequence
