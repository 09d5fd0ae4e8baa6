"""Find out from random sequences, before any counting, that a question has too many classes."""

import numpy as np

from graphseq.censuses.engine.intervals import evaluate
from graphseq.censuses.engine.jitable import Array
from graphseq.censuses.questions import Question, tally

_SAMPLE = 100_000
_MAX_EFFORT = 40_000_000  # sequences times operations
_DEGREES_AT_ONCE = 200_000  # which keeps it to a few megabytes


def check_classes(question: Question, n: int) -> None:
    """Raise TooManyClasses if the sample alone has too many."""
    program, random = question.unroll(n), np.random.default_rng(n)
    size, batch = min(_SAMPLE, _MAX_EFFORT // len(program.code)), _DEGREES_AT_ONCE // max(n, 40)
    if size <= tally.MAX_CLASSES:
        return
    classes: set[tuple[int, ...]] = set()
    for _ in range(0, size, batch):
        d = _draw_even_sequences(random, n, batch)
        for k in range(1, n if question.among == "graphical" else 0):
            d = d[d[:, :k].sum(axis=1) <= k * (k - 1) + np.minimum(d[:, k:], k).sum(axis=1)]
        lows, highs = evaluate(program, d, [program.raises, program.matches, *program.keys])
        is_known = (highs[0] == 0) & (lows[1] == 1) & (lows == highs).all(axis=0)
        classes.update(zip(*lows[2:, is_known].tolist(), strict=True))
        if len(classes) > tally.MAX_CLASSES:
            raise tally.TooManyClasses(n)


def _draw_even_sequences(random: np.random.Generator, n: int, count: int) -> Array:
    """Each lies around a mean of its own, so that sparse and dense ones are as likely as any."""
    mean, share = random.random((2, count, 1))
    reach = np.sqrt(share) * np.minimum(mean, 1 - mean)
    d = (n * (mean + reach * random.uniform(-1, 1, (count, n)))).astype(np.int16)
    d[np.arange(count), d.argmax(axis=1)] -= d.sum(axis=1) % 2
    return -np.sort(-d)
