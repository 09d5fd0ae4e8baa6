"""The time that a census on this machine has left, from sampled costs and the pace so far."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from graphseq.censuses.questions import Question
from graphseq.counting.boxes import Box
from graphseq.system.background import in_background
from graphseq.system.cores import count_usable_cores

if TYPE_CHECKING:
    from graphseq.censuses.engine.cost_map import CostMap

_POPULATION = 1000
_QUIET_SECONDS = 1  # a short census is spared the sampling
_PACE_SECONDS = 1.5
_ASSUMED_SHARE, _ASSUMED_SECONDS = 0.01, 2


class Forecast:
    def __init__(
        self,
        question: Question,
        lengths: range,
        threads: int | None = None,
        otherwise: Callable[[int], float] = lambda _n: math.inf,
    ) -> None:
        """`otherwise` gives the seconds that a later length would take without the walk."""
        self._otherwise = otherwise
        self._cores = min(threads or count_usable_cores(), count_usable_cores())
        self._question, self._lengths, self._n = question, lengths, lengths[0]
        self._maps: dict[int, CostMap] = {}
        self._counting_since: float | None = None
        self._is_sampling = False
        self._first_reading: tuple[float, float] | None = None

    def read(self, n: int, uncounted: list[Box]) -> tuple[float, float] | None:
        """The share that is done and the seconds left, once they can be told."""
        now, self._n = time.monotonic(), n
        if self._counting_since is None:
            self._counting_since = now
        if not self._is_sampling and now > self._counting_since + _QUIET_SECONDS:
            self._is_sampling = True
            in_background(self._sample)
        if n not in (maps := self._maps.copy()):
            return None
        left_now = sum(maps[n].find_cost(box.path) for box in uncounted)
        done = sum(costs.find_cost() for length, costs in maps.items() if length <= n) - left_now
        later = {length: costs.find_cost() for length, costs in maps.items() if length > n}
        left = left_now + sum(later.values())
        then, done_then = self._first_reading = self._first_reading or (now, done)
        if now < then + _PACE_SECONDS:
            return None
        # A sample stands for a share of the work, which is booked only as its box is reached. So
        # the costs are first taken for the nanoseconds that they are, and the clock takes over
        # as many samples pass.
        assumed = max(_ASSUMED_SHARE * (done + left), 1e9 * self._cores * _ASSUMED_SECONDS)
        pace = (now - then + assumed / 1e9 / self._cores) / (max(done - done_then, 0) + assumed)
        seconds = left_now * pace + sum(min(v * pace, self._otherwise(k)) for k, v in later.items())
        return done / max(done + seconds / pace, 1), seconds

    def stop(self) -> None:
        self._n = self._lengths.stop

    def _sample(self) -> None:
        from graphseq.censuses.engine.cost_map import sample_costs

        # The last length first: it has most of the work.
        for n in (self._lengths[-1], *self._lengths[:-1]):
            if n >= self._n:
                self._maps[n] = sample_costs(self._question, n, _POPULATION)
