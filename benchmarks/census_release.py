"""The walk beside the last release's, in turns on one core. The rows must be the same."""

import statistics
import sys
from pathlib import Path

from benchmarks.harness import begin, median_ratio, scratch_folder
from graphseq import count
from tests.support.installs import RELEASES, install_release
from tests.support.processes import run

TURNS = 3
QUESTIONS = [
    ({"by": "residue"}, 19),
    ({"where": "residue == caro_wei"}, 19),
    ({"where": "d[n // 2] % 7 == 0 and residue > 5"}, 18),
    ({"by": "distinct"}, 19),
    ({"where": "consecutive"}, 25),
    ({"where": "forcibly_connected"}, 19),
    ({"by": "edges", "max": "sum(x*x for x in d)"}, 18),
]
TIME = """
import time, graphseq
graphseq.census(3, method="walk")
started = time.process_time()
rows = graphseq.census({n}, start={n}, threads=1, method="walk", **{question})
print(time.process_time() - started, rows)
"""


def measure(commands, question, n):
    done = run(commands / "python", "-I", "-c", TIME.format(n=n, question=question), check=True)
    seconds, rows = done.stdout.split(maxsplit=1)
    return float(seconds), rows


if __name__ == "__main__":
    begin()
    with scratch_folder() as folder:
        installs = install_release(max(RELEASES), folder), Path(sys.executable).parent
        for question, n in QUESTIONS:
            turns = [measure(commands, question, n) for _ in range(TURNS) for commands in installs]
            seconds, rows = zip(*turns, strict=True)
            assert len(set(rows)) == 1
            ratio, ours = (
                median_ratio(seconds[::2], seconds[1::2]),
                statistics.median(seconds[1::2]),
            )
            print(f"{question} at {n}: {ours / count(n) * 1e9:.3g} ns, {ratio:.2f} times as fast")
