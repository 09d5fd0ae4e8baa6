"""Spread the workers' reports out when they come faster than the server can answer."""

import time

from anyio import CapacityLimiter

_HEADROOM = 1.4
_MAX_COST_SECONDS = 0.25  # one slow report says little about the next
MAX_REST_SECONDS = 15


class Pacer:
    """Books each worker a later turn, so that a busy fleet waits at home and not in a queue."""

    def __init__(self) -> None:
        self.turns = CapacityLimiter(1)
        """Reports queue here in order, and not in the thread pool that pages need too."""
        self._booked_until = 0.0

    def book(self, cost_seconds: float) -> float:
        """Seconds until the turn of a worker whose last report took so long."""
        now = time.monotonic()
        rest = max(self._booked_until - now, 0) + _HEADROOM * min(cost_seconds, _MAX_COST_SECONDS)
        rest = min(rest, MAX_REST_SECONDS)
        self._booked_until = now + rest
        return rest
