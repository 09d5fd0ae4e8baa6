"""What a reader is told, and what it gives back."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from graphseq.errors import InputError

MAX_DEGREES = 2_000_000
"""In one sequence."""
DEGREE_HEADING = re.compile(r"(?i)(vertex|node|total)?[ _.-]?(deg|degrees?|valenc[ey])")
PLACE = re.compile(r"[1-9][0-9]{0,8}")  # of a column, counting from 1
COUNT_HEADING = re.compile(
    r"(?i)counts?|freq|frequency|multiplicity|times|n|(n|num|number)?[ _.-]?(of )?(vertices|nodes)"
)


@dataclass(frozen=True)
class Layout:
    """For the two that may be None, that means refusing where it would matter."""

    rows: bool = False
    column: str | None = None
    skip_lines: int = 0
    counts: bool | None = None
    thousands: bool | None = None
    delimiter: str | None = None
    count_column: str | None = None

    def __post_init__(self) -> None:
        if self.count_column is not None:
            object.__setattr__(self, "counts", True)
        if self.rows and (self.column is not None or self.counts):
            raise InputError(f"--rows does not go with --{'counts' if self.counts else 'column'}")
        if self.delimiter is not None and self.column is None and not self.counts:
            raise InputError("--delimiter goes with --column or --counts")


@dataclass
class Notes:
    """What the user should hear of how the input was read."""

    headings: list[int] = field(default_factory=list)
    remarks: set[str] = field(default_factory=set)
    source: str = ""  # such as: column "degree"
    is_bare: bool = False  # one line of plain numbers, which cannot be misread

    def point_out_total(self, column: list[int]) -> None:
        if len(column) > 2 and 0 < 2 * column[-1] == sum(column):
            self.remarks.add("The last row is the sum of those above; if it is a total, delete it.")

    def list_lines(self) -> Iterator[str]:
        if len(self.headings) > self.source.startswith('column "'):  # that heading was read
            yield f"Passed over as a heading: line {', '.join(map(str, self.headings[:10]))}."
        yield from sorted(self.remarks)


class Sequence(NamedTuple):
    line: int
    degrees: list[int]


def check_size(degrees: int, line: int) -> None:
    if degrees > MAX_DEGREES:
        raise InputError(f"line {line}: the sequence is over the limit of {MAX_DEGREES:,} degrees")


def expand_counts(degrees: list[int], counts: list[int], line: int) -> list[int]:
    if len(degrees) != len(counts):
        raise InputError("each row needs one degree and one count")
    check_size(sum(counts), line)
    return [degree for degree, count in zip(degrees, counts, strict=True) for _ in range(count)]
