"""A Postgres connection that waits only so long for an answer.

A failover, a firewall or a hung pooler may leave a connection open and silent. TCP's keepalives
would not notice a peer that still acknowledges packets.
"""

from typing import Any

import psycopg
from sqlalchemy.exc import InvalidatePoolError

_PING_SECONDS = 5


class ImpatientConnection(psycopg.Connection[Any]):
    patience: float = 60

    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        try:
            return super().wait(gen, interval, timeout or self.patience)
        except psycopg.errors._WaitTimeout:
            self.pgconn.finish()
            raise psycopg.OperationalError(f"no answer within {self.patience:.0f} s") from None

    def check_out(self, patience: float) -> None:
        """Test it before a transaction. If it is dead, so very likely are the pool's others."""
        self.patience = _PING_SECONDS
        try:
            self.autocommit = True
            self.execute("SELECT 1", prepare=False)
            self.autocommit = False
        except psycopg.Error as error:
            raise InvalidatePoolError(str(error)) from error
        self.patience = patience
