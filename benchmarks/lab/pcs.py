"""The lab's PCs, each of which is a worker with one thread, unmodified unless it is faulty."""

import shutil
import subprocess
from pathlib import Path

import psutil

from benchmarks.harness import cpu_seconds
from tests.support.installs import RELEASES
from tests.support.processes import ENROLL_TOKEN, environment, wait_until

ROOM_SIZE = 25
FAULTY = (4, 14, 34)  # which miscount a census; two are in one room


def choose_release(index, is_census):
    """A tenth of the PCs have each earlier release, in every room; for a census, only the last."""
    earlier = [max(RELEASES)] if is_census else RELEASES
    return dict(enumerate(earlier, 1)).get(index % 10, "this")


class Pc:
    def __init__(self, index, folder, commands, cache, is_census):
        self.room, self.release = index // ROOM_SIZE + 1, choose_release(index, is_census)
        self.is_faulty = is_census and index in FAULTY
        self.name = f"room{self.room}-pc{index % ROOM_SIZE + 1:02}"
        self.address = f"10.29.0.{index + 1}"
        self._state, self._log = folder / "state" / self.name, folder / "logs" / f"{self.name}.log"
        self._program, self._cache = [commands[self.release] / "graphseq-worker"], cache
        if self.is_faulty:
            script = Path(__file__).with_name("faulty_worker.py")
            self._program = [commands[self.release] / "python", "-P", script]
        self._process, self._earlier_seconds = None, 0

    def start(self, url):
        self._url = url
        options = ["--server", url, "--token", ENROLL_TOKEN, "--threads", "1"]
        options += ["--name", self.name, "--pc-id", self.name, "--state-dir", self._state]
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(
                ["ip", "netns", "exec", self.name, *self._program, *options],
                env=environment(NUMBA_CACHE_DIR=self._cache / self.release),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def stop(self, signal):
        """It has ended, and its CPU time can still be read, until `restart`."""
        if self._process:
            psutil.Process(self._process.pid).send_signal(signal)

    def restart(self, wipe=False):
        wait_until(self.has_ended)
        self._earlier_seconds = self.cpu_seconds()
        self._process.wait()
        if wipe:
            shutil.rmtree(self._state)
        self.start(self._url)

    def has_ended(self):
        return not self._process or psutil.Process(self._process.pid).status() == "zombie"

    def cpu_seconds(self):
        return self._earlier_seconds + cpu_seconds(self._process.pid)

    def megabytes(self):
        """Resident, and its fair share of that, since the workers share their libraries' pages."""
        memory = psutil.Process(self._process.pid).memory_full_info()
        return round(memory.rss / 2**20), round(memory.pss / 2**20)
