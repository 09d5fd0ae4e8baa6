"""One line of a file as its cells, and one entry as its degrees."""

import csv
import re
from decimal import Decimal

from graphseq.errors import InputError, UnclearInput
from graphseq.graphs.graphicality import HUGE
from graphseq.reading.advice import THOUSANDS_OR_NOT

_NUMBER = r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_ENTRY = re.compile(rf"({_NUMBER})(?:\^([0-9]+))?")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+")
_ZERO_DECIMALS = re.compile(r"(?:\s*[0-9]+,0+(?![0-9,])){2,}\s*")
_QUOTES = " \"'\u2018\u2019\u201c\u201d"
_MISSING = ("nan", "inf", "na", "n/a", "null", "none", "<na>", "missing")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?A]")
COMMENT = re.compile(rf"(?:(?!{_SPREADSHEET_ERROR.pattern})#|//|^%|^```).*")
_GROUPED = re.compile(r"(?<![0-9.^])[1-9][0-9]{0,2}(?:[,.'\u00a0\u2009\u202f][0-9]{3})+(?![0-9])")
_MAY_BE_GROUPED = re.compile(r"(?<![0-9.^])[1-9][0-9]{0,2}[,\u00a0\u2009\u202f][0-9]{3}(?![0-9])")
_OTHER_SEPARATOR = re.compile(r"[0-9](?:,?[ \t]+|[ \t]*;[ \t]*)[0-9]")
THOUSANDS_ADVICE = "may be in thousands"
FOOTER = re.compile(
    r"(?:Name: .*, )?(?:Length: [0-9]+, )?dtype: \w+"
    r"|[\[(]?[0-9]+ rows?(?:[ x\u00d7]+[0-9]+ columns?| (?:in set|affected|selected)\b.*)?[\])]?"
)
"""What is printed under a table, and is no row of it."""
_CUT = re.compile(
    r"(?i)[0-9] (?:more (?:rows?|lines|entries|items)|(?:rows? )?(?:omitted|hidden|(?:not )?shown))"
    r"|\b(?:omitted|top|first|last) [0-9,]+ (?:of [0-9,]+ )?(?:rows?|entries)|rows truncated"
)


class BadEntry(ValueError):
    """Completes a sentence that begins with the entry."""


def refuse_if_cut(text: str, line: int) -> None:
    if _CUT.search(text):
        raise InputError(f"line {line} says that rows were left out; print or save them all")


def find_delimiter(line: str) -> str | None:
    return next((mark for mark in ";\t," if mark in line), None)


def split_cells(line: str) -> list[str]:
    """Empty cells are kept, so that columns keep their numbers."""
    delimiter = find_delimiter(line)
    if delimiter is None or (delimiter == "," and _ZERO_DECIMALS.fullmatch(line)):
        cells = line.split()
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return list(map(clean_cell, cells))


def clean_cell(cell: str) -> str:
    return cell.strip().removeprefix("=").strip(_QUOTES).replace("\u2212", "-")


def settle_thousands(line: str, thousands: bool | None, number: int = 1) -> str:
    """Refuses an entry such as 1,200 among spaces, unless `thousands` says what it is."""
    if thousands:
        return _GROUPED.sub(lambda match: re.sub(r"\D", "", match[0]), line)
    match = _MAY_BE_GROUPED.search(line) if thousands is None else None
    if match and _OTHER_SEPARATOR.search(line):
        raise UnclearInput(f"line {number}: {match[0]!r} {THOUSANDS_ADVICE}", *THOUSANDS_OR_NOT)
    return line


def is_grouped(entry: str) -> bool:
    return bool(_GROUPED.fullmatch(entry))


def split_entries(cell: str) -> list[str]:
    """A cell may hold several entries where separators are mixed."""
    if cell.isdigit() or _DECIMAL_COMMA.fullmatch(cell):
        return [cell]
    return [entry.strip(_QUOTES) for entry in re.findall(r"[^\s,;]+", cell)]


def looks_numeric(entry: str) -> bool:
    """A number, or what a program writes where one is missing; so never a heading."""
    missing = entry.lower() in _MISSING or _SPREADSHEET_ERROR.match(entry)
    return bool(missing or _ENTRY.fullmatch(entry) or is_grouped(entry))


def is_heading(line: str) -> bool:
    found = [entry for cell in split_cells(line) for entry in split_entries(cell)]
    words = sum(not looks_numeric(e) and bool(re.match(r"\W*[^\W\d]", e)) for e in found)
    is_notation = re.match(r"[$\\]", line) and not re.search(r"(?<![\\\w])[^\W\d]", line)
    return words > sum(map(looks_numeric, found)) and not is_notation


def parse_entry(entry: str) -> tuple[int, int]:
    """The degree, and how many times it stands there.

    >>> parse_entry("5^3"), parse_entry("3.0")
    ((5, 3), (3, 1))
    """
    if len(entry) < 4 and entry.isascii() and entry.isdigit():
        return int(entry), 1
    if not (match := _ENTRY.fullmatch(entry)):
        is_elision = ".." in entry or "\u2026" in entry or entry.endswith("dots")
        raise BadEntry("stands for degrees that were left out" if is_elision else "is not a number")
    return _parse_whole(match[1]), _parse_whole(match[2] or "1")


def _parse_whole(text: str) -> int:
    # Decimal has a limit on exponents, and any this long is far beyond HUGE.
    value = Decimal(
        re.sub(r"([eE][-+]?)0*[1-9][0-9]{9,}", r"\g<1>999999999", text.replace(",", "."))
    )
    if value < 0:
        raise BadEntry("is negative")
    if value != value.to_integral_value():
        raise BadEntry("is not a whole number")
    return int(min(value, Decimal(HUGE)))
