"""Gather one sequence's entries, and place whatever is wrong with one."""

from graphseq.errors import InputError, UnclearInput
from graphseq.reading import entries
from graphseq.reading.advice import THOUSANDS_OR_NOT
from graphseq.reading.layout import check_size

_CACHE_SIZE = 100_000


class NotANumber(InputError):
    """It is a word, so the text may be a table or have a title."""


class Gatherer:
    def __init__(self, thousands: bool | None, unit: str = "position") -> None:
        self.degrees: list[int] = []
        self.known: dict[str, int] = {}
        """Entries that were read before, for loops that cannot afford a call for each."""
        self._thousands, self._unit, self._has_integers = thousands, unit, False
        self._doubt = ""

    def add(self, entry: str, line: int, position: int) -> None:
        place = f"line {line}, {self._unit} {position}: {entry[:30]!r}"
        if not entry:
            raise missing_entry(line, position, self._unit)
        grouped = entries.is_grouped(entry)
        try:
            digits = "".join(filter(str.isdigit, entry)) if grouped and self._thousands else entry
            degree, copies = entries.parse_entry(digits)
        except entries.BadEntry as error:
            if grouped:
                raise UnclearInput(f"{place} {error}", THOUSANDS_OR_NOT[0]) from None
            kind = InputError if entries.looks_numeric(entry) else NotANumber
            raise kind(f"{place} {error}") from None
        check_size(len(self.degrees) + copies, line)
        self.degrees += [degree] * copies
        if self._thousands is None:
            # Among plain integers, 1.000 is more likely a thousand than a one.
            if grouped or entry == "000":
                self._doubt = self._doubt or f"{place} {entries.THOUSANDS_ADVICE}"
            self._has_integers |= entry.isdigit()
            if self._doubt and self._has_integers:
                raise UnclearInput(self._doubt, *THOUSANDS_OR_NOT)
        if copies == 1 and len(self.known) < _CACHE_SIZE:
            self.known[entry] = degree


def missing_entry(line: int, position: int, unit: str = "position") -> InputError:
    return InputError(f"line {line}, {unit} {position}: an entry is missing")
