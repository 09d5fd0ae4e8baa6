"""The kernels beside the ceiling and the alternatives, on one core, with every answer checked."""

import statistics
import time
from functools import partial
from random import Random

import igraph
import networkx

from benchmarks.baselines import generate_and_test, load_sage, loop_over
from benchmarks.harness import begin, build_c, median_ratio, run_copies, scratch_folder
from graphseq.counting import lattice
from graphseq.counting.boxes import zerofree_boxes
from graphseq.counting.enumeration import enumerate_boxes
from graphseq.counting.kernels import KERNELS
from graphseq.system.text import format_columns
from graphseq_server.campaigns import planner
from tests.support.reference import GZ, G

SIMD, SCALAR = KERNELS["simd"], KERNELS["scalar"]


def rates(count, expected):
    """Candidates and graphical sequences a second."""
    started = time.perf_counter()
    candidates, graphical = count()
    seconds = time.perf_counter() - started
    assert graphical == expected
    return candidates / seconds, graphical / seconds


def kernel_rates(kernel, boxes, threads=1):
    def count():
        counters = enumerate_boxes(kernel, boxes, threads)
        return counters["candidates"], counters["graphical"]

    return rates(count, sum(map(lattice.count_box, boxes)))


def sample_plan(n, count, max_size):
    """Real slices; or, where one would take minutes, a random part of each."""
    random, parts = Random(n), []
    for box in planner.plan_stage(n, planner.choose_slice_size(n, planner.MOST_PCS)).slices[:count]:
        while box.size > max_size:
            children = list(box.children())
            box = random.choices(children, [child.size for child in children])[0]
        parts.append(box)
    return parts


def compare_simd(program):
    works = {
        "stage 22": zerofree_boxes(22),
        "slices of 29": sample_plan(29, 4, 2**39),
        "parts of slices of 35": sample_plan(35, 50, 2**35),
    }
    rows, ceilings = [], []
    for name, boxes in works.items():
        pairs = [(kernel_rates(SIMD, boxes), run_copies(program)) for _ in range(5)]
        measured, ceiling = zip(*pairs, strict=True)
        candidates, graphical = zip(*measured, strict=True)
        ratio = f"{median_ratio(graphical, ceiling):.2f} of the ceiling"
        rows.append([f"simd, {name}", *map(statistics.median, (candidates, graphical)), ratio])
        ceilings += ceiling
    return [*rows, ["byte-comparison ceiling", *[statistics.median(ceilings)] * 2, ""]]


def compare_scalar():
    pairs = [
        (kernel_rates(SCALAR, zerofree_boxes(15)), rates(partial(generate_and_test, 15), GZ[15]))
        for _ in range(3)
    ]
    ratio = median_ratio([ours[0] for ours, _ in pairs], [plain[0] for _, plain in pairs])
    works = {f"stage {n}": zerofree_boxes(n) for n in (14, 16)}
    works |= {f"parts of slices of {n}": sample_plan(n, 150, 2**20) for n in (20, 24, 29, 35)}
    rows = [["plain generate-and-test, stage 15", *pairs[1][1], f"scalar is {ratio:.2f} times it"]]
    for name, boxes in works.items():
        candidates, graphical = kernel_rates(SCALAR, boxes)
        rows.append([f"scalar, {name}", candidates, graphical, f"{1e9 / candidates:.0f} ns each"])
    return rows


def compare_others():
    rows = [
        [
            f"{library.__name__} in a loop, n = 10",
            *rates(partial(loop_over, library.is_graphical, 10), G[10]),
            "",
        ]
        for library in (igraph, networkx)
    ]
    if sage := load_sage():
        rows.append(["SageMath, n = 13", *rates(partial(sage, 13), G[13]), "builds each tuple"])
    else:
        print("SageMath is left out; pip install passagemath-combinat adds it.\n")
    paper_seconds = 6733 * 86_400
    paper = (
        sum(box.candidates for box in zerofree_boxes(29)) / paper_seconds,
        GZ[29] / paper_seconds,
    )
    return [*rows, ["the paper, n = 29", *paper, "2011 hardware; not measured here"]]


def compare_two_cores(program):
    boxes = sample_plan(29, 4, 2**39)
    rounds = [
        [kernel_rates(SIMD, boxes, k)[1] for k in (1, 2)] + [run_copies(program, k) for k in (1, 2)]
        for _ in range(5)
    ]
    one, two, ceiling_one, ceiling_two = zip(*rounds, strict=True)
    print(f"\nTwo threads of simd: {median_ratio(two, one):.2f} times one.")
    print(f"Two copies of the ceiling: {median_ratio(ceiling_two, ceiling_one):.2f} times one.")


if __name__ == "__main__":
    begin()
    SIMD.load(), SCALAR.load()
    with scratch_folder() as folder:
        program = build_c("ceiling", folder)
        rows = [*compare_simd(program), *compare_scalar(), *compare_others()]
        table = [[name, f"{a / 1e6:,.2f}", f"{b / 1e6:,.2f}", note] for name, a, b, note in rows]
        print(format_columns([["millions a second", "candidates", "graphical", ""], *table]))
        compare_two_cores(program)
