"""The census's speed beside `scalar` and SageMath, its memory, and how soon it answers."""

import csv
import os
import signal
import time
from functools import partial
from itertools import pairwise
from multiprocessing import get_context
from statistics import median

import numba

from benchmarks.baselines import list_with_sage
from benchmarks.harness import begin, median_ratio
from graphseq import census, count
from graphseq.censuses.questions.algorithms import find_residue, is_forcibly_connected
from graphseq.counting.boxes import zerofree_boxes
from graphseq.counting.enumeration import enumerate_boxes
from graphseq.counting.kernels import KERNELS
from graphseq.system.text import format_columns
from tests.support.processes import Process, run
from tests.support.reference import PAPER

QUESTIONS = [
    ({"by": "distinct"}, 19, lambda d: len(set(d))),
    ({"where": "consecutive"}, 25, lambda d: all(a - b <= 1 for a, b in pairwise(d))),
    ({"by": "residue"}, 18, find_residue),
    ({"where": "forcibly_connected"}, 20, is_forcibly_connected),
]
SAGE_N = 12


def time_call(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


def scalar_rate():
    counters, seconds = time_call(enumerate_boxes, KERNELS["scalar"], zerofree_boxes(15), 1)
    return counters["graphical"] / seconds


def census_rate(question, n, threads=1):
    return count(n) / time_call(census, n, start=n, threads=threads, method="walk", **question)[1]


@numba.njit
def add_squares(d):
    total = 0
    for x in d:
        total += x * x
    return total


def compare_extremes():
    """The greatest sum of squares: by a compiled function, and as text beside the bare census."""
    census(3, max=add_squares)
    for threads in (1, 2):
        turns = [census_rate({"max": add_squares}, 17, threads) / scalar_rate() for _ in range(3)]
        print(f"Compiled function, {threads} threads: {median(turns):.2f} times scalar on one")
    for method in ("merge", "walk"):
        turns = [
            time_call(census, 18, by="edges", max="sum(x*x for x in d)", method=method)[1]
            / time_call(census, 18, by="edges", method=method)[1]
            for _ in range(3)
        ]
        print(f"--by edges to 18 with --max, {method}: {median(turns):.2f} times the time without")


def compare_rates():
    rows = [("question", "n", "million a second", "times scalar", "SageMath", "times SageMath")]
    for question, n, python_filter in QUESTIONS:
        pairs = [(census_rate(question, n), scalar_rate()) for _ in range(3)]
        ours, scalar = zip(*pairs, strict=True)
        beside = ["not installed", ""]
        if (sequences := list_with_sage(SAGE_N)) is not None:
            values, seconds = time_call(list, map(python_filter, map(tuple, sequences)))
            beside = [
                f"{len(values) / seconds / 1e6:.2f}",
                f"{max(ours) * seconds / len(values):,.0f}",
            ]
        rate, ratio = f"{max(ours) / 1e6:,.0f}", f"{median_ratio(ours, scalar):,.1f}"
        rows.append((str(question), n, rate, ratio, *beside))
    print(format_columns(rows))


def compare_threads():
    """Two processes share nothing, so they show what the machine's second core is worth."""
    job = partial(census_rate, {"by": "distinct"}, 19)
    with get_context("fork").Pool(2) as pool:
        rounds = [(job(2), job(1), sum(pool.map(job, [1, 1], 1))) for _ in range(11)]
    threads, one, processes = zip(*rounds, strict=True)
    print(
        f"Two threads: {median_ratio(threads, one):.2f} times one; "
        f"two processes: {median_ratio(processes, one):.2f}"
    )


def check_the_papers_filters():
    """The tests stop at 16, and the paper at 20."""
    done, seconds = time_call(run, "graphseq", "table", "filters", 20, "--format", "csv")
    rows = list(csv.DictReader(done.stdout.splitlines()))[1:]
    for name, column in (("Bz", "binomial_accepted"), ("Fz", "headsplitter_accepted")):
        assert [int(row[name]) for row in rows] == [PAPER[column][n] for n in range(2, 21)]
    print(f"table filters 20: Bz and Fz are the paper's; {seconds:.0f} s")


def measure_answers():
    done, seconds = time_call(run, "graphseq", "census", 12, "--where", "d[0] * d[-1] % 7 == n - 9")
    assert done.returncode == 0
    print(f"A new question to n = 12: {seconds:.1f} s")
    refused = [
        ("--where", "9**9**9"),
        ("--where", "sum(x for x in range(10**9))"),
        ("--where", "(" * 400 + "1" + ")" * 400),
        ("--where", "sum(a*b*c*e for a in d for b in d for c in d for e in d) > 0"),
        ("--by", "sum(x**5 for x in d)"),
    ]
    for option in refused:
        done, seconds = time_call(run, "graphseq", "census", 40, *option)
        assert done.returncode == 2
        print(f"Refusing {option[1][:30]}: {seconds:.2f} s")


def measure_memory_and_stop():
    for option in (("--by", "residue"), ("--where", "forcibly_connected"), ("--by", "edges")):
        with Process(
            "graphseq", "census", 40, "--from", 40, "--method", "walk", *option
        ) as process:
            time.sleep(8)
            process.send_signal(signal.SIGINT)
            (_, status, usage), seconds = time_call(os.wait4, process.pid, 0)
        assert os.waitstatus_to_exitcode(status) == 130
        print(f"n = 40, {option[1]}: {usage.ru_maxrss / 1024:.0f} MB; Ctrl-C {seconds:.2f} s")


if __name__ == "__main__":
    begin()
    run("graphseq", "census", 3, "--method", "walk")
    measure_memory_and_stop()  # first, because a child's peak memory starts from its parent's
    measure_answers()
    census(3, method="walk"), KERNELS["scalar"].load()
    compare_rates()
    compare_threads()
    compare_extremes()
    check_the_papers_filters()
