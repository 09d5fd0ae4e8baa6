"""What the worker shows of itself: a bar on a terminal, and otherwise a log line a minute."""

import logging
import sys
import time

from graphseq.system.console import ShowProgress
from graphseq.system.text import format_rate, plural
from graphseq_worker.crew import Crew

LOG_LINE_SECONDS = 60

log = logging.getLogger(__name__)


class Display:
    def __init__(self, crew: Crew, show: ShowProgress) -> None:
        self._crew, self._show = crew, show
        self._note = self._logged = ""
        self._next_line = time.monotonic() + LOG_LINE_SECONDS
        self._backlog = self._batch = 0.0

    def update(self, notice: str) -> None:
        """The notice is the server's word on why there is no work, if it has given one."""
        crew = self._crew
        backlog, rate = crew.measure_backlog(), crew.measure_rate()
        # The bar runs through the work in hand, and starts again when more arrives.
        if backlog > 1.5 * self._backlog or backlog > self._batch:
            self._batch = backlog
        self._backlog = backlog
        activity = format_rate(rate) if backlog else notice.rstrip(".") or "waiting for work"
        if crew.pause_reason:
            activity = f"paused: {crew.pause_reason}"
        note = f"{activity}, {plural(crew.slices_counted, 'slice')} counted"
        if note != self._note:
            self._show(1 - backlog / self._batch if backlog else 0, note)
            self._note = note
        if note != self._logged and time.monotonic() > self._next_line and not sys.stderr.isatty():
            log.info("%s", note)
            self._logged, self._next_line = note, time.monotonic() + LOG_LINE_SECONDS
