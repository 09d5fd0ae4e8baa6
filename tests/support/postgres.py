"""A throwaway real Postgres on loopback, from the programs that the system has."""

import itertools
import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from tests.support.processes import Process, free_port


def find_programs():
    """Debian keeps them off the PATH, in a folder for each version."""
    debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = shutil.which("initdb") or (debians and debians[-1])
    assert initdb, "this needs Postgres; `make tools` installs it"
    return Path(initdb).resolve().parent


class Postgres:
    def __init__(self, fsync=True):
        """With no fsync it still survives its own crash, though not the machine's."""
        self.fsync = fsync

    def __enter__(self):
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="graphseq-pg-")), free_port()
        self._numbers = itertools.count()
        self._bin = find_programs()
        self._user = "nobody" if os.geteuid() == 0 else None  # Postgres refuses to run as root
        if self._user:
            shutil.chown(self.folder, self._user)
        self._run("initdb", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync={self.fsync}"
        self._run("pg_ctl", "start", "--wait", "--log=log", "-o", options)

    def crash(self):
        self._run("pg_ctl", "stop", "--mode=immediate")

    def new_database(self, options=""):
        name, server = (
            f"graphseq{next(self._numbers)}",
            f"postgresql://postgres@127.0.0.1:{self.port}",
        )
        with psycopg.connect(server, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return f"{server}/{name}"

    def _run(self, program, *arguments):
        command = [self._bin / program, "-D", self.folder / "data", *arguments]
        environment = {"LC_ALL": "C", "PATH": os.defpath}
        subprocess.run(
            command,
            user=self._user,
            cwd=self.folder,
            env=environment,
            check=True,
            stdout=subprocess.DEVNULL,
        )


@contextmanager
def pgbouncer(url):
    """Yields the URL of the same database behind PgBouncer in transaction mode."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    assert program, "this test needs pgbouncer"
    address, port = urlsplit(url), free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        settings = Path(folder, "pgbouncer.ini")
        settings.write_text(f"""
[databases]
* = host=127.0.0.1 port={address.port} user=postgres
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
""")
        with Process(
            Path(program), settings, user="nobody" if os.geteuid() == 0 else None
        ) as pooler:
            pooler.wait_for("process up")
            yield url.replace(f":{address.port}/", f":{port}/")
