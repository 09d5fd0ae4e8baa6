"""A line of progress for a long call of the library, in a terminal or a notebook."""

import sys
import time
from contextlib import suppress

from graphseq.system.text import format_duration

_QUIET_SECONDS, _TICK_SECONDS = 2, 0.25


class ProgressLine:
    """It appears on stderr after two seconds, and is wiped when its `with` ends."""

    def __init__(self, title: str, wanted: bool = True) -> None:
        is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._title, self.is_wanted, self._width = title, wanted and is_watched, 0
        self._next_tick = time.monotonic() + _QUIET_SECONDS

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        self.wipe()

    def show(self, done: float | None, seconds_left: float | None = None) -> None:
        share = "..." if done is None else f": {done:.0%}"
        self._draw(
            share if seconds_left is None else f"{share}, {format_duration(seconds_left)} left"
        )

    def show_count(self, count: int, what: str) -> None:
        """For work whose end is unknown."""
        if self.is_wanted:
            self._draw(f": {count:,} {what}")

    def show_forecast(self, forecast: tuple[float, float] | None) -> None:
        self.show(*forecast or (None, None))

    def make_way(self) -> None:
        """Call it before handing out a result, which may be printed on the same terminal."""
        if self._width and sys.stdout.isatty():
            self.wipe()

    def _draw(self, state: str) -> None:
        if self.is_wanted and (now := time.monotonic()) > self._next_tick:
            self._next_tick, text = now + _TICK_SECONDS, f"{self._title}{state}".ljust(self._width)
            self._write(f"\r{text}")
            self._width = len(text)

    def wipe(self) -> None:
        if self._width:
            self._write(f"\r{' ' * self._width}\r")
            self._width = 0

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a terminal may close at any moment
            print(text, end="", file=sys.stderr, flush=True)
