"""Do something again and again on a thread, for as long as the server runs."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import exc

log = logging.getLogger(__name__)


@contextmanager
def repeat_in_background(
    name: str, step: Callable[[], None], seconds: float, due: threading.Event | None = None
) -> Iterator[None]:
    """Setting `due` cuts the wait between two steps short."""
    stopping, due = threading.Event(), due or threading.Event()

    def loop() -> None:
        while not stopping.is_set():
            due.clear()
            try:
                step()
            except (exc.DBAPIError, exc.TimeoutError):
                pass  # the upkeep logs it
            except Exception:  # one bad round must not end the chore for good
                log.exception("The server's chore for its %s failed", name)
            due.wait(seconds)

    threading.Thread(target=loop, name=name, daemon=True).start()
    try:
        yield
    finally:
        stopping.set()
