"""What the benchmarks share."""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psutil

from graphseq.system.cores import count_usable_cores
from graphseq_worker.platforms import system
from tests.support.postgres import Postgres


def begin():
    """Name the machine. Commands are not forked from now on, so that their start-up counts."""
    os.environ["TESTS_NO_FORK"] = "1"
    cpu, cores = system.describe_cpu(), count_usable_cores()
    print(f"{cpu}, {cores} cores, Python {platform.python_version()}\n")


def median_ratio(numerators, denominators):
    """Of neighbouring measurements, since the machine's speed drifts."""
    return statistics.median(a / b for a, b in zip(numerators, denominators, strict=True))


def build_c(name, folder):
    source = Path(__file__).with_name(f"{name}.c")
    subprocess.run(["cc", "-O3", "-march=native", source, "-o", folder / name], check=True)
    return folder / name


def run_copies(program, copies=1):
    """The sum of the rates that they print."""
    running = [subprocess.Popen(program, stdout=subprocess.PIPE) for _ in range(copies)]
    return sum(float(process.communicate()[0]) for process in running)


def peak_megabytes(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def cpu_seconds(pid):
    return sum(psutil.Process(pid).cpu_times()[:2])


@contextmanager
def scratch_folder():
    with tempfile.TemporaryDirectory(prefix="graphseq-benchmark-") as folder:
        yield Path(folder)


def each_database():
    """Yields its name, a function that makes a new one, and the Postgres if it is one.

    The argument `sqlite` or `postgres` picks one of them.
    """
    if "postgres" not in sys.argv:
        with scratch_folder() as folder:
            yield "SQLite", lambda: f"sqlite:///{tempfile.mkdtemp(dir=folder)}/graphseq.db", None
    if "sqlite" not in sys.argv:
        with Postgres() as postgres:
            yield "Postgres", postgres.new_database, postgres
