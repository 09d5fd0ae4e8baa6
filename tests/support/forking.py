"""Start the product's commands by forking a process that has already imported them.

Importing FastAPI, SQLAlchemy or numba takes most of a command's time, and the tests start
hundreds. A forked command is still a process of its own and a child of the test, with its own
streams, folder, signals and exit code. Whatever could change an import, such as another
environment, gets a fresh interpreter instead. So does everything when TESTS_NO_FORK is set.
"""

import ctypes
import gc
import importlib
import io
import json
import os
import pkgutil
import signal
import socket
import subprocess
import sys
import threading
import time
from functools import cache
from pathlib import Path

_KERNELS = ["graphseq.counting.kernels.simd", "graphseq.counting.kernels.scalar"]
_PRELOADED = {
    "graphseq": ["graphseq.cli", "graphseq.fleet.verification", *_KERNELS],
    "graphseq_server": ["psycopg", "uvloop", "uvicorn.protocols.http.httptools_impl"],
    "graphseq_worker": ["httpcore", *_KERNELS],
}
_HARMLESS_VARIABLES = ("GRAPHSEQ_", "PYTEST_", "PG")
_SET_CHILD_SUBREAPER = 36
_starting = threading.Lock()


class Popen(subprocess.Popen):
    """As its base class, but it forks a command of the product where that makes no difference."""

    def _execute_child(self, words, executable, preexec, close, keep, cwd, env, *more):
        package = _find_package(list(map(str, words)), env)
        pipes, (_, _, _, user, _, new_session, group) = more[3:9], more[9:]
        if not package or preexec or keep or user is not None or group not in (None, -1, 0):
            return super()._execute_child(words, executable, preexec, close, keep, cwd, env, *more)
        given = pipes[0], pipes[3], pipes[5]
        streams = [own if fd == -1 else fd for own, fd in enumerate(given)]
        request = [list(map(str, words)), str(cwd or Path.cwd()), env, new_session, group == 0]
        self.pid, self._child_created = _ask_for_fork(package, request, streams), True
        return self._close_pipe_fds(*pipes)


def _find_package(words, env):
    if sys.platform != "linux" or os.environ.get("TESTS_NO_FORK") or env is None:
        return None
    program, changed = Path(words[0]), {name for name, _ in env.items() - os.environ.items()}
    is_usual = all(n.startswith(_HARMLESS_VARIABLES) or "_PROXY" in n.upper() for n in changed)
    if program.parent != Path(sys.executable).parent or not is_usual:
        return None
    if (program.name, *words[1:2]) == ("python", "-c"):
        is_worker = words[2].endswith("from graphseq_worker.cli import main\nmain()")
        return "graphseq_worker" if is_worker else None
    return next((name for name in _PRELOADED if name == program.name.replace("-", "_")), None)


def _ask_for_fork(package, request, streams):
    prctl = ctypes.CDLL(None).prctl
    with _starting:
        link, _ = _start_parent(package)
        # The command's own parent ends at once, and this makes it the test's child.
        prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        try:
            socket.send_fds(link, [json.dumps(request).encode()], streams)
            return int(link.recv(32))
        finally:
            prctl(_SET_CHILD_SUBREAPER, 0, 0, 0, 0)


@cache
def _start_parent(package):
    """It ends when the tests do, which closes its socket."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        command = [sys.executable, "-P", __file__, package]
        env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        return ours, subprocess.Popen(command, stdin=theirs, stdout=subprocess.DEVNULL, env=env)


def _preload(package):
    gc.disable()
    for name in _PRELOADED[package]:
        importlib.import_module(name)
    if package != "graphseq":
        for module in pkgutil.walk_packages(
            importlib.import_module(package).__path__, f"{package}."
        ):
            if "windows" not in module.name:
                importlib.import_module(module.name)
    if package == "graphseq_server":
        importlib.import_module("sqlalchemy.orm").configure_mappers()
    gc.freeze()
    gc.enable()


def _fork_on_request():
    """Returns in each forked command, with its request and its three streams."""
    with socket.socket(fileno=os.dup(0)) as link:
        while True:
            request, streams, *_ = socket.recv_fds(link, 2**18, 3)
            if not request:
                os._exit(0)
            told, tell = os.pipe()
            if (middle := os.fork()) == 0:
                if command := os.fork():
                    os.write(tell, b"%d" % command)
                    os._exit(0)
                os.close(told), os.close(tell)
                return json.loads(request), streams
            os.waitpid(middle, 0)
            link.send(os.read(told, 32))
            for fd in (told, tell, *streams):
                os.close(fd)


def _become(package, request, streams):
    words, cwd, env, new_session, new_group = request
    if new_session or new_group:
        (os.setsid if new_session else os.setpgrp)()
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    time.tzset()
    for fd, (given, name) in enumerate(zip(streams, ["stdin", "stdout", "stderr"], strict=True)):
        os.dup2(given, fd)
        os.close(given)
        old, file = getattr(sys, name), open(fd, "wb" if fd else "rb", closefd=False)  # noqa: SIM115
        by_line = fd == 2 or file.isatty()
        setattr(sys, name, io.TextIOWrapper(file, old.encoding, old.errors, line_buffering=by_line))
    if Path(words[0]).name == "python":
        sys.argv = ["-c", *words[3:]]
        exec(words[2], {"__name__": "__main__"})
    else:
        sys.argv = words
        importlib.import_module(f"{package}.cli").main()


if __name__ == "__main__":
    _preload(sys.argv[1])
    _become(sys.argv[1], *_fork_on_request())
