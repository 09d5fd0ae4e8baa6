"""Take a census by listing, a length at a time."""

import time
import warnings
from collections.abc import Iterator
from typing import Any

from graphseq.censuses.engine.kernel import CensusKernel
from graphseq.censuses.functions.calling import UsersFunction
from graphseq.censuses.functions.kernel import Sifting
from graphseq.censuses.lengths import Length, Progress
from graphseq.censuses.questions import Question
from graphseq.censuses.questions.rows import Row
from graphseq.counting.boxes import Box

_QUIET_SECONDS = 1.5


class ListedCensus:
    """Each length is listed once for each of `questions`, which differ only in their extremes."""

    def __init__(
        self,
        questions: list[Question],
        where: list[Any],
        by: list[Any],
        extremes: dict[str, Any],
        lengths: range,
        threads: int | None,
        on_progress: Progress | None,
    ) -> None:
        self._filters = [UsersFunction("where", part) for part in where if callable(part)]
        self._siftings = [
            Sifting(question, self._filters, by, {k: extremes[k] for k in question.extremes})
            for question in questions
        ]
        self._kernel, self._lengths = CensusKernel.of(questions[0]), lengths
        self._threads, self._on_progress = threads, on_progress
        self._done, self._whole = 0, len(questions) * sum(Box(n).candidates for n in lengths)
        self.methods: dict[int, str] = {}

    def __iter__(self) -> Iterator[Length]:
        self._started = time.monotonic()
        for n in self._lengths:
            tables = []
            for sifting in self._siftings:
                tables.append(sifting.count(n, self._threads, self._report))
                self._done += Box(n).candidates
            rows: list[Row] = [a | b for a, b in zip(tables[0], tables[-1], strict=True)]
            self.methods[n] = "walk"
            yield Length(n, rows, self._kernel.count_sequences(Box(n)))
        if any(function.has_given_only_none for function in self._filters):
            warnings.warn(
                "The function for `where` gave None every time, so nothing matches. "
                "Does it lack a `return`?",
                stacklevel=3,
            )

    def describe_methods(self) -> str:
        return "Counted by the walk."

    def _report(self, candidates: float, _uncounted: object = None) -> None:
        if self._on_progress:
            done, seconds = (
                (self._done + candidates) / self._whole,
                time.monotonic() - self._started,
            )
            is_known = done > 0 and seconds > _QUIET_SECONDS
            self._on_progress((done, seconds * (1 - done) / done) if is_known else None)
