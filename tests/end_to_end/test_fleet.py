"""Simulated PCs against real server processes."""

import asyncio
import csv

import pytest

from graphseq import count
from graphseq_server.campaigns import planner
from tests.support.faults import run_faulty_campaign
from tests.support.lab import Lab, bearer
from tests.support.postgres import Postgres
from tests.support.processes import ADMIN_TOKEN, Coordinator, run
from tests.support.reference import G
from tests.support.simulator import SimulatedPc, Traffic, work_together


@pytest.mark.parametrize("audit", [True, False])
@pytest.mark.slow
def test_a_faulty_campaign_on_sqlite_ends_exact(tmp_path, audit):
    verdicts = run_faulty_campaign(tmp_path / "db", None, 22, 20, 3, seed=1, audit=audit)
    assert verdicts["refuted"]


@pytest.mark.slow
def test_a_faulty_campaign_on_a_postgres_that_crashes_ends_exact():
    with Postgres(fsync=False) as own:
        assert run_faulty_campaign(own.new_database(), own, 22, 20, 3, seed=2, audit=True)[
            "refuted"
        ]


@pytest.mark.slow
def test_a_faulty_census_ends_with_the_exact_table(db):
    question = {"where": "zerofree", "by": ["residue"]}
    assert run_faulty_campaign(db, None, 16, 20, 3, seed=3, question=question)["refuted"]


@pytest.mark.slow
def test_two_servers_share_one_database(db):
    with (
        Coordinator(db, "--lease-seconds", 5) as one,
        Coordinator(db, "--lease-seconds", 5) as other,
    ):
        one.post("campaigns", n=22)
        traffic = Traffic()
        asyncio.run(
            work_together(
                [SimulatedPc(f"pc-{i}", [one.port, other.port], traffic, 1e13, 1) for i in range(8)]
            )
        )
        assert other.wait_for_count(22) == G[22]
        assert len(traffic.acknowledged) >= 2 * one.get("counts/22")["verification"]["slices"]
        assert traffic.statuses.keys() == {200}


def test_counts_past_2_to_the_64_keep_every_digit(db, tmp_path, monkeypatch):
    # Few slices, some of them past 2^63 by themselves. benchmarks/large.py runs the real plan.
    monkeypatch.setattr(planner, "choose_slice_size", lambda n, *_: 2**66)
    lab, expected = Lab(db), str(count(36))
    lab.post("campaigns", n=36)
    lab.finish(lab.pc("a"), lab.pc("b"))
    assert int(expected) > 2**64
    assert lab.get("counts/36")["graphical"] == expected
    assert (
        list(csv.reader(lab.http.get("/api/v1/counts?format=csv").text.splitlines()))[-1][1]
        == expected
    )
    certificate = lab.http.get("/api/v1/campaigns/1/certificate", headers=bearer(ADMIN_TOKEN))
    (tmp_path / "c.gz").write_bytes(certificate.content)
    assert run("graphseq", "verify", tmp_path / "c.gz").stdout.endswith(f"G(36) = {expected}\n")
