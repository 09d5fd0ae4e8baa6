"""Simulated PCs at real speed take a campaign to its end with quorum 2.

The argument `lab` (200 PCs, n = 29) or `campus` (2,000 PCs, n = 32) picks one of the two runs.
"""

import asyncio
import resource
import statistics
import sys
import time
from dataclasses import dataclass

import uvloop

from benchmarks.harness import begin, cpu_seconds, each_database, peak_megabytes
from graphseq import count
from graphseq.counting.kernels import KERNELS
from graphseq_server.campaigns import planner
from tests.support.processes import Coordinator, run
from tests.support.simulator import SimulatedPc, Traffic, true_counters, work_together

CORE = KERNELS["simd"].typical_rate
HEARTBEAT_SECONDS = 5


@dataclass
class Scene:
    n: int
    pcs: int
    enrolled: bool
    """If so they hear of the campaign within a heartbeat. If not, they all knock at once."""


SCENES = {"lab": Scene(29, 200, enrolled=True), "campus": Scene(32, 2000, enrolled=False)}


def make_fleet(scene, server, traffic):
    return [
        SimulatedPc(
            f"pc-{i}",
            [server.port],
            traffic,
            CORE * (3 + i % 2),
            3 + i % 2,
            start_after=scene.enrolled * HEARTBEAT_SECONDS * i / scene.pcs,
        )
        for i in range(scene.pcs)
    ]


def count_ahead(n):
    """So that the simulator is cheap while it runs. Returns the plan's candidates."""
    size = planner.choose_slice_size(n)
    slices = [box for length in range(2, n + 1) for box in planner.plan_stage(length, size).slices]
    return sum(true_counters(box.n, box.path)["candidates"] for box in slices)


async def run_fleet(server, pcs):
    """Until the campaign is complete; the idle PCs would take a heartbeat more to notice."""
    working = asyncio.create_task(work_together(pcs))
    while not (view := await asyncio.to_thread(server.get, "campaigns/1"))["finished_at"]:
        await asyncio.wait([working], timeout=3)
        if working.done():
            working.result()
    working.cancel()
    await asyncio.gather(working, return_exceptions=True)
    return view


def measure(name, db, scene):
    traffic, candidates = Traffic(), count_ahead(scene.n)
    with Coordinator(db) as server:
        pcs = make_fleet(scene, server, traffic)
        for pc in pcs if scene.enrolled else []:
            asyncio.run(pc.enrol())
        create = "graphseq-server", "campaign", "create", scene.n, "--db", db
        created = run(*create, check=True).stdout.splitlines()[0]
        # Told of the fleet only now, so that the plan was made without knowing it.
        estimate = run(*create, "--pcs", scene.pcs, check=True).stdout.splitlines()[1]
        promised = server.post("estimates", n=scene.n, pcs=scene.pcs)["seconds_on_lab"]
        traffic.latencies.clear(), traffic.statuses.clear()
        started, cpu = time.time(), cpu_seconds(server.process.pid)
        seconds = uvloop.run(run_fleet(server, pcs))["finished_at"] - started
        assert server.wait_for_count(scene.n) == count(scene.n)
        memory, cpu = peak_megabytes(server.process.pid), cpu_seconds(server.process.pid) - cpu
    needed = 2 * candidates / sum(pc.speed for pc in pcs)
    quantiles = statistics.quantiles(traffic.latencies, n=100)
    print(
        f"{name}, {scene.pcs} PCs. {created}\n"
        f"  G({scene.n}) exact after {seconds:.1f} s: {seconds / needed:.2f} times the "
        f"{needed:.1f} s that the cores need\n"
        f"  {estimate} That is {promised / seconds:.2f} of the truth.\n"
        f"  replies {dict(traffic.statuses)}: median {quantiles[49]:.3f} s, "
        f"p99 {quantiles[98]:.3f} s\n"
        f"  server: {1e3 * cpu / traffic.statuses[200]:.1f} ms of CPU a request, {memory:.0f} MB",
        flush=True,
    )


if __name__ == "__main__":
    begin()
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 8192), most))
    for name, new_database, _ in each_database():
        for scene in [key for key in SCENES if key in sys.argv] or SCENES:
            measure(name, new_database(), SCENES[scene])
