"""Split a census into slices of about equal cost, which bounds make unrelated to their size."""

import heapq
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from graphseq.censuses.engine.cost_map import CostMap, sample_costs
from graphseq.censuses.engine.lookups import LANE_ROUNDS
from graphseq.censuses.questions import Question
from graphseq.counting.boxes import Box
from graphseq_server.campaigns.exam_planner import choose_exam
from graphseq_server.campaigns.planner import Plan, order_slices
from graphseq_server.scheduling.exams import EXAM_SLICE_COST

MAX_SLICES = 4000
SMALL_CENSUS_SLICES = 64
# In nanoseconds. The least is what a slice costs however little there is to count in it.
USUAL_COST, LEAST_COST = 1e9, 1e6
_MOST_TO_MEAN = 5
_ROUGH_POPULATION, _BOXES_PER_SLICE, _MAX_POPULATION = 400, 40, 20_000
_DRAFT_SLICES = (100, 1000)


class CensusPlan(NamedTuple):
    stages: dict[int, Plan]
    costs: dict[Box, float]
    exam: list[Box]


@lru_cache(maxsize=1)  # an estimate asks twice
def estimate_cost(question: Question, lengths: range) -> float:
    """From the last length down, for as long as they matter."""
    total = 0.0
    for n in reversed(lengths):
        total += (cost := sample_costs(question, n, _ROUGH_POPULATION).find_cost() + LEAST_COST)
        if cost < total / 50:
            break
    return total


def plan_census(question: Question, lengths: Iterable[int]) -> CensusPlan:
    """Drafts come first, so that the next sample can look into each slice for cost it missed."""
    maps = {n: sample_costs(question, n, _ROUGH_POPULATION) for n in lengths}
    for limit in _DRAFT_SLICES:
        draft = _split_by_cost(question, maps, limit)
        each = min(_BOXES_PER_SLICE, _MAX_POPULATION / max(len(draft.costs), 1))
        for n in maps:
            if len(paths := [box.path for box in draft.costs if box.n == n]) > 1:
                population = int(each * len(paths)) + _ROUGH_POPULATION
                maps[n] = sample_costs(question, n, population, paths)
    cut = _split_by_cost(question, maps, MAX_SLICES)
    exam = choose_exam(question, maps, cut.costs)
    for box in exam:
        cut.carve_out(box)
    stages = {n: Plan([], cut.dead_boxes[n]) for n in maps}
    for box in order_slices(cut.costs, cut.costs.__getitem__):
        stages[box.n].slices.append(box)
    return CensusPlan(stages, cut.costs, exam)


class _Cut:
    """Slices that cover some lengths, each with its cost."""

    def __init__(self, question: Question, maps: dict[int, CostMap]) -> None:
        self._maps, self._drops_dead_boxes = maps, question.among == "graphical"
        self._shared_by_size: set[Box] = set()
        self.costs = {Box(n): maps[n].find_cost() + LEAST_COST for n in maps}
        self.dead_boxes: dict[int, list[Box]] = {n: [] for n in maps}

    def split(self, box: Box) -> list[Box]:
        """Replace a slice by its children, and return those that are slices."""
        cost, sample = self.costs.pop(box) - LEAST_COST, self._maps[box.n]
        by_size = box in self._shared_by_size or not sample.can_divide(box.path)
        for child in box.children():
            if child.is_dead and self._drops_dead_boxes:
                self.dead_boxes[box.n].append(child)
            elif by_size:
                self._shared_by_size.add(child)
                self.costs[child] = cost * child.size / box.size + LEAST_COST
            else:
                self.costs[child] = sample.find_cost(child.path) + LEAST_COST
        return [child for child in box.children() if child in self.costs]

    def carve_out(self, box: Box) -> None:
        """Split the slice that holds this box, until the box is a slice itself."""
        for end in range(len(box.path)):
            if (outer := Box.at(box.n, box.path[:end])) in self.costs:
                self.split(outer)
        # It holds a sample, and would otherwise be charged for all that the sample stands for.
        self.costs[box] = min(self.costs[box], EXAM_SLICE_COST)


def _split_by_cost(question: Question, maps: dict[int, CostMap], limit: int) -> _Cut:
    total = sum(costs.find_cost() for costs in maps.values())
    target = max(min(USUAL_COST, total / SMALL_CENSUS_SLICES), 6 * total / MAX_SLICES, LEAST_COST)
    cut = _Cut(question, maps)
    dearest_first: list[tuple[float, Box]] = []

    def add(boxes: Iterable[Box]) -> None:
        for box in boxes:
            if box.rounds_left > LANE_ROUNDS:
                heapq.heappush(dearest_first, (-cut.costs[box], box))

    add(cut.costs)
    while dearest_first and len(cut.costs) < limit:
        _, box = heapq.heappop(dearest_first)
        mean = total / len(cut.costs) + LEAST_COST
        # Each split adds cheap slices and lowers the mean, so the chase must end somewhere.
        enough = max(min(target, _MOST_TO_MEAN * mean), target / 3)
        if cut.costs[box] <= enough + LEAST_COST:
            break
        add(cut.split(box))
    return cut
