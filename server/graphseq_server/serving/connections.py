"""Drop a client that vanishes amid a request or a reply. uvicorn would wait for ever."""

import asyncio

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

PATIENCE_SECONDS = 30.0


class WatchedConnection(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._received = 0
        self._watch_from_now()

    def data_received(self, data: bytes) -> None:
        self._received += len(data)
        super().data_received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def _watch_from_now(self) -> None:
        self._timer = self.loop.call_later(PATIENCE_SECONDS, self._check, self._read_progress())

    def _read_progress(self) -> tuple[int, int]:
        return self._received, self.transport.get_write_buffer_size()

    def _check(self, before: tuple[int, int]) -> None:
        has_request = self.cycle and not self.cycle.more_body and not self.cycle.response_complete
        is_our_turn = has_request and not self.transport.get_write_buffer_size()
        if is_our_turn or self._read_progress() != before:
            self._watch_from_now()
        else:
            self.transport.abort()
