"""Where a census's work lies, found by sampling and with no numba.

A population of open boxes goes down the walk a round at a time. When it grows too large it is
thinned, and each survivor stands for those that were dropped. So the rare boxes that the bounds
leave open are found, as single random descents would not find them.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import compress
from random import Random
from typing import NamedTuple

import numpy as np

from graphseq.censuses.engine import costs, intervals
from graphseq.censuses.engine.bounds import bound_property
from graphseq.censuses.engine.frames import Frame, enter_child, open_frame
from graphseq.censuses.engine.jitable import Array
from graphseq.censuses.engine.lookups import (
    CHUNK,
    LANE_ROUNDS,
    NEVER,
    build_endings,
    count_passing,
    find_list,
    find_needs,
    list_needs,
)
from graphseq.censuses.questions import Question
from graphseq.censuses.questions.operations import Op
from graphseq.censuses.questions.program import Instruction, Program
from graphseq.counting.boxes import count_endings

_MAX_INTERVALS = 2_000_000  # held at once
_MAX_EFFORT = 5_000_000  # boxes times operations, in a round


class CostMap:
    """Sampled boxes in order of path, each with the nanoseconds that it stands for."""

    def __init__(self, sample: list[tuple[str, float]], lanes: dict[str, float] | None = None):
        self.lanes = lanes or {}
        """Of each sampled box whose sequences are tested one by one, its own cost alone."""
        sample.sort()
        self._paths = np.array([path for path, _ in sample], str)
        self._costs = np.array([cost for _, cost in sample])

    def find_cost(self, path: str = "") -> float:
        return float(self._list_costs(path).sum())

    def find_dearest(self, path: str) -> float:
        """The most that one sample in this box stands for."""
        return float(self._list_costs(path).max(initial=0))

    def can_divide(self, path: str) -> bool:
        """False if this box's cost rests on so few samples that they say nothing of its parts."""
        inside = self._list_costs(path)
        return bool(8 * inside.max(initial=0) < inside.sum())

    def _list_costs(self, path: str) -> Array:
        first, last = self._paths.searchsorted([path, path + "4"])
        return self._costs[first:last]


class _Sampled(NamedTuple):
    box: Frame
    path: str
    degrees: list[int]
    weight: float


class _Bounds(NamedTuple):
    """What the bounds say of several boxes, with an entry for each box in each array."""

    is_open: Array
    may_match: Array
    open_rows: Array
    width: Array
    wanted: dict[int, Array]
    """By costly operation, whether it is open."""


def sample_costs(question: Question, n: int, size: int, strata: Iterable[str] = ("",)) -> CostMap:
    """Map where a length's work lies, by sampling up to `size` boxes. The result never varies.

    `strata` are the paths of boxes that cover the length. Each gets an equal share of the sample.
    """
    program, among_even = question.unroll(n), question.among == "even"
    size = max(min(size, _MAX_EFFORT // len(program.code)), 16)
    random, sample = np.random.default_rng(n), list[tuple[str, float]]()
    level = [_Sampled(open_frame(n), "", [0] * n, 1.0)]
    starts = np.array(sorted(strata), str)
    while level:
        bounds = _bound_boxes(program, level)
        still_open = [(level[i], i) for i in np.flatnonzero(bounds.is_open)]
        if level[0].box.rounds <= LANE_ROUNDS:
            lanes = _cost_lanes(program, level, bounds, among_even, random)
            sample += [(item.path, item.weight * lanes[i]) for item, i in still_open]
            return CostMap(sample, {item.path: float(lanes[i]) for item, i in still_open})
        sample += [
            (item.path, item.weight * costs.find_split_cost(int(bounds.open_rows[i])))
            for item, i in still_open
        ]
        parents = _thin([item for item, _ in still_open], size // 4, starts, random)
        level = [child for parent in parents for child in _list_children(parent, among_even)]
    return CostMap(sample)


def draw_likely_matches(question: Question, n: int, paths: list[str]) -> dict[str, str]:
    """From each box, go down at random through children in which the bounds allow a match.

    Returns, by its path, the whole path of the sequence where that ended, unless it got stuck.
    """
    program, among_even, random = question.unroll(n), question.among == "even", Random(n)
    reached = {}
    for path in paths:
        item = _Sampled(open_frame(n), "", [0] * n, 1.0)
        for digit in path:
            item = _enter(item, int(digit))
        reached[path] = item
    while going := [path for path, item in reached.items() if item.box.rounds]:
        children = [
            (p, child) for p in going for child in _list_children(reached.pop(p), among_even)
        ]
        allowed: dict[str, list[_Sampled]] = {}
        bounds = children and _bound_boxes(program, [child for _, child in children])
        for path, child in compress(children, bounds.may_match if bounds else ()):
            allowed.setdefault(path, []).append(child)
        for path, items in allowed.items():
            sizes = [count_endings(item.box.rounds, item.box.height) for item in items]
            [reached[path]] = random.choices(items, sizes)
    return {path: item.path for path, item in reached.items()}


def _list_children(parent: _Sampled, among_even: bool) -> Iterator[_Sampled]:
    for digit in range(4):
        child = enter_child(parent.box, digit)
        least, _ = find_needs(list_needs(), child)
        if least < NEVER if among_even else child.slack >= least:
            yield _enter(parent, digit)


def _enter(parent: _Sampled, digit: int) -> _Sampled:
    box, child, degrees = parent.box, enter_child(parent.box, digit), parent.degrees.copy()
    if child.heads > box.heads:
        degrees[box.heads] = box.high
    if child.tails > box.tails:
        degrees[box.n - child.tails] = box.low
    return _Sampled(child, parent.path + str(digit), degrees, parent.weight)


def _thin(
    items: list[_Sampled], size: int, strata: Array, random: np.random.Generator
) -> list[_Sampled]:
    """Keep about `size` of the boxes, evenly along the paths, and raise their weights to match.

    A larger box is likelier to stay, though not in proportion to its size.
    """
    if len(items) <= size:
        return items
    merit = np.array(
        [i.weight * math.sqrt(count_endings(i.box.rounds, i.box.height)) for i in items]
    )
    paths = np.array([item.path for item in items], str)
    stratum = strata.searchsorted(paths, "right")
    merit /= np.bincount(stratum, merit)[stratum]
    chance = np.minimum(merit * size / merit.sum(), 1)
    chance[strata.searchsorted(np.char.add(paths, "4")) > stratum] = 1  # it holds whole strata
    stays = np.diff(np.floor(np.cumsum([random.random(), *chance]))) > 0
    return [items[i]._replace(weight=items[i].weight / chance[i]) for i in np.flatnonzero(stays)]


def _bound_boxes(program: Program, items: list[_Sampled]) -> _Bounds:
    step, parts = max(_MAX_INTERVALS // len(program.code), 1), []
    for start in range(0, len(items), step):
        part = items[start : start + step]
        box = Frame(*np.array([item.box for item in part]).T[:, :, None])
        places, degrees = np.arange(program.n), np.array([item.degrees for item in part])
        is_fixed = (places < box.heads) | (places >= program.n - box.tails)
        least, most = (np.where(is_fixed, degrees, end).T for end in (box.low, box.high))
        parts.append(_summarise(program, *_run(program, least, most, part)))
    wanted = {op: np.concatenate([part.wanted[op] for part in parts]) for op in parts[0].wanted}
    is_open, may_match, open_rows, width = (np.concatenate([p[i] for p in parts]) for i in range(4))
    return _Bounds(is_open, may_match, open_rows, width, wanted)


def _run(program: Program, least: Array, most: Array, items: list[_Sampled]) -> tuple[Array, Array]:
    """Return each row's interval in each box."""
    scratch = [[0] * (program.n + 1) for _ in range(3)]

    def bound_in_each(row: Instruction, is_wanted: Array) -> intervals.Interval:
        low, high = np.full((2, len(items)), row.low, np.int64)
        for i in np.flatnonzero(np.broadcast_to(is_wanted | (row.op == Op.GRAPHICAL), len(items))):
            item = items[i]
            low[i], high[i] = bound_property(row.op, item.box, item.degrees, list_needs(), scratch)
        return low, high

    lows, highs = np.empty((2, len(program.code), len(items)), np.int64)
    degrees = list(zip(least, most, strict=True))
    for index, interval in enumerate(intervals.run(program, degrees, bound_in_each)):
        lows[index], highs[index] = interval
    return lows, highs


def _summarise(program: Program, lows: Array, highs: Array) -> _Bounds:
    varies = lows != highs
    keys_vary = varies[list(program.results[2:])].any(axis=0) & (highs[program.matches] > 0)
    is_open = (varies[program.raises] | varies[program.matches] | keys_vary) & ~(
        lows[program.raises] > 0
    )
    alive = np.zeros_like(varies)
    alive[list(program.results)] = True
    wanted: dict[int, Array] = {}
    for index, row in reversed(list(enumerate(program.code))):
        alive[index] &= varies[index]
        alive[list(row[1:4])] |= alive[index]
        if Op.RESIDUE <= row.op <= Op.UNIGRAPHIC:
            wanted[row.op] = wanted.get(row.op, False) | alive[index]
    largest = (np.maximum(highs, -lows) * alive).max(axis=0)
    width = 2 ** np.searchsorted([2**7, 2**15, 2**31], largest, "right")
    return _Bounds(is_open, highs[program.matches] > 0, alive.sum(axis=0), width, wanted)


def _cost_lanes(
    program: Program,
    items: list[_Sampled],
    bounds: _Bounds,
    among_even: bool,
    random: np.random.Generator,
) -> Array:
    endings, counts, single = build_endings(), [], []
    for item in items:
        box = item.box
        middles, numbers, total = find_list(endings, box)
        counts.append(total if among_even else count_passing(endings, box, box.slack))
        if bounds.wanted:  # one of its sequences shows how often an algorithm is needed
            lane, degrees = int(random.integers(counts[-1])), item.degrees.copy()
            rows = endings.middles[middles + lane :: -(-total // CHUNK) * CHUNK]
            degrees[box.heads : box.n - box.tails] = (
                rows[: box.n - box.heads - box.tails] + box.low
            ).tolist()
            for shift in reversed(range(box.rounds)):
                box = enter_child(box, int(endings.numbers[numbers + lane]) >> 2 * shift & 3)
            single.append(item._replace(box=box, degrees=degrees))
    per_lane = bounds.open_rows * bounds.width * costs.PER_CHUNK / CHUNK
    for op, is_open in bounds.wanted.items():
        is_dear = [costs.needs_algorithm(op, item.box, item.degrees) for item in items]
        per_lane += (
            is_open
            * is_dear
            * _find_wanted(program, op, single)
            * costs.find_lane_cost(op, program.n)
        )
    return np.array(counts) * per_lane + costs.PER_BOX


def _find_wanted(program: Program, op: int, single: list[_Sampled]) -> Array:
    """For each sequence, whether the program asks for this operation's answer."""
    asking = [row.a for row in program.code if row.op == op]
    _, highs = intervals.evaluate(program, np.array([item.degrees for item in single]), asking)
    return highs.any(axis=0)
