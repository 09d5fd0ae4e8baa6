"""`simd` beside the last release's, in turns, and beside the limit of the CPU's vector ports."""

import statistics
import sys
import time
from collections import Counter
from pathlib import Path

from benchmarks.harness import begin, build_c, median_ratio, run_copies, scratch_folder
from graphseq.counting import lattice
from graphseq.counting.boxes import MAX_N, least_slack
from graphseq.counting.kernels.comparator import NARROW, VECTOR_BITS, WIDE
from graphseq.counting.kernels.emitters import has_vector_popcount
from graphseq.counting.kernels.endings import NO_LIST, build_lists
from graphseq_server.campaigns import planner
from tests.support.installs import RELEASES, install_release
from tests.support.processes import run
from tests.support.reference import G

TURNS = 7
SLICES = planner.plan_stage(29, 2**39).slices[:6]
TIME_SLICES = f"""
import time
from graphseq.counting.boxes import Box
from graphseq.counting.enumeration import enumerate_boxes
from graphseq.counting.kernels import KERNELS
KERNELS["simd"].load()
started = time.perf_counter()
print(enumerate_boxes(KERNELS["simd"], {SLICES}, 1)["graphical"], time.perf_counter() - started)
"""
POPCOUNT_OPERATIONS = 8  # with AVX2, its addition included


def time_slices(commands):
    graphical, seconds = run(commands / "python", "-I", "-c", TIME_SLICES).stdout.split()
    assert int(graphical) == sum(map(lattice.count_box, SLICES))
    return float(seconds)


def time_command(commands):
    started = time.perf_counter()
    done = run(commands / "graphseq", "count", 24, "--method", "enumerate", "--threads", 1)
    assert int(done.stdout) == G[24]
    return time.perf_counter() - started


def count_block_operations(layout, level):
    """As `emitters.py` writes them, for one slack."""
    vectors, compare = layout.vectors_per_block, layout.planes - (level >= layout.max_level)
    if has_vector_popcount():  # two operations of three inputs compare; one counts, and one adds
        return vectors * 4
    # The comparisons, the pairing, the double adders and the last adder.
    return vectors * compare + vectors // 2 + 8 * (vectors // 2 - 1) + 4 + POPCOUNT_OPERATIONS


def count_operations(boxes):
    """The vector operations in the inner loops for these boxes, and the sequences compared."""
    lists, operations, compared = build_lists(VECTOR_BITS), 0, 0
    level = Counter(boxes)
    while level:
        deeper = Counter()
        for box, copies in ((box, copies) for box, copies in level.items() if not box.is_dead):
            number = lists.list_number[box.rounds_left, box.height + MAX_N, box.slack % 2]
            if number == NO_LIST:
                for child in box.children():
                    deeper[child.without_name()] += copies
                continue
            spare, compared = (
                box.slack - least_slack(box.height),
                compared + copies * box.candidates,
            )
            for layout, blocks in zip((NARROW, WIDE), lists.blocks[number], strict=True):
                operations += copies * int(blocks) * count_block_operations(layout, spare // 2)
        level = deeper
    return operations, compared


def report(name, released, ours):
    ratios = sorted(a / b for a, b in zip(released, ours, strict=True))
    print(
        f"{name}: {statistics.median(ours):.2f} s, released {statistics.median(released):.2f} s: "
        f"{median_ratio(released, ours):.2f} times as fast ({ratios[0]:.2f} to {ratios[-1]:.2f})"
    )


def report_ports(seconds, port_lanes):
    operations, compared = count_operations(SLICES)
    each = operations * VECTOR_BITS / compared
    share = median_ratio([operations * VECTOR_BITS / s for s in seconds], port_lanes)
    print(
        f"The ports do {statistics.median(port_lanes) / VECTOR_BITS / 1e9:.1f} billion operations "
        f"a second. At {each:.2f} for each {VECTOR_BITS} sequences the limit is "
        f"{statistics.median(port_lanes) / each / 1e9:.0f} billion comparisons, and simd has "
        f"{share:.0%} of it."
    )


if __name__ == "__main__":
    begin()
    with scratch_folder() as folder:
        installs = install_release(max(RELEASES), folder), Path(sys.executable).parent
        ports = build_c("vector_ports", folder)
        for commands in installs:  # fills the caches
            time_slices(commands)
        turns = [[*map(time_slices, installs), run_copies(ports)] for _ in range(TURNS)]
        released, ours, port_lanes = zip(*turns, strict=True)
        report("Slices of 29", released, ours)
        if VECTOR_BITS == 256 or has_vector_popcount():  # the forms whose operations are counted
            report_ports(ours, port_lanes)
        turns = [list(map(time_command, installs)) for _ in range(5)]
        report("count 24 --method enumerate --threads 1", *zip(*turns, strict=True))
