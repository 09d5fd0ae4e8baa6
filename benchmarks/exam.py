"""What the exam adds to a census: two real workers, with it and without, in turns."""

import statistics
import time
from contextlib import ExitStack

from benchmarks.harness import begin, scratch_folder
from graphseq import census
from tests.support.processes import ENROLL_TOKEN, Coordinator, Process, wait_until

QUESTION = {"n": 18, "question": {"by": ["residue"]}, "again": True}


def take_census(server, audit):
    id = server.post("campaigns", **QUESTION, audit=audit)["id"]
    while not (view := server.get(f"campaigns/{id}"))["finished_at"]:
        time.sleep(0.5)
    return view["finished_at"] - view["created_at"]


if __name__ == "__main__":
    begin()
    census(3, method="walk")  # compiles the engine
    with scratch_folder() as folder, Coordinator(folder / "db") as server, ExitStack() as workers:
        for name in "ab":
            own = "--pc-id", name, "--state-dir", folder / name, "--threads", 1
            command = "graphseq-worker", "--server", server.url, "--token", ENROLL_TOKEN, *own
            workers.enter_context(Process(*command))
        wait_until(lambda: len(server.get("pcs")) == 2)
        take_census(server, audit=False)  # the workers load the engine
        pairs = [(take_census(server, True), take_census(server, False)) for _ in range(3)]
    print(*(f"{a:.1f} s with the exam, {b:.1f} s without" for a, b in pairs), sep="\n")
    print(f"It adds {statistics.median(a - b for a, b in pairs):.1f} s.")
