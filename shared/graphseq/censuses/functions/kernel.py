"""Count one length by listing its matches and adding them up outside the engine, and audit it."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from graphseq.censuses.engine.jitable import Array
from graphseq.censuses.engine.kernel import CensusKernel
from graphseq.censuses.engine.walker import Walker
from graphseq.censuses.engine.workspace import FIRST_SCORE, PATH, PATH_LIMB_DIGITS
from graphseq.censuses.functions.calling import UsersFunction
from graphseq.censuses.functions.gathering import Gatherer, order_floats
from graphseq.censuses.questions import Question, tally
from graphseq.censuses.questions.question import RatioQuestion
from graphseq.censuses.questions.rows import Row, list_rows, make_row
from graphseq.counting.boxes import Box, spell_sequence
from graphseq.counting.enumeration import enumerate_boxes
from graphseq.counting.kernels import Counters, PieceCounter
from graphseq.errors import WrongCount

_LISTED = "sifted"
_PLAIN_BUDGET = 100_000
_STEP_SECONDS, _LONGEST_STEP = 0.1, 1024


@dataclass(frozen=True)
class _ListingKernel(CensusKernel):
    """Its pieces only say how many sequences they listed. The classes are kept elsewhere."""

    count_piece: Any = None

    def load_for_pieces(self) -> PieceCounter:
        return self.count_piece  # type: ignore[no-any-return]

    def audit(
        self, counters: Counters, boxes: list[Box], examples: int | None = None
    ) -> str | None:
        if tally.RAISED in counters:
            return super().audit(counters, boxes)
        total, right = counters[tally.OTHERS] + counters[_LISTED], self.count_sequences(boxes[0])
        return None if total == right else f"{total} sequences in all, where there are {right}"


class Sifting:
    """`question` has the text, with 0 in a function's place, which its values overwrite."""

    def __init__(
        self,
        question: Question,
        filters: list[UsersFunction],
        by: list[Any],
        extremes: dict[str, Any],
    ) -> None:
        self._question, self._filters = question, filters
        self._is_ratio = isinstance(question, RatioQuestion)
        self._columns = {
            k: UsersFunction("by", part) for k, part in enumerate(by) if callable(part)
        }
        self._signs, self._step = {}, 1
        for column, (which, part) in enumerate(extremes.items(), FIRST_SCORE):
            if callable(part):
                self._columns[column] = UsersFunction(which, part)
                self._signs[column] = tally.SIGNS[which]

    def count(self, n: int, threads: int | None, report: Callable[..., None]) -> list[Row]:
        """`report` gets the number of candidates that are done."""
        self._n, self._own, self._gatherers = n, threading.local(), list[Gatherer]()
        self._classes: dict[tuple[int, ...], tuple[int, list[Any]]] = {}
        fields = vars(CensusKernel.of(self._question))
        fields = fields | {"counters": (*fields["counters"], _LISTED)}
        kernel = _ListingKernel(**fields, count_piece=self._count_piece)
        if all(function.is_compiled for function in [*self._filters, *self._columns.values()]):
            counters = enumerate_boxes(kernel, [Box(n)], threads, report)
        else:  # in the caller's own thread, where Ctrl-C and a debugger can reach the function
            counters, waiting = dict.fromkeys(kernel.counters, 0), [Box(n)]
            while waiting and tally.RAISED not in counters:
                counted, left = self._count_piece(
                    waiting.pop(), _PLAIN_BUDGET, lambda more: report(counters["candidates"] + more)
                )
                kernel.add(counters, counted)
                waiting += left
                report(counters["candidates"])
            if fault := kernel.audit(counters, [Box(n)]):
                raise WrongCount(f"the census kernel gave {fault}")
        if failure := kernel.find_failure(counters, [Box(n)]):
            raise failure
        for gatherer in self._gatherers:
            for key, count, leaders in gatherer.list_classes():
                self._add(key, count, leaders)
        rows = [self._make_row(key, *self._classes[key]) for key in sorted(self._classes)]
        return rows or list_rows(self._question, n, {})

    def _count_piece(
        self, box: Box, budget: int = 0, report: Callable[[float], None] | None = None
    ) -> tuple[Counters, list[Box]]:
        own, objectives = self._own, len(self._question.extremes)
        if not hasattr(own, "walker"):
            own.walker = Walker(self._question, box.n, listing=True, with_values=True)
            own.gatherer = Gatherer(box.n, objectives, self._is_ratio)
            self._gatherers.append(own.gatherer)
        counters, left = own.walker.count(box, budget)
        if tally.RAISED in counters:
            return counters, left
        listed = len(own.walker.listed)
        if report is None:
            self._sift(np.arange(listed))
        else:
            for rows in self._take_in_steps(listed):
                self._sift(rows)
                report(counters["candidates"] * (int(rows[-1]) + 1) / listed)
        return counters | {_LISTED: listed}, left

    def _take_in_steps(self, count: int) -> Iterator[Array]:
        """Yield the rows in runs that take a moment each, though one call may take seconds."""
        start = 0
        while start < count:
            began, end = time.monotonic(), min(start + self._step, count)
            yield np.arange(start, end)
            if time.monotonic() > began + _STEP_SECONDS:
                self._step = max(self._step // 4, 1)
            else:
                self._step = min(2 * self._step, _LONGEST_STEP)
            start = end

    def _sift(self, rows: Array) -> None:
        listed, values = self._own.walker.listed, self._own.walker.values
        is_whole = len(rows) == len(listed) and not self._filters
        for function in self._filters:
            rows = rows[np.asarray(function.apply(listed, rows), bool)]
        found = {column: function.apply(listed, rows) for column, function in self._columns.items()}
        if all(function.is_compiled for function in self._columns.values()):
            places = slice(len(rows)) if is_whole else rows
            for column, numbers in found.items():
                values[column, places] = self._score(column, numbers)
            self._own.gatherer.add(values, rows)
        else:
            self._add_plainly(values[:, rows].tolist(), found)

    def _score(self, column: int, numbers: Any) -> Any:
        """Turn a compiled function's values into integers, of which the greatest is the best."""
        scores = order_floats(numbers) if numbers.dtype == np.float64 else numbers
        return ~scores if self._signs.get(column) == -1 else scores

    def _add_plainly(self, columns: list[list[Any]], found: dict[int, Any]) -> None:
        for column, numbers in found.items():
            numbers = numbers if isinstance(numbers, list) else numbers.tolist()
            columns[column] = [-x for x in numbers] if self._signs.get(column) == -1 else numbers
        if self._is_ratio:
            columns[FIRST_SCORE] = list(map(Fraction, *columns[FIRST_SCORE : FIRST_SCORE + 2]))
        end = FIRST_SCORE + len(self._question.extremes)
        for row in zip(*columns, strict=True):
            number = (row[PATH] << 2 * PATH_LIMB_DIGITS) + row[PATH + 1]
            self._add(row, 1, [(score, number) for score in (0, *row[FIRST_SCORE:end])])

    def _add(self, keys: Iterable[int], count: int, leaders: list[Any]) -> None:
        key = tuple(keys)[: len(self._question.by)]
        earlier, rivals = self._classes.get(key, (0, leaders))
        self._classes[key] = earlier + count, list(map(max, leaders, rivals))
        if len(self._classes) > tally.MAX_CLASSES:
            raise tally.TooManyClasses(self._n)

    def _make_row(self, key: tuple[int, ...], count: int, leaders: list[Any]) -> Row:
        """A score only orders the sequences, so each extreme is worked out from its witness."""
        bests, keys = {}, len(key)
        for index, which in enumerate(self._question.extremes):
            d = spell_sequence(self._n, witness := leaders[1 + index][1])
            if function := self._columns.get(FIRST_SCORE + index):
                [value] = function.apply(np.array([d], np.uint8), np.arange(1))
                bests[which] = value.item() if isinstance(value, np.generic) else value, witness
            elif values := self._question.evaluate(d):
                bests[which] = values[keys + index], witness
            else:
                raise WrongCount(f"the census kernel listed {d}, which does not match")
        return make_row(self._n, key, count, leaders[0][1], bests)
