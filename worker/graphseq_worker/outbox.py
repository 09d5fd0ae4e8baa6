"""Finished results, a file each, until the server acknowledges them."""

import logging
import threading
from collections.abc import Iterable

from graphseq.fleet.protocol import Result
from graphseq_worker.errors import Unreadable
from graphseq_worker.state import StateFolder

_UNSENT, _REFUSED = ".result", ".refused"
_REFUSED_KEPT_SECONDS = 30 * 86_400

log = logging.getLogger(__name__)


class Outbox:
    def __init__(self, state: StateFolder) -> None:
        self._state, self._lock = state, threading.Lock()
        self._results: dict[str, Result] = {}
        self._unflushed: set[str] = set()
        self._added = threading.Event()
        self._unread: list[str] | None = None
        self._has_warned = False
        self.read_stored()

    def read_stored(self) -> None:
        """Take in what earlier runs left. What cannot be read now is left for the next call."""
        try:
            if self._unread is None:
                self._unread = self._list_stored()
            while self._unread:
                self._unread.append(name := self._unread.pop(0))  # so that it blocks no other
                if result := self._state.read(name, Result):
                    with self._lock:
                        self._results[result.receipt] = result
                self._unread.pop()
        except Unreadable as error:
            if not self._has_warned:
                log.warning("%s. It is kept, and will be read again.", error)
            self._has_warned = True

    def _list_stored(self) -> list[str]:
        """Refused results get another try at each start, since the obstacle may have gone."""
        for name in self._state.list_names(_REFUSED):
            self._state.remove_if_older(name, _REFUSED_KEPT_SECONDS)
            self._state.rename(name, name.removesuffix(_REFUSED) + _UNSENT)
        return self._state.list_names(_UNSENT)

    def add(self, result: Result) -> None:
        """Called by a computing thread, which must not wait for the disk."""
        self._state.write(result.receipt + _UNSENT, result, flush=False)
        with self._lock:
            self._results[result.receipt] = result
            self._unflushed.add(result.receipt)
        self._added.set()

    def keep_flushing(self) -> None:
        """Runs on a thread of its own, so that a result is safe from a power cut at once."""
        while self._added.wait():
            self._added.clear()
            with self._lock:
                receipts, self._unflushed = self._unflushed, set()
            self._state.flush([receipt + _UNSENT for receipt in receipts])

    def list_all(self) -> list[Result]:
        with self._lock:
            return list(self._results.values())

    def remove(self, receipts: Iterable[str]) -> None:
        for result in self._take(receipts):
            self._state.remove(result.receipt + _UNSENT)

    def set_aside(self, receipts: Iterable[str]) -> list[Result]:
        """Stop sending these results, but keep their files."""
        for result in (taken := self._take(receipts)):
            self._state.rename(result.receipt + _UNSENT, result.receipt + _REFUSED)
        return taken

    def _take(self, receipts: Iterable[str]) -> list[Result]:
        with self._lock:
            return [self._results.pop(r) for r in set(receipts) if r in self._results]
