"""`--log-file`: stderr as a file that cannot fill the disk."""

import io
import logging
import sys
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

MAX_BYTES = 2**20


class _RotatingStream(io.TextIOBase):
    def __init__(self, path: Path) -> None:
        self._file = RotatingFileHandler(
            path, "a", MAX_BYTES, backupCount=1, encoding="utf-8", errors="replace"
        )
        self._folder = path.parent
        # Its usual way is to complain on stderr, which is this very stream.
        self._file.handleError = lambda record: None  # type: ignore[method-assign]

    def write(self, text: str) -> int:
        # The file is open only for a moment, so that logrotate and the like can move it.
        for line in filter(None, text.splitlines()):
            with suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
                self._file.handle(logging.makeLogRecord({"msg": line}))
                self._file.close()
        return len(text)


def send_stderr_to(path: Path) -> None:
    """All of it, so that the line with which the worker exits is kept too."""
    path.parent.mkdir(parents=True, exist_ok=True)
    sys.stderr = _RotatingStream(path)
