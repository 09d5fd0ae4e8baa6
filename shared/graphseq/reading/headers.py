"""Find a table's header, its first data row and the wanted column, from its opening records."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from graphseq.errors import Reading, UnclearInput
from graphseq.reading.advice import ANY_COLUMN
from graphseq.reading.dialects import SPACES, Dialect, Record, list_dialects
from graphseq.reading.entries import COMMENT, FOOTER, looks_numeric
from graphseq.reading.layout import COUNT_HEADING, DEGREE_HEADING, PLACE
from graphseq.reading.source import Text
from graphseq.system.text import printable

MAX_WIDTH = 50  # columns that advice looks at
_JSON_KEY = re.compile(r"""["']([^\W\d][^"'\n]{0,40})["'] ?:""")


class UnclearColumn(UnclearInput):
    """The column is there, so this says more than another dialect's failure to find it."""


@dataclass(frozen=True)
class Plan:
    dialect: Dialect
    column: int
    width: int
    header: list[str]
    """A heading for each column, or none at all."""
    above: list[int]
    data: list[Record]
    is_named: bool

    @property
    def first_line(self) -> int:
        return self.data[0].line

    def heading(self, column: int) -> str:
        return "".join(self.header[column : column + 1])

    def is_headed_count(self, column: int) -> bool:
        return COUNT_HEADING.fullmatch(self.heading(column)) is not None

    def name(self, column: int) -> str:
        heading = self.heading(column)[:40]
        return f'column "{printable(heading)}"' if heading else f"column {column + 1}"


def cell_at(record: Record, index: int) -> str:
    """Without a comment that follows its number."""
    cell = record.cells[index] if index < len(record.cells) else ""
    return re.sub(r"(?:(?<=[0-9])|(?<=[0-9]\.))\s*(#|//).*", "", cell)


def is_comment(record: Record) -> bool:
    return bool(record.cells) and COMMENT.match(record.cells[0]) is not None


def list_headed(text: Text, delimiter: str | None) -> Iterator[str]:
    """The column that is headed as the degrees, and the one beside the counts."""
    for dialect, records in list_dialects(text, delimiter):
        for names in (_list_headings(r, dialect) for r in records[:10] if len(r.cells) > 1):
            yield from filter(DEGREE_HEADING.fullmatch, names)
            counts = (i for i, name in enumerate(names) if i and COUNT_HEADING.fullmatch(name))
            yield from (names[i - 1] or str(i) for i in counts)
            if COUNT_HEADING.fullmatch(names[0]) and len(names[0]) > 1:  # n may be the degree
                yield from filter(None, names[1:2])


def list_columns(text: Text) -> list[str]:
    """Those that may hold the degrees: one so headed, or else JSON's keys, or else every place."""
    keys = list(dict.fromkeys(_JSON_KEY.findall("".join(text.sample)[:50_000])))
    tables = [records for _, records in list_dialects(text, None) if len(records) > 1]
    cells = [c for records in tables for r in records[:10] if not is_comment(r) for c in r.cells]
    if named := next(filter(DEGREE_HEADING.fullmatch, [*keys, *cells]), None):
        return [named]
    width = max((len(records[-1].cells) for records in tables), default=0)
    places = [str(place) for place in range(min(width, MAX_WIDTH), 0, -1)] * (width > 1)
    return keys[:MAX_WIDTH] or [*list_headed(text, None)][:1] + places


def make_plan(dialect: Dialect, records: list[Record], column: str) -> Plan:
    """Raises InputError if the column is not there, read this way."""
    is_number, last = bool(PLACE.fullmatch(column)), " ".join(records[-1].cells if records else ())
    # The word above a printed Series heads its index, and its values' name is in the footer.
    if (series := re.match(r"(?:Name: (.*?), )?.*dtype: ", last)) and records[0].raw_width == 1:
        records = [Record(records[0].line, [*records[0].cells, series[1] or ""], 2), *records[1:]]
    for index, record in enumerate(records):
        names = [name.casefold() for name in _list_headings(record, dialect)]
        is_wordy = 2 * sum(map(looks_numeric, names)) < sum(map(bool, names))
        if is_number and looks_numeric(cell_at(record, int(column) - 1)):
            is_wordy = False  # a row with labels, whose degree may equal its column's number
        below = [name.casefold() for r in records[index + 1 : index + 2] for name in r.cells]
        if column.casefold() in below and not any(map(looks_numeric, below)):
            continue  # a title that has the heading among its words
        is_header = not is_number or is_wordy or _is_default_header(records)
        if column.casefold() in names and is_header:
            plan = _plan_by_name(dialect, records, index, names.index(column.casefold()))
            place = int(column) - 1 if is_number else plan.column
            if not is_wordy and place != plan.column and any(plan.header[place : place + 1]):
                way = Reading("for a heading", skip_lines=record.line, column=str(plan.column + 1))
                raise UnclearColumn(f"--column {column} may be a heading or a place", way)
            if is_wordy or not is_number or index == 0:
                return plan
        if is_number and any(map(looks_numeric, record.cells)):
            break
    if not is_number:
        raise UnclearInput(f"no column is headed {column!r}", ANY_COLUMN)
    return _plan_by_place(dialect, records, int(column) - 1)


def _list_headings(record: Record, dialect: Dialect) -> list[str]:
    """NumPy writes its header as a comment."""
    first, *others = record.cells or [""]
    if dialect.delimiter == SPACES and first == "#" and others:
        return others
    return [first.removeprefix("# "), *others, *[""] * (record.raw_width - len(record.cells))]


def _plan_by_name(dialect: Dialect, records: list[Record], index: int, column: int) -> Plan:
    header, start = _list_headings(records[index], dialect), index + 1
    below = [record.cells for record in records[start : start + 2]]
    # A printed DataFrame has its index's name on a line of its own, and a tibble its types.
    if dialect.delimiter == SPACES and len(below) == 2 and len(below[1]) > len(header):
        start += not any(map(looks_numeric, below[0])) and len(below[0]) < len(below[1])
    if not (data := records[start:]):
        raise UnclearColumn("the table has no rows under its header")
    rows = _list_rows(data, dialect)
    is_short = all(row.raw_width > len(header) for row in rows)
    if dialect.delimiter == SPACES and len(rows) == 1:
        is_short &= rows[0].cells[len(header) : len(header) + 1] != ["#"]
    # Or else the rows only end in a delimiter.
    has_last_cell = any(len(row.cells) > len(header) for row in rows)
    is_short &= has_last_cell or not all(looks_numeric(cell_at(row, column)) for row in rows)
    if is_short and any(looks_numeric(cell_at(row, column + 1)) for row in rows):
        header, column = ["", *header], column + 1
    above = [record.line for record in records[:start]]
    return Plan(dialect, column, len(header), header, above, data, is_named=True)


def _plan_by_place(dialect: Dialect, records: list[Record], column: int) -> Plan:
    top = int(_is_default_header(records))
    numeric = [i for i in range(top, len(records)) if looks_numeric(cell_at(records[i], column))]
    if not numeric:
        raise UnclearInput(f"there are no degrees in column {column + 1}", ANY_COLUMN)
    start = next((i for i in numeric if not is_comment(records[i])), numeric[0])
    rows = _list_rows(records[start:], dialect)
    width = max(min(row.raw_width for row in rows if row.cells), column + 1)
    has_labels = any(not looks_numeric(row.cells[0]) for row in rows if row.cells)
    while start > top and _is_awkward_data(records[start - 1], dialect, column, width, has_labels):
        start -= 1
    if start == 0 and re.match(r"# \S+ \S", " ".join(records[0].cells[: max(column, 1)])):
        line = records[0].line
        raise UnclearColumn(f"line {line} may be a row", Reading("for a comment", skip_lines=line))
    above = [record for record in records[:start] if not is_comment(record)]
    for earlier, record in zip([None, *above], above, strict=False):
        is_last, is_full = record is above[-1], record.raw_width >= width
        is_under_header = earlier and earlier.raw_width >= width and _heads_degrees(earlier, column)
        is_no_header = has_labels or earlier or width == 1 or looks_numeric(cell_at(record, 0))
        lacks_cell = is_last and is_no_header and not cell_at(record, column)
        if is_full and (lacks_cell or (is_under_header and not _heads_degrees(record, column))):
            start = records.index(record)  # so it is refused as data, and never dropped
            break
    header = _list_headings(records[start - 1], dialect) if start else []
    header = ["", *header] if len(header) == width - 1 else header if len(header) == width else []
    lines = [record.line for record in above if record.line < records[start].line]
    return Plan(dialect, column, width, header, lines, records[start:], is_named=False)


def _list_rows(records: list[Record], dialect: Dialect) -> list[Record]:
    return [r for r in records if not is_comment(r) and not is_footer(r, dialect)] or records


def _heads_degrees(record: Record, column: int) -> bool:
    return DEGREE_HEADING.fullmatch(cell_at(record, column)) is not None


def _is_awkward_data(
    record: Record, dialect: Dialect, column: int, width: int, has_labels: bool
) -> bool:
    """A row whose label starts like a comment, or has several words with no quotes."""
    extra = record.raw_width - width
    if extra == 0:
        first = record.cells[0] if record.cells else ""
        is_remark = first == "#" if dialect.delimiter == SPACES else first.startswith("# ")
        is_remark &= dialect.delimiter == SPACES or not has_labels
        return column > 0 and not is_remark and looks_numeric(cell_at(record, column))
    is_loose = dialect.delimiter == SPACES and has_labels and extra > 0 and record.cells[0] != "#"
    return is_loose and looks_numeric(cell_at(record, column + extra))


def _is_default_header(records: list[Record]) -> bool:
    """pandas heads columns that have no names 0, 1 and so on."""
    if len(records) < 2:
        return False
    first, *rows = (record.cells for record in records)
    has_index = first[:1] == [""] or (first == ["0"] and all(len(row) == 2 for row in rows))
    numbers = first[first[:1] == [""] :]
    if not numbers or numbers != [str(number) for number in range(len(numbers))]:
        return False
    if has_index:
        return any(row[:1] != [""] for row in rows)
    if all(len(row) == len(first) + 1 for row in rows):
        return True
    is_label_like = rows[0][:1] == ["0"] or not any(looks_numeric(row[0]) for row in rows if row)
    return len(first) > 1 and is_label_like


def is_footer(record: Record, dialect: Dialect) -> bool:
    return dialect.delimiter == SPACES and bool(FOOTER.fullmatch(" ".join(record.cells)))
