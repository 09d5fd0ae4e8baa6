"""The admin's limits on this PC, present and to come. They hold though the server is down."""

import logging
import time

from pydantic import BaseModel

from graphseq.fleet import protocol
from graphseq.fleet.threads import count_threads
from graphseq_worker.errors import Unreadable
from graphseq_worker.state import StateFolder

_FILE = "limits"
_DRIFT_SECONDS = 5

log = logging.getLogger(__name__)


class _Limits(BaseModel):
    periods: list[protocol.Period] = []
    clock_offset: float = 0
    """How far the server's clock is ahead of this PC's, which may be wrong."""


class Timetable:
    def __init__(self, state: StateFolder) -> None:
        self._state, self._limits = state, _Limits()
        try:
            self._limits = state.read(_FILE, _Limits) or self._limits
        except Unreadable as error:
            log.warning("%s. The server will send the admin's limits again.", error)

    def learn(self, orders: protocol.Orders) -> None:
        offset = orders.now - time.time() if orders.limits else 0
        has_drifted = abs(offset - self._limits.clock_offset) > _DRIFT_SECONDS
        if orders.limits != self._limits.periods or has_drifted:
            self._limits = _Limits(periods=orders.limits, clock_offset=offset)
            self._state.write(_FILE, self._limits)

    def find_reason_to_pause(self) -> str:
        return next((period.reason for period in self._list_present() if not period.threads), "")

    def limit_threads(self, own: int) -> int:
        allowed = [count_threads(p.threads) for p in self._list_present() if p.threads]
        return min([own, *allowed])

    def _list_present(self) -> list[protocol.Period]:
        limits = self._limits
        return [p for p in limits.periods if p.includes(time.time() + limits.clock_offset)]
