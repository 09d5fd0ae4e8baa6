"""The everyday functions beside igraph, networkx and SageMath, and the large counts."""

import hashlib
import os
import subprocess
import time
import timeit

import igraph
import networkx
import numpy as np

import graphseq
from benchmarks.baselines import load_sage
from benchmarks.harness import begin, median_ratio
from tests.support.processes import Process, run
from tests.support.reference import BFILE_SHA256, G


def best_time(function, repeat=3):
    return min(timeit.repeat(function, number=1, repeat=repeat))


def compare_is_graphical():
    random = np.random.default_rng(0)
    for name, top in (("sparse", 20), ("dense", 100_000)):
        degrees = random.integers(1, top, 10**6)
        degrees[0] += degrees.sum() % 2
        times = {}
        for library in (graphseq, igraph, networkx):
            started = time.perf_counter()
            assert library.is_graphical(degrees)
            times[library] = time.perf_counter() - started
        ours = times[graphseq]
        print(
            f"is_graphical, a million {name} degrees: {ours * 1e3:.1f} ms, "
            f"{times[igraph] / ours:.0f} times igraph, {times[networkx] / ours:.0f} times networkx"
        )
    first_call = best_time(
        lambda: run("python", "-c", "import graphseq; graphseq.is_graphical([1, 1])")
    )
    print(f"Starting Python, importing and one short call: {first_call:.2f} s")


def measure_realize():
    for n in (10**4, 10**5, 10**6):
        seconds = best_time(lambda n=n: graphseq.realize([4] * n), 1)
        print(f"realize, {2 * n:,} edges: {seconds / (2 * n) * 1e6:.1f} us an edge")


def compare_realizations():
    """In turns for each sequence, so that both see the same machine."""
    ours = theirs = graphs = 0
    for d in graphseq.sequences(9):
        started = time.process_time()
        found = list(graphseq.realizations(d))
        listed = time.process_time()
        for edges in found:
            networkx.is_planar(networkx.Graph(edges))
        ours, theirs = ours + listed - started, theirs + time.process_time() - listed
        graphs += len(found)
    print(f"{graphs:,} graphs on 9 vertices: {ours:.0f} s, {ours / theirs:.2f} times is_planar")
    for degrees in ([3] * 100, [50] * 100):
        seconds = best_time(lambda d=degrees: next(graphseq.realizations(d, connected=True)))
        print(f"the first connected graph of {degrees[0]}^100: {seconds * 1e3:.0f} ms")


def measure_sample():
    for n, k in ((40, 100_000), (1000, 10_000), (100_000, 100)):
        seconds = best_time(lambda n=n, k=k: graphseq.sample(n, k, seed=0))
        print(f"sample, n = {n:,}: {k / seconds:,.0f} a second")


def compare_list():
    def list_rate():
        return G[17] / best_time(
            lambda: run("graphseq", "list", 17, stdout=subprocess.DEVNULL, check=True),
            1,
        )

    if not (sage := load_sage()):
        print(f"list 17: {list_rate() / 1e6:.0f} million/s; SageMath is not installed")
        return
    ours, theirs = zip(
        *[(list_rate(), G[14] / best_time(lambda: sage(14), 1)) for _ in range(2)], strict=True
    )
    print(
        f"list 17: {max(ours) / 1e6:.0f} million/s, {median_ratio(ours, theirs):.0f} times SageMath"
    )


def measure_command(*words):
    started = time.perf_counter()
    with Process("graphseq", *words) as process:
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        seconds = time.perf_counter() - started
        print(f"{' '.join(words)}: {seconds:.1f} s, {usage.ru_maxrss / 1024:.0f} MB")
        return process.log


if __name__ == "__main__":
    begin()
    # First, because a child's peak memory starts from its parent's.
    bfile = measure_command("count", "1651", "--bfile")
    assert hashlib.sha256(bfile.encode()).hexdigest() == BFILE_SHA256
    measure_command("count", "10000")
    run("graphseq", "table", "filters", 3)
    measure_command("table", "filters", "16")
    measure_command("realize", "--count", "--quiet", "3^16")
    measure_command("census", "14", "--max", "residue / caro_wei")
    compare_list()
    compare_is_graphical()
    measure_realize()
    compare_realizations()
    measure_sample()
