"""Check that the examples of many classes are in them, all at once and with NumPy alone.

Plain Python takes milliseconds for one example of a long question, and a table may have ten
thousand. This runs the unrolled program instead, one operation for all the examples at a time.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from graphseq.censuses.engine.intervals import Interval, evaluate, exactly
from graphseq.censuses.engine.jitable import Array
from graphseq.censuses.questions import Question, tally
from graphseq.censuses.questions.operations import Op
from graphseq.censuses.questions.program import Instruction, Program
from graphseq.censuses.questions.properties import PROPERTIES
from graphseq.censuses.questions.tally import Class

_BATCH = 2500


def find_wrong_example(question: Question, n: int, counters: Mapping[str, int]) -> int | None:
    """Return the number of an example or a witness that is not what the table says, if any."""
    found = find_misplaced(question, n, list(tally.read_classes(counters)))
    for index, which in enumerate(question.extremes):
        witnesses = list(tally.read_witnesses(counters, which, n))
        found = found or find_misplaced(question, n, witnesses, index)
    return found.example if found else None


def find_misplaced(
    question: Question, n: int, classes: Sequence[Class], objective: int | None = None
) -> Class | None:
    """Return a class whose example is not in it, or None. `objective` counts as one more key."""
    program = question.unroll(n)
    if objective is not None:
        program = program._replace(keys=(*program.keys, program.objectives[objective]))
    for start in range(0, len(classes), _BATCH):
        batch = classes[start : start + _BATCH]
        degrees, is_even, is_graphical = _spell([found.example for found in batch], n)
        is_covered = is_even & (is_graphical | (question.among == "even"))
        if not is_covered.all():
            return batch[int(is_covered.argmin())]
        rows = _evaluate(program, degrees, is_graphical).T.tolist()
        for found, (raises, matches, *key) in zip(batch, rows, strict=True):
            if raises or not matches or tuple(key) != found.key:
                return found
    return None


def _spell(numbers: list[int], n: int) -> tuple[Array, Array, Array]:
    """Return each path's degrees, whether it is an even sequence, and whether a graphical one."""
    lanes = np.arange(len(numbers))
    # The spare column takes what a path that is no sequence writes out of bounds.
    degrees = np.zeros((len(numbers), n + 1), np.int64)
    heads, tails, low, slack, least = np.zeros((5, len(numbers)), np.int64)
    high, paths = np.full(len(numbers), n - 1), np.array(numbers, object)
    for shift in reversed(range(n - 1)):
        fixed, raised = np.divmod((paths >> 2 * shift & 3).astype(np.int64), 2)
        degrees[lanes, np.where(fixed, heads, n)] = high
        degrees[lanes, np.where(raised, n, n - 1 - tails)] = low
        heads, high = heads + fixed, high - 1 + fixed
        tails, low = tails + 1 - raised, low + raised
        slack = slack + low - heads
        least = np.minimum(least, slack)
    height = low - heads
    degrees[lanes, np.where(height == 0, heads, n)] = low
    is_even = ((height == 0) | (height == -1)) & (slack % 2 == 0)
    return degrees[:, :n], is_even, is_even & (least >= 0)


def _evaluate(program: Program, degrees: Array, is_graphical: Array) -> Array:
    def run_algorithm(row: Instruction, is_wanted: Array) -> Interval:
        if row.op == Op.GRAPHICAL:
            return exactly(is_graphical.astype(np.int64))
        algorithm = PROPERTIES[Op(row.op).name.lower()].algorithm
        assert algorithm
        values = np.full(len(degrees), row.low, np.int64)
        for lane in np.flatnonzero(np.broadcast_to(is_wanted, len(degrees))):
            values[lane] = algorithm(tuple(degrees[lane].tolist()))
        return exactly(values)

    results = program.raises, program.matches, *program.keys
    return evaluate(program, degrees, results, run_algorithm)[0]
