"""Sequences as people type them in a list: after a label, or over lines that end in a comma."""

import re
from collections.abc import Iterator

from graphseq.reading.brackets import NAME
from graphseq.reading.entries import COMMENT
from graphseq.reading.layout import MAX_DEGREES, Notes
from graphseq.reading.rows import is_heading
from graphseq.reading.source import Text

# "1." is a label unless the numbers after it have points too.
_LABEL = re.compile(
    r"\s*(?:(?:[0-9]+\.(?=[^.]*(?:,[^.]*\.)?\s*$)|\(?[0-9]+\)|[0-9]+:|[-*\u2022])\s"
    rf"|\(?[^\W\d_]{{1,4}}(?:\)|\.\s)|{NAME})\s*(?=[0-9(\[$])"
)
_GOES_ON = re.compile(r"[^#]*[0-9] ?,\s*")


def join_continued(text: Text, notes: Notes) -> Text:
    """A spreadsheet pads its short rows with commas too, but gives each row as many."""
    lines = [line for line in text.sample if re.match(r"\s*[0-9]", line) or "," in line]
    is_padded = len({line.count(",") for line in lines}) == 1 and (
        is_heading(lines[0]) or not any(", " in line.strip() for line in lines)
    )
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
