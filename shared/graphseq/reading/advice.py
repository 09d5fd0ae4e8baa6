"""Try the flags that a refusal names, and keep only those with which the input reads.

A reader ends such a refusal with "; give " and the ways out, joined by ", or ". A way is some
flags and when to give them. `--column ANY` stands for each column that may hold the degrees.
"""

import re
import shlex
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from graphseq.errors import InputError
from graphseq.reading.layout import Layout

Flags = dict[str, Any]
_FLAG = re.compile(
    r"--(no-)?(rows|counts|thousands|column|skip-lines|delimiter)"
    r"(?: ([0-9]+|ANY|tab|space|comma|semicolon))? ?"
)
_MOST_COLUMNS = 4


def try_advice(
    refusal: InputError, layout: Layout, columns: list[str], read: Callable[[Layout], object]
) -> InputError:
    """`read` gives the degrees of the whole input, or raises InputError."""
    cause, _, advice = str(refusal).rpartition("; give ")
    failures: list[str] = []

    def attempt(flags: Flags) -> object:
        try:
            return read(replace(layout, **flags))
        except InputError as error:
            return error

    def follow(way: str, earlier: Flags) -> Iterator[str]:
        flags = _parse(way)
        if earlier and (not flags or flags.keys() & {"column", "skip_lines", *earlier}):
            return
        for column in columns if flags.get("column") == "ANY" else [flags.get("column")]:
            tried = earlier | flags | ({"column": column} if column else {})
            if not isinstance(outcome := attempt(tried), InputError):
                needed = flags if earlier and attempt(flags) == outcome else tried
                yield f"{_spell(needed)} {_FLAG.sub('', way)}".strip()
                continue
            failure, _, further = str(outcome).partition("; give ")
            failures.extend([failure] * (len(columns) == 1 and column in columns))
            for next_way in further.split(", or "):
                yield from follow(next_way, tried)

    if not cause:
        return refusal
    ways = [w for way in advice.split(", or ") for w in islice(follow(way, {}), _MOST_COLUMNS)]
    if ways:
        return type(refusal)(f"{cause}; give {', or '.join(dict.fromkeys(ways))}")
    # What is wrong with the one column of degrees says more than that a label is no number.
    return type(refusal)(failures[0] if failures else cause)


def _parse(way: str) -> Flags:
    return {
        name.replace("-", "_"): int(value or 0) if name == "skip-lines" else value or not no
        for no, name, value in _FLAG.findall(way)
    }


def _spell(flags: Flags) -> str:
    return " ".join(
        f"--{'no-' * (value is False)}{name.replace('_', '-')}"
        + ("" if isinstance(value, bool) else f" {shlex.quote(str(value))}")
        for name, value in flags.items()
    )
