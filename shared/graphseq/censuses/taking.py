"""Take a census on this machine, each length by the cheaper method, and audit each."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any

from graphseq.censuses.choosing import FREE_WORK, WalkCosts, find_obstacle_to_merging
from graphseq.censuses.engine.forecast import Forecast
from graphseq.censuses.engine.kernel import CensusKernel
from graphseq.censuses.lengths import (
    DEFAULT_MEGABYTES,
    Length,
    Method,
    Progress,
    check_question,
    list_lengths,
)
from graphseq.censuses.merging.forecast import MergeForecast, list_trials
from graphseq.censuses.merging.states import merge_length
from graphseq.censuses.questions import Among, BadQuestion, Question
from graphseq.censuses.questions.question import RatioQuestion
from graphseq.censuses.questions.rows import list_rows
from graphseq.counting.boxes import MAX_N, Box
from graphseq.counting.kernels import Counters
from graphseq.errors import GraphseqError, InputError, WrongCount
from graphseq.system.native import import_compiled

if TYPE_CHECKING:
    from graphseq.censuses.functions.listed import ListedCensus

_TICK_SECONDS, _QUIET_SECONDS = 0.1, 1.5
_NAMES = {"merge": "merging", "walk": "the walk"}


class MergingStopped(GraphseqError):
    """Merging cannot go on, and the lengths are too long for the walk."""

    exit_code = 2


class _GiveUp(Exception):
    """With the reason, unless it is only that the walk is cheaper."""


def start_census(
    where: list[Any],
    by: list[Any],
    among: Among,
    extremes: dict[str, Any],
    lengths: range,
    method: Method,
    threads: int | None,
    megabytes: int,
    on_progress: Progress | None,
) -> "Census | ListedCensus":
    """Each part is text or a function. Whatever can be refused is, before any counting."""

    def as_text(part: Any) -> Any:
        return "0" if callable(part) else part

    check_options(method, threads, megabytes)
    conditions = [part for part in where if not callable(part)]
    texts = {which: as_text(part) for which, part in extremes.items()}
    question = Question.of(conditions, [*map(as_text, by)], among, **texts)
    questions = _set_ratios_apart(question, lengths)
    if questions == [question] and not any(map(callable, [*where, *by, *extremes.values()])):
        return Census(question, lengths, method, threads, megabytes, on_progress)
    for each in questions:
        check_question(each, lengths)
    list_lengths(lengths[0], lengths[-1])  # which refuses those past the walk's reach
    listed = import_compiled("graphseq.censuses.functions.listed")
    census: ListedCensus = listed.ListedCensus(
        questions, where, by, extremes, lengths, threads, on_progress
    )
    return census


def _set_ratios_apart(question: Question, lengths: range) -> list[Question]:
    """Return the question; or one for each extreme, if one of those has no common denominator."""
    if not question.extremes or _fits(question, lengths):
        return [question]
    apart = [replace(question, max=None)] if question.min else []
    apart += [replace(question, min=None)] if question.max else []
    apart = [each if _fits(each, lengths) else RatioQuestion(*astuple(each)) for each in apart]
    return apart if any(isinstance(each, RatioQuestion) for each in apart) else [question]


def _fits(question: Question, lengths: range) -> bool:
    try:
        question.unroll(lengths[-1])
    except BadQuestion:
        return False
    return True


class Census:
    """Iterate over it to count the lengths in turn."""

    def __init__(
        self,
        question: Question,
        lengths: range,
        method: Method = "auto",
        threads: int | None = None,
        megabytes: int = DEFAULT_MEGABYTES,
        on_progress: Progress | None = None,
    ) -> None:
        self._obstacle = find_obstacle_to_merging(question)
        if lengths[-1] > MAX_N and (method == "walk" or self._obstacle):
            because = f"{self._obstacle}, so it takes the walk, and " if self._obstacle else ""
            raise InputError(f"{because}the walk stops at n = {MAX_N}")
        check_question(question, lengths)
        self.question, self._left, self._kernel = question, lengths, CensusKernel.of(question)
        self._method, self._threads, self._megabytes = method, threads, megabytes
        self._on_progress, self._merging = on_progress, MergeForecast()
        self._walk_costs = WalkCosts(question, lengths, threads)
        self._walking: Forecast | None = None
        self._merging_seconds, self._first_bytes = 0.0, 0
        self.methods: dict[int, str] = {}
        """What counted each length that is done."""

    def __iter__(self) -> Iterator[Length]:
        self._began = self._next_tick = time.monotonic()
        try:
            for n in self._left:
                if (counters := self._try_merging(n)) is not None:
                    self._stop_forecast()
                    yield self._accept(counters, "merge")
                elif self._obstacle and self._left[-1] > MAX_N:
                    raise MergingStopped(
                        f"stopped at n = {n}: {self._obstacle}, and the walk cannot go past "
                        f"n = {MAX_N}. --memory sets that limit"
                    )
                else:
                    yield self._accept(self._walk(n), "walk")
        finally:
            self._stop_forecast()

    def describe_methods(self) -> str:
        """Say in a sentence how the lengths were counted."""
        runs = [
            (_NAMES[how], max(run)) for how, run in groupby(self.methods, self.methods.__getitem__)
        ]
        ways = [
            f"by {name}" if len(runs) == 1 else f"by {name} to n = {last}" for name, last in runs
        ]
        is_explained = self._obstacle and self._method != "walk"
        return f"Counted {' and '.join(ways)}{f', since {self._obstacle}' if is_explained else ''}."

    def _accept(self, counters: Counters, method: str) -> Length:
        n, self._left = self._left[0], self._left[1:]
        if failure := self._kernel.find_failure(counters, [Box(n)]):
            raise failure
        self.methods[n] = method
        rows = list_rows(self.question, n, counters)
        return Length(n, rows, self._kernel.count_sequences(Box(n)))

    def _walk(self, n: int) -> Counters:
        from graphseq.counting.enumeration import enumerate_boxes

        walkable = range(n, min(self._left[-1], MAX_N) + 1)
        forecast = self._walking or Forecast(
            self.question, walkable, self._threads, self._find_merging_seconds
        )
        self._walking, self._walk_costs.is_loaded = forecast, True
        self._first_bytes = 0  # the engine is not to count as merging's memory

        def report(candidates: int, uncounted: list[Box]) -> None:
            if self._on_progress:
                reading = forecast.read(n, uncounted) if candidates else None
                beyond = sum(self._find_merging_seconds(m) for m in self._left if m > MAX_N)
                self._show(reading and reading[1] + beyond)

        return enumerate_boxes(self._kernel, [Box(n)], self._threads, report)

    def _stop_forecast(self) -> None:
        if self._walking:
            self._walking.stop()
            self._walking = None

    def _show(self, seconds_left: float | None) -> None:
        assert self._on_progress
        seconds = time.monotonic() - self._began
        if seconds_left is None or seconds < _QUIET_SECONDS:
            self._on_progress(None)
        else:
            self._on_progress((seconds / (seconds + seconds_left), seconds_left))

    def _find_merging_seconds(self, n: int) -> float:
        if self._method == "walk" or self._obstacle:
            return math.inf
        return self._merging.predict(n) * self._merging_seconds / max(self._merging.spent, 1)

    def _try_merging(self, n: int) -> Counters | None:
        """Return None if this length is left to the walk."""
        if self._method == "walk" or self._obstacle or self._prefers_walk(self._merging.predict(n)):
            return None
        try:
            if not self.methods and (self._method == "auto" or self._on_progress):
                for shorter in list_trials(n):
                    with suppress(InputError):  # at a length that was not asked for
                        self._merge(shorter)
            counters = self._merge(n)
        except _GiveUp as reason:
            self._merging.abandon(self._n)
            self._obstacle = str(reason)
            return None
        if fault := self._kernel.audit(counters, [Box(n)]):
            raise WrongCount(f"merging gave {fault}")
        return counters

    def _prefers_walk(self, merging_work: float) -> bool:
        may_choose = self._method == "auto" and self._merging.spent > FREE_WORK
        return may_choose and self._walk_costs.is_cheaper(self._left[0], merging_work)

    def _merge(self, n: int) -> Counters:
        self._n, self._last_look = n, time.monotonic()
        try:
            counters = merge_length(self.question, n, self._watch)
        except MemoryError:
            reason = "merging ran out of memory"
        except RecursionError:
            reason = "the question nests too deep for merging"
        else:
            self._merging.finish(n)
            return counters
        raise _GiveUp(reason)

    def _watch(self, played: float, work: float) -> None:
        self._merging.note(played, work)
        self._merging_seconds += time.monotonic() - self._last_look
        wanted = self._left[0]
        left = self._merging.find_work_left(self._n, [wanted] if self._n < wanted else [])
        if self._prefers_walk(left):
            raise _GiveUp
        is_large = self._merging.spent > FREE_WORK / 10
        if is_large and self._measure_growth() > self._megabytes * 2**20:
            raise _GiveUp(f"merging needs over {self._megabytes:,} MB of memory")
        if self._on_progress and (now := time.monotonic()) > self._next_tick:
            self._next_tick, is_early = now + _TICK_SECONDS, now < self._began + _QUIET_SECONDS
            self._show(None if is_early else self._find_seconds_left(left))
        self._last_look = time.monotonic()

    def _find_seconds_left(self, work_left: float) -> float:
        """For the length that is being merged, and each later one by its cheaper method."""
        pace = self._merging_seconds / self._merging.spent
        this = self._merging.find_work_left(self._n, [])
        seconds = work_left * pace
        for n in self._left[1:]:
            merged = (self._merging.find_work_left(self._n, [n]) - this) * pace
            seconds += (
                min(merged, self._walk_costs.guess(n) / 1e9) if self._method == "auto" else merged
            )
        return seconds

    def _measure_growth(self) -> int:
        """Return the bytes by which this process has grown since merging began."""
        import psutil

        size: int = psutil.Process().memory_info().rss
        self._first_bytes = self._first_bytes or size
        return size - self._first_bytes


def check_options(method: str, threads: int | None, megabytes: int) -> None:
    if method not in ("auto", *_NAMES):
        raise InputError(f"there is no method {method!r}; choose auto, merge or walk")
    for name, number in (("threads", threads), ("memory", megabytes)):
        if number is not None and number < 1:
            raise InputError(f"{name} must be 1 or more, not {number}")
