"""The lengths of a census: which may be asked, and what each of them gives."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

from graphseq.counting.boxes import MAX_N
from graphseq.degrees import check_length
from graphseq.errors import InputError

if TYPE_CHECKING:
    from graphseq.censuses.questions import Question
    from graphseq.censuses.questions.rows import Row

Progress = Callable[[tuple[float, float] | None], None]
"""Gets the share that is done and the seconds left, or None while they are unknown."""
Method = Literal["auto", "merge", "walk"]
MAX_MERGED_N = 200
DEFAULT_MEGABYTES = 2000


class Length(NamedTuple):
    n: int
    rows: "list[Row]"
    sequences: int
    """How many sequences of this length there are in all, whether they match or not."""


def list_lengths(start: int, n: int, longest: int = MAX_N) -> range:
    n = check_length(n, longest, "a census", least=1)
    if not 1 <= start <= n:
        raise InputError(f"the first length must be from 1 to {n}, not {start}")
    return range(start, n + 1)


def check_question(question: "Question", lengths: range) -> None:
    """Refuse whatever can be refused before any counting."""
    from graphseq.censuses.questions.tally import MAX_CLASSES

    program = question.unroll(lengths[-1])
    keys = [program.code[key] for key in program.keys]
    if math.prod(key.high - key.low + 1 for key in keys) > MAX_CLASSES:
        from graphseq.censuses.engine.crowding import check_classes

        check_classes(question, lengths[-1])
    question.check_limits(lengths)
