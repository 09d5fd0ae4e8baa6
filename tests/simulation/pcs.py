"""A PC as the server sees it: what its worker would report, with a fault or with none."""

from dataclasses import dataclass, field
from enum import StrEnum
from random import Random

from graphseq import __version__
from graphseq.fleet import protocol
from tests.support.simulator import (
    learn_questions,
    make_report,
    make_result,
    true_counters,
)

# Of one thread, so that a small campaign takes a few minutes of the simulation's time.
CANDIDATES_PER_SECOND, CENSUS_NANOSECONDS_PER_SECOND = 1000, 1e6


class Fault(StrEnum):
    NONE = "sound"
    SLOW = "slow"
    VANISHES = "vanishing"
    PAUSES = "pausing"  # as for a student who has logged in
    LEAVES = "leaving"  # and never comes back
    CRASHES = "crashing"  # as soon as it is given a census slice, and starts again
    NO_ENGINE = "engineless"  # fails every census slice
    OLD = "old"  # of release 1.0.0, which has no census
    WRONG = "wrong"


@dataclass(eq=False)
class Pc:
    name: str
    threads: int = 4
    fault: Fault = Fault.NONE
    error: int = 0
    """PCs with the same error give the same wrong results, and so are in league."""
    cpu: str = "Simulated CPU"
    share: float = 1
    """Of the slices in which its error shows. PCs with the same `salt` pick the same ones."""
    salt: int = 0
    is_paused: bool = False
    is_mended: bool = False
    is_off: bool = False
    id: int = 0
    secret: str = ""
    starts: int = 0
    held: list = field(default_factory=list)
    suspended: list = field(default_factory=list)
    results: list = field(default_factory=list)
    failures: list = field(default_factory=list)
    limits: list = field(default_factory=list)
    cpu_seconds: dict = field(default_factory=dict)
    counted_until: float = 0
    spent: float = 0
    """Seconds of work on the first slice that is not suspended."""
    has_lost_engine: bool = False

    def has(self, fault):
        return self.fault == fault and not self.is_mended

    def find_error(self, n, path):
        shows = self.share == 1 or Random(f"{self.salt} {n} {path}").random() < self.share
        return self.error if shows and self.fault == Fault.WRONG else 0

    @property
    def identity(self):
        return protocol.Enrolment(
            pc=self.name, seat="only", name=self.name, cpu=self.cpu, cards=[self.name]
        )

    @property
    def obeys_limits(self):
        return self.fault != Fault.OLD and self.threads != 2

    @property
    def is_resting(self):
        stops = [period for period in self.limits if not period.threads]
        return self.is_paused or any(period.includes(self.counted_until) for period in stops)

    @property
    def active(self):
        return [slice for slice in self.held if slice not in self.suspended]

    @property
    def takes_censuses(self):
        return self.fault != Fault.OLD and not self.has_lost_engine

    @property
    def speeds(self):
        pace = self.threads / (20 if self.has(Fault.SLOW) else 1)
        census = {protocol.CENSUS_SPEED: pace * CENSUS_NANOSECONDS_PER_SECOND}
        return {"simd": pace * CANDIDATES_PER_SECOND} | ({} if self.fault == Fault.OLD else census)

    @property
    def backlog(self):
        return max(sum(map(self._seconds, self.active)) - self.spent, 0)

    def restart(self):
        """Its results are on disk, and the slice that it had begun is in its checkpoint."""
        self.starts += 1
        self.held, self.failures, self.has_lost_engine = self.held[:1], [], False

    def count_until(self, now):
        self.spent, self.counted_until = self.spent + now - self.counted_until, now
        if self.is_resting:
            self.held = []
        for slice in self.active:
            is_census = slice["kernel"] != "simd"
            if is_census and self.has(Fault.CRASHES):
                self.restart()
                break
            if is_census and self.has(Fault.NO_ENGINE):
                self.failures.append({"slice": slice, "reason": "the engine does not compile"})
                self.has_lost_engine = self.threads % 2 == 0  # some know it, and stop offering
            elif self.spent < self._seconds(slice):
                return
            else:
                self.spent -= self._seconds(slice)
                self.results.append(self._make_result(slice))
            self.held.remove(slice)
        self.spent = 0

    def write_report(self):
        report = make_report(
            status="paused" if self.is_resting else "ready",
            obeys_limits=self.obeys_limits,
            process=f"start-{self.starts}",
            version="1.0.0" if self.fault == Fault.OLD else __version__,
            reason="the engine does not compile" * self.has_lost_engine,
            threads=self.threads,
            speeds=self.speeds,
            backlog_seconds=self.backlog,
            holding=self.held,
            results=self.results[: protocol.MAX_BATCH],
            failures=self.failures[: protocol.MAX_BATCH],
        )
        return protocol.Report(**report | ({} if self.takes_censuses else {"definitions": {}}))

    def obey(self, orders):
        self.cpu_seconds |= orders.cpu_seconds
        self.limits = orders.limits if self.obeys_limits else []
        learn_questions(orders := orders.model_dump())
        stopped, acknowledged = {s["id"] for s in orders["stop"]}, set(orders["acknowledged"])
        self.held = [s for s in self.held if s["id"] not in stopped] + orders["leases"]
        self.results = [r for r in self.results if r["receipt"] not in acknowledged]
        self.suspended, self.failures = orders["suspend"], self.failures[protocol.MAX_BATCH :]

    def _make_result(self, slice):
        error = 0 if self.is_mended else self.find_error(slice["n"], slice["path"])
        result = make_result(slice, error)
        # Neither is left to chance or to the real clock, so that a seed replays.
        receipt = f"{self.name}-{slice['id']}-{self.counted_until:.3f}"
        return result | {"receipt": receipt, "cpu_seconds": self.cpu_seconds.get(slice["id"], 0)}

    def _seconds(self, slice):
        if slice["kernel"] == "simd":
            return true_counters(slice["n"], slice["path"])["candidates"] / self.speeds["simd"]
        return 1e9 * self.cpu_seconds[slice["id"]] / self.speeds[protocol.CENSUS_SPEED]
