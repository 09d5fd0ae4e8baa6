"""Results that cannot be sent, and files that cannot be read, hold up nothing else."""

import errno
import json
from pathlib import Path

import pytest

from graphseq.fleet import protocol
from graphseq_worker.errors import PassingFault
from graphseq_worker.outbox import Outbox
from graphseq_worker.portions import Portions
from graphseq_worker.state import StateFolder
from tests.support.processes import wait_until
from tests.support.simulator import make_report
from tests.support.stand_in import StandIn, is_right, make_slice

HURRIED = "import graphseq_worker.link as l; l.MAX_BACKOFF_SECONDS = 0.1"


def make_result(receipt):
    slice = make_slice(1, 12, "1")
    return protocol.Result(receipt=receipt, slice=slice, counters={}, cpu_seconds=0, version="1")


class Choosy(StandIn):
    """Gives `refusal` to any report that has the result of slice 3."""

    refusal = None

    def answer(self, path, body):
        results = json.loads(body or "{}").get("results", [])
        if self.refusal and any(result["slice"]["id"] == 3 for result in results):
            return self.refusal
        return super().answer(path, body)


@pytest.mark.slow
@pytest.mark.parametrize(
    "refusal",
    [
        (413, {}, "<html>Too large</html>"),
        (403, {}, "Blocked by the firewall"),
        (422, {}, '{"code": "invalid", "detail": "too many counters"}'),
        (500, {}, ""),
        (None, {}, ""),
    ],
    ids=lambda refusal: str(refusal[0]),
)
def test_what_cannot_go_is_set_aside_and_tried_at_the_next_start(worker, state, refusal):
    with Choosy(*(make_slice(id, 12, "1") for id in range(1, 7))) as server:
        server.refusal = refusal
        with worker(server.url, prelude=HURRIED) as process:
            assert "set aside" in wait_until(lambda: server.failures)[0].reason
            server.queue = [make_slice(7, 12, "1")]
            wait_until(lambda: server.results.keys() == {1, 2, 4, 5, 6, 7})
            assert "set aside" in process.log and len(list(state.glob("*/*.refused"))) == 1
        server.refusal = None
        with worker(server.url):
            assert is_right(wait_until(lambda: server.results.get(3)))


def test_an_outage_however_long_sets_nothing_aside():
    portions, results = Portions(), [make_result("a")]

    def next_report():
        return protocol.Report(**make_report(results=portions.choose(results)))

    (fault := PassingFault("refused")).status = 403
    for _ in range(100):
        portions.note_failure(next_report(), fault)
    assert portions.note_success(next_report()) is None
    assert portions.choose(results) == results


def test_a_result_that_cannot_be_read_stays_and_is_read_later(state, monkeypatch):
    for receipt in "ab":
        Outbox(StateFolder(state, "pc")).add(make_result(receipt))
    real = Path.read_bytes

    def fail_on_a(path):
        if path.name == "a.result":
            raise OSError(errno.EIO, "Input/output error")
        return real(path)

    monkeypatch.setattr("graphseq_worker.state._REREAD_SECONDS", ())
    monkeypatch.setattr(Path, "read_bytes", fail_on_a)
    (outbox := Outbox(StateFolder(state, "pc"))).read_stored()
    assert [result.receipt for result in outbox.list_all()] == ["b"]
    monkeypatch.undo()
    outbox.read_stored()
    assert [result.receipt for result in outbox.list_all()] == ["b", "a"]


@pytest.mark.slow
def test_a_secret_that_cannot_be_read_for_a_while_is_kept(worker, state):
    failing = f"""{HURRIED}
import pathlib, time
real, until = pathlib.Path.read_bytes, time.monotonic() + 10
def read_bytes(path):
    if {str(state)!r} in str(path) and time.monotonic() < until:
        raise OSError(5, "Input/output error")
    return real(path)
pathlib.Path.read_bytes = read_bytes
"""
    with StandIn() as server:
        with worker(server.url):
            wait_until(lambda: server.reports)
        server.queue = [make_slice(1, 12, "1")]
        with worker(server.url, prelude=failing, env={"GRAPHSEQ_ENROLL_TOKEN": ""}) as process:
            wait_until(lambda: server.results or process.poll() is not None)
    assert server.results and not list(state.glob("*/*.damaged")), process.log


class Deaf(StandIn):
    """Refuses the first reports that have a failure."""

    refusals = 4

    def answer(self, path, body):
        if self.refusals and json.loads(body or "{}").get("failures"):
            self.refusals -= 1
            return 503, {}, ""
        return super().answer(path, body)


def test_a_failure_is_told_again_until_a_report_with_it_is_answered(worker):
    with (
        Deaf(make_slice(1, 12, "1", "no-such-kernel")) as server,
        worker(server.url, prelude=HURRIED),
    ):
        wait_until(lambda: not server.refusals and len(server.reports) > 4)
        assert [failure.slice.id for failure in server.failures] == [1]
