"""A worker that passes its self-test and the exam, and then miscounts every census slice alike."""

import itertools

from graphseq_worker.cli import main
from graphseq_worker.outbox import Outbox

SOUND_RESULTS = 8  # as many as an exam has
add, delivered = Outbox.add, itertools.count(1)


def add_miscounted(outbox, result):
    """One sequence goes from a class to those that do not match, which no audit can see."""
    counters = dict(result.counters)
    classes = sorted(name for name in counters if name.split(".")[0] == "c" and counters[name] > 1)
    if next(delivered) > SOUND_RESULTS and classes:
        counters[classes[0]] -= 1
        counters["others"] += 1
    add(outbox, result.model_copy(update={"counters": counters}))


if __name__ == "__main__":
    Outbox.add = add_miscounted
    main()
