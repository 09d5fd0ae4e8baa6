"""The journal of a run over all its sittings, and what it and the logs show at the end."""

import gzip
import json
import re
import time
from collections import Counter
from statistics import median


class Journal:
    def __init__(self, folder):
        self._path = folder / "journal.jsonl"
        self._path.touch()

    def write(self, kind, **facts):
        with self._path.open("a") as file:
            print(json.dumps({"kind": kind, "time": time.time(), **facts}), file=file)

    def read(self, kind):
        entries = map(json.loads, self._path.read_text().splitlines())
        return [entry for entry in entries if entry["kind"] == kind]


def print_report(folder, certificate):
    """Returns the exit code, which is 1 if a log has a traceback."""
    journal = Journal(folder)
    sittings = {}
    for sample in journal.read("sample"):
        sittings.setdefault(sample["sitting"], []).append(sample)
    for began, samples in sittings.items():
        first, last = samples[0], samples[-1]
        print(f"A sitting of {(last['time'] - began) / 60:.0f} min.")
        print(f"  At its start: {_describe_memory(first)}\n  At its end: {_describe_memory(last)}")
    lasts = [samples[-1] for samples in sittings.values()]

    print(f"Faults, with {sum(last['dropped_packets'] for last in lasts):,} packets dropped:")
    faults = journal.read("fault")
    for name, times in Counter(fault["name"] for fault in faults).items():
        pcs = sum(fault["pcs"] for fault in faults if fault["name"] == name)
        print(f"  {name.replace('_', ' ')}: {times} times, {pcs} PCs in all")

    with gzip.open(certificate, "rt") as file:
        slices = [line["agreed"] for line in map(json.loads, file) if line["type"] == "slice"]
    needed = sum(vote["cpu_seconds"] for agreed in slices for vote in agreed[:2])
    used = sum(last["cpu_seconds"] for last in lasts)
    print(
        f"The workers used {used / 3600:.2f} core-hours, and the two results that each of "
        f"{len(slices):,} slices needs took {needed / 3600:.2f}. So {1 - needed / used:.1%} went "
        "on work done in vain, on restarts and on talking to the server.\n"
        f"Results by release: {dict(Counter(v['version'] for agreed in slices for v in agreed))}"
    )
    for referee in journal.read("referee")[-1:]:
        print(
            f"The referee counted {referee['exam']} slices of the exam, and {referee['disputes']} "
            f"in dispute. Strikes: {referee['strikes']}. The faulty PCs: {referee['faulty']}"
        )
    return _summarise_logs(folder / "logs")


def _describe_memory(sample):
    resident, shares = zip(*sample["workers"], strict=True)
    return (
        f"the server {sample['server']} MB; a worker {median(resident):.0f} MB, and "
        f"{max(resident)} at most; all workers together {sum(shares) / 1024:.1f} GB"
    )


def _summarise_logs(folder):
    lines = [line for log in folder.iterdir() for line in log.read_text().splitlines()]
    kinds = Counter(re.sub(r"\w*\d[\w.:,-]*", "N", line)[:110] for line in lines)
    print(f"The logs have {len(lines):,} lines. The commonest kinds:")
    for kind, times in kinds.most_common(25):
        print(f"  {times:6,} {kind}")
    tracebacks = sum("Traceback" in line for line in lines)
    print(f"{tracebacks} tracebacks.")
    return int(tracebacks > 0)
