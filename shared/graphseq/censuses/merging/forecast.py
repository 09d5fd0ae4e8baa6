"""How much work merging has left, from how it grew over the shorter lengths."""

import math
from bisect import bisect_left
from collections.abc import Iterable

_LEAST_EXPONENT = 3
_TELLING_SHARE = 0.15


def list_trials(n: int) -> list[int]:
    """Return a few shorter lengths that show how the work grows, at a small share of n's cost."""
    lengths = (round(0.6 * n * 0.75**step) for step in range(20))
    return sorted({length for length in lengths if length >= 5})


class MergeForecast:
    """Work is in the rough nanoseconds that `states.py` counts, and so the same on every run."""

    def __init__(self) -> None:
        self._works: dict[int, float] = {}
        self._course: list[tuple[float, float]] = []
        self._last_course: list[tuple[float, float]] = []
        """Of the last finished length: the work by each share of its rounds."""
        self._finished = 0.0

    @property
    def spent(self) -> float:
        return self._finished + (self._course[-1][1] if self._course else 0)

    def note(self, played: float, work: float) -> None:
        self._course.append((played, work))

    def finish(self, n: int) -> None:
        self._finished, self._last_course, self._course = self.spent, self._course, []
        if self._last_course:
            self._works[n] = max(self._last_course[-1][1], 1)

    def abandon(self, n: int) -> None:
        """Let the estimate of a length that was given up stand for its work."""
        if self._course:
            self._works[n] = self._course[-1][1] + self.find_work_left(n, ())
        self._finished, self._course = self.spent, []

    def predict(self, n: int) -> float:
        """Take the work for a power of n, with the exponent that it had most lately."""
        if not self._works:
            return 0
        last = max(self._works)
        before = max((m for m in self._works if m <= 0.85 * last), default=None)
        exponent = float(_LEAST_EXPONENT)
        if before:
            growth = math.log(self._works[last] / self._works[before]) / math.log(last / before)
            exponent = max(growth, exponent)
        return float(self._works[last] * (n / last) ** exponent)

    def find_work_left(self, n: int, later: Iterable[int]) -> float:
        """Estimate the rest of length n, which is being counted, and the later lengths."""
        played, work = self._course[-1] if self._course else (0, 0)
        expected = self.predict(n)
        whole = max(expected, 1.1 * work)
        if (share := self._find_share(played)) >= _TELLING_SHARE:
            whole = work / share
        elif work > expected:
            whole = work / _TELLING_SHARE
        # A length that is dearer than expected says the same of those after it.
        factor = whole / expected if expected else 1
        return whole - work + factor * sum(map(self.predict, later))

    def _find_share(self, played: float) -> float:
        """Return the share of its work that the last length had done after so many rounds."""
        course = self._last_course
        if len(course) < 10:
            return played**3
        return course[min(bisect_left(course, (played, 0)), len(course) - 1)][1] / course[-1][1]
