"""Check a certificate with no server, and name whatever is wrong with it."""

import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from graphseq import certificate, lattice, series
from graphseq.boxes import Box
from graphseq.coverage import find_coverage_faults
from graphseq.enumeration import enumerate_boxes
from graphseq.errors import InputError
from graphseq.kernels import Kernel


@dataclass
class Findings:
    header: certificate.Header
    faults: list[str] = field(default_factory=list)
    stages: dict[int, certificate.Stage] = field(default_factory=dict)
    counts: list[tuple[Box, int]] = field(default_factory=list)
    dead_boxes: list[Box] = field(default_factory=list)
    pcs: set[int] = field(default_factory=set)
    cpu_seconds: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    """By stage, over every result that agreed."""


def check_certificate(path: Path) -> Findings:
    records = certificate.read_records(path)
    header = next(records)
    assert isinstance(header, certificate.Header)
    findings = Findings(header)
    for record in records:
        if isinstance(record, certificate.Stage):
            if record.n in findings.stages or not 2 <= record.n <= header.n:
                findings.faults.append(f"stage {record.n} is repeated or does not belong here")
            findings.stages[record.n] = record
        elif isinstance(record, certificate.Slice | certificate.DeadBox):
            name = f"slice {record.n}:{record.path}"
            findings.faults += [f"{name} {fault}" for fault in _check_box(record, findings)]
    findings.faults += _check_totals(findings)
    return findings


def _check_box(
    record: certificate.Slice | certificate.DeadBox, findings: Findings
) -> Iterator[str]:
    try:
        box = Box.at(record.n, record.path)
    except InputError:
        yield "is not a box"
        return
    if isinstance(record, certificate.DeadBox):
        findings.dead_boxes.append(box)
        if not box.is_dead:
            yield "is listed as dead, but is not"
    else:
        findings.counts.append((box, record.counters.get("graphical", 0)))
        findings.pcs.update(result.pc for result in record.agreed)
        findings.cpu_seconds[box.n] += sum(result.cpu_seconds for result in record.agreed)
        for name, right in lattice.audit_counters(box).items():
            if (claimed := record.counters.get(name)) != right:
                yield f"has {name} = {claimed}, but the lattice count is {right}"
    stage = findings.stages.get(box.n)
    if stage is None:
        yield "belongs to no stage"
    elif isinstance(record, certificate.Slice):
        pcs = [result.pc for result in record.agreed]
        if (votes := len(set(pcs) if stage.distinct_pcs else pcs)) < stage.quorum:
            yield f"has {votes} of the {stage.quorum} votes that its quorum needs"


def _check_totals(findings: Findings) -> Iterator[str]:
    boxes, sums = defaultdict(list), Counter[int]()
    for box, graphical in [*findings.counts, *((box, 0) for box in findings.dead_boxes)]:
        boxes[box.n].append(box)
        sums[box.n] += graphical
    header = findings.header
    for n in range(2, header.n + 1):
        if n not in findings.stages:
            yield f"stage {n} is missing"
            continue
        yield from find_coverage_faults(n, boxes[n])
        if sums[n] != (claimed := findings.stages[n].zerofree):
            yield f"stage {n} claims {claimed}, but its slices add up to {sums[n]}"
    if (total := 1 + sums.total()) != header.graphical:
        yield f"G({header.n}) is given as {header.graphical}, but the slices make it {total}"
    if (formula := series.count_one(header.n)) != header.graphical:
        yield f"G({header.n}) is given as {header.graphical}, but the series gives {formula}"


def recount_sample(
    findings: Findings,
    size: int,
    kernel: Kernel,
    seed: int | None,
    on_progress: Callable[[float], None],
) -> int:
    """Enumerate some slices again, add to the faults, and return how many were counted."""
    sample = random.Random(seed).sample(findings.counts, min(size, len(findings.counts)))
    for index, (box, claimed) in enumerate(sample):
        on_progress(index / len(sample))
        if (counted := enumerate_boxes(kernel, [box])["graphical"]) != claimed:
            fault = f"has graphical = {claimed}, but the kernel counts {counted}"
            findings.faults.append(f"slice {box.n}:{box.path} {fault}")
    return len(sample)
