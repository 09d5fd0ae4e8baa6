"""When to send. Each address has a thread of its own, and no transaction waits for a message."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError

from graphseq_server.notices.addresses import Address, NotSent, PartlySent
from graphseq_server.notices.news import DATABASE_FAILED, News, gather_news, write_message
from graphseq_server.serving.chores import repeat_in_background
from graphseq_server.store import faults
from graphseq_server.store.database import Database, Transaction
from graphseq_server.store.models import Event, Recipient

GATHERING_SECONDS = 15
SHORTEST_GAP_SECONDS = 30
LONGEST_GAP_SECONDS = 3600
_CLAIM_SECONDS = 120
_POLL_SECONDS = 2

log = logging.getLogger(__name__)


class Courier:
    """Keeps its place in the event log in the database, so that a restart loses no news."""

    def __init__(self, database: Database, address: Address, dashboard: str) -> None:
        self._database, self._address, self._dashboard = database, address, dashboard
        self._told_fault, self._due_at = False, 0.0
        self._gap, self._gap_ends_at = 0, 0.0
        with database.write() as tx:
            if (recipient := tx.get(Recipient, address.url_hash)) is None:
                recipient = Recipient(
                    url_hash=address.url_hash, event_id=_find_last_event(tx), busy_until=0
                )
                tx.add(recipient)
            self._told_event = recipient.event_id

    def step(self) -> None:
        now = self._database.clock()
        if not self._look():
            self._due_at = 0
        elif not self._due_at or self._due_at > now + LONGEST_GAP_SECONDS:
            self._due_at = now + GATHERING_SECONDS
            if now < self._gap_ends_at <= now + self._gap:
                self._due_at = max(self._due_at, self._gap_ends_at)
        elif now >= self._due_at:
            self._deliver(now)

    def _look(self) -> bool:
        """Whether there is news."""
        self._told_fault &= bool(self._database.health.fault)
        if self._database.health.fault:
            return not self._told_fault
        with suppress(DBAPIError), self._database.read() as tx:
            if not (news := self._gather(tx)):
                self._told_event = _find_last_event(tx)
            return bool(news)
        return False

    def _gather(self, tx: Transaction) -> News:
        stored = tx.get_one(Recipient, self._address.url_hash).event_id
        return gather_news(tx, max(stored, self._told_event))

    def _deliver(self, now: float) -> None:
        if fault := self._database.health.fault:
            news = {DATABASE_FAILED: [faults.describe_fault(fault), faults.REMEDY]}
            self._told_fault = self._send(news, now)
            return
        with self._database.write() as tx:
            recipient = tx.get_one(Recipient, self._address.url_hash)
            if 0 < recipient.busy_until - now <= _CLAIM_SECONDS or not (news := self._gather(tx)):
                return
            recipient.busy_until, last_event = now + _CLAIM_SECONDS, _find_last_event(tx)
        if is_sent := self._send(news, now):
            self._told_event = last_event
        with self._database.write() as tx:
            recipient = tx.get_one(Recipient, self._address.url_hash)
            recipient.busy_until = 0
            if is_sent:
                recipient.event_id = last_event

    def _send(self, news: News, now: float) -> bool:
        """The gap between messages doubles for as long as news or failures keep coming."""
        is_flood = now < self._gap_ends_at + self._gap
        self._gap = min(2 * self._gap, LONGEST_GAP_SECONDS) if is_flood else SHORTEST_GAP_SECONDS
        self._gap_ends_at, self._due_at = now + self._gap, 0
        try:
            self._address.send(*write_message(news, self._dashboard))
        except PartlySent as doubt:  # another try would send it again to those who have it
            log.warning("The notice is not tried again, though %s", doubt)
        except NotSent as failure:
            log.warning("Notice kept for another try in %d s, since %s", self._gap, failure)
            return False
        return True


def _find_last_event(tx: Transaction) -> int:
    return tx.scalar(select(func.max(Event.id))) or 0


@contextmanager
def notices_in_background(
    database: Database, addresses: list[Address], dashboard: str
) -> Iterator[None]:
    with ExitStack() as stack:
        for address in addresses:
            courier = Courier(database, address, dashboard)
            stack.enter_context(repeat_in_background("notices", courier.step, _POLL_SECONDS))
        yield
