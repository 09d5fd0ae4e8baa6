"""Random graphical sequences, perhaps only those that match a question."""

import operator
import secrets
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from graphseq.censuses.parts import Part, list_parts
from graphseq.degrees import check_length
from graphseq.errors import InputError
from graphseq.system.native import import_compiled
from graphseq.system.progress_line import ProgressLine

MAX_N, MAX_N_WITH_TEXT = 100_000, 1000
_UNROLLED_N = 10  # enough to show a loop or a power that is past the language's limits

Sequence = tuple[int, ...]


def sample(
    n: int,
    k: int,
    where: Part | Iterable[Part] | None = None,
    seed: int | None = None,
    *,
    progress: bool = True,
) -> list[Sequence]:
    """Draw k graphical sequences of length n, independently, and each as likely as any other.

    With `where`, as `census` takes it, they are drawn from those that match; ValueError is raised
    if almost none do. A `seed` gives the same sequences on every platform.

    >>> sample(6, 2, "zerofree", seed=1)
    [(5, 5, 5, 5, 4, 4), (4, 4, 4, 3, 2, 1)]
    """
    return list(stream_sample(n, k, where, choose_seed() if seed is None else seed, progress))


def choose_seed() -> int:
    return secrets.randbits(64)


def stream_sample(n: int, k: int, where: Any, seed: int, progress: bool) -> Iterator[Sequence]:
    n = check_length(n, MAX_N, "sampling", least=1)
    for name, number in (("count", k), ("seed", seed)):
        if operator.index(number) < 0:
            raise InputError(f"the {name} must be 0 or more, not {number}")
    tests = _make_tests(list_parts(where), n)
    blocks = import_compiled("graphseq.counting.rejection").stream_blocks(n, seed)
    drawn = (tuple(row.tolist()) for block in blocks for row in block)
    # A longer sequence takes longer to test. No clock decides, so a seed ends alike everywhere.
    patience, tried = max(min(2_000_000 // n, 100_000), 1000), 0
    with ProgressLine("Sampling", progress) as line:
        for found in range(k):
            for d in drawn:
                tried += 1
                line.show(found / k)
                if all(test(d) for test in tests):
                    break
                if tried >= patience * (found + 1):
                    raise InputError(
                        f"only {found:,} of {tried:,} random sequences of length {n} match "
                        "`where`, which is too few to sample from; up to n = 40, `list` and "
                        "`census` find even the rarest"
                    )
            line.make_way()
            yield d


def _make_tests(conditions: list[Any], n: int) -> list[Callable[[Sequence], Any]]:
    """As in a census, the text comes first, and a numba function gets an array."""
    from numba.extending import is_jitted

    texts = [part for part in conditions if not callable(part)]
    tests = [_make_text_test(texts, n)] if texts else []
    for function in filter(callable, conditions):
        tests.append(partial(_call_on_array, function) if is_jitted(function) else function)
    return tests


def _call_on_array(function: Callable[[Any], Any], d: Sequence) -> Any:
    import numpy as np

    return function(np.array(d, np.int64))


def _make_text_test(texts: list[str], n: int) -> Callable[[Sequence], Any]:
    from graphseq.censuses.questions import Question
    from graphseq.censuses.questions.properties import NAMED

    question = Question.of(texts, (), "graphical")
    check_length(n, MAX_N_WITH_TEXT, "sampling with a `where` in text", "pass a function")
    for name in question.definitions.keys() & NAMED.keys():
        check_length(n, NAMED[name].max_n or n, f"sampling with {name}")
    question.unroll(min(n, _UNROLLED_N))
    return lambda d: question.evaluate(d) is not None
