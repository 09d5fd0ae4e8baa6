"""`graphseq-server run 24` beside the bare kernel on the same work, and its Ctrl-C."""

import os
import signal
import tempfile
import time

from benchmarks.harness import begin, median_ratio, scratch_folder
from graphseq.counting import count_all
from tests.support.processes import Process, run
from tests.support.reference import G


def time_run(n, folder):
    started = time.perf_counter()
    done = run("graphseq-server", "run", n, "--port", 0, "--data-dir", tempfile.mkdtemp(dir=folder))
    assert done.stdout == f"G({n}) = {G[n]}\n"
    return time.perf_counter() - started


def time_bare_kernel(n):
    started = time.perf_counter()
    assert count_all(n, "enumerate")[n] == G[n]
    return 2 * (time.perf_counter() - started)  # `run` counts each slice twice


def time_ctrl_c(folder, after):
    command = ("graphseq-server", "run", 27, "--port", 0, "--data-dir", folder)
    with Process(*command, process_group=0) as process:
        process.wait_for("Dashboard")
        time.sleep(after)
        started = time.perf_counter()
        os.killpg(process.pid, signal.SIGINT)
        process.wait()
        return time.perf_counter() - started


if __name__ == "__main__":
    begin()
    time_bare_kernel(5)
    with scratch_folder() as folder:
        time_run(2, folder)
        start_up = time_run(2, folder)
        runs, bare = zip(
            *[(time_run(24, folder), time_bare_kernel(24)) for _ in range(2)], strict=True
        )
        ratio = median_ratio([seconds - start_up for seconds in runs], bare)
        print(
            f"run 24: {min(runs):.1f} s, of which {start_up:.1f} s is start-up (the time of run 2)"
        )
        print(f"The rest is {ratio:.2f} times the bare kernel's {min(bare):.1f} s")
        print(f"Ctrl-C: at most {max(time_ctrl_c(folder, after) for after in (0.3, 3)):.1f} s")
