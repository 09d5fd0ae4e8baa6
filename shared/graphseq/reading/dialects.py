"""The ways in which a text may be a table, each tried on its opening lines by a real CSV reader."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from graphseq.errors import InputError
from graphseq.reading.entries import clean_cell, looks_numeric
from graphseq.reading.source import Text

SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}


class Record(NamedTuple):
    line: int
    cells: list[str]
    """Cleaned, and with no empty ones at the end."""
    raw_width: int


class Dialect(NamedTuple):
    delimiter: str
    has_escapes: bool = False
    """R writes a quote inside a label with a backslash."""
    strict: bool = True

    def read(self, lines: Iterable[str]) -> Any:
        if self.delimiter == SPACES:
            lines = (line.rstrip(" \t\r\n").replace("\t", " ") + "\n" for line in lines)
        return csv.reader(
            lines,
            delimiter=self.delimiter,
            escapechar="\\" if self.has_escapes else None,
            skipinitialspace=self.delimiter != "\t",
            strict=self.strict,
        )


def list_dialects(text: Text, chosen: str | None) -> Iterator[tuple[Dialect, list[Record]]]:
    """Each that can read the sample, with the records that are not empty."""
    sample = "".join(text.sample)
    declared = re.match(r'"?sep=(.)', sample)
    delimiter = _NAMES.get(chosen, chosen) if chosen is not None else declared and declared[1]
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\\'):
        raise InputError(f"--delimiter takes one character, tab or space, not {delimiter!r}")
    for mark in [delimiter] if delimiter else _DELIMITERS:
        is_padded = mark != SPACES and re.search(rf'(?m)" +({re.escape(mark)}|\r?$|#)', sample)
        variants = [Dialect(mark), *[Dialect(mark, True)] * ('\\"' in sample)]
        for dialect in [*variants, *[Dialect(mark, strict=False)] * bool(is_padded)]:
            if (records := _read_sample(text, dialect)) is not None:
                yield dialect, records
                break


def _read_sample(text: Text, dialect: Dialect) -> list[Record] | None:
    reader, records, line = dialect.read(text.sample), [], text.first_number
    try:
        for row in reader:
            record = make_record(line, row)
            if record.cells or text.sample[line - text.first_number].strip() == '""':
                records.append(record)
            line = text.first_number + reader.line_num
    except csv.Error as error:
        if not (text.is_longer and "end of data" in str(error)):  # the sample may end in a label
            return None
    return records


def make_record(line: int, row: list[str]) -> Record:
    cells = list(map(clean_cell, row))
    if len(cells) > 1 and cells[-1].startswith("# ") and looks_numeric(cells[-2]):
        cells.pop()  # a comment after the row's last delimiter
    while cells and not cells[-1]:
        cells.pop()
    return Record(line, cells, len(row))


def measure_regularity(records: list[Record]) -> float:
    """The share of the records that have the commonest width."""
    widths = Counter(record.raw_width for record in records)
    return max(widths.values(), default=0) / max(len(records), 1)
