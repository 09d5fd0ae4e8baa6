"""The parts of a question as a caller in Python gives them: text, functions, or lists of both."""

from collections.abc import Callable, Iterable
from typing import Any

Part = str | Callable[[Any], Any]
"""An expression in `n` and `d`, or a function of the degrees."""
Conditions = str | Iterable[str] | None


def list_parts(parts: Any) -> list[Any]:
    if isinstance(parts, Iterable) and not isinstance(parts, str | bytes) and not callable(parts):
        return list(parts)
    return [] if parts is None else [parts]
