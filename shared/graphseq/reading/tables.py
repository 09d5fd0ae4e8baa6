"""One column of a table as the sequence. Every other cell is opaque."""

import csv
import re
import shlex
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from graphseq.errors import InputError
from graphseq.reading.degrees import Gatherer
from graphseq.reading.dialects import SPACES, Record, list_dialects, make_record, measure_regularity
from graphseq.reading.entries import looks_numeric, refuse_if_cut, split_entries
from graphseq.reading.headers import Plan, UnclearColumn, cell_at, is_comment, is_footer, make_plan
from graphseq.reading.layout import (
    COUNT_HEADING,
    DEGREE_HEADING,
    MAX_DEGREES,
    Layout,
    Notes,
    Sequence,
    check_size,
    expand_counts,
)
from graphseq.reading.notation import to_plain
from graphseq.reading.source import Text

_MAX_WIDTH = 50  # columns that advice looks at
_WHOLE = re.compile(r"[0-9]+([.,]0*|(,[0-9]{3})+)?")
_JSON_KEY = re.compile(r"""["']([^\W\d][^"'\n]{0,40})["'] ?:""")


def read_column(text: Text, layout: Layout, notes: Notes) -> Sequence:
    plan = _choose_plan(text, layout.column or [*_list_headed(text, layout), "1"][0], layout)
    notes.headings += plan.above
    notes.source, others = plan.name(plan.column), _list_count_columns(plan)
    if layout.counts:
        return Sequence(plan.first_line, _read_histogram(text, plan, others, layout, notes))
    degrees = _read(text, plan, layout)
    # Any graph has two vertices of one degree, so this is no table of vertices.
    all_differ = layout.counts is None and others and len(set(degrees)) == len(degrees)
    if all_differ and (_is_headed_count(plan, others[0]) or _is_in_order(degrees)):
        raise InputError(
            f"the degrees all differ, so {plan.name(others[0])} may count their vertices; "
            "give --counts if the table counts them, or --no-counts if each row is a vertex"
        )
    notes.point_out_total(degrees)
    return Sequence(plan.first_line, degrees)


def _read_histogram(
    text: Text, plan: Plan, found: list[int], layout: Layout, notes: Notes
) -> list[int]:
    whole = text._replace(sample=list(islice(text.lines(), MAX_DEGREES + 1)), rest=iter(()))
    check_size(len(whole.sample), plan.first_line)
    column, *others = found or [plan.column + 1]
    degrees, counts = (_read(whole, p, layout) for p in (plan, replace(plan, column=column)))
    if len(degrees) != len(counts):
        raise InputError("each row needs one degree and one count")
    if layout.column is None and not plan.is_named:
        if others and _is_in_order([int(cell) for cell in plan.data[0].cells if cell.isdecimal()]):
            raise InputError(
                "the counts may stand under the degrees, and such a table needs turning; "
                "give --column 1 if each row is a degree and its count"
            )
        if len(set(degrees)) < len(degrees) and _is_in_order(counts):
            raise InputError("the counts may come first; give --column 2 if they do, or --column 1")
    notes.source += f" and the counts in {plan.name(column)}"
    if others and not _is_headed_count(plan, column):
        notes.remarks.add(f"The counts could also be {plan.name(others[0])}, which was not read.")
    return expand_counts(degrees, counts, plan.first_line)


def _is_in_order(numbers: list[int]) -> bool:
    return len(numbers) > 1 and sorted(set(numbers)) in (numbers, numbers[::-1])


def _is_headed_count(plan: Plan, column: int) -> bool:
    return any(map(COUNT_HEADING.fullmatch, plan.header[column : column + 1]))


def _list_count_columns(plan: Plan) -> list[int]:
    """The other columns of whole numbers but the rows' names, the likeliest to be counts first."""
    found = []
    for column in {*range(plan.header[:1] == [""], min(plan.width, _MAX_WIDTH))} - {plan.column}:
        cells = filter(None, (_peek(record, replace(plan, column=column)) for record in plan.data))
        if _is_headed_count(plan, column) or all(map(_WHOLE.fullmatch, [*cells] or [""])):
            found.append(column)
    return sorted(found, key=lambda c: (not _is_headed_count(plan, c), c < plan.column, c))


def _list_headed(text: Text, layout: Layout) -> Iterator[str]:
    """The column that is headed as the degrees, and the one before the counts."""
    for _, records in list_dialects(text, layout.delimiter):
        for names in (record.cells for record in records[:10] if len(record.cells) > 1):
            yield from filter(DEGREE_HEADING.fullmatch, names)
            counts = (i for i, name in enumerate(names) if i and COUNT_HEADING.fullmatch(name))
            yield from (names[i - 1] or str(i) for i in counts)


class _Fit(NamedTuple):
    """How well a dialect reads the sample. The first five fields rank it."""

    is_named: bool
    is_wide_enough: bool
    numeric_share: float
    rows: int
    regularity: float
    cells: list[str]
    plan: Plan


def _choose_plan(text: Text, column: str, layout: Layout) -> Plan:
    """The dialect in which the column is found and holds degrees, and the rows are most alike."""
    fits = _list_fits(text, column, layout)
    # A dialect must not look better by taking the rows that it cannot read for titles.
    most = max((fit.rows for fit in fits if fit.numeric_share > 0.5), default=0)
    fits = [fit for fit in fits if 2 * fit.rows >= most]
    # Spaces split anything, so they must not hide a fault in a table that has a real delimiter.
    delimited = [f for f in fits if f.plan.dialect.delimiter != SPACES and f.plan.width > 1]
    if any(fit.numeric_share >= 0.5 and fit.regularity > 0.9 for fit in delimited):
        fits = delimited
    best = max(fits, key=lambda fit: fit[:5])
    rivals = [fit for fit in fits if fit[:5] == best[:5] and fit.cells != best.cells]
    if best.numeric_share == 1 and any(fit.plan.width > 1 < best.plan.width for fit in rivals):
        ways = ", or --delimiter ".join(["tab", "semicolon", "comma", "space"])
        raise InputError(f"the columns can be split in two ways; give --delimiter {ways}")
    return best.plan


def _list_fits(text: Text, column: str, layout: Layout) -> list[_Fit]:
    fits, errors = [], []
    for dialect, records in list_dialects(text, layout.delimiter):
        try:
            plan = make_plan(dialect, records, column)
        except InputError as error:
            errors.append(error)
            continue
        cells = [cell for record in plan.data if (cell := _peek(record, plan)) is not None]
        share = sum(map(looks_numeric, cells)) / max(len(cells), 1)
        is_wide = plan.width > plan.column + bool(layout.counts) or bool(plan.header)
        regularity = measure_regularity([r for r in plan.data if _peek(r, plan) is not None])
        fits.append(_Fit(plan.is_named, is_wide, share, len(cells), regularity, cells, plan))
    if fits:
        return fits
    if not errors or "".join(text.sample).count('"') % 2:
        raise InputError("a quote is never closed, or text follows its end")
    raise next((error for error in errors if isinstance(error, UnclearColumn)), errors[0])


def _peek(record: Record, plan: Plan) -> str | None:
    try:
        return _take_cell(record, plan)
    except InputError:
        return ""


def _take_cell(record: Record, plan: Plan) -> str | None:
    """None for a record that is no row of the table."""
    cells, column, is_loose = record.cells, plan.column, plan.dialect.delimiter == SPACES
    if is_footer(record, plan.dialect) or (not cells and record.raw_width != 1):
        return None
    if is_loose and "#" in cells[column + 1 :]:
        cells = cells[: cells.index("#", column + 1)]
    extra = max(len(cells) - plan.width, 0)
    cell, shifted = cell_at(record, column), cell_at(record, column + extra)
    if is_comment(record):
        has_degree = not cell or looks_numeric(shifted if is_loose else cell)
        if (
            not (column and has_degree)
            or record.raw_width < plan.width
            or (extra and cells[0] == "#")
        ):
            return None
    if not extra or column == 0 or shifted == cell or not looks_numeric(shifted):
        return cell
    # A label with the delimiter in it, and no quotes around it, has moved the cells along.
    if is_loose and (not looks_numeric(cell) or (plan.header and column == plan.width - 1)):
        return shifted
    raise InputError(
        f"line {record.line} has {len(cells)} cells and the table {plan.width}, so its degree "
        f"could be {shifted[:20]!r} or {cell[:20]!r}; put quotes around its label"
    )


def _read(text: Text, plan: Plan, layout: Layout) -> list[int]:
    lines = islice(text.lines(), plan.first_line - text.first_number, None)
    reader, gatherer = plan.dialect.read(lines), Gatherer(layout.thousands)
    known, degrees, column = gatherer.known, gatherer.degrees, plan.column
    first = plan.data[0]
    width = max(first.raw_width, column + 1) if len(first.cells) <= plan.width else plan.width
    has_margin = width > plan.width
    try:
        for row in reader:
            is_plain = len(row) == width and not (has_margin and any(row[plan.width :]))
            if is_plain and row[column] in known:
                degrees.append(known[row[column]])
                if len(degrees) <= MAX_DEGREES:
                    continue
            line = plan.first_line + reader.line_num - 1
            check_size(len(degrees), line)
            if len(row) != width or plan.dialect.delimiter == SPACES or width == 1:
                refuse_if_cut(" ".join(row), line)
            is_blank = len(row) == 1 and (row[0].isspace() or (plan.width > 1 and not row[0]))
            if not is_blank and (cell := _take_cell(make_record(line, row), plan)) is not None:
                is_single = looks_numeric(cell) or plan.width > 1
                entries = [cell] if is_single else split_entries(to_plain(cell))
                if len(entries) > 1:
                    raise InputError(f"line {line} has several entries in column {column + 1}")
                gatherer.add(entries[0] if entries else "", line, column + 1)
    except csv.Error as error:
        line = plan.first_line + reader.line_num - 1
        raise InputError(f"line {line}: a quote is never closed or misplaced ({error})") from None
    return degrees


def list_columns(text: Text) -> list[str]:
    """Those that may hold the degrees: one so headed, or else JSON's keys, or else every place."""
    keys = list(dict.fromkeys(_JSON_KEY.findall("".join(text.sample)[:50_000])))
    tables = [records for _, records in list_dialects(text, None) if len(records) > 1]
    cells = [cell for records in tables for record in records[:10] for cell in record.cells]
    if named := next(filter(DEGREE_HEADING.fullmatch, [*keys, *cells]), None):
        return [named]
    width = max((len(records[-1].cells) for records in tables), default=0)
    places = [str(place) for place in range(min(width, _MAX_WIDTH), 0, -1)] * (width > 1)
    return keys[:_MAX_WIDTH] or [*islice(_list_headed(text, Layout()), 1), *places]


def advise(text: Text, labelled: bool) -> str | None:
    """Kept for programs of release 1.1.0."""
    return next((f"--column {shlex.quote(column)}" for column in list_columns(text)), None)
