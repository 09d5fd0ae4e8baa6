"""`graphseq check` on large files, beside the plainest Python that reads the same file."""

import os
import subprocess
import sys
import time
from random import Random

from benchmarks.harness import begin, median_ratio, scratch_folder
from tests.support.processes import Process

PLAIN = {
    "a column": "is_graphical(map(int, open(sys.argv[1])))",
    "a CSV of two columns": "rows = csv.reader(open(sys.argv[1])); next(rows); "
    "is_graphical(int(row[1]) for row in rows)",
}


def measure(*command):
    started = time.perf_counter()
    with Process(*command) as process:
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, process.log
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def write_file(path, kind, size):
    """A line at a time, because a child's peak memory starts from its parent's."""
    random = Random(size)
    with path.open("w") as file:
        file.write("" if kind == "a column" else "vertex,degree\n")
        for vertex in range(size):
            if vertex % 2 == 0:
                degree = random.randrange(1, 300)
            file.write(f"{degree}\n" if kind == "a column" else f"v{vertex},{degree}\n")


def compare(path, kind, size):
    write_file(path, kind, size)
    flags = [] if kind == "a column" else ["--column", "degree"]
    plain = f"import csv, sys; from graphseq import is_graphical; {PLAIN[kind]}"
    pairs = [
        (measure("graphseq", "check", "--file", path, *flags), measure("python", "-c", plain, path))
        for _ in range(3)
    ]
    ours, theirs = ([seconds for seconds, _ in side] for side in zip(*pairs, strict=True))
    print(
        f"{size:,} degrees in {kind}: {min(ours):.2f} s, {pairs[0][0][1]:.0f} MB, "
        f"{median_ratio(ours, theirs):.2f} times plain Python"
    )


def measure_stream(n):
    graphseq = [sys.executable, "-c", "from graphseq.cli import main; main()"]
    with subprocess.Popen([*graphseq, "list", str(n)], stdout=subprocess.PIPE) as source:
        check = subprocess.Popen(
            [*graphseq, "check"], stdin=source.stdout, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(check.pid, 0)
    assert status == 0
    print(f"list {n} | check: {usage.ru_utime:.1f} s, {usage.ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    begin()
    with scratch_folder() as folder:
        for kind in PLAIN:
            for size in (10**6, 2 * 10**6):
                compare(folder / "degrees.csv", kind, size)
    for n in (11, 13):
        measure_stream(n)
