"""Merging on one core, in units of `count 24 --method enumerate`; and what choosing costs.

With the argument `forecasts` it sets the times left that were shown beside the truth instead.
"""

import os
import statistics
import sys
import time

from benchmarks.harness import begin
from graphseq.censuses.questions import Question
from graphseq.censuses.taking import Census
from graphseq.system.text import format_columns
from tests.support.processes import Process

TARGETS = [
    (118, "--where", "potentially_connected"),
    (40, "--where", "consecutive"),
    (40, "--by", "distinct"),
    (30, "--by", "edges"),
    (30, "--where", "split"),
]
BAD_FOR_MERGING = [
    (12, "--by", "sum(abs(x-y) for x in d for y in d)"),
    (16, "--by", "sum(x*x for x in d)"),
    (17, "--where", "sum(i*d[i]**2 for i in range(n)) % 1009 == 0"),
]


def measure(*words):
    """Return the seconds and the peak megabytes of a command in a fresh interpreter."""
    started = time.perf_counter()
    with Process("python", "-m", "graphseq", *words) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, process.log
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def compare_with_the_unit():
    rows = [("n", "question", "seconds", "units", "MB")]
    unit, _ = measure("count", 24, "--method", "enumerate", "--threads", 1)
    for n, *question in TARGETS:
        seconds, megabytes = measure("census", n, "--from", n, *question, "--threads", 1)
        rows.append((n, question[1], f"{seconds:.1f}", f"{seconds / unit:.2f}", f"{megabytes:.0f}"))
    print(format_columns(rows))


def compare_with_the_walk():
    rows = [("n", "question", "walk", "auto")]
    for n, *question in BAD_FOR_MERGING:
        methods = [("census", n, *question, "--method", method) for method in ("walk", "auto")]
        turns = [[measure(*words)[0] for words in methods] for _ in range(3)]
        medians = (f"{statistics.median(times):.1f} s" for times in zip(*turns, strict=True))
        rows.append((n, question[1], *medians))
    print(format_columns(rows))


def compare_forecasts(where, lengths, method):
    started, shown = time.monotonic(), []

    def note(forecast):
        shown.extend([(time.monotonic(), forecast[1])] if forecast else [])

    list(Census(Question(where), lengths, method, on_progress=note))
    end = time.monotonic()
    moments = [
        next(s for s in shown if s[0] > started + k * (end - started)) for k in (0, 0.25, 0.5)
    ]
    ratios = ", ".join(f"{left / (end - at):.2f}" for at, left in moments)
    print(f"{where}, {lengths}, {method}: {end - started:.0f} s; first, quarter, half: {ratios}")


if __name__ == "__main__":
    begin()
    measure("census", 3, "--method", "walk")  # compiles
    measure("count", 3, "--method", "enumerate")
    if "forecasts" in sys.argv:
        compare_forecasts("consecutive", range(1, 43), "merge")
        compare_forecasts("potentially_connected", range(150, 151), "merge")
        compare_forecasts("all(x%2==0 for x in d)", range(25, 26), "walk")
    else:
        compare_with_the_unit()
        compare_with_the_walk()
