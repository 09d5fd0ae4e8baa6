"""Gather one sequence's entries, and place whatever is wrong with one."""

from graphseq.errors import InputError
from graphseq.reading.entries import (
    THOUSANDS_ADVICE,
    BadEntry,
    is_grouped,
    looks_numeric,
    parse_entry,
)
from graphseq.reading.layout import MAX_DEGREES

_CACHE_SIZE = 100_000


class NotANumber(InputError):
    """It is a word, so the text may be a table or have a title."""


class Gatherer:
    def __init__(self, thousands: bool | None) -> None:
        self.degrees: list[int] = []
        self.known: dict[str, int] = {}
        """Entries that were read before, for loops that cannot afford a call for each."""
        self._thousands, self._has_integers = thousands, False
        self._doubtful: InputError | None = None

    def add(self, entry: str, line: int, position: int) -> None:
        def refuse(cause: object) -> InputError:
            kind = InputError if looks_numeric(entry) else NotANumber
            return kind(f"line {line}, position {position}: {entry[:30]!r} {cause}")

        if not entry:
            raise missing_entry(line, position)
        grouped = is_grouped(entry)
        try:
            digits = "".join(filter(str.isdigit, entry)) if grouped and self._thousands else entry
            degree, copies = parse_entry(digits)
        except BadEntry as error:
            advice = "; give --thousands if it is in thousands" * grouped
            raise refuse(f"{error}{advice}") from None
        if len(self.degrees) + copies > MAX_DEGREES:
            raise refuse(f"takes the sequence over the limit of {MAX_DEGREES:,} degrees")
        self.degrees += [degree] * copies
        if self._thousands is None:
            # Among plain integers, 1.000 is more likely a thousand than a one.
            if grouped or entry == "000":
                self._doubtful = self._doubtful or refuse(THOUSANDS_ADVICE)
            self._has_integers |= entry.isdigit()
            if self._doubtful and self._has_integers:
                raise self._doubtful
        if copies == 1 and len(self.known) < _CACHE_SIZE:
            self.known[entry] = degree


def missing_entry(line: int, position: int) -> InputError:
    return InputError(f"line {line}, position {position}: an entry is missing")
