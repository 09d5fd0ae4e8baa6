"""Share costly answers between open dashboards, so that more of them cost no more."""

import threading
import time
from collections.abc import Callable, Hashable

# An answer is kept this many times as long as it took, which caps its share of the server.
_KEEP_FACTOR = 120
_MAX_ANSWERS = 32


class Memo:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._answers: dict[Hashable, tuple[float, bytes]] = {}

    def recall(self, key: Hashable, compute: Callable[[], bytes], max_age: float) -> bytes:
        with self._lock:
            started = time.monotonic()
            if key not in self._answers or self._answers[key][0] < started:
                if len(self._answers) >= _MAX_ANSWERS:
                    self._answers.clear()
                answer = compute()
                keep = min(_KEEP_FACTOR * (time.monotonic() - started), max_age)
                self._answers[key] = started + keep, answer
            return self._answers[key][1]

    def forget(self) -> None:
        with self._lock:
            self._answers.clear()
