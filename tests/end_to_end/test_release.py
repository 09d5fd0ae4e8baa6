"""The earlier releases themselves, installed beside this code."""

import json
from random import Random

import pytest

from graphseq import census
from graphseq.censuses.questions.properties import FIRST_NAMES
from tests.support.lab import read_rows
from tests.support.processes import ENROLL_TOKEN, Coordinator, Process, run, wait_until
from tests.support.questions import LaterMaker
from tests.support.reference import G


def worker(program, server, folder, *options):
    own = "--state-dir", folder, "--pc-id", folder.name, "--threads", 1
    return Process(program, "--server", server.url, "--token", ENROLL_TOKEN, *own, *options)


def test_a_lab_is_upgraded_in_mid_campaign_and_then_takes_a_census(releases, db, tmp_path):
    release = releases("1.0.0")
    with (
        Coordinator(db, program=release / "graphseq-server") as server,
        worker(release / "graphseq-worker", server, tmp_path / "old") as old,
    ):
        slices = sum(server.post("campaigns", n=20)["slices"].values())
        wait_until(lambda: server.get("campaigns/1")["slices"]["awaiting"] > slices // 2)
        server.kill()
        server.program = "graphseq-server"
        server.start()
        server.post("campaigns", n=12, question={"where": "unigraphic"})
        with worker("graphseq-worker", server, tmp_path / "new"):
            assert server.wait_for_count(20) == G[20]
            assert sum(server.get("campaigns/1")["slices"].values()) == slices
            wait_until(lambda: "Upgrade the workers" in (server.get("campaigns/2")["remedy"] or ""))
            assert ("Gave up" in old.log, old.poll()) == (False, None)
            old.terminate()
            old.wait()
            with worker(
                "graphseq-worker", server, tmp_path / "old", "--exit-when-done"
            ) as upgraded:
                assert (upgraded.wait(), "Enrolled" in upgraded.log) == (0, False)
        assert read_rows(server.get("campaigns/2/census")) == census(12, "unigraphic")
        assert [pc["strikes"] for pc in server.get("pcs")] == [0, 0]
        (tmp_path / "g20").write_bytes(server.admin.get("/api/v1/campaigns/1/certificate").content)
    assert run(release / "graphseq", "verify", tmp_path / "g20").stdout.endswith(f" = {G[20]}\n")


@pytest.mark.parametrize(
    ("version", "db"), [("1.1.0", "sqlite"), ("1.2.0", "postgres")], indirect=["db"]
)
def test_a_lab_is_upgraded_in_mid_census(releases, version, db, tmp_path):
    release, question = releases(version), {"where": "zerofree", "by": ["residue"]}
    with (
        Coordinator(db, program=release / "graphseq-server") as server,
        worker(release / "graphseq-worker", server, tmp_path / "old") as old,
    ):
        server.post("campaigns", n=15, question=question)
        wait_until(lambda: server.get("campaigns/1")["slices"]["awaiting"])
        server.kill()
        server.program = "graphseq-server"
        server.start()
        with worker("graphseq-worker", server, tmp_path / "new", "--exit-when-done") as new:
            assert new.wait() == 0
        assert read_rows(server.get("campaigns/1/census")) == census(15, **question)
        assert ("Gave up" in old.log, old.poll()) == (False, None)
        (tmp_path / "c").write_bytes(server.admin.get("/api/v1/campaigns/1/certificate").content)
    assert "2 different PCs agreed" in run(release / "graphseq", "verify", tmp_path / "c").stdout


def test_a_new_worker_takes_a_census_from_a_server_of_1_1_0(releases, tmp_path):
    with Coordinator(tmp_path / "db", program=releases("1.1.0") / "graphseq-server") as server:
        server.post("campaigns", n=12, quorum=1, question={"by": ["split", "edges"]})
        with worker("graphseq-worker", server, tmp_path / "new", "--exit-when-done") as new:
            assert new.wait() == 0
        assert read_rows(server.get("campaigns/1/census")) == census(12, by=["split", "edges"])


def test_only_a_question_with_later_forms_needs_new_workers(releases, tmp_path):
    question = {"where": "sum(d) / n > 2.5", "max": "residue - caro_wei"}
    with (
        Coordinator(tmp_path / "db") as server,
        worker(releases("1.1.0") / "graphseq-worker", server, tmp_path / "old"),
    ):
        server.post("campaigns", n=12, quorum=1, question=question)
        server.post("campaigns", n=9, quorum=1, question={"where": ["split", "zerofree"]})
        wait_until(lambda: server.get("campaigns/2")["state"] == "complete")
        wait_until(lambda: "Upgrade the workers" in (server.get("campaigns/1")["remedy"] or ""))
        with worker("graphseq-worker", server, tmp_path / "new", "--exit-when-done") as new:
            assert new.wait() == 0
        assert read_rows(server.get("campaigns/1/census")) == census(12, **question)


_LIST_DIGESTS = """
import json, sys
from graphseq.questions import BadQuestion, Question
for text in json.load(sys.stdin):
    try:
        question = Question(text)
        print("later" if question.definitions.keys() - set(sys.argv[1:]) else question.digest)
    except BadQuestion:
        print("refused")
"""


def test_a_question_keeps_its_digest_unless_1_1_0_refuses_it(releases):
    maker = LaterMaker(Random(0))
    texts = json.dumps([maker.number(index % 4) for index in range(1500)])
    old, new = (
        run(python, "-c", _LIST_DIGESTS, "language", *FIRST_NAMES, input=texts).stdout.split()
        for python in (releases("1.1.0") / "python", "python")
    )
    assert old == ["refused" if digest == "later" else digest for digest in new]
    assert 300 < new.count("later") < 1200
