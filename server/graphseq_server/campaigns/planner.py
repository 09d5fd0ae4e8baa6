"""Split the stages of a campaign into slices of about equal size, to suit the fleet."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from graphseq.counting.boxes import Box, zerofree_boxes
from graphseq.counting.kernels import DEFAULT_KERNEL, KERNELS

MAX_SLICES = 300_000
SLICES_PER_PC = 24
USUAL_PCS, MOST_PCS = 200, 2000
# Of one core, for an average slice: long beside a request, short enough for PCs that join
# later to find work, and at the worst short enough to show progress.
SHORTEST_SECONDS, USUAL_SECONDS, LONGEST_SECONDS = 0.5, 20, 900
SMALL_CAMPAIGN_SPLIT = 128


class Plan(NamedTuple):
    slices: list[Box]
    dead_boxes: list[Box]


def choose_slice_size(target: int, pcs: int = 0, kernel: str = DEFAULT_KERNEL) -> int:
    """The most regular sequences that a slice of this campaign may hold."""
    last_stage = sum(box.size for box in zerofree_boxes(target))
    largest = max(last_stage // SMALL_CAMPAIGN_SPLIT, 16)
    work = sum(count_work(n, largest) for n in range(2, target + 1))
    wanted = choose_slice_count(work / KERNELS[kernel].typical_rate, pcs)
    size = last_stage // wanted
    while size < largest and sum(count_slices(n, size) for n in range(2, target + 1)) > wanted:
        size += size // 8 + 1
    return min(size, largest)


def choose_slice_count(core_seconds: float, pcs: int) -> int:
    """A plan is fixed once it is made, so it allows for the PCs that may yet enrol."""
    for_fleet = SLICES_PER_PC * max(pcs, USUAL_PCS)
    for_latecomers = min(core_seconds / USUAL_SECONDS, SLICES_PER_PC * MOST_PCS)
    wanted = max(for_fleet, for_latecomers, core_seconds / LONGEST_SECONDS)
    return max(int(min(wanted, core_seconds / SHORTEST_SECONDS, MAX_SLICES)), 1)


def plan_stage(n: int, slice_size: int) -> Plan:
    """Boxes that partition the zerofree sequences of length n, the same on every call."""
    plan, stack = Plan([], []), zerofree_boxes(n)
    while stack:
        box = stack.pop()
        if box.is_dead:
            plan.dead_boxes.append(box)
        elif box.size <= slice_size:
            plan.slices.append(box)
        else:
            stack.extend(box.children())
    return Plan(order_slices(plan.slices, lambda box: box.size), plan.dead_boxes)


def order_slices(slices: Iterable[Box], measure: Callable[[Box], float]) -> list[Box]:
    """Neighbours cost much the same, so only a shuffled order gives a steady time left.

    The last fifth goes from large to small, so that all PCs finish together.
    """
    shuffled = sorted(slices, key=lambda box: hashlib.sha256(box.path.encode()).digest())
    cut = len(shuffled) * 4 // 5
    return shuffled[:cut] + sorted(shuffled[cut:], key=measure, reverse=True)


def count_slices(n: int, slice_size: int) -> int:
    return _sketch_stage(n, slice_size).total()


def count_work(n: int, slice_size: int) -> int:
    """The candidates in a stage's slices, and so not those in its dead boxes."""
    return sum(box.candidates * copies for box, copies in _sketch_stage(n, slice_size).items())


def _sketch_stage(n: int, slice_size: int) -> Counter[Box]:
    """The slices of `plan_stage`, at once: boxes that differ only in their path are merged."""
    slices, level = Counter[Box](), Counter(zerofree_boxes(n))
    while level:
        deeper = Counter[Box]()
        for box, copies in level.items():
            if box.is_dead:
                continue
            if box.size <= slice_size:
                slices[box] += copies
                continue
            for child in box.children():
                deeper[child.without_name()] += copies
        level = deeper
    return slices
