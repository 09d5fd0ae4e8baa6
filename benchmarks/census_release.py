"""The walk beside the last release's. The rows must be the same.

Both run at once on one core, so that the machine's drift slows them alike. Taken in turns,
their ratio can be a third off.
"""

import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from benchmarks.harness import begin, scratch_folder
from graphseq import count
from tests.support.installs import RELEASES, install_release

TURNS = 3
QUESTIONS = [
    ({"by": "residue"}, 19),
    ({"where": "residue == caro_wei"}, 19),
    ({"where": "d[n // 2] % 7 == 0 and residue > 5"}, 17),
    ({"by": "distinct"}, 18),
    ({"where": "consecutive"}, 23),
    ({"where": "forcibly_connected"}, 18),
    ({"by": "edges", "max": "sum(x*x for x in d)"}, 17),
]
TIME = """
import os, time, graphseq
graphseq.census(3, method="walk")
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
input("ready\\n")
started = time.process_time()
rows = graphseq.census({n}, start={n}, threads=1, method="walk", **{question})
print(time.process_time() - started, rows)
"""


def measure(installs, question, n):
    """The CPU seconds of each install."""
    code = TIME.format(n=n, question=question)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        processes = [
            stack.enter_context(subprocess.Popen([commands / "python", "-I", "-c", code], **pipes))
            for commands in installs
        ]
        assert all(process.stdout.readline() == "ready\n" for process in processes)
        for process in processes:
            print(file=process.stdin, flush=True)
        printed = [process.stdout.read().split(maxsplit=1) for process in processes]
    assert len({rows for _, rows in printed}) == 1
    return [float(seconds) for seconds, _ in printed]


def compare(installs, question, n):
    turns = [measure(installs, question, n) for _ in range(TURNS)]
    ratios = [theirs / ours for theirs, ours in turns]
    print(
        f"{question} at {n}: {median(ours for _, ours in turns) / count(n) * 1e9:.3g} ns, "
        f"{median(ratios):.2f} times as fast ({min(ratios):.2f} to {max(ratios):.2f})"
    )


if __name__ == "__main__":
    begin()
    with scratch_folder() as folder:
        installs = install_release(max(RELEASES), folder), Path(sys.executable).parent
        for question, n in QUESTIONS:
            compare(installs, question, n)
