"""`--by residue` to n = 32, the size of the largest plans, with 2,000 simulated PCs.

Each PC ends a slice in a minute, not half an hour. Its table is made up but passes the audit:
a small part of the slice is counted, and the rest put into one class. The exam is really counted.
"""

import asyncio
import statistics
import time
from contextlib import closing, suppress
from functools import cache

import psutil
from sqlalchemy import func, select

from benchmarks.harness import begin, each_database, peak_megabytes
from graphseq.censuses.engine.walker import Walker
from graphseq.censuses.questions import Question
from graphseq.counting import lattice
from graphseq.counting.boxes import Box
from graphseq.system.text import format_duration
from graphseq_server.store.database import Database
from graphseq_server.store.locations import parse_url
from graphseq_server.store.models import Slice
from tests.support import simulator
from tests.support.judge import count_box
from tests.support.processes import Coordinator
from tests.support.simulator import SimulatedPc, Traffic, work_together

N, PCS, SECONDS = 32, 2000, 240
ASKED = {"n": N, "pcs": PCS, "question": {"by": ["residue"]}}
SLICE_SECONDS, REALLY_COUNTED = 60, 3e8
make_walker = cache(lambda n: Walker(Question(by=("residue",)), n))


@cache
def make_up_table(_kernel, n, path):
    part = box = Box.at(n, path)
    if (size := lattice.count_box(box)) < REALLY_COUNTED:
        return count_box(make_walker(n), box), size / 1e9
    while part.rounds_left > 7:
        part = max(part.children(), key=lattice.count_box)
    table = count_box(make_walker(n), part) | {"candidates": box.candidates}
    table[next(name for name in table if name.startswith("c."))] += size - lattice.count_box(part)
    return table, SLICE_SECONDS


def describe_latencies(traffic):
    ordered = sorted(traffic.latencies)
    return (
        f"{len(ordered):,} replies: median {statistics.median(ordered):.2f} s, 99% under "
        f"{ordered[len(ordered) * 99 // 100]:.2f} s, the slowest {ordered[-1]:.2f} s; "
        f"statuses {dict(traffic.statuses)}"
    )


async def plan(server):
    """A paused PC reports all the while, so that its replies show any wait."""
    pc = SimulatedPc("watcher", [server.port], Traffic(), 1e9, pause_reason="it only watches")
    await pc.enrol()
    print(" ", server.post("estimates", **ASKED)["summary"])
    started, peak = time.perf_counter(), 0
    asking = asyncio.create_task(asyncio.to_thread(server.post, "campaigns", **ASKED))
    while not asking.done():
        await pc.report()
        with suppress(psutil.Error, OSError, IndexError):  # the planner's process may just end
            children = psutil.Process(server.process.pid).children()
            peak = max([peak, *(peak_megabytes(child.pid) for child in children)])
        await asyncio.sleep(0.1)
    slices = sum((await asking)["slices"].values())
    print(f"  {slices:,} slices planned in {time.perf_counter() - started:.0f} s and {peak:.0f} MB")
    print(f"  meanwhile {describe_latencies(pc.traffic)}")


def work(server):
    traffic = Traffic()
    pcs = [
        SimulatedPc(
            f"pc-{i}", [server.port], traffic, 1e9, 1, i / 50, vanish_after=SECONDS - i / 50
        )
        for i in range(PCS)
    ]
    asyncio.run(work_together(pcs, seconds=3 * SECONDS))
    accepted = server.get("campaigns/1")["slices"]["accepted"]
    assert accepted > PCS / 2 and not any(pc["strikes"] for pc in server.get("pcs"))
    print(f"  in {SECONDS} s: {len(traffic.acknowledged):,} results, {accepted:,} slices verified")
    print(f"  {describe_latencies(traffic)}; server {peak_megabytes(server.process.pid):.0f} MB")


def describe_costs(db):
    with closing(Database(parse_url(str(db)))) as database, database.read() as tx:
        mean, most = tx.execute(select(func.avg(Slice.cost), func.max(Slice.cost))).one()
    print(
        f"  planned: {format_duration(mean / 1e9)} a slice, {format_duration(most / 1e9)} at most"
    )


if __name__ == "__main__":
    begin()
    simulator.true_table = make_up_table
    for name, new_database, _ in each_database():
        print(name, flush=True)
        with Coordinator(db := new_database()) as server:
            asyncio.run(plan(server))
            describe_costs(db)
            work(server)
