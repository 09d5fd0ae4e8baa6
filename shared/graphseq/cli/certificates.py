"""`verify`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from graphseq.cli.numbers import show_progress
from graphseq.kernels import find_kernel
from graphseq.text import format_columns, format_duration, plural

_FAULTS_SHOWN = 20


def verify(
    certificate: Path,
    sample: Annotated[int, typer.Option(min=0, help="Enumerate so many slices again.")] = 0,
    kernel: Annotated[Literal["simd", "scalar"], typer.Option(help="For the sample.")] = "simd",
    seed: Annotated[int | None, typer.Option(help="For a repeatable sample.")] = None,
    stages: Annotated[bool, typer.Option("--stages", help="List each stage's CPU time.")] = False,
) -> None:
    """Check a campaign's certificate. Exit 0 sound, 1 faulty, 2 unreadable."""
    from graphseq.verification import check_certificate, recount_sample

    findings = check_certificate(certificate)
    with show_progress("Enumerating") as progress:
        recounted = recount_sample(findings, sample, find_kernel(kernel), seed, progress)
    if faults := findings.faults:
        print(*faults[:_FAULTS_SHOWN], sep="\n")
        print(f"NOT VERIFIED: {plural(len(faults), 'fault')}")
        raise typer.Exit(1)
    if stages:
        rows = [
            [n, stage.zerofree, stage.quorum, f"{findings.cpu_seconds[n] / 3600:.4f}"]
            for n, stage in sorted(findings.stages.items())
        ]
        print(format_columns([["n", "zerofree", "quorum", "core-hours"], *rows], align=">"))
    print(
        f"{plural(len(findings.counts), 'slice')} from {plural(len(findings.pcs), 'PC')}, "
        f"{format_duration(sum(findings.cpu_seconds.values()))} of CPU time."
    )
    again = f"; {plural(recounted, 'slice')} enumerated again" if recounted else ""
    print(f"Coverage, sums, quorums, lattice counts and the series total hold{again}.")
    print(f"Verified: G({findings.header.n}) = {findings.header.graphical}")
