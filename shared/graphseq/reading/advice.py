"""Try the readings that a refusal proposes, and keep only those with which the input reads."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from graphseq.errors import Flags, InputError, Reading, UnclearInput

ANY_COLUMN = Reading(column="ANY")
"""Stands for a reading of each column that may hold the degrees."""
ROWS = Reading("for a sequence on each line", rows=True)
COUNTS = Reading("for degree and count", counts=True)
NO_COUNTS = Reading("for one vertex on each row", counts=False)
THOUSANDS_OR_NOT = Reading("if it is", thousands=True), Reading("if it is not", thousands=False)
SHARE = re.compile(r"(?i)%|per ?cent|pct|\bshares?\b|\bcum")  # in a heading
_MOST_COLUMNS = 4


def choose_count_column(names: dict[int, str], chosen: str | None, hint: str = "") -> int:
    """`names` has the heading, if any, of each column that could be the counts."""
    fitting = [c for c, name in names.items() if chosen in (None, name, str(c + 1))]
    if len(fitting) == 1 and (chosen or not SHARE.search(names[fitting[0]])):
        return fitting[0]
    cause = f"column {chosen!r} has no counts" if chosen else "it is unclear where the counts are"
    ways = [Reading(count_column=name or str(c + 1)) for c, name in names.items()]
    raise UnclearInput(cause + hint, *ways[:_MOST_COLUMNS])


def try_readings(
    refusal: UnclearInput, columns: list[str], read: Callable[[Flags], list[list[int]]]
) -> UnclearInput:
    """`read` gives the whole input's sequences with these further flags, or raises InputError."""
    faults: list[str] = []

    def follow(proposed: Reading, earlier: Flags) -> Iterator[Reading]:
        """A reading may be refused in its turn, with further flags that are to be added to it."""
        if earlier and proposed.flags.keys() & {"column", "skip_lines", *earlier}:
            return
        is_any = proposed is ANY_COLUMN
        for flags in [{"column": name} for name in columns] if is_any else [proposed.flags]:
            try:
                reading = Reading(proposed.when, read(earlier | flags), **earlier, **flags)
            except InputError as error:
                unclear = error if isinstance(error, UnclearInput) else UnclearInput(str(error))
                if is_any and len(columns) == 1:
                    faults.append(unclear.cause)
                for further in unclear.readings:
                    yield from follow(further, earlier | flags)
                continue
            with suppress(InputError):  # the earlier flags may have become needless
                alone = Reading(proposed.when, read(flags), **flags) if earlier else reading
                reading = alone if alone.sequences == reading.sequences else reading
            yield reading

    found = (islice(follow(proposed, {}), _MOST_COLUMNS) for proposed in refusal.readings)
    distinct = {str(reading): reading for each in found for reading in each}
    readings = sorted(distinct.values(), key=lambda way: len(way.flags) > 1 or "rows" in way.flags)
    # What is wrong with the one column of degrees says more than that a label is no number.
    return UnclearInput(faults[0] if faults and not readings else refusal.cause, *readings)
