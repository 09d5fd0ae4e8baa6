"""`serve --backups`: a checked copy of the database for each day."""

import logging
from datetime import date
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from graphseq.errors import GraphseqError
from graphseq.system.console import describe_os_error
from graphseq_server.store.backup import write_backup
from graphseq_server.store.database import Database
from graphseq_server.store.events import record_event
from graphseq_server.store.faults import explain
from graphseq_server.store.locations import prepare_folder

KEPT = 14
CHECK_SECONDS = 60
_RETRY_SECONDS = 3600
_OURS = "graphseq-[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9].db"

log = logging.getLogger(__name__)


class DailyBackups:
    def __init__(self, database: Database, folder: Path) -> None:
        self._database, self._folder = database, folder.expanduser().absolute()
        self._failed_at = -float("inf")
        self._alerted_on: date | None = None
        prepare_folder(self._folder, "folder for backups")

    def step(self) -> None:
        now = self._database.clock()
        path = self._folder / f"graphseq-{(today := date.fromtimestamp(now))}.db"
        if 0 <= now - self._failed_at < _RETRY_SECONDS or not (cause := self._back_up(path)):
            return
        self._failed_at = now
        if self._alerted_on != today:
            with self._database.write() as tx:
                record_event(tx, "backup_failed", f"Today's backup failed: {cause}.")
            self._alerted_on = today

    def _back_up(self, path: Path) -> str | None:
        """Return why it failed, if it did. The old ones go only once the new one is whole."""
        try:
            if not path.exists():
                write_backup(self._database, path)
                log.info("Backed up to %s.", path)
                # By their dates, but one from a clock that ran ahead must not push the others out.
                earlier = sorted(old for old in self._folder.glob(_OURS) if old <= path)
                for old in earlier[:-KEPT]:
                    old.unlink(missing_ok=True)
        except DBAPIError as error:
            return explain(error)
        except OSError as error:
            return describe_os_error(error)
        except GraphseqError as error:
            return None if path.exists() else str(error)  # another server may have been quicker
        return None
