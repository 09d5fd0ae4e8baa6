"""One column of a table as the sequence. Every other cell is opaque."""

import csv
import re
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from graphseq.errors import InputError, Reading, UnclearInput
from graphseq.reading import headers
from graphseq.reading.advice import COUNTS, NO_COUNTS, SHARE, choose_count_column
from graphseq.reading.degrees import Gatherer
from graphseq.reading.dialects import SPACES, Record, list_dialects, make_record, measure_regularity
from graphseq.reading.entries import looks_numeric, refuse_if_cut, split_entries
from graphseq.reading.headers import Plan, UnclearColumn, cell_at, is_comment, is_footer, make_plan
from graphseq.reading.layout import MAX_DEGREES, Layout, Notes, Sequence, check_size, expand_counts
from graphseq.reading.notation import to_plain
from graphseq.reading.source import Text

_WHOLE = re.compile(r"[0-9]+([.,]0*|(,[0-9]{3})+)?")
_SAVED_BY_NUMPY = re.compile(r"[0-9]\.[0-9]{18}e\+[0-9]+")


def read_column(text: Text, layout: Layout, notes: Notes) -> Sequence:
    column = layout.column or next(headers.list_headed(text, layout.delimiter), "1")
    plan = _choose_plan(text, column, layout)
    notes.headings += plan.above
    notes.source = plan.name(plan.column)
    if layout.counts:
        return Sequence(plan.first_line, _read_histogram(text, plan, layout, notes))
    degrees, others = _read(text, plan, layout), _list_count_columns(plan, layout)
    # Any graph has two vertices of one degree, so this is no table of vertices.
    all_differ = layout.counts is None and others and len(set(degrees)) == len(degrees)
    if all_differ and (plan.is_headed_count(others[0]) or _is_in_order(degrees)):
        cause = f"the degrees all differ, so {plan.name(others[0])} may count their vertices"
        raise UnclearInput(cause, COUNTS, NO_COUNTS)
    notes.point_out_total(degrees)
    return Sequence(plan.first_line, degrees)


def _read_histogram(text: Text, plan: Plan, layout: Layout, notes: Notes) -> list[int]:
    whole = text._replace(sample=list(islice(text.lines(), MAX_DEGREES + 1)), rest=iter(()))
    check_size(len(whole.sample), plan.first_line)
    found = _list_count_columns(plan, layout) or [plan.column + 1]
    hint = "" if plan.header else " (if they stand under the degrees, the table needs turning)"
    column = choose_count_column({c: plan.heading(c) for c in found}, layout.count_column, hint)
    degrees, counts = (_read(whole, p, layout) for p in (plan, replace(plan, column=column)))
    may_be_swapped = len(set(degrees)) < len(degrees) and _is_in_order(counts)
    if may_be_swapped and layout.column is None and not plan.is_named and not layout.count_column:
        ways = Reading("if so", column="2"), Reading("if not", column="1")
        raise UnclearInput("the counts may come first", *ways)
    notes.source += f" and the counts in {plan.name(column)}"
    return expand_counts(degrees, counts, plan.first_line)


def _is_in_order(numbers: list[int]) -> bool:
    return len(numbers) > 1 and sorted(set(numbers)) in (numbers, numbers[::-1])


def _list_count_columns(plan: Plan, layout: Layout) -> list[int]:
    """The others that are headed as counts; or else all of whole numbers, with shares last."""
    others = [c for c in range(plan.header[:1] == [""], plan.width) if c != plan.column]
    if (headed := list(filter(plan.is_headed_count, others))) and not layout.count_column:
        return headed
    found = []
    for column in others[: headers.MAX_WIDTH]:
        cells = [c for record in plan.data if (c := _peek(record, replace(plan, column=column)))]
        is_saved = layout.counts and all(map(_SAVED_BY_NUMPY.fullmatch, cells))
        if cells and (is_saved or all(map(_WHOLE.fullmatch, cells))):
            found.append(column)
    return sorted(found, key=lambda c: (bool(SHARE.search(plan.heading(c))), c < plan.column))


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
        ways = (Reading(delimiter=name) for name in ("tab", "semicolon", "comma", "space"))
        raise UnclearInput("the columns can be split in two ways", *ways)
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
        is_remark = record.raw_width < plan.width or (extra and cells[0] == "#")
        if is_remark or not (column and has_degree):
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


def advise(text: Text, labelled: bool) -> str | None:
    """Kept for programs of release 1.1.0."""
    return next((str(Reading(column=column)) for column in headers.list_columns(text)), None)
