"""The ways in which a worker is asked to stop."""

import logging
import signal
import time
from concurrent.futures import Future, wait
from typing import Any

from graphseq.system.console import INTERRUPTED
from graphseq.system.text import format_duration
from graphseq_worker.options import Options
from graphseq_worker.platforms import system

_TICK_SECONDS = 0.25

log = logging.getLogger(__name__)


class StopRequest:
    """Plain attributes, because a signal handler may not take a lock."""

    def __init__(self, options: Options, with_stdin: bool) -> None:
        self.exit_code: int | None = None
        self._deadline = time.monotonic() + (options.max_time or float("inf"))
        self._patience = options.exit_when_idle or float("inf")
        self._worked_at, self._slices_counted = 0.0, -1
        self._with_stdin = with_stdin
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "exit_code", INTERRUPTED))
        signal.signal(signal.SIGTERM, lambda *_: setattr(self, "exit_code", 0))
        system.on_terminal_closed(lambda: setattr(self, "exit_code", 0))

    def wait(self, task: "Future[Any]") -> bool:
        """Let a tick pass. True when it is time to stop waiting for the task."""
        wait([task], _TICK_SECONDS)
        return self.is_made or task.done()

    def note_work(self, has_work: bool, slices_counted: int) -> None:
        """Short slices may come and go between two calls, so their number tells too."""
        if has_work or slices_counted != self._slices_counted:
            self._worked_at, self._slices_counted = time.monotonic(), slices_counted
        elif time.monotonic() - self._worked_at > self._patience and self.exit_code is None:
            log.info("There has been no work for %s.", format_duration(self._patience))
            self.exit_code = 0

    @property
    def is_made(self) -> bool:
        if self.exit_code is not None or time.monotonic() > self._deadline:
            return True
        return self._with_stdin and system.is_stdin_closed()
