"""Kills, damaged files, full disks and clocks that jump."""

import errno
import os
import signal

import psutil
import pytest

from graphseq.errors import InputError
from graphseq.fleet import protocol
from graphseq_worker.jobs import Checkpoint, Job
from graphseq_worker.outbox import Outbox
from graphseq_worker.state import StateFolder
from tests.support.processes import Coordinator, wait_until
from tests.support.reference import DATA, G
from tests.support.stand_in import StandIn, is_right, make_slice

QUICK = make_slice(1, 16, "1")
LONG = make_slice(2, 23, "1")
OFTEN = "import graphseq_worker.runner as r; r.CHECKPOINT_SECONDS = 0.1"
# The crew halts after a few pieces, so that a test can catch a slice half done.
GATED = """
import os, time, graphseq_worker.crew as c
count, calls = c.Crew._count_piece, iter(range(10**9))
def gated(*arguments):
    if next(calls) >= 4:
        time.sleep(600)
    count(*arguments)
c.Crew._count_piece = gated
"""


def test_kill_9_loses_no_result_and_resumes_inside_a_slice(worker, state):
    with StandIn(QUICK, LONG) as server:
        server.fault_after_lease = 503, {}, ""
        with worker(server.url, prelude=OFTEN + GATED):
            wait_until(
                lambda: [
                    p
                    for p in state.glob("*/checkpoint")
                    if b'"graphical":"0"' not in p.read_bytes() and b'"n":23' in p.read_bytes()
                ]
            )
        assert not server.results
        server.fault = None
        with worker(server.url) as again:  # the dead one's lock file is still there
            wait_until(lambda: len(server.results) == 2)
            assert "Resuming slice 23:1 at" in again.log
            assert "at 0.0%" not in again.log
            wait_until(lambda: not list(state.glob("*/*.result")))
    assert all(map(is_right, server.results.values()))


@pytest.mark.linux
@pytest.mark.parametrize(("stop", "code"), [(signal.SIGTERM, 0), (signal.SIGINT, 130)])
def test_a_signal_hands_leases_back_and_keeps_a_checkpoint(worker, state, stop, code):
    with StandIn(make_slice(1, 29, "1")) as server, worker(server.url) as process:
        wait_until(lambda: server.reports and server.reports[-1].rate)
        process.send_signal(stop)
        assert process.wait() == code
        assert "Traceback" not in process.log
    assert (server.reports[-1].status, server.reports[-1].holding) == ("stopped", [])
    assert b'"n":29' in next(state.glob("*/checkpoint")).read_bytes()


def test_a_second_copy_says_so_and_exits(worker):
    with StandIn() as server, worker(server.url) as first:
        first.wait_for("Enrolled")
        with worker(server.url) as second:
            assert (second.wait(), "already running" in second.log) == (7, True)
        assert first.poll() is None


@pytest.mark.linux
@pytest.mark.parametrize("refusal", ["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def test_where_nothing_can_be_locked_a_dead_workers_lock_stops_no_one(worker, refusal):
    no_locks = f"import errno, fcntl\ndef flock(*_): raise OSError(errno.{refusal}, 'no locks')\n"
    with StandIn() as server:
        for _ in range(2):
            with worker(server.url, prelude=no_locks + "fcntl.flock = flock") as process:
                process.wait_for("passed its self-test")
                assert "cannot be locked" in process.log


def copy_format_1(state):
    """A secret, a half-done slice and an unsent result, as version 1.0.0 stores them."""
    folder = state / "pc"
    folder.mkdir(parents=True)
    for path in (DATA / "worker-state-1").iterdir():
        (folder / path.name).write_bytes(path.read_bytes())
    return folder


AS_THAT_PC = "import graphseq_worker.identity as i; i._digest = lambda text: 'pc'"


def test_state_of_format_1_opens_whole(worker, state):
    copy_format_1(state)
    with (
        StandIn() as server,
        worker("http://lab.invalid", "--proxy", server.url, prelude=AS_THAT_PC) as process,
    ):
        wait_until(lambda: len(server.results) == 2)
        assert "Enrolled" not in process.log
    assert all(map(is_right, server.results.values()))


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-9],
        lambda data: os.urandom(99),
        lambda data: data.replace(b'":"', b'":"1'),
    ],
    ids=["empty", "cut short", "garbage", "a digit added"],
)
def test_damaged_files_are_set_aside_and_alter_no_count(worker, state, damage):
    folder = copy_format_1(state)
    for path in list(folder.iterdir()):
        path.write_bytes(damage(path.read_bytes()))
    with (
        StandIn(make_slice(2, 20, "3")) as server,
        worker(server.url, prelude=AS_THAT_PC) as process,
    ):
        wait_until(lambda: server.results)
        assert process.log.count("Set aside") == len(list(folder.glob("*.damaged"))) == 3
    assert [is_right(result) for result in server.results.values()] == [True]


def test_a_checkpoint_whose_parts_do_not_add_up_is_refused():
    with pytest.raises(InputError, match="add up"):
        Job.resume(Checkpoint(slice=LONG, uncounted=["10"], counters={}, cpu_seconds=0))


def test_an_unwritable_state_folder_is_named_and_results_still_arrive(worker, state):
    state.write_text("a file is in the way, which stops root too")
    with StandIn(QUICK) as server, worker(server.url) as process:
        wait_until(lambda: server.results)
        assert process.log.count("cannot write to the state folder: ") == 1
    assert is_right(server.results[1])


@pytest.mark.linux
def test_a_full_disk_is_named_and_results_still_arrive(worker, state):
    (state / "pc").mkdir(parents=True)
    prelude = f"""{AS_THAT_PC}
import os
real = os.open
def onto_full_disk(path, *rest, **more):
    return real("/dev/full" if str(path).endswith(".draft") else path, *rest, **more)
os.open = onto_full_disk
"""
    with StandIn(QUICK) as server, worker(server.url, prelude=prelude) as process:
        wait_until(lambda: server.results)
        assert os.strerror(errno.ENOSPC) in process.log
    assert os.strerror(errno.ENOSPC) in server.reports[-1].reason
    assert is_right(server.results[1])


def test_the_outbox_forgets_only_what_was_acknowledged(state):
    outbox = Outbox(StateFolder(state, "pc"))
    for receipt in "ab":
        outbox.add(
            protocol.Result(receipt=receipt, slice=QUICK, counters={}, cpu_seconds=0, version="1")
        )
    outbox.remove(["a", "unknown"])
    assert [result.receipt for result in Outbox(StateFolder(state, "pc")).list_all()] == ["b"]


@pytest.mark.slow
def test_with_nowhere_to_cache_it_compiles_anyway(worker, tmp_path):
    (tmp_path / "file").touch()
    nowhere = {"NUMBA_CACHE_DIR": tmp_path / "file/x"}
    with StandIn(QUICK) as server, worker(server.url, env=nowhere):
        assert is_right(wait_until(lambda: server.results)[1])


@pytest.mark.linux
@pytest.mark.slow
def test_a_user_with_no_home_needs_only_a_state_folder(worker):
    homeless = "import os, pwd; os.environ.pop('HOME', ''); pwd.getpwuid = {}.__getitem__"
    unset = dict.fromkeys(["GRAPHSEQ_CONFIG", "NUMBA_CACHE_DIR", "XDG_STATE_HOME"], "")
    with StandIn(QUICK) as server:
        with worker(server.url, prelude=homeless, env=unset | {"GRAPHSEQ_STATE_DIR": ""}) as lost:
            assert (lost.wait(), "give one with --state-dir" in lost.log) == (2, True)
        with worker(server.url, prelude=homeless, env=unset):
            assert is_right(wait_until(lambda: server.results)[1])


@pytest.mark.slow
def test_clock_jumps_and_a_sleep_past_the_lease_earn_no_strike(worker, tmp_path):
    # Each reading of the wall clock is a month off, one way or the other.
    jumpy = "import time, random; real = time.time\n"
    jumpy += "time.time = lambda: real() + random.choice([-1, 1]) * 2.6e6"
    with Coordinator(tmp_path / "db", "--lease-seconds", 1) as server:
        server.post("campaigns", n=23, quorum=1)
        with worker(server.url, "--exit-when-done", prelude=jumpy) as process:
            wait_until(lambda: server.get("campaigns/1")["slices"]["leased"])
            psutil.Process(process.pid).suspend()
            wait_until(lambda: any(e["kind"] == "leases_expired" for e in server.get("events")))
            psutil.Process(process.pid).resume()
            assert process.wait() == 0
        assert (server.wait_for_count(23), server.get("pcs")[0]["strikes"]) == (G[23], 0)
