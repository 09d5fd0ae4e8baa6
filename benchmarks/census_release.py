"""The walk beside the last release's, in turns on one core. The rows must be the same."""

import sys
from pathlib import Path
from statistics import median

from benchmarks.harness import begin, scratch_folder
from graphseq import count
from tests.support.installs import RELEASES, install_release
from tests.support.processes import run

# With its n, and its turns. One turn can be a third off, so a ratio near 1 needs many short ones.
QUESTIONS = [
    ({"by": "residue"}, 19, 3),
    ({"where": "residue == caro_wei"}, 19, 3),
    ({"where": "d[n // 2] % 7 == 0 and residue > 5"}, 17, 11),
    ({"by": "distinct"}, 18, 11),
    ({"where": "consecutive"}, 22, 11),
    ({"where": "forcibly_connected"}, 18, 11),
    ({"by": "edges", "max": "sum(x*x for x in d)"}, 17, 11),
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


def compare(installs, question, n, turns):
    measured = [measure(commands, question, n) for _ in range(turns) for commands in installs]
    seconds, rows = zip(*measured, strict=True)
    assert len(set(rows)) == 1
    theirs, ours = seconds[::2], seconds[1::2]
    ratios = [a / b for a, b in zip(theirs, ours, strict=True)]
    print(
        f"{question} at {n}: {median(ours) / count(n) * 1e9:.3g} ns, "
        f"{median(ratios):.2f} times as fast ({min(ratios):.2f} to {max(ratios):.2f})"
    )


if __name__ == "__main__":
    begin()
    with scratch_folder() as folder:
        installs = install_release(max(RELEASES), folder), Path(sys.executable).parent
        for case in QUESTIONS:
            compare(installs, *case)
