"""A real worker on a census: how even the slices are, the time left, and its rate."""

import sqlite3
import statistics
import time
from contextlib import closing

from benchmarks.harness import begin, scratch_folder
from benchmarks.worker import RESULTS_SINCE, start_worker
from graphseq import census
from graphseq.censuses.engine.kernel import CensusKernel
from graphseq.censuses.questions import Question
from graphseq.counting.boxes import Box
from graphseq.counting.enumeration import enumerate_boxes
from tests.support.processes import Coordinator, wait_until

QUESTIONS = [
    (21, {"by": ["distinct"]}),
    (26, {"where": "consecutive"}),
    (20, {"where": "forcibly_connected"}),
]


def watch(server, campaign):
    """The seconds from its first lease to its end, and the time left at a tenth over the truth."""
    started = promise = None
    while (view := server.get(f"campaigns/{campaign}"))["state"] != "complete":
        now = time.monotonic()
        if not started and view["slices"]["leased"]:
            started = now
        if not promise and view["share_of_work"]["accepted"] >= 0.1:
            promise = now, view["seconds_left"]
        time.sleep(0.5)
    now = time.monotonic()
    return now - started, promise[1] / (now - promise[0])


def compare_with_bare_engine(question, results):
    """The slices between the worker's first and last deliveries, counted again with no worker."""
    kernel = CensusKernel.of(Question(question.get("where"), tuple(question.get("by", ()))))
    first, last = results[0][0], results[-1][0]
    started = time.perf_counter()
    for length in sorted({n for at, _, n, _ in results if at > first}):
        boxes = [Box.at(n, path) for at, _, n, path in results if at > first and n == length]
        enumerate_boxes(kernel, boxes)
    return (time.perf_counter() - started) / (last - first)


def measure(n, question):
    with scratch_folder() as folder, Coordinator(folder / "db") as server:
        with start_worker(server.url, folder):
            wait_until(lambda: server.get("pcs"))
            server.post("campaigns", n=n, quorum=1, question=question)
            seconds, promised = watch(server, 1)
        with closing(sqlite3.connect(server.db)) as connection:
            results = connection.execute(RESULTS_SINCE, [0]).fetchall()
    costs = [cost for _, cost, _, _ in results]
    print(
        f"{question}, n = {n}: {seconds:.0f} s; {len(costs)} slices, the dearest "
        f"{max(costs) / statistics.mean(costs):.1f} times the mean; the time left at a tenth "
        f"{promised:.2f} of the truth; "
        f"{compare_with_bare_engine(question, results):.0%} of the bare rate",
        flush=True,
    )


if __name__ == "__main__":
    begin()
    census(3, method="walk")
    for n, question in QUESTIONS:
        measure(n, question)
