"""A real worker beside the bare kernel, and its start, stop, memory and idle cost."""

import sqlite3
import statistics
import time
from contextlib import closing

import psutil

from benchmarks.harness import begin, cpu_seconds, peak_megabytes, scratch_folder
from graphseq.censuses.engine.kernel import CensusKernel
from graphseq.censuses.questions import Question
from graphseq.counting.boxes import Box
from graphseq.counting.enumeration import enumerate_boxes
from graphseq.counting.kernels import KERNELS
from graphseq.fleet import protocol
from graphseq.system.cores import count_usable_cores
from tests.support.processes import ENROLL_TOKEN, Coordinator, Process, wait_until
from tests.support.proxy import reverse_proxy
from tests.support.stand_in import StandIn, make_slice

WATCH_SECONDS = 35  # long beside a slice, since one is part done at each end
RESULTS_SINCE = """
SELECT received_at, cpu_seconds, n, path FROM results
JOIN slices ON slices.id = slice_id JOIN stages ON stages.id = stage_id
WHERE received_at > ? ORDER BY received_at
"""


def start_worker(url, folder, *options):
    return Process(
        "graphseq-worker", "--server", url, "--token", ENROLL_TOKEN, "--state-dir", folder, *options
    )


def compare_with_bare_kernel(server, folder, delay):
    """The slices between a worker's first and last deliveries, counted again with no worker."""
    started = time.time()
    with reverse_proxy(server.port, delay=delay) as url, start_worker(url, folder) as worker:
        time.sleep(5)
        before = cpu_seconds(worker.pid)
        time.sleep(WATCH_SECONDS)
        busy = (cpu_seconds(worker.pid) - before) / WATCH_SECONDS / count_usable_cores()
        stopping = time.monotonic()
        worker.terminate()
        worker.wait()
        stop_seconds = time.monotonic() - stopping
    with closing(sqlite3.connect(server.db)) as connection:
        results = connection.execute(RESULTS_SINCE, [started]).fetchall()
    window = results[-1][0] - results[0][0]
    counted = [result for result in results if result[0] > results[0][0]]
    started = time.perf_counter()
    enumerate_boxes(KERNELS["simd"], [Box.at(n, path) for _, _, n, path in counted])
    return (time.perf_counter() - started) / window, busy, stop_seconds


def measure_idling(worker, what):
    before = cpu_seconds(worker.pid)
    time.sleep(10)
    print(f"{what}: {(cpu_seconds(worker.pid) - before) * 10:.1f}% of a core")


def measure_start_and_memory(folder):
    with StandIn(make_slice(1, 12, "1")) as server:
        started = time.monotonic()
        with start_worker(server.url, folder) as worker:
            wait_until(lambda: server.results)
            print(f"Warm start to the first result: {time.monotonic() - started:.1f} s")
            sizes = []
            for first in range(2, 10_002, 250):
                server.queue = [make_slice(id, 17, "1") for id in range(first, first + 250)]
                wait_until(lambda first=first: len(server.results) > first + 248)
                sizes.append(psutil.Process(worker.pid).memory_info().rss / 2**20)
            print(f"Memory after 1,000 and 10,000 slices: {sizes[3]:.0f} and {sizes[-1]:.0f} MB")
    kernel = CensusKernel.of(Question("potentially_connected", ("residue", "edges")))
    with StandIn(questions={kernel.name: protocol.Question.of(kernel.question)}) as server:
        command = ("graphseq-worker", "--server", server.url, "--token", "t", "--state-dir", folder)
        with Process(*command, env={"NUMBA_CACHE_DIR": folder / "empty"}) as worker:
            for id, name in enumerate(["simd", kernel.name], 1):
                server.queue = [make_slice(id, 18, "1", name)]
                wait_until(lambda id=id: id in server.results)
                print(f"Peak memory after compiling {name}: {peak_megabytes(worker.pid):.0f} MB")


if __name__ == "__main__":
    begin()
    KERNELS["simd"].load(), KERNELS["scalar"].load()
    with scratch_folder() as folder, Coordinator(folder / "db") as server:
        measure_start_and_memory(folder)
        hour = time.localtime().tm_hour
        with (
            start_worker(server.url, folder / "idle") as idle,
            start_worker(
                server.url, folder / "paused", "--hours", f"{(hour + 2) % 24}-{(hour + 3) % 24}"
            ) as paused,
        ):
            idle.wait_for("Enrolled"), paused.wait_for("Enrolled")
            measure_idling(idle, "Idle")
            measure_idling(paused, "Paused")
        server.post("campaigns", n=29, quorum=1)
        rounds = {0: [], 0.2: []}
        for delay in [0, 0.2] * 2:
            rounds[delay].append(compare_with_bare_kernel(server, folder, delay))
        for delay, measured in rounds.items():
            shares, busy, stops = zip(*measured, strict=True)
            print(
                f"With {delay * 1000:.0f} ms added: "
                f"{' and '.join(f'{s:.0%}' for s in shares)} of the bare rate; "
                f"cores busy {statistics.mean(busy):.1%}; stops in {max(stops):.1f} s"
            )
