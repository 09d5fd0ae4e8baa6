"""Sequences as people type them: after a label, under a comment, or over lines that end in ","."""

import re
from collections.abc import Iterator

from graphseq.errors import UnclearInput
from graphseq.reading.advice import COUNTS, NO_COUNTS
from graphseq.reading.brackets import NAME
from graphseq.reading.entries import COMMENT, find_delimiter, is_heading, looks_numeric, split_cells
from graphseq.reading.layout import COUNT_HEADING, DEGREE_HEADING, MAX_DEGREES, Layout, Notes
from graphseq.reading.source import Text

# "1." is a label unless the numbers after it have points too.
_LABEL = re.compile(
    r"\s*(?:(?:[0-9]+\.(?=[^.]*(?:,[^.]*\.)?\s*$)|\(?[0-9]+\)|[0-9]+:|[-*\u2022])(?:\s|(?=[\\$]))"
    rf"|\(?[^\W\d_]{{1,4}}(?:\)|\.\s)|{NAME})\s*(?=[0-9(\[{{$\\\u27e8]|\"[0-9]+[, ])"
)
_OF_DEGREE = r"(?:([^0-9#%/]*\b(?:deg|degree|valenc[ey])[ =]+|[kd] ?= ?)|[a-z]? ?)([0-9]+)"
_HOW_MANY = r"([0-9]+)( vert\w+| nodes?)?(?: \([0-9.]+ ?%\))?"
_COUNTED = re.compile(rf"(?i)^\s*{_OF_DEGREE}\s*(?:[:=]|->)\s*{_HOW_MANY}[,;]?\s*$")
_MARKER = re.compile(r"(?:#+|%+|//) ?")
_PROSE = re.compile(r"(?i)\b(?:sequences?|lists?|of|for|each|per)\b")
_GOES_ON = re.compile(r"[^#]*[0-9] ?,\s*")


def uncomment_heading(text: Text, is_table: bool) -> Text:
    """A comment just above the data, with as many cells, heads them, as NumPy and SNAP write it."""
    lines = text.sample
    start = next((i for i, s in enumerate(lines) if s.strip() and not _MARKER.match(s)), 0)
    if not start or not (marker := _MARKER.match(lines[start - 1])):
        return text
    comment, row = lines[start - 1][marker.end() :].strip(), lines[start].strip()
    names, cells = split_cells(comment), split_cells(row)
    if len(names) != len(cells) or not all(map(is_heading, names)) or not looks_numeric(cells[-1]):
        return text
    # Above rows that may be sequences, it must speak of degrees or counts, and not in a sentence.
    is_prose = find_delimiter(comment) is None and _PROSE.search(comment)
    telling = [DEGREE_HEADING, COUNT_HEADING] if len(names) == 2 else [DEGREE_HEADING]
    if not is_table and (is_prose or not any(h.fullmatch(n) for h in telling for n in names)):
        return text
    heading = (find_delimiter(row) or " ").join(names) + "\n"
    return text._replace(sample=[*lines[: start - 1], heading, *lines[start:]])


def split_counts(text: Text, layout: Layout) -> Text:
    """Lines such as "Degree 1: 4" become a table of degrees and counts, if that is asked for."""
    found = [match for line in text.sample if (match := _COUNTED.fullmatch(line[:200]))]
    if found and layout.counts:
        return text.rewrite(_COUNTED.sub(r"\2 \3\n", line) for line in text.lines())
    is_worded = any(match[1] or match[4] for match in found)
    if is_worded and layout.counts is None and layout.column is None:
        raise UnclearInput("each line may be a degree and its count", COUNTS, NO_COUNTS)
    return text


def join_continued(text: Text, notes: Notes) -> Text:
    """A spreadsheet pads its short rows with commas too, but gives each row as many."""
    lines = [line for line in text.sample if re.match(r"\s*[0-9]", line) or "," in line]
    are_even = len({line.count(",") for line in lines}) == 1
    is_padded = are_even and (is_heading(lines[0]) or not any(", " in s.strip() for s in lines))
    has_brackets = any(re.search(r"[({[]", _LABEL.sub("", line, 1)) for line in text.sample)
    if is_padded or has_brackets or not any(map(_GOES_ON.fullmatch, lines)):
        return text
    return text.rewrite(_join(text.lines(), notes))


def _join(lines: Iterator[str], notes: Notes) -> Iterator[str]:
    held: list[str] = []
    for line in lines:
        if not re.match(r"\s*[0-9]", line) or _LABEL.match(line) or len(held) > MAX_DEGREES:
            yield from held
            held = []
        held.append(line)
        if not _GOES_ON.fullmatch(line):
            if len(held) > 1:
                notes.remarks.add("A line that ends in a comma was joined to the next.")
            yield " ".join(part.strip("\r\n") for part in held) + "\n"
            yield from ["\n"] * (len(held) - 1)  # so that the later lines keep their numbers
            held = []
    yield from held


def drop_labels(text: Text, notes: Notes) -> Text:
    """Only if every line has one, apart from titles such as "Number of vertices: 5"."""
    lines = [line for line in text.sample if COMMENT.sub("", line[:10_000]).strip(" \t\r\n,;")]
    sizes = [
        len(re.findall("[0-9]+", s[m.end() :])) if (m := _LABEL.match(s)) else 0 for s in lines
    ]
    least = min(max(sizes, default=0), 2)
    start = next((i for i, size in enumerate(sizes) if size >= least), 0)
    if not least or min(sizes[start:]) < least or not all(map(is_heading, lines[:start])):
        return text
    if label := _LABEL.match(lines[start]):
        notes.remarks.add(f"Labels such as {label[0].strip()!r} were passed over.")
    return text.rewrite(
        line[m.end() :] if (m := _LABEL.match(line)) and line not in lines[:start] else line
        for line in text.lines()
    )
